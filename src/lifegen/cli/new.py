"""Write a spec to start from.

Edit its formulas, support and parameters, then give its path wherever a family is wanted.

Example: lifegen new burr.toml
"""

from __future__ import annotations

import argparse
from pathlib import Path

from lifegen.support.errors import SpecError
from lifegen.support.files import write_whole

TEMPLATE = """\
# The family takes this file's name. One of pdf, cdf, sf, hazard and cumulative_hazard is enough:
# lifegen derives the rest, and checks any that you give. `lifegen show` prints what it derived.
description = "Burr XII"
pdf = "c*k/scale * (x/scale)**(c - 1) / (1 + (x/scale)**c)**(k + 1)"
cdf = "1 - (1 + (x/scale)**c)**(-k)"
support = ["0", "inf"]  # may name parameters, as in ["loc", "inf"]

# If the cdf depends only on z = (g(x) - location)/scale, fits are faster and there are exact
# intervals. lifegen recognises most such families, and you can name z. For a Weibull it would be:
# standardized = "shape*log(x/scale)"

# In the order of every vector and matrix. Each is "positive", "nonnegative", "real" or [low, high].
[parameters]
c = "positive"
k = "positive"
scale = "positive"
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="SPEC", nargs="?", help="the new file; default: print it")
    parser.add_argument("--like", metavar="FAMILY", help="start from a copy of this family's spec")


def run(args: argparse.Namespace) -> None:
    from lifegen.codegen.read.source import read_source
    from lifegen.models.names import spec_path

    text = read_source(spec_path(args.like)).text if args.like else TEMPLATE
    if args.path is None:
        print(text, end="")
        return
    path = Path(args.path if args.path.endswith(".toml") else f"{args.path}.toml")
    if path.exists():
        raise SpecError(f"{path}: exists already. Choose another name, or remove it first.")
    write_whole(path, text.encode(), SpecError)
    print(f"Wrote {path}. Edit it, then run: lifegen fit {path} DATA")
