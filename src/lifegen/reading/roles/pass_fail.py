"""Which columns make a pass-fail table: units that were inspected once, each row at its age."""

from __future__ import annotations

from ..grid import Column
from ..names import MEANS_CENSORED, MEANS_FAILED, TESTED, has_role, key, words
from ..options import PASS_FAIL
from .finder import Finder, is_numeric, whole_numbers

_PASSED = {"pass", "passed", "passes", "ok", "good"}
_REJECTED = {"defective", "defectives", "defects", "rejects", "rejected", "failing", "fails"}


def find_pass_fail(finder: Finder) -> bool:
    """Any two of the numbers that were tested, that failed and that passed."""
    if not finder.has("time") or finder.has("installed", "removals", "count"):
        return False
    roles, spare = finder.roles, list(filter(is_numeric, finder.spare))

    def find(role: str, found: list[Column]) -> list[Column]:
        return [roles[role]] if role in roles else found

    def named(names: set[str] | frozenset[str]) -> list[Column]:
        return [c for c in spare if names & {key(c.name), *words(c.name)[-1:]}]

    tested = find("tested", [column for column in spare if key(column.name) in TESTED])
    failed = finder.candidates("failures") or [c for c in spare if key(c.name) in MEANS_FAILED]
    failed = find("failures", failed or (named(_REJECTED) if tested else []))
    passed = find("passed", named(_PASSED))
    lost = whole_numbers(failed[0]) if failed else []
    is_flag = max(lost, default=0) <= 1 or finder.options.has_codes
    if not (tested or is_flag):
        tested = [c for c in spare if key(c.name) == "total"] or finder.candidates("count")
    sizes = whole_numbers(tested[0]) if tested else []
    left = [c for c in spare if key(c.name) in MEANS_CENSORED or has_role(c.name, "removals")]
    if left and not finder.has("passed"):
        if sizes and whole_numbers(left[0]) == [n - k for n, k in zip(sizes, lost, strict=False)]:
            passed = left[:1]
        elif not finder.has("tested"):  # an inspection table, perhaps with the number at risk
            return False
    has_status = any(not is_numeric(column) for column in finder.candidates("status"))
    if sum(map(bool, (tested, failed, passed))) < 2 or (has_status and not failed):
        return False
    if failed and not finder.has("tested", "passed"):
        if is_flag and (
            not tested or key(tested[0].name) == "trials" or finder.candidates("count")
        ):
            return False
        is_guess = bool(tested) and key(tested[0].name) not in TESTED
        if (is_flag or is_guess) and all(k in (0, n) for n, k in zip(sizes, lost, strict=False)):
            problem = "could count units with exact times, or units that were inspected once"
            raise finder.unclear(tested[0], problem, "count", "tested")
    for role, found in zip(PASS_FAIL, (tested, failed, passed), strict=True):
        finder.take(role, found)
    finder.grid.notes.append("took each row as units of its own, which were inspected once")
    return True
