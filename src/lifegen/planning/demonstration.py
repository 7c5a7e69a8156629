"""Tests that demonstrate a reliability by having few failures (Meeker and Escobar 1998, 10.6).

The plan rests on the model that only just meets the requirement. Under it, each unit fails the
test with a known chance, and the test must be passed with a chance of at most 1 - level.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifegen.core.links import Link
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.family import Family, Model
from lifegen.models.kernel_table import RIGHT
from lifegen.samples.schemes import TypeI
from lifegen.support.arguments import number, probability, whole
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table, plural

_MOST_UNITS = 10**12


@dataclass(frozen=True, repr=False)
class Demonstration(Reported):
    """Test `units` for `duration` each. With at most `failures`, the reliability is shown.

    `level` is the confidence attained. `pass_chance` is the chance of passing under the model that
    was given, if one was.
    """

    reliability: float
    time: float
    units: int
    duration: float
    failures: int
    level: float
    pass_chance: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def scheme(self) -> TypeI:
        """The test as a scheme, to simulate or appraise."""
        return TypeI(self.units, self.duration)

    def table(self) -> Table:
        allowed = f"at most {plural(self.failures, 'failure')}" if self.failures else "no failures"
        lines = [
            f"Test {plural(self.units, 'unit')} for {self.duration:.6g} each, with {allowed}",
            f"That shows a reliability of at least {self.reliability:.10g} at {self.time:g}, with "
            f"{100 * self.level:.4g}% confidence.",
        ]
        if self.pass_chance is not None:
            lines.append(f"Under the given model, it is passed with chance {self.pass_chance:.3g}.")
        return Table(lines, [], [], self.notes)


def demonstration(
    family: FamilyLike | Model | None,
    reliability: float,
    time: float,
    *,
    fixed: Mapping[str, float] | None = None,
    units: int | None = None,
    duration: float | None = None,
    failures: int = 0,
    level: float = 0.95,
) -> Demonstration:
    """The fewest units, or the shortest test, that shows `reliability` at `time`.

    Give the `duration` (by default `time`) for the units, `units` for the duration, or both for the
    confidence. A duration other than `time` needs the distribution's shape: a family with all its
    parameters but one `fixed`, or a model, which is stretched in time. The test passes with at
    most `failures`.
    """
    from scipy.special import betaincinv

    reliability, level = probability("reliability", reliability), probability("level", level)
    time, failures = _finite("time", time), whole("failures", failures, least=0)
    if units is not None and whole("units", units) <= failures:
        raise DataError(
            f"units is {units}, so a test with {failures} failures shows nothing. Give more units."
        )
    if duration is not None or units is None:
        duration = time if duration is None else _finite("duration", duration)
    given = family if isinstance(family, Model) else None
    if given is not None and fixed:
        raise DataError("A model has all its parameters. Leave out `fixed`, or give its family.")
    known = None if family is None or isinstance(family, Model) else find_family(family)
    held = known.checked(fixed or {}, "fixed") if known else {}

    risk, note = 1 - reliability, "This holds for any distribution."
    if duration != time:
        if given is not None:
            least = _stretched(given, reliability, time)
        else:
            least = _solved(known, held, reliability, time)
        if duration is None:
            assert units is not None
            risk = float(betaincinv(failures + 1, units - failures, level))
            duration = float(least.model.ppf(risk)) * least.stretch
        else:
            risk = float(least.model.cdf(duration / least.stretch))
        least.check(time, duration, risk)
        note = least.note
    if units is None:
        units = _fewest(lambda n: _passes(n, failures, risk) <= (1 - level) * (1 + 1e-12), failures)
    chance = None if given is None else _passes(units, failures, float(given.cdf(duration)))
    attained = 1 - _passes(units, failures, risk)
    return Demonstration(
        reliability, time, int(units), duration, failures, attained, chance, (note,)
    )


def _finite(name: str, value: object) -> float:
    if math.isinf(found := number(name, value)):
        raise DataError(f"{name} is {found}. Give a finite time.")
    return found


def _passes(units: int, failures: int, risk: float) -> float:
    from scipy.special import betaincc

    return float(betaincc(failures + 1, units - failures, risk))


def _fewest(is_enough: Callable[[int], bool], too_few: int) -> int:
    enough = _MOST_UNITS
    if not is_enough(enough):
        raise DataError(f"The test would need over {enough:.0e} units. Make it longer.")
    while enough - too_few > 1:
        middle = (enough + too_few) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


class _Least(NamedTuple):
    """The lives that only just meet the requirement: those of `model`, times `stretch`."""

    model: Model
    stretch: float
    free: int | None
    note: str

    def check(self, time: float, duration: float, risk: float) -> None:
        if not (risk > 0 and math.isfinite(duration)):
            raise DataError(
                f"Under {self.model}, no test of that size can show the reliability, since too few "
                "units can fail in it. Give more units, or a longer duration."
            )
        if self.free is not None and risk < 1:
            slopes = self.model.terms(RIGHT, [time, duration], 1)[1 + self.free]
            if np.prod(np.sign(slopes)) <= 0:
                name = self.model.family.parameters[self.free]
                raise DataError(
                    f"A change in {name} that raises the reliability at {time:g} does not raise it "
                    f"at {duration:g}, so the test would show nothing. Fix {name}, and leave the "
                    "scale free."
                )


def _stretched(model: Model, reliability: float, time: float) -> _Least:
    reached = float(model.time_at(-math.log(reliability)))
    if not (model.support[0] >= 0 and 0 < reached < math.inf and time > 0):
        raise DataError(
            f"No stretch of {model} in time has the reliability {reliability:g} at {time:g}. Give "
            "its family, with all parameters but one fixed."
        )
    note = f"This assumes lives that are some multiple of those of {model}."
    return _Least(model, time / reached, None, note)


def _solved(
    family: Family | None, fixed: dict[str, float], reliability: float, time: float
) -> _Least:
    if family is None:
        raise DataError(
            "A test of another duration than `time` depends on the distribution. Give a family."
        )
    free = [name for name in family.parameters if name not in fixed]
    if len(free) != 1:
        raise DataError(
            f"The requirement settles one parameter, and {len(free)} of {family.name} are free. "
            f"Fix all but one of {', '.join(family.parameters)}."
        )
    j, room = family.parameters.index(free[0]), Link(*family.bounds[free[0]])
    value = math.sinh if room.is_identity else room.value
    low, high = -230.0, 230.0
    for _ in range(8):  # each round narrows the bracket by a factor of 1000
        positions = np.linspace(low, high, 1001)
        thetas = np.tile(family.held(fixed), (len(positions), 1))
        thetas[:, j] = list(map(value, positions))
        excess = family.kernels.for_each(RIGHT, thetas, np.full((len(thetas), 1), time))[:, 0]
        signs = np.sign(excess - math.log(reliability))
        crossings = np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != signs[1:]))
        if not len(crossings):
            break
        low, high = positions[crossings[0] : crossings[0] + 2]
    model = Model(family, tuple(family.held(fixed | {free[0]: value((low + high) / 2)})))
    if not abs(model.logsf(time) / math.log(reliability) - 1) < 1e-6:
        raise DataError(
            f"No value of {free[0]} gives {family.name} the reliability {reliability:g} at "
            f"{time:g}. Check the time and the fixed values."
        )
    values = "".join(f", {name} = {known:g}" for name, known in fixed.items())
    return _Least(model, 1.0, j, f"This assumes the family {family.name}{values}.")
