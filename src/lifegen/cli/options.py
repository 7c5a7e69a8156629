"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import ast
import inspect
import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import lifegen as lg

from ..errors import DataError

if TYPE_CHECKING:
    from ..model import Model
    from ..schemes import Scheme

SCHEME_HELP = "a scheme as in Python, such as 'TypeII(20, 10)' or 'Progressive([2, 0, 3])'"
_SCHEMES = "Complete TypeI TypeII MultiplyTypeII Progressive Hybrid Flexible Adaptive Inspection"


def add_family(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("family", metavar="FAMILY", help="a built-in name, or the path of a spec")


def add_model(parser: argparse.ArgumentParser) -> None:
    add_family(parser)
    parser.add_argument("params", metavar="NAME=VALUE", nargs="*", help="its parameters")


def add_fixed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fixed",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="treat a parameter as known; may be repeated",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=1, help="threads; -1 for every core")


def assignments(texts: Iterable[str]) -> dict[str, float]:
    """NAME=VALUE pairs, apart or joined by commas."""
    values: dict[str, float] = {}
    for pair in (pair for text in texts for pair in text.split(",")):
        name, _, value = (part.strip() for part in pair.partition("="))
        if name in values:
            raise DataError(f"{name} is given twice. Give it once.")
        try:
            values[name] = float(value)
        except ValueError:
            raise DataError(f"{pair!r} is not NAME=VALUE. Write it as in shape=1.5.") from None
    return values


def model(args: argparse.Namespace) -> Model:
    found: Model = lg.family(args.family)(**assignments(args.params))
    return found


def scheme(text: str) -> Scheme:
    """Read a scheme's constructor call without running it."""
    try:
        call = ast.parse(text.strip().removeprefix("lg."), mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        name = {name.lower(): name for name in _SCHEMES.split()}[call.func.id.lower()]
        values = [_literal(node) for node in call.args]
        named = {str(keyword.arg): _literal(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError, KeyError, RecursionError, MemoryError):
        raise DataError(
            f"{text!r:.80} is not a scheme. Give {SCHEME_HELP}; there are "
            f"{', '.join(_SCHEMES.split())}."
        ) from None
    signature = inspect.signature(getattr(lg, name))
    try:
        signature.bind(*values, **named)
    except TypeError as error:
        raise DataError(f"{text:.80}: {error}. Give {', '.join(signature.parameters)}.") from None
    made: Scheme = getattr(lg, name)(*values, **named)
    return made


def _literal(node: ast.expr) -> Any:
    """A number, a string or a list; lists may be repeated and joined, as in [0]*9 + [20]."""
    if isinstance(node, ast.BinOp):
        left, right = _literal(node.left), _literal(node.right)
        if isinstance(left, list) and isinstance(node.op, ast.Add):
            return left + right
        if isinstance(left, list) and isinstance(node.op, ast.Mult) and len(left) * right <= 10**6:
            return left * right
    return math.inf if isinstance(node, ast.Name) and node.id == "inf" else ast.literal_eval(node)


def print_json(value: Any) -> None:
    """Strict JSON: NaN becomes null, and infinities become "inf" and "-inf"."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
