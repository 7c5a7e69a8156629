"""The `lifegen` command. Each subcommand is a module with `configure(parser)` and `run(args)`.

A module's docstring is its help: a summary line, then a description that ends with an example.
"""

from __future__ import annotations

import argparse
import functools
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from lifegen import __version__
from lifegen.support.errors import LifegenError
from lifegen.support.tables import printable

from .advice import in_command

COMMANDS = (
    *("fit", "compare", "joint", "regress", "modes", "survival"),
    *("posterior", "forecast", "predict", "report"),
    *("plan", "demonstrate", "study"),
    *("families", "new", "show", "generate"),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lifegen",
        description="Fit censored life tests, and plan them, for any distribution.",
        epilog="Example: lifegen fit weibull fans.csv",
    )
    parser.add_argument("--version", action="version", version=f"lifegen {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f".{name}", __name__)
        assert module.__doc__ is not None
        command = commands.add_parser(
            name,
            help=module.__doc__.splitlines()[0],
            description=module.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def _complain(
    args: argparse.Namespace, kind: str, message: object, *place: object, **more: object
) -> None:
    print(f"lifegen: {kind}{printable(in_command(str(message), args))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0, with 1 after an error, or with 2 for wrong usage."""
    args = build_parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = functools.partial(_complain, args, "warning: ")
            status = args.run(args) or 0
        sys.stdout.flush()
    except LifegenError as error:
        _complain(args, "", error)
        return 1
    except MemoryError:
        print("lifegen: ran out of memory. Try a smaller problem.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lifegen: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as with `| head`; keep Python from complaining again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return int(status)
