"""List the built-in families.

Those marked as standardized also have approximate and linear estimators, and exact intervals.

Example: lifegen families
"""

from __future__ import annotations

import argparse

import lifegen as lg
from lifegen.support.tables import Table

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    found = [lg.family(name) for name in lg.families()]
    keys = ["name", "parameters", "standardized", "description"]
    if args.json:
        options.print_json([{key: getattr(family, key) for key in keys} for family in found])
        return
    rows = [
        [f.name, ", ".join(f.parameters), "yes" if f.standardized else "", f.description]
        for f in found
    ]
    print(Table([], keys, rows).text())
