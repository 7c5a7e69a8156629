"""Check a newly compiled module: its values in high precision, and the other kernels by those.

Each kernel gets enough rows for both its vector loop and that loop's remainder.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lifegen.codegen.algebra.numeric import exact, mp
from lifegen.codegen.derive.derivation import Derivation
from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats
from lifegen.support.errors import BuildError

_SHARES = np.linspace(0.03, 0.93, 19)
_EXACT_ROWS = [0, 5, 10, 18]
_LANES = 8
_TOLERANCE = 1e-7
_SLOPE_TOLERANCE = 2e-5  # of a difference quotient
_STEPS = (1e-4, 1e-5, 1e-3, 1e-6)  # a kink or a numerical integral's noise spoils only some
_NAMES = ("log pdf", "log survival", "log cdf")


class _Fault(NamedTuple):
    what: str
    found: float
    wanted: float


def verify(kernels: Kernels, derivation: Derivation) -> None:
    with np.errstate(all="ignore"):
        theta = _member(kernels)
        fault = None if theta is None else next(_faults(kernels, derivation, theta), None)
    if fault is not None and theta is not None:
        pairs = zip(derivation.spec.distribution.symbols, theta, strict=True)
        member = ", ".join(f"{symbol}={value:.6g}" for symbol, value in pairs)
        raise BuildError(
            f"{derivation.spec.source.origin}: compiled, {fault.what} at {member} is "
            f"{fault.found:.10g}, but the spec gives {fault.wanted:.10g}, so the module was thrown "
            "away. Unset CC, CFLAGS and LDFLAGS, or set LIFEGEN_PORTABLE=1."
        )


def _faults(kernels: Kernels, derivation: Derivation, theta: Floats) -> Iterator[_Fault]:
    distribution = derivation.spec.distribution
    x = kernels.quantile(theta, -np.log1p(-_SHARES))
    if np.isnan(x).any():
        yield _Fault("a quantile", np.nan, np.nan)
    for kind, form in enumerate(derivation.forms.by_kind.values()):
        found = kernels.terms(kind, theta, x)[0]
        for row in (row for row in _EXACT_ROWS if np.isfinite(x[row])):
            point = dict(
                zip((distribution.x, *distribution.symbols), (x[row], *theta), strict=True)
            )
            wanted = exact(form, {key: float(value) for key, value in point.items()}, 30)
            if mp.isfinite(wanted) and not abs(found[row] - wanted) <= _TOLERANCE * (
                1 + abs(wanted)
            ):
                yield _Fault(f"the {_NAMES[kind]} of {x[row]:.10g}", found[row], float(wanted))
    x = x[np.isfinite(x)]
    if len(x):
        for kind in range(3):
            yield from _derivatives(kernels, kind, theta, x)
            yield from _lanes(kernels, kind, theta, x)
        yield from _slopes(kernels, theta, x)
        yield from _in_z(kernels, theta, x)


def _unlike_slope(what: str, found: Floats, moved: Callable[[float], Floats]) -> Iterator[_Fault]:
    """`found` should be the slope of `moved` at 0. Where that is not finite, nothing is known."""
    is_wrong = np.ones(found.shape, bool)
    for step in _STEPS:
        wanted = (moved(step) - moved(-step)) / (2 * step)
        is_near = np.abs(found - wanted) <= _SLOPE_TOLERANCE * (1 + np.abs(wanted))
        is_wrong &= np.isfinite(wanted) & ~is_near
        if not is_wrong.any():
            return
    yield _Fault(what, found[is_wrong][0], wanted[is_wrong][0])


def _unlike(what: str, found: Floats, wanted: Floats) -> Iterator[_Fault]:
    is_wrong = np.isfinite(wanted) & ~(np.abs(found - wanted) <= 1e-6 * (1 + np.abs(wanted)))
    if is_wrong.any():
        yield _Fault(what, found[is_wrong][0], wanted[is_wrong][0])


def _derivatives(kernels: Kernels, kind: int, theta: Floats, x: Floats) -> Iterator[_Fault]:
    size, terms = len(theta), kernels.terms(kind, theta, x, 2)
    for j, way in enumerate(np.eye(size)):
        first = 1 + size + j * (j + 1) // 2

        def moved(step: float, way: Floats = way, j: int = j) -> Floats:
            return np.asarray(kernels.terms(kind, theta + step * way, x, 1)[: j + 2])

        what = f"the {_NAMES[kind]}'s score or Hessian"
        yield from _unlike_slope(what, terms[[1 + j, *range(first, first + j + 1)]], moved)


def _lanes(kernels: Kernels, kind: int, theta: Floats, x: Floats) -> Iterator[_Fault]:
    thetas, rows = np.outer(1 + 1e-4 * np.arange(_LANES), theta), x[1::4]
    found = kernels.lanes(kind, thetas, np.repeat(rows, _LANES))
    if found is not None:
        wanted = np.stack([kernels.terms(kind, each, rows, 2) for each in thetas], axis=-1)
        yield from _unlike(f"the {_NAMES[kind]} in lanes", found, wanted)


def _slopes(kernels: Kernels, theta: Floats, x: Floats) -> Iterator[_Fault]:
    def moved(step: float) -> Floats:
        times = x * np.exp(step)
        return np.vstack([kernels.terms(0, theta, times, 1), kernels.slopes(theta, times)[:1]])

    if len(x := x[x > 0]):
        yield from _unlike_slope("the log pdf's slope in log x", kernels.slopes(theta, x), moved)


def _in_z(kernels: Kernels, theta: Floats, x: Floats) -> Iterator[_Fault]:
    if not kernels.describe()["standardized"]:
        return
    location, scale = kernels.to_standard(theta)
    z = (kernels.transform(x) - location) / scale
    for kind, name in enumerate(_NAMES):

        def moved(step: float, kind: int = kind) -> Floats:
            return np.asarray(kernels.terms_in_z(kind, z + step)[[0, 1, 1]])

        found = kernels.terms_in_z(kind, z)
        yield from _unlike_slope(f"a slope of the {name} of z", found[1:], moved)
        if kind:
            yield from _unlike(f"the {name} of z", found[0], kernels.terms(kind, theta, x)[0])


def _member(kernels: Kernels) -> Any:
    """Moderate values of the parameters, if any have a support."""
    draw = random.Random(1).uniform

    def inside(low: float, high: float) -> float:
        if np.isfinite(high):
            return high - min(high - low, 3) * draw(0.2, 0.7)
        return low + draw(0.8, 2) if np.isfinite(low) else draw(0.2, 1)

    for _ in range(50):
        theta = np.array([inside(*ends) for ends in kernels.describe()["bounds"]])
        if np.less(*kernels.support(theta)):
            return theta
    return None
