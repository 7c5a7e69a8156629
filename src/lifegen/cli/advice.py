"""The library's advice, in the options of the command that prints it."""

from __future__ import annotations

import argparse
import re

_INTERVALS = "(likelihood|calibrated|wald|pivot|bootstrap|percentile|bootstrap-t)"
_LIMIT = r"; or take that limit, by lg\.\w+\(\.\.\., limit=True\) or (?:`.*?`|--limit)"
_SAME = r"\g<0>"
# What the library says; the option that it needs; and the words with that option, and without it.
_WORDINGS = (
    (rf"(\bMode '.*?){_LIMIT}", "limit", r"\1", r"\1"),  # no mode is fitted at a limit
    (_LIMIT, "limit", "; or take that limit, with --limit", ""),
    (r", and a fit with limit=True \(or --limit\) gives it", "limit", ", and --limit gives it", ""),
    (r" `compare` ranks it with limit=True \(or --limit\)\.", "limit", " --limit ranks it.", ""),
    (r"; or measure them at their limits, as limit=True and a table of fits do", "", "", ""),
    (r" \(lg\.weibayes, or --fixed in a command\)", "fixed", " (--fixed)", ""),
    (r" \(ages=, or --ages in a command\)", "ages", " (--ages)", " to `lifegen forecast`"),
    (r"future=10 \(--future 10 in a command\)", "future", "--future 10", _SAME),
    (r"as in fit\.at\(temp=50\)\S*, or with --use in a command", "terms", "with --use", _SAME),
    (r"lg\.posterior, or (no --approximation) in a command", "approximation", r"\1", _SAME),
    (r"\b(Give|without) shape_terms", "shape_terms", r"\1 --shape-terms", _SAME),
    (r"use lg\.goodness_of_fit", "goodness", "give --goodness", _SAME),
    (r"by lg\.regress or (`lifegen regress`)", "terms", "with --terms", r"by \1"),
    (r"use lg\.regress or (`lifegen regress`)", "terms", "give --terms", r"use \1"),
    (r"with lg\.read_groups \(--by\)", "by", "with --by", _SAME),
    (r"fit lg\.competing", "", "", "fit a family such as 'competing(weibull, weibull)'"),
    (rf"(?:\bmethod |(?<=Use ))'{_INTERVALS}'", "interval", r"--interval \1", _SAME),
    (
        r"Method 'calibrated' corrects that\.",
        "interval",
        _SAME + " Give --interval calibrated.",
        "",
    ),
    (r"\. In a plain fit, method 'mps'( gives .*? none)", "method", r". --method mps\1", ""),
)


def in_command(text: str, args: argparse.Namespace) -> str:
    """Advice that the command cannot follow is left out."""
    for pattern, option, given, otherwise in _WORDINGS:
        text = re.sub(pattern, given if option in args else otherwise, text)
    return text
