"""Print the formulas that are derived from a spec.

They are the log pdf, log survival and log cdf with their derivatives, the quantile, and for a
standardized family the linearised terms of the approximate MLE. Nothing is compiled.

Example: lifegen show weibull --latex
"""

from __future__ import annotations

import argparse

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    parser.add_argument("--latex", action="store_true", help="print LaTeX instead of text")
    parser.add_argument("--hessian", action="store_true", help="print second derivatives too")


def run(args: argparse.Namespace) -> None:
    from lifegen.codegen.emit.show import show
    from lifegen.codegen.pipeline import derivation_of
    from lifegen.models.compound import source_named

    print(show(derivation_of(source_named(args.family)), args.latex, args.hessian))
