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
    from ..catalogue import spec_path
    from ..codegen.pipeline import derive_family
    from ..codegen.show import show
    from ..codegen.source import read_source

    print(show(derive_family(read_source(spec_path(args.family))), args.latex, args.hessian))
