"""Fit a family to a file of life data.

Example: lifegen fit weibull fans.csv
"""

from __future__ import annotations

import argparse

import lifegen as lg

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    parser.add_argument("file", metavar="FILE", help="CSV with lower,upper,count[,entry]")
    parser.add_argument("--method", default="mle", help="mle, amle, amle1 to amle4, blue or mre")
    options.add_fixed(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    import numpy as np

    sample = lg.Sample(*np.loadtxt(args.file, delimiter=",", skiprows=1, ndmin=2).T)
    fit = lg.fit(args.family, sample, args.method, options.assignments(args.fixed))
    if args.json:
        keys = ("method", "params", "se", "cov", "loglik", "aic", "fixed")
        options.print_json({"family": fit.family.name, **{key: getattr(fit, key) for key in keys}})
    else:
        print(fit)
