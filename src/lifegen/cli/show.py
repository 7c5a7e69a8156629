"""Print the formulas that are derived from a spec.

They are the pdf and the cdf, the log pdf, log survival and log cdf with their derivatives, the
quantile, and for a location-scale family the linearised terms of the approximate MLE.

Example: lifegen show weibull --latex
"""

from __future__ import annotations

import argparse

import lifegen as lg
from lifegen.support.errors import SpecError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "family", metavar="FAMILY", help="a built-in name, a spec, or a saved model or fit (.json)"
    )
    parser.add_argument("--latex", action="store_true", help="print LaTeX instead of text")
    parser.add_argument("--hessian", action="store_true", help="print second derivatives too")


def run(args: argparse.Namespace) -> None:
    from lifegen.codegen.emit.show import show
    from lifegen.codegen.pipeline import derivation_of
    from lifegen.codegen.read.source import Source
    from lifegen.models.names import source_named

    if args.family.lower().endswith(".json"):  # how a family from `lg.define` reaches a file
        saved = lg.load(args.family)
        family = getattr(getattr(saved, "model", saved), "family", None)
        if family is None:
            raise SpecError(f"{args.family}: holds no family. Give a saved model, fit or plan.")
        source = Source(family.name, family.spec, args.family)
    else:
        source = source_named(args.family)
    print(show(derivation_of(source), args.latex, args.hessian))
