"""What a status column says of each unit. Tools disagree on 0 and 1, so those are never guessed."""

from __future__ import annotations

import numpy as np

from lifegen.support.arguments import Integers

from .grid import Column, Grid
from .names import MEANS_CENSORED, MEANS_FAILED, key, plain
from .numbers import MISSING
from .options import Options, listed, spelled

FOUND_FAILED, FAILED, SURVIVED = -1, 0, 1  # as the marks of `numbers`
BETWEEN = 2
WORDS = {
    word: state
    for state, words in {
        FAILED: "f fail failed failure failures dead death died event exact broken uncensored",
        SURVIVED: "s c suspended suspension suspensions susp censored cens censor survived "
        "survivor alive running working unfailed notfailed removed withdrawn runout right "
        "rightcensored",
        FOUND_FAILED: "left leftcensored",
        BETWEEN: "interval intervalcensored",
    }.items()
    for word in words.split()
}
_TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n"), False
)


def code(cell: str) -> str:
    """One spelling for 1, 1.0 and 1,0, and for a word in any case."""
    try:
        return f"{float(cell.replace(',', '.')) + 0:.15g}"
    except ValueError:
        return {"true": "1", "false": "0"}.get(cell.lower(), plain(cell) or cell)


def states(grid: Grid, column: Column, options: Options) -> Integers:
    labels, rows = column.labels()
    codes = [code(label) for label in labels]
    meanings = _meanings(column, set(codes), options)
    for index, (label, each) in enumerate(zip(labels, codes, strict=True)):
        if each in meanings:
            continue
        row = int(np.argmax(rows == index))
        if not label:
            raise grid.error(f"{column} is empty. Say whether this unit failed", row)
        value = int(each) if each.isdecimal() else label[:40]
        if meanings:
            raise grid.error(
                f"the status {value!r} in {column} is unknown. Correct it, or say what it means: "
                f"{spelled('failure_code', value)} or {spelled('censor_code', value)}",
                row,
            )
        example = 1 if "1" in codes else value
        raise grid.error(
            f"{column} holds {', '.join(label[:20] for label in sorted(labels)[:6])}, and tools "
            "disagree on which code is a failure. Say which, as in "
            f"{spelled('failure_code', example)} or {spelled('censor_code', example)}; or if the "
            f"column is no status, give {spelled('ignore', column.name)}"
        )
    return np.array([meanings[each] for each in codes], np.int64)[rows]


def mode_states(column: Column, options: Options) -> Integers:
    """A unit with a failure mode failed."""
    labels, rows = column.labels()
    surviving = set(map(code, listed(options.censor_code)))
    fates = [
        SURVIVED
        if label.lower() in MISSING or code(label) in surviving
        else WORDS.get(code(label), FAILED)
        for label in labels
    ]
    return np.array(fates, np.int64)[rows]


def _meanings(column: Column, codes: set[str], options: Options) -> dict[str, int]:
    failing, surviving = (
        set(map(code, listed(c))) for c in (options.failure_code, options.censor_code)
    )
    given = dict.fromkeys(failing ^ surviving, FAILED) | dict.fromkeys(
        surviving - failing, SURVIVED
    )
    words = {each: WORDS[each] for each in codes if each in WORDS}
    if failing or surviving:
        rest = codes - failing - surviving - {""}
        if len(rest) == 1 and not (failing and surviving):  # the one other code is the opposite
            opposite = dict.fromkeys(rest, SURVIVED if failing else FAILED)
            return (opposite | words if not codes & given.keys() else opposite) | given
        return words | given
    name = "" if "=" in column.name else key(column.name)  # a legend in the name may reverse it
    true = FAILED if name in MEANS_FAILED.split() else SURVIVED
    if name not in f"{MEANS_FAILED} {MEANS_CENSORED}".split():
        return {} if {"t", "f"} == codes else words
    if codes == {"f"} and true == FAILED:
        return {}  # R's FALSE, or a failure
    if words.keys() - {"f"}:
        return words
    if "2" in codes and "0" not in codes:
        return {}  # R's coding by 1 and 2
    return {each: true if _TRUTH[each] else 1 - true for each in codes if each in _TRUTH}
