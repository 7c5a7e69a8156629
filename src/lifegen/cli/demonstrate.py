"""Plan a test that demonstrates a reliability with few or no failures.

Give --duration for the number of units, --units for the duration, or both for the confidence. A
duration other than --time needs the distribution's shape: a FAMILY with all its parameters but one,
or a whole model or a saved fit, which is stretched in time.

Example: lifegen demonstrate weibull shape=2 --reliability 0.9 --time 1000 --duration 1500
"""

from __future__ import annotations

import argparse
from typing import Any

import lifegen as lg

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "family", metavar="FAMILY", nargs="?", help="a built-in name, a spec or a saved fit (.json)"
    )
    parser.add_argument("params", metavar="NAME=VALUE", nargs="*", help="its known parameters")
    options.add_fixed(parser)
    for name, metavar, meaning in (
        ("--reliability", "R", "the share that must survive, such as 0.9"),
        ("--time", "T", "the age at which it must hold"),
    ):
        parser.add_argument(name, type=float, required=True, metavar=metavar, help=meaning)
    parser.add_argument("--duration", type=float, help="of each unit's test; default: T")
    parser.add_argument("--units", type=int, help="the number on test")
    parser.add_argument("--failures", type=int, default=0, help="the most allowed; default: 0")
    parser.add_argument("--level", type=float, default=0.95, help="of confidence; default: 0.95")
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    family: Any = args.family
    fixed = options.assignments([*args.params, *args.fixed])
    if family and (family.lower().endswith(".json") or len(fixed) == _size(family)):
        family, fixed = options.model(args, options.assignments(args.fixed)), {}
    keys = ("units", "duration", "failures", "level")
    plan = lg.demonstration(
        family, args.reliability, args.time, fixed=fixed, **{k: getattr(args, k) for k in keys}
    )
    if args.json:
        options.print_json(vars(plan))
    else:
        print(plan)


def _size(family: str) -> int:
    return len(lg.family(family).parameters)
