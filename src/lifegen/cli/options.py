"""Arguments and output that several commands share."""

from __future__ import annotations

import argparse
import ast
import inspect
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError, LifegenError, warn

if TYPE_CHECKING:
    from lifegen.models.family import Model
    from lifegen.output.plots.canvas import PlotFile
    from lifegen.samples.schemes import Scheme

SCHEME_HELP = "a scheme as in Python, such as 'TypeII(20, 10)' or 'Progressive([2, 0, 3])'"
_HISTORY_HELP = "as in 'Steps([250, 350], volts=[2, 3, 4])' or 'Ramp([0, 100], volts=[0, 50])'"
_UNREADABLE = (
    SyntaxError,
    ValueError,
    TypeError,
    KeyError,
    OverflowError,
    RecursionError,
    MemoryError,
)


def add_family(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "family",
        metavar="FAMILY",
        help="a built-in name, the path of a spec, or such as 'limited(weibull)'",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "family", metavar="FAMILY", help="a built-in name, a spec, or a saved fit or plan (.json)"
    )
    parser.add_argument("params", metavar="NAME=VALUE", nargs="*", help="its parameters")


def add_fixed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fixed",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="treat a parameter as known; may be repeated",
    )


def add_loss(parser: Any) -> None:
    parser.add_argument(
        "--loss",
        default="mean",
        help="mean, median, 'linex(C)', 'entropy(Q)' or 'balanced(W, LOSS)'; default: mean",
    )


def add_prior(parser: Any) -> None:
    parser.add_argument(
        "--prior",
        metavar="NAME=PRIOR",
        action="append",
        default=[],
        help="a parameter's prior, as in SciPy: 'shape=gamma(2, scale=5)'; may be repeated",
    )


def add_intervals(parser: argparse.ArgumentParser) -> None:
    add_interval_method(parser, "likelihood", "likelihood", "none")
    parser.add_argument("--goodness", action="store_true", help="test the fit by the bootstrap")


def add_interval_method(
    parser: argparse.ArgumentParser, default: str | None, meaning: str, *more: str
) -> None:
    parser.add_argument(
        "--interval",
        default=default,
        choices=[
            *("likelihood", "calibrated", "wald", "pivot"),
            *("bootstrap", "percentile", "bootstrap-t", *more),
        ],
        help=f"the method for intervals; default: {meaning}",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    parser.add_argument("--size", type=int, help="tests to simulate, for an interval or --goodness")
    add_seed(parser)
    add_jobs(parser)


def add_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--limit",
        action="store_true",
        help="where the likelihood is highest as parameters run away, fit that limit",
    )


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=1, help="threads; -1 for every core")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="for random draws; default: 0")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw the result to a .png, .svg or .pdf")


def plot_file(args: argparse.Namespace) -> PlotFile | None:
    from lifegen.output.plots.canvas import PlotFile

    return None if args.plot is None else PlotFile(args.plot)


def add_quantities(parser: argparse.ArgumentParser) -> None:
    for name, metavar, meaning in (
        ("--quantile", "P", "the time by which a share P has failed; 0.1 is the B10 life"),
        ("--survival", "T", "the chance of surviving past the time T"),
        ("--hazard", "T", "the rate of failure at the time T"),
    ):
        parser.add_argument(
            name, type=float, action="append", default=[], metavar=metavar, help=meaning
        )
    parser.add_argument("--mean", action="store_true", help="the mean life")
    parser.add_argument(
        "--age",
        type=float,
        metavar="A",
        help="take --quantile, --survival and --mean of the life that remains at the age A",
    )


def quantities(args: argparse.Namespace) -> list[Any]:
    found: list[Any] = [lg.Quantile(p, args.age) for p in args.quantile]
    found += [lg.Survival(t, args.age) for t in args.survival]
    if args.mean:
        found.append(lg.Mean(args.age))
    if args.age is not None and not found and not getattr(args, "require", None):
        raise DataError(
            "--age needs something to take at that age. Give --quantile, --survival or --mean."
        )
    return found + list(map(lg.Hazard, args.hazard))


def split(texts: Iterable[str] | None) -> list[str]:
    """Values that were given apart, or joined by commas."""
    return [part.strip() for text in texts or () for part in text.split(",")]


def assignments(texts: Iterable[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for pair in split(texts):
        name, _, value = (part.strip() for part in pair.partition("="))
        if name in values:
            raise DataError(f"{name} is given twice. Give it once.")
        try:
            values[name] = float(value)
        except ValueError:
            raise DataError(f"{pair!r} is not NAME=VALUE. Write it as in shape=1.5.") from None
    return values


def model(args: argparse.Namespace, known: Mapping[str, float]) -> Model:
    """`known` values, and those of a saved model, stand in for any that are not given."""
    if args.family.lower().endswith(".json"):
        saved = _saved(args.family, "model", lg.Model)
        family, values = saved.family, saved.params
    else:
        family, values = lg.family(args.family), {}
    values |= family.checked(known, "--fixed") | family.checked(
        assignments(args.params), family.name
    )
    found: Model = family(**values)
    return found


def loaded(path: str) -> Any:
    """A saved result that is to stand for the truth."""
    result = lg.load(path)
    if getattr(result, "at_limit", False):
        warn(f"{path}: {result.limit.caution}")
    return result


def _saved(path: str, part: str, kind: type) -> Any:
    result = loaded(path)
    found = getattr(result, part, result)
    if not isinstance(found, kind):
        raise DataError(
            f"{path}: holds a {type(result).__name__}, with no {part}. Give another file."
        )
    return found


def scheme(text: str) -> Scheme:
    """Read a scheme's constructor call without running it; or a saved scheme or plan."""
    made: Scheme = _saved(text, "scheme", lg.Scheme) if text.endswith(".json") else _called(text)
    return made


def _called(text: str) -> Any:
    from lifegen.samples.schemes import KINDS

    if jointly := re.fullmatch(r"(?is)\s*(?:lg\.)?jointly\(\s*(\{.*\})\s*,(.*)\)\s*", text):
        try:
            sizes = ast.literal_eval(jointly[1])
        except _UNREADABLE:
            raise DataError(f"{text:.80}: give the sizes as in {{'A': 9, 'B': 9}}.") from None
        return lg.Jointly(sizes, _called(jointly[2]))
    try:
        called, values, named = _call(text.strip().removeprefix("lg."))
        name = {name.lower(): name for name in KINDS}[called.lower()]
    except LifegenError:
        raise  # of a model among the arguments
    except _UNREADABLE:
        raise DataError(
            f"{text!r:.80} is not a scheme. Give {SCHEME_HELP}; there are {', '.join(KINDS)}. A "
            "model has its parameters, as in 'RandomCensoring(20, exponential(scale=120))'."
        ) from None
    signature = inspect.signature(getattr(lg, name))
    try:
        signature.bind(*values, **named)
    except TypeError as error:
        raise DataError(f"{text:.80}: {error}. Give {', '.join(signature.parameters)}.") from None
    return getattr(lg, name)(*values, **named)


def add_history(parser: argparse.ArgumentParser, more: str) -> None:
    parser.add_argument(
        "--history",
        action="append",
        default=[],
        metavar="STRESS",
        help=f"a stress that changes in time: {_HISTORY_HELP}; {more}",
    )


def histories(texts: Iterable[str]) -> dict[str, Any]:
    """Read each [GROUP=]Steps(...) or Ramp(...), without running it; or a saved one or a plan."""
    from lifegen.models.stress.histories import Loading

    found: dict[str, Any] = {}
    for text in texts:
        parts = re.fullmatch(r"(?is)(?:(.*?)=)??\s*((?:lg\.)?(?:steps|ramp)\(.*|[^=]*\.json)", text)
        group, call = ((each or "").strip() for each in (parts.groups() if parts else ("", text)))
        if group in found:
            raise DataError("--history is given twice. Start each with its own GROUP=.")
        found[group] = _saved(call, "steps", Loading) if call.endswith(".json") else _loading(call)
    return found


def _loading(text: str) -> Any:
    try:
        called, (times, *levels), named = _call(text.removeprefix("lg."))
        kind = {"steps": lg.Steps, "ramp": lg.Ramp}[called.lower()]
        (stresses,) = levels or [{}]
        stresses = {**stresses, **named}
    except _UNREADABLE:
        raise DataError(f"{text!r:.80} is not a history of stress. Give {_HISTORY_HELP}.") from None
    return kind(times, stresses)


def priors(texts: Iterable[str]) -> dict[str, Any]:
    """Read each NAME=distribution(numbers), without running it."""
    found: dict[str, Any] = {}
    for text in texts:
        from scipy import stats

        name, _, call = (part.strip() for part in text.partition("="))
        if name in found:
            raise DataError(f"{name} has two priors. Give one.")
        try:
            called, values, named = _call(call.removeprefix("scipy.").removeprefix("stats."))
            kind = vars(stats)[called]
            if not isinstance(kind, stats.rv_continuous):
                raise ValueError
        except _UNREADABLE:
            raise DataError(
                f"{text!r:.80} is not a prior. Give a parameter and one of SciPy's continuous "
                "distributions, as in 'shape=gamma(2, scale=5)' or 'mu=norm(0, 10)'."
            ) from None
        try:
            found[name] = kind(*map(float, values), **{key: float(x) for key, x in named.items()})
        except _UNREADABLE:
            takes = ", ".join(filter(None, [kind.shapes, "loc", "scale"]))
            raise DataError(
                f"{text!r:.80}: {called} takes {takes}. Give them as numbers."
            ) from None
    return found


def _call(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name and the arguments of a call whose arguments are literals."""
    call = ast.parse(text, mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError
    named = {str(keyword.arg): _literal(keyword.value) for keyword in call.keywords}
    return call.func.id, [_literal(node) for node in call.args], named


def _literal(node: ast.expr) -> Any:
    """A number, a string, a list or a model; lists may be joined, as in [0]*9 + [20]."""
    if isinstance(node, ast.List | ast.Tuple):
        return list(map(_literal, node.elts))
    if isinstance(node, ast.Call):
        named = {str(k.arg): _literal(k.value) for k in node.keywords}
        values = [float(_literal(each)) for each in node.args]
        return _family(node.func)(*values, **named)
    if isinstance(node, ast.BinOp):
        left, right = _literal(node.left), _literal(node.right)
        if isinstance(left, list) and isinstance(node.op, ast.Add):
            return left + right
        if isinstance(left, list) and isinstance(node.op, ast.Mult) and len(left) * right <= 10**6:
            return left * right
    return math.inf if isinstance(node, ast.Name) and node.id == "inf" else ast.literal_eval(node)


def _family(node: ast.expr) -> Any:
    """As in Python: `weibull`, `lg.weibull` or `family("burr.toml")`."""
    if not isinstance(node, ast.Call):
        return lg.family(ast.unparse(node).removeprefix("lg."))
    (name,) = node.args
    if ast.unparse(node.func).removeprefix("lg.") != "family":
        raise ValueError
    return lg.family(ast.literal_eval(name))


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
