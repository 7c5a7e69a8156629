"""The functions of a generated module, each with its schedule and the formula that it computes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import sympy as sp

from lifegen.codegen.algebra.integrals import LogIntegral
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.derive.derivation import Derivation
from lifegen.codegen.derive.invert import HAZARD
from lifegen.codegen.derive.linearise import MASS, XI, XI_BELOW, Linearised
from lifegen.codegen.derive.standard import LOCATION, SCALE, Standard
from lifegen.codegen.derive.symmetry import UNIT
from lifegen.codegen.read.spec import STATISTICS

from .schedule import Kernel, Routine, schedule, schedule_integrand, unit_name
from .show import Equation, gap_equations, hazard_symbol, tangent_equations

TITLES = {"failure": "log pdf", "right": "log survival", "left": "log cdf"}
_SIGNS = {"failure": "log f", "right": "log S", "left": "log F"}


class Function(NamedTuple):
    """A "scalar" one maps `given` to results; the others also take a block of rows."""

    kind: Literal["scalar", "block", "lanes"]
    name: str
    purpose: str
    equations: Sequence[Equation]
    routine: Routine
    given: Sequence[str] = ()
    labels: Sequence[str] = ()  # of its results
    takes_given: bool = False


def parameter_names(symbols: tuple[Expr, ...]) -> dict[Expr, str]:
    """A name has passed the parser's whitelist, and the prefix keeps it from meaning anything."""
    return {s: f"p_{s.name}" if s.name.isascii() else f"p{j}" for j, s in enumerate(symbols)}


def integrands(derivation: Derivation) -> Iterator[Function]:
    forms = [derivation.forms, *([derivation.standard.forms] if derivation.standard else [])]
    nodes = sp.Tuple(*(f for each in forms for f in each.by_kind.values())).atoms(LogIntegral)
    purpose = "The log of an integrand on the whole line, with score and Hessian."
    for integral in sorted({type(node) for node in nodes}, key=lambda kind: kind.__name__):
        given = list(parameter_names(integral.symbols).values())
        routine, equations = schedule_integrand(integral, given), [("log integrand", integral.form)]
        yield Function("block", integral.__name__, purpose, equations, routine, given, (), True)


def of_rows(
    kind: str, form: Expr, kernel: Kernel, names: Sequence[str], has_lanes: bool
) -> Iterator[Function]:
    """Those of one kind of row."""
    words, both = [name.removeprefix("p_") for name in names], [*names, *map(unit_name, names)]
    labels = ["value", *(f"d/d {word}" for word in words)]
    labels += [f"d2/d {a} d {b}" for j, a in enumerate(words) for b in words[: j + 1]]
    formula = [(_SIGNS[kind], form)]
    features = [(f"column {j}", each) for j, each in enumerate(kernel.feature_forms)]
    purpose = "Work on the data alone, done once a fit."
    yield Function("block", f"{kind}_features", purpose, features, kernel.features)
    purpose = "Value, score and Hessian."
    yield Function("block", f"{kind}_terms", purpose, formula, kernel.terms, both, labels, True)
    if has_lanes:
        purpose = "The same for n rows of LANES samples, each with its own parameters."
        routine = kernel.terms.by_lanes(names)
        yield Function("lanes", f"{kind}_lanes", purpose, formula, routine, names, labels, True)
    if slopes := kernel.slopes:
        labels = ["d/du", *(f"d2/du d {word}" for word in words), "d2/du2"]
        purpose = "Derivatives in u = log x, for regressions."
        yield Function("block", f"{kind}_slopes", purpose, formula, slopes, both, labels, True)


def _scalar(
    name: str, purpose: str, equations: Sequence[Equation], given: Mapping[Expr, str]
) -> Function:
    routine = schedule([value for _, value in equations], given)
    known = [(left, value) for left, value in equations if value is not sp.nan]
    return Function("scalar", name, purpose, known, routine, list(given.values()))


def of_members(derivation: Derivation, names: dict[Expr, str]) -> Iterator[Function]:
    spec, symbols = derivation.spec, list(names)
    ends = list(zip(("lowest x", "highest x"), spec.distribution.support, strict=True))
    yield _scalar("support", "Its two ends.", ends, names)
    if (quantile := derivation.quantile) is not None:
        routine = schedule([quantile], names, (HAZARD, "cumulative_hazard"))
        hazard = hazard_symbol(derivation.spec)
        formula = [("x", quantile.xreplace({HAZARD: hazard}))]
        purpose, given = f"The time at a cumulative hazard {hazard}.", list(names.values())
        yield Function("block", "quantile", purpose, formula, routine, given, (), True)
    if (rescaled := derivation.roles.rescaled) is not None:
        after = [(f"new {s.name}", value) for s, value in zip(symbols, rescaled, strict=True)]
        purpose = "The parameters once times are multiplied by a unit."
        yield _scalar("rescale", purpose, after, {**names, UNIT: "unit"})
    guesses = [(symbol.name, spec.start.get(symbol, sp.nan)) for symbol in symbols]
    statistics = {symbol: f"data_{name}" for name, symbol in STATISTICS.items()}
    yield _scalar("start", "The spec's starting values, where it has any.", guesses, statistics)


def in_z(standard: Standard, x: Expr, names: dict[Expr, str]) -> Iterator[Function]:
    z, labels = standard.distribution.x, ["g(x)", "log g'(x)"]
    both = [standard.transform, standard.log_slope]
    equations, routine = list(zip(labels, both, strict=True)), schedule(both, {}, (x, "x"))
    yield Function("block", "transform", "The transform of time.", equations, routine, (), labels)
    for kind, form in standard.forms.by_kind.items():
        formula, labels = [(_SIGNS[kind], form)], ["value", "d/dz", "d2/dz2"]
        routine, purpose = schedule([form], {}, (z, "z"), (0, 1, 2)), f"The {TITLES[kind]} of z."
        yield Function("block", f"{kind}_in_z", purpose, formula, routine, (), labels)
        routine, purpose = schedule([form], {}, (z, "z"), (2,)), "Its second derivative alone."
        yield Function("block", f"{kind}_curvature", purpose, formula, routine)
    equations = [("location", standard.location), ("scale", standard.scale)]
    yield _scalar("to_standard", "Location and scale.", equations, names)
    equations = [
        equation
        for symbol, p in zip(names, standard.parameters, strict=True)
        for equation in ((symbol.name, p), ("", p.diff(LOCATION)), ("", p.diff(SCALE)))
    ]
    purpose = "Each parameter, and its slopes in location and scale."
    found = _scalar("from_standard", purpose, equations, {LOCATION: "location", SCALE: "scale"})
    yield found._replace(equations=equations[::3])


def tangents(linearised: Linearised) -> Iterator[Function]:
    for kind, terms in linearised.points.items():
        purpose = f"With r the slope of the {TITLES[kind]}: r in 1 and z, then z r in 1, z and z*z."
        routine = schedule([*terms.ratio, *terms.whole], {XI: "xi"})
        equations = tangent_equations(linearised, kind)
        yield Function("scalar", f"{kind}_tangents", purpose, equations, routine, ["xi"])
    given = {XI: "xi", XI_BELOW: "xi_below", MASS: "mass"}
    routine = schedule([coefficient for plane in linearised.gap for coefficient in plane], given)
    purpose, equations = "Three planes, each in 1, z and z_below.", gap_equations(linearised)
    yield Function("scalar", "gap_tangents", purpose, equations, routine, list(given.values()))
