"""What a column says of each unit's fate. Tools disagree on 0 and 1, so those are never guessed."""

from __future__ import annotations

import re

import numpy as np

from lifegen.support.tables import plural

from ..grid import MISSING, Codes, Column, Grid
from ..names import (
    FAILING,
    MAY_MEAN_CENSORED,
    MAY_MEAN_FAILED,
    MEANS_CENSORED,
    MEANS_FAILED,
    REMARKS,
    key,
    plain,
    words,
)
from ..options import OTHERS, Options, bare, listed, spelled

FOUND_FAILED, FAILED, SURVIVED = -1, 0, 1  # as the marks of `numbers`
BETWEEN = 2
# These could as well be said of a measurement or of a unit that failed later.
VAGUE = {"ok", "okay", "good", "pass", "passed", "active", "operating", "operational", "nok", "ng"}
WORDS = {
    word: state
    for state, said in {
        FAILED: "f fail failed failure failures dead death died event exact broken uncensored "
        "broke fracture fractured ruptured nok ng notok ausfall ausgefallen",
        SURVIVED: "s c suspend suspended suspension suspensions susp censored cens censor survived "
        "survivor alive running working unfailed notfailed removed withdrawn runout right "
        "rightcensored rcensored runouts ranout ro nofailure nofail didnotfail unbroken notbroken "
        "intact stillrunning stillworking inservice endoftest survive surviving durchläufer "
        f"zensiert {' '.join(VAGUE - {'nok', 'ng'})}",
        FOUND_FAILED: "left leftcensored lcensored",
        BETWEEN: "interval intervalcensored icensored",
    }.items()
    for word in said.split()
}
_LIST_IT = (
    f"give it as {bare('censor_code')} if it marks a survivor, or as {bare('failure_code')} if it "
    "marks a failure"
)
_TICKS = {"x", "*", "+", "✓", "✔"}
TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "ja", "oui", "wahr", *_TICKS), True)
TRUTH |= dict.fromkeys(("0", "false", "f", "no", "n", "nein", "non", "falsch"), False)
_SURVIVAL = re.compile(
    r"\br[au]n[- ]?outs?\b|suspen(?:ded|sion\W*$)|censor|surviv|durchl[äa]|\bdnf\b|intact"
    r"|\bun(?:failed|broken)"
    r"|(?:\bno|\bnot|n't|never|without)\W(?:\w+ )?"
    r"(?:fail|br[eo]a?k|fractur|(?:crack|defect|fault|damag)\w*(?: found| seen)?\W*$)"
    r"|still (?:run|work|ok|in |on |go|oper|alive)|end of (?:the )?(?:test|study)|in service"
    r"|test (?:was )?(?:stop|end|termin|abort|halt|discont|interr|complet)"
    r"|^(?!.*(?:fail|broke))\W*(?:removed|withdrawn|stopped|terminated|aborted|halted|discontinued|running|ongoing"
    r"|alive|pass(?:ed)?\W*$|r/?o\b)"
)
# A cell that matches holds one of these, which are far quicker to look for.
_STEMS = (
    b"out suspen censor surviv durchl dnf intact fail br fractur crack defect fault damag still "
    b"test study service remov withdr stop termin abort halt discont running ongoing alive pass ro "
    b"r/o"
).split()


def code(cell: str) -> str:
    """One spelling for 1, 1.0 and 1,0, and for a word in any case."""
    try:
        return f"{float(cell.replace(',', '.')) + 0:.15g}"
    except ValueError:
        return {"true": "1", "false": "0"}.get(cell.lower(), plain(cell) or cell)


def may_survive(text: str) -> bool:
    """Whether free text may say that a unit did not fail."""
    return _SURVIVAL.search(text.lower()) is not None


def hint_of_survival(column: Column) -> str | None:
    """A cell of free text that may say that its unit did not fail."""
    lowered = column.text.lower()
    if not any(stem in lowered for stem in _STEMS):
        return None
    return next(filter(may_survive, column.shapes), None)


def states(grid: Grid, column: Column, options: Options) -> Codes:
    labels, rows = column.labels()
    codes = [code(label) for label in labels]
    meanings = _meanings(column, set(codes), options)
    if blanks := _blanks(column, set(codes), meanings):
        meanings |= blanks
        fate = "failures" if FAILED in blanks.values() else "survivors"
        grid.notes.append(f"took rows with nothing in {column.name[:40]!r} as {fate}")
    for index, (label, each) in enumerate(zip(labels, codes, strict=True)):
        if each in meanings:
            continue
        row = int(np.argmax(rows == index))
        value = int(each) if each.isdecimal() else label[:40]
        if not label:
            choices = f"{spelled('failure_code', '')} or {spelled('censor_code', '')}"
            raise grid.error(f"{column} is empty. Say whether this unit failed: {choices}", row)
        if meanings:
            raise grid.error(
                f"the status {value!r} in {column} is unknown. Correct it, or {_LIST_IT}",
                row,
            )
        tally = sorted(zip(labels, np.bincount(rows).tolist(), strict=True))[:6]
        raise grid.error(
            f"{column} holds {', '.join(f'{v[:20]} in ' + plural(n, 'row') for v, n in tally)}, "
            f"and tools disagree on which code is a failure. Give that of the failures as "
            f"{bare('failure_code')}, or that of the survivors as {bare('censor_code')}; or if "
            f"the column is no status, give {spelled('ignore', column.name)}"
        )
    return np.array([meanings[each] for each in codes], np.int8)[rows]


def _meanings(column: Column, codes: set[str], options: Options) -> dict[str, int]:
    failing, surviving = (
        set(map(code, listed(c))) for c in (options.failure_code, options.censor_code)
    )
    given = dict.fromkeys(failing ^ surviving, FAILED) | dict.fromkeys(
        surviving - failing, SURVIVED
    )
    said = {each: WORDS[each] for each in codes if each in WORDS}
    said |= {"p": SURVIVED} if codes == {"p", "f"} else {}
    if OTHERS in given.keys() - codes:
        return dict.fromkeys(codes, given[OTHERS]) | said | given
    if failing or surviving:
        rest = codes - failing - surviving - {""}
        if len(rest) == 1 and not (failing and surviving):  # the one other code is the opposite
            opposite = dict.fromkeys(rest, SURVIVED if failing else FAILED)
            return (opposite | said if not codes & given.keys() else opposite) | given
        return said | given
    if "=" in column.name:  # a legend in the name may reverse it
        return _legend(column.name, codes) or ({} if {"t", "f"} == codes else said)
    name = key(column.name)
    true = FAILED if name in MEANS_FAILED | MAY_MEAN_FAILED | FAILING else SURVIVED
    if true == SURVIVED and name not in MEANS_CENSORED | MAY_MEAN_CENSORED:
        return {} if {"t", "f"} == codes else said
    if codes == {"f"} and true == FAILED:
        return {}  # R's FALSE, or a failure
    if said.keys() - {"f"}:
        return said
    if "2" in codes and "0" not in codes:
        return {}  # R's coding by 1 and 2
    return {each: true if TRUTH[each] else 1 - true for each in codes if each in TRUTH}


def _legend(name: str, codes: set[str]) -> dict[str, int]:
    """The meanings in a name such as "Status (1=failed, 0=suspended)"."""
    pairs = re.findall(r"(-?\w+)\s*=\s*([^\W\d][^,;/=)\]]*?)\s*(?=[,;/)\]]|\w+\s*=|$)", name[:200])
    if len(pairs) != name.count("=") or any(code(word) not in WORDS for _, word in pairs):
        return {}
    legend = {code(value): WORDS[code(word)] for value, word in pairs}
    if len(legend) == 1 and codes | legend.keys() == {"0", "1"} and {*legend.values()} <= {0, 1}:
        return dict.fromkeys(codes, 1 - sum(legend.values())) | legend
    return legend


def _blanks(column: Column, codes: set[str], meanings: dict[str, int]) -> dict[str, int]:
    """Where only one kind of unit is marked, with a tick or in the remarks, the rest are not."""
    blanks = {each for each in codes - meanings.keys() if each in ("", "-", "\u2013", "\u2014")}
    marked = {meanings.get(each) for each in codes - blanks}
    is_aside = key(column.name) in MEANS_CENSORED | MAY_MEAN_CENSORED or bool(
        REMARKS.intersection(words(column.name))
    )
    if marked == {SURVIVED} and is_aside and codes - blanks <= WORDS.keys() - VAGUE:
        return dict.fromkeys(blanks, FAILED)
    if marked in ({FAILED}, {SURVIVED}) and codes - blanks <= _TICKS:
        return dict.fromkeys(blanks, SURVIVED if FAILED in marked else FAILED)
    return {}


def says_survived(label: str) -> bool:
    """Whether a cell among failure modes is plainly none. "C" or "right" could name one."""
    each = code(label)
    return WORDS.get(each) == SURVIVED and each not in ("s", "c", "right", "ro")


def mode_states(grid: Grid, column: Column, options: Options) -> Codes:
    """A unit with a failure mode failed."""
    labels, rows = column.labels()
    failing, surviving = (
        set(map(code, listed(c))) for c in (options.failure_code, options.censor_code)
    )
    has_words = any(len(label) > 2 for label in labels)
    survivors = [
        label
        for label in labels
        if code(label) in surviving
        or (code(label) not in failing and says_survived(label))
        or (code(label) in ("s", "c") and has_words and not (failing or surviving))
    ]
    blanks = [label for label in labels if label.lower() in MISSING and code(label) not in failing]
    for index, label in enumerate(labels):
        if label in survivors or failing & {code(label), OTHERS}:
            continue
        is_code = code(label) in ("s", "c", "0", "no") and not (survivors or blanks or failing)
        if is_code or may_survive(label) or (survivors and not label):
            raise grid.error(
                f"{label[:40]!r} in {column} could be a failure or a survivor. To say "
                f"which, {_LIST_IT}",
                int(np.argmax(rows == index)),
            )
    survivors += [] if OTHERS in failing else blanks
    modes = [label for label in labels if label not in survivors]
    for fate, found in (("failures", modes), ("survivors", survivors)):
        shown = ", ".join(repr(label[:20]) for label in found[:8]) + (
            " and more" if len(found) > 8 else ""
        )
        if found:
            grid.notes.append(f"took {shown} as {fate}")
    return np.array([label in survivors for label in labels], np.int8)[rows]
