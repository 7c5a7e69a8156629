"""The library's advice, in the options of the command that prints it."""

from __future__ import annotations

import argparse
import re

_INTERVALS = "(likelihood|calibrated|wald|pivot|bootstrap|percentile|bootstrap-t)"
# What the library says; the option that it needs; and the words with that option, and without it.
_WORDINGS = (
    (
        r"take that limit, by lg\.\w+\(\.\.\., limit=True\) or (`lifegen \w+ --limit`|--limit)",
        "limit",
        "take that limit, with --limit",
        "take that limit, with `lifegen fit --limit`",
    ),
    (r"a fit with limit=True \(or --limit\)", "limit", "--limit", "`lifegen fit --limit`"),
    (r"`compare` ranks it with limit=True \(or --limit\)", "limit", "--limit ranks it", ""),
    (r"as limit=True and a table of fits do", "limit", "with --limit", "in a table of fits"),
    (r"\(lg\.weibayes, or --fixed in a command\)", "fixed", "(--fixed)", "(`lifegen fit --fixed`)"),
    (r"\(ages=, or --ages in a command\)", "ages", "(--ages)", "(`lifegen forecast --ages`)"),
    (r"give future=10 \(--future 10 in a command\)", "future", "give --future 10", ""),
    (r"as in fit\.at\(temp=50\)\S*, or with --use in a command", "terms", "with --use", ""),
    (
        r"\(lg\.posterior, or no --approximation in a command\)",
        "approximation",
        "(no --approximation)",
        "",
    ),
    (r"\b(Give|without) shape_terms", "shape_terms", r"\1 --shape-terms", ""),
    (r"use lg\.goodness_of_fit", "goodness", "give --goodness", ""),
    (r"by lg\.regress or (`lifegen regress`)", "terms", "with --terms", r"by \1"),
    (r"use lg\.regress or (`lifegen regress`)", "terms", "give --terms", r"use \1"),
    (r"with lg\.read_groups \(--by\)", "by", "with --by", ""),
    (r"(, or)? fit lg\.competing", "family", r"\1 fit the family 'competing(A, B)'", ""),
    (rf"\b(?:[Mm]ethod|(?<=Use )) ?'{_INTERVALS}'", "interval", r"--interval \1", ""),
    (r"\bmethod 'mps'(?= gives|\.)", "method", "--method mps", "`lifegen fit --method mps`"),
)


def in_command(text: str, args: argparse.Namespace) -> str:
    """A phrase that has no wording without its option stays as it is."""
    for pattern, option, given, otherwise in _WORDINGS:
        if wording := given if option in args else otherwise:
            text = re.sub(pattern, wording, text)
    return text
