"""Generate Cython modules from specs.

With no SPEC, in a checkout of lifegen, it brings generated/ into step with specs/.

Example: lifegen generate burr.toml -o modules --build
"""

from __future__ import annotations

import argparse
import shlex
import sys
from pathlib import Path

from lifegen.support.errors import SpecError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "specs", metavar="SPEC", nargs="*", help="a spec's path, or a built-in name"
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="where to write; default: here, or generated/"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--build", action="store_true", help="compile each module, ready to import")
    action.add_argument(
        "--check",
        action="store_true",
        help="write nothing; fail if a module is stale, missing or orphaned",
    )


def run(args: argparse.Namespace) -> int:
    from lifegen.codegen.generate import differences, generate
    from lifegen.models.compound import shipped
    from lifegen.models.names import source_named
    from lifegen.models.stress.scaling import scaled_built_ins

    whole = not args.specs
    paths = sorted(Path("specs").glob("*.toml")) if whole else args.specs
    if not paths:
        raise SpecError(
            "There is no specs/*.toml here. Name a spec, or start one with `lifegen new`."
        )
    sources = [source_named(str(path)) for path in paths]
    if whole and Path("specs", "compounds.py").is_file():
        sources += [*shipped(), *scaled_built_ins()]
    folder = Path(args.output or ("generated" if whole else "."))
    if not args.check:
        print(*generate(sources, folder, whole, args.build), sep="\n")
        return 0
    found = differences(sources, folder, whole)
    if found:
        command = shlex.join(["lifegen", "generate", *args.specs, "-o", str(folder)])
        problems = "; ".join(f"{path} is {problem}" for path, problem in found.items())
        print(f"lifegen: {problems}. Run `{command}`.", file=sys.stderr)
        return 1
    print(f"{folder} is up to date.")
    return 0
