"""Read a spec's TOML into SymPy expressions."""

from __future__ import annotations

import difflib
import functools
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from lifegen.codegen.algebra import numeric
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.algebra.removable import is_singular, regular
from lifegen.support.errors import SpecError

from . import formula
from .source import Source

MAX_PARAMETERS = 8  # the kernel table's limit
MAX_PARTS = 100
FUNCTIONS = ("pdf", "cdf", "sf", "hazard", "cumulative_hazard")
_REQUIRED = ("support", "parameters")
_OPTIONAL = ("description", "standardized", "quantile", "start", "define")
_KEYS = (*FUNCTIONS, *_REQUIRED, *_OPTIONAL)
_RESERVED = ("x", "pi", "inf", *formula.KEYWORDS)

PROBABILITY = sp.Symbol("_p", positive=True)
# What a [start] formula may use, in the order of the core's summary of the data.
STATISTICS = {
    name: sp.Symbol(f"_{name}", real=True) for name in ("mean", "sd", "median", "min", "max")
}


@dataclass(frozen=True)
class Parameter:
    symbol: Expr
    low: float
    high: float
    closed: bool = False  # whether an estimate may be `low` itself

    @property
    def may_be_zero(self) -> bool:
        """A finite range holds its ends."""
        is_finite = math.isfinite(self.high - self.low)
        return self.closed or self.low < 0 < self.high or (is_finite and 0 in (self.low, self.high))


@dataclass(frozen=True)
class Distribution:
    """Textbook formulas in `x`, valid between the two ends of `support`.

    The pdf and the cdf are None until `derive.complete` has filled them in.
    """

    x: Expr
    parameters: tuple[Parameter, ...]
    pdf: Expr
    cdf: Expr
    support: tuple[Expr, Expr]
    sf: Expr = None
    density: Expr = None  # the pdf or the hazard, if the tails are numerical integrals of it

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(parameter.symbol for parameter in self.parameters)

    def regular(self, expr: Expr) -> Expr:
        """An equal formula that is not 0/0 where a parameter is 0, as far as that can be had."""
        return functools.reduce(regular, (p.symbol for p in self.parameters if p.may_be_zero), expr)


@dataclass(frozen=True)
class Spec:
    source: Source
    distribution: Distribution
    standardized: Expr | None
    quantile: Expr | None  # in PROBABILITY
    start: Mapping[Expr, Expr]  # in STATISTICS
    description: str
    given: Mapping[str, Expr] = field(default_factory=dict)  # those of FUNCTIONS that the spec has

    def fault(self, function: str, problem: str) -> SpecError:
        """An error in the pdf or the cdf, laid at the key from which it came."""
        if function in self.given:
            return self.source.error(function, problem)
        tails = ("cdf", "sf", "cumulative_hazard")
        order = ("hazard", *tails) if function == "pdf" else (*tails, "hazard", "pdf")
        key = next(key for key in order if key in self.given)
        return self.source.error(key, f"implies a {function} that {problem}")


def parse_spec(source: Source) -> Spec:
    table = _load(source)
    parameters = _parameters(source, table["parameters"])
    names = {parameter.symbol.name: parameter.symbol for parameter in parameters}
    x = sp.Symbol("x", real=True)
    parts = _parts(source, table.get("define", {}), {"x": x, **names})
    constants = {name: part for name, part in parts.items() if not part.has(x)} | names
    low, high = _support(source, table["support"], constants)
    if low.is_nonnegative:
        x = sp.Symbol("x", positive=True)
        parts = _parts(source, table.get("define", {}), {"x": x, **names})
    given = {
        key: _formula(source, key, table[key], {"x": x, **names, **parts})
        for key in (*FUNCTIONS, "standardized")
        if key in table
    }
    standardized = given.pop("standardized", None)
    for name, symbol in names.items():
        if not any(expr.has(symbol) for expr in (*given.values(), low, high)):
            raise source.error(
                f"parameters.{name}", "is unused: no formula depends on it. Remove it"
            )
    quantile = None
    if "quantile" in table:
        variables = {**dict.fromkeys(("p", "q", "u"), PROBABILITY), **constants}
        quantile = _formula(source, "quantile", table["quantile"], variables)
    distribution = Distribution(x, parameters, None, None, (low, high))
    start, description = _start(source, table, parameters), table.get("description", "")
    return Spec(source, distribution, standardized, quantile, start, description, given)


def _load(source: Source) -> dict[str, Any]:
    try:
        table = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise SpecError(
            f"{source.origin}: is not valid TOML ({error}). Put each formula in quotes; "
            "`lifegen new` writes an example."
        ) from None
    for key in table:
        if key not in _KEYS:
            close = difflib.get_close_matches(key, _KEYS, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise source.error(
                repr(key), f"is an unknown key.{hint} The keys are {', '.join(_KEYS)}"
            )
    missing = [key for key in _REQUIRED if key not in table]
    if not any(key in table for key in FUNCTIONS):
        missing.insert(0, "a formula")
    if missing:
        raise source.error(
            missing[0],
            f"is missing. A spec needs one of {', '.join(FUNCTIONS)}, then support, and below "
            "them [parameters]",
        )
    if not isinstance(table.get("description", ""), str):
        raise source.error("description", "is not text. Put it in quotes")
    return table


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _formula(source: Source, key: str, value: Any, names: Mapping[str, Expr]) -> Expr:
    if not (isinstance(value, str) or _is_number(value)):
        raise source.error(key, f"is {value!r:.60}, not a formula. Write one, in quotes")
    try:
        return formula.parse(str(value), names)
    except formula.FormulaError as error:
        raise source.error(key, str(error)) from None


def _end(source: Source, key: str, value: Any, names: Mapping[str, Expr]) -> Expr:
    return _infinite_at_poles(_formula(source, key, value, {**names, "inf": sp.oo}))


def _infinite_at_poles(end: Expr) -> Expr:
    """In "inf if k > 0 else m - s/k", k = 0 belongs to the infinite branch."""
    if end.func is not Where:
        return end
    test, positive, otherwise = map(_infinite_at_poles, end.args)
    is_pole = len(test.free_symbols) == 1 and is_singular(otherwise, *test.free_symbols)
    if positive.is_infinite and is_pole and test.as_coeff_Mul()[1].is_Symbol:
        return Where(-test, otherwise, positive)
    return Where(test, positive, otherwise)


def _check_name(source: Source, table: str, name: str) -> None:
    valid = name.isidentifier() and name[0].isalpha() and formula.names_in(name) == [name]
    if not valid or name in _RESERVED or len(name) > 40:
        raise source.error(
            table,
            f"cannot have the name {name!r:.50}. Use up to 40 letters, digits and "
            f"underscores, a letter first, and none of {', '.join(_RESERVED)}",
        )


def _parts(source: Source, table: Any, variables: Mapping[str, Expr]) -> dict[str, Expr]:
    """The named parts of [define], each with the earlier ones written out."""
    if not isinstance(table, dict) or len(table) > MAX_PARTS:
        raise source.error("define", f'must be a table of up to {MAX_PARTS} lines like z = "x/s"')
    parts: dict[str, Expr] = {}
    for name, value in table.items():
        _check_name(source, "define", name)
        if name in variables:
            raise source.error(f"define.{name}", "is a parameter already. Rename one of them")
        parts[name] = _formula(source, f"define.{name}", value, {**variables, **parts})
    return parts


def _parameters(source: Source, table: Any) -> tuple[Parameter, ...]:
    if not isinstance(table, dict) or not 1 <= len(table) <= MAX_PARAMETERS:
        raise source.error(
            "parameters", f'must be a table of 1 to {MAX_PARAMETERS} lines like scale = "positive"'
        )
    parameters = []
    for name, domain in table.items():
        key = f"parameters.{name:.40}"
        _check_name(source, "parameters", name)
        if domain in ("positive", "nonnegative", "real"):
            low, high = (-math.inf if domain == "real" else 0.0), math.inf
        elif isinstance(domain, list) and len(domain) == 2 and name != "support":
            low, high = (float(numeric.exact(_end(source, key, end, {}), {})) for end in domain)
            if not low < high:
                raise source.error(key, f"has the empty range {domain}. Write [low, high]")
        else:
            remedy = 'Write "positive", "nonnegative", "real" or [low, high]'
            if name in _KEYS:
                remedy = f"Move the key {name} above the line [parameters]"
            raise source.error(key, f"is {domain!r:.60}, not a range. {remedy}")
        symbol = sp.Symbol(name, positive=True) if low >= 0 else sp.Symbol(name, real=True)
        parameters.append(Parameter(symbol, low, high, domain == "nonnegative"))
    return tuple(parameters)


def _support(source: Source, value: Any, names: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    if not (isinstance(value, list) and len(value) == 2):
        raise source.error("support", f'is {value!r:.60}. Give its two ends, such as ["0", "inf"]')
    low, high = (_end(source, "support", end, names) for end in value)
    return low, high


def _start(
    source: Source, table: dict[str, Any], parameters: tuple[Parameter, ...]
) -> dict[Expr, Expr]:
    given = table.get("start", {})
    if not isinstance(given, dict):
        raise source.error("start", "must be a table. Write [start], then lines like shape = 1")
    by_name = {parameter.symbol.name: parameter for parameter in parameters}
    start = {}
    for name, value in given.items():
        key = f"start.{name:.40}"
        if name not in by_name:
            raise source.error(key, f"is not a parameter. Use one of {', '.join(by_name)}")
        parameter, guess = by_name[name], _formula(source, key, value, STATISTICS)
        if not guess.free_symbols and not parameter.low < numeric.exact(guess, {}) < parameter.high:
            raise source.error(
                key, f"is {value}. Give a value between {parameter.low} and {parameter.high}"
            )
        start[parameter.symbol] = guess
    return start
