"""An accelerated test, and what to expect of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.expectations.fisher import information
from lifegen.models.accelerated import Accelerated, as_accelerated
from lifegen.models.family import Model
from lifegen.models.quantities import Quantity
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.models.stress.scaling import scaled, scaled_slopes
from lifegen.samples.schemes import Inspection, Scheme, TypeI
from lifegen.support.arguments import Floats, counts, number, vector, whole
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table, plural

from .criteria import inverse_factor, label, slopes


class Appraisal(Reported):
    """What the plans of constant and of stepped stress share."""

    truth: Accelerated
    levels: dict[str, tuple[Any, ...]]
    time: float
    inspections: tuple[float, ...]
    criterion: str | Quantity
    value: float
    information: Floats
    failures: tuple[float, ...]
    fixed: tuple[str, ...]
    notes: tuple[str, ...]
    n: Any

    @property
    def conditions(self) -> list[Condition]:
        return _conditions(self.levels)

    @property
    def se(self) -> dict[str, float]:
        """The asymptotic standard errors that the test will give; 0 for what is fixed."""
        names = self.truth.relation.names
        errors = np.sqrt(np.square(inverse_factor(self.information)).sum(axis=0)).tolist()
        free = (name for name in names if name not in self.fixed)
        return dict.fromkeys(names, 0.0) | dict(zip(free, errors, strict=True))

    def tabulate(self, units: str, header: list[str], rows: list[list[Any]]) -> Table:
        seen = f", with {plural(len(self.inspections), 'inspection')}" if self.inspections else ""
        value = f"{label(self.criterion)} at {condition_text(self.truth.use)}: {self.value:.6g}"
        if isinstance(self.criterion, Quantity):
            assumed = self.criterion.value(self.truth.model)
            value += f" (it is {assumed:.6g}, with a standard error of {self.value**0.5:.4g})"
        errors = (f"{name} {se:.4g}" for name, se in self.se.items() if name not in self.fixed)
        return Table(
            [f"{units} until {self.time:g}{seen}", f"under {self.truth}"],
            header,
            rows,
            [value, f"standard errors: {', '.join(errors)}", *self.notes],
        )


@dataclass(frozen=True, repr=False, eq=False)
class StressDesign(Appraisal):
    """`units[i]` units run at `levels[column][i]` until `time`, and `failures[i]` should fail.

    They are seen only at the `inspections`, if there are any. `value` is the criterion's, at the
    use condition of `truth`. `information` has a row for each parameter at use, and then for each
    coefficient, that is not in `fixed`.
    """

    truth: Accelerated
    levels: dict[str, tuple[Any, ...]]
    units: tuple[int, ...]
    time: float
    inspections: tuple[float, ...]
    criterion: str | Quantity
    value: float
    information: Floats
    failures: tuple[float, ...]
    fixed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        return sum(self.units)

    @property
    def schemes(self) -> list[Scheme]:
        """How each level is censored."""
        return [scheme_until(units, self.time, self.inspections) for units in self.units]

    def table(self) -> Table:
        rows = [
            [*at.values(), units, round(failed, 2), f"{100 * failed / units:.3g}%", f"{factor:.4g}"]
            for at, units, failed in zip(self.conditions, self.units, self.failures, strict=True)
            for factor in [self.truth.acceleration(at)]
        ]
        header = [*self.levels, "units", "expected failures", "share failing", "acceleration"]
        return self.tabulate(plural(self.n, "unit"), header, rows)


def _conditions(levels: Mapping[str, Sequence[Any]]) -> list[Condition]:
    return [dict(zip(levels, row, strict=True)) for row in zip(*levels.values(), strict=True)]


def scheme_until(units: int, time: float, inspections: Sequence[float]) -> Scheme:
    return Inspection(units, inspections) if inspections else TypeI(units, time)


class Bench:
    """A checked model, censoring rule and criterion: all of a test but its levels and units."""

    def __init__(
        self,
        truth: Accelerated,
        varied: Iterable[str],
        time: float,
        inspections: int | ArrayLike | None,
        criterion: str | Quantity,
        fixed: str | Iterable[str] | None,
    ) -> None:
        self.truth, self.time = as_accelerated(truth), number("time", time)
        relation, use, self.criterion = self.truth.relation, self.truth.use, criterion
        if not 0 < self.time < math.inf:
            raise DataError(f"time is {time}. Give the length of the test, finite and positive.")
        self.inspections = _inspection_times(inspections, self.time)
        self.varied = list(varied)
        for name in self.varied:
            if name not in use:
                raise DataError(f"{name!r:.60} is in no term of the model. Use {', '.join(use)}.")
        self.notes = [f"{c} stays as it is at use." for c in use if c not in self.varied]
        if isinstance(fixed, Mapping):
            raise DataError("fixed has values. Give names alone: the model holds the values.")
        listed = [fixed] if isinstance(fixed, str) else fixed or ()
        held = {relation.position(name, "fixed") for name in listed}
        for j, term in enumerate(relation.terms, relation.size):
            if not any(part.column in self.varied for part in term):
                held.add(j)
        self.free = [j for j in range(len(relation.names)) if j not in held]
        self.fixed = tuple(relation.names[j] for j in sorted(held))
        if not self.free:
            raise DataError("Everything is fixed. Leave something to estimate.")
        self.gradient = self._gradient(criterion)
        self._known: dict[tuple[Any, ...], tuple[Floats, float]] = {}
        self._offsets: dict[tuple[Any, ...], Floats] = {}

    def _gradient(self, criterion: str | Quantity) -> Floats | None:
        relation = self.truth.relation
        if isinstance(criterion, Quantity):
            free = tuple(j for j in self.free if j < relation.size)
            found = slopes(Model(relation.family, self.truth.theta), free, criterion, "criterion")
            return np.append(found, np.zeros(len(self.free) - len(free)))
        if isinstance(criterion, str) and criterion in ("D", "A"):
            return None
        j = relation.position(criterion, "criterion (a quantity, 'D', 'A' or a name)")
        if j not in self.free:
            raise DataError(f"criterion: {criterion} is fixed, or does not vary. Choose another.")
        return np.equal(self.free, j).astype(float)

    def offsets_at(self, condition: Condition) -> Floats:
        """The terms there, less their values at use."""
        key, truth = tuple(condition.items()), self.truth
        if key not in self._offsets:
            self._offsets[key] = truth.relation.values(truth.use | condition) - truth.centre
        return self._offsets[key]

    def unit_at(self, condition: Condition) -> tuple[Floats, float]:
        """One unit's information, and its chance of failing."""
        key = tuple(condition.items())
        if key not in self._known:
            truth, relation = self.truth, self.truth.relation
            offsets = self.offsets_at(condition)
            shift = float(offsets @ list(truth.coefficients.values()))
            theta = scaled(relation.family, truth.theta, shift).tolist()
            model = Model(relation.family, tuple(theta))
            chain = scaled_slopes(relation.family, truth.theta, shift)
            chain = np.hstack([chain[:, :-1], np.outer(chain[:, -1], offsets)])[:, self.free]
            known = [name for name, row in zip(model.params, chain, strict=True) if not row.any()]
            chain = chain[chain.any(axis=1)]
            matrix = np.zeros((0, 0))
            if len(chain):
                matrix = information(model, scheme_until(1, self.time, self.inspections), known)
            self._known[key] = chain.T @ matrix @ chain, float(model.cdf(self.time))
        return self._known[key]

    def expect(self, conditions: Sequence[Condition], units: Any) -> tuple[Any, list[float]]:
        """The information, and the failures expected at each level."""
        found = [(count, *self.unit_at(at)) for count, at in zip(units, conditions, strict=True)]
        return sum(n * matrix for n, matrix, _ in found), [n * chance for n, _, chance in found]

    def log_values(self, matrices: Floats) -> tuple[Floats, Floats]:
        """The logs of the criterion and of the generalised variance; NaN if singular."""
        factors = inverse_factor(matrices)
        spread = 2 * np.log(factors.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)
        if self.gradient is not None:
            return np.log(np.square(factors @ self.gradient).sum(axis=-1)), spread
        is_whole = self.criterion == "D"
        return spread if is_whole else np.log(np.square(factors).sum(axis=(-2, -1))), spread

    def appraise(
        self, conditions: Sequence[Condition], units: Sequence[int], notes: Sequence[str] = ()
    ) -> StressDesign:
        for condition in conditions:
            self.truth.at(condition)
        matrix, expected = self.expect(conditions, units)
        if not math.isfinite(log_value := self.log_values(matrix)[0]):
            raise DataError(
                "A test at these levels cannot estimate every parameter and coefficient. Use more "
                "levels or inspections, a time by which units fail, or fix something."
            )
        failures = tuple(expected)
        return StressDesign(
            self.truth,
            {name: tuple(each[name] for each in conditions) for name in self.varied},
            tuple(units),
            self.time,
            self.inspections,
            self.criterion,
            float(np.exp(log_value)),
            matrix,
            failures,
            self.fixed,
            (*self.notes, *notes, *self.cautions(failures)),
        )

    @staticmethod
    def cautions(failures: Sequence[float]) -> list[str]:
        is_few = sum(failed >= 3 for failed in failures) < min(2, len(failures))
        return ["With so few failures, these large-sample errors are too hopeful."] * is_few

    def listed(self, levels: Mapping[str, Any]) -> list[Condition]:
        """Checked conditions, from a list of levels for each column."""
        sizes = {len(each) if np.ndim(each) == 1 else 0 for each in levels.values()}
        if len(sizes) != 1 or 0 in sizes:
            raise DataError(
                f"levels is {levels!r:.80}. Give each column a list, all of one length."
            )
        relation, use = self.truth.relation, self.truth.use
        checked = [relation.condition(use | each, "levels") for each in _conditions(levels)]
        return [{name: each[name] for name in levels} for each in checked]


def _inspection_times(inspections: Any, time: float) -> tuple[float, ...]:
    if inspections is None:
        return ()
    if np.ndim(inspections) == 0:
        if whole("inspections", inspections) > 10_000:
            raise DataError(f"inspections is {inspections}. Use up to 10,000, or leave it out.")
        return tuple(np.linspace(0, time, int(inspections) + 1)[1:].tolist())
    times = vector("inspections", inspections).tolist()
    if time not in times[-1:]:
        times.append(time)
    if not (np.diff([0, *times]) > 0).all():
        raise DataError(f"inspections is {inspections!r:.80}. Give rising times up to {time:g}.")
    return tuple(times)


def given_stresses(
    truth: Accelerated,
    levels: Mapping[str, Sequence[float | str]],
    units: Sequence[float],
    time: float,
    criterion: str | Quantity,
    inspections: int | ArrayLike | None,
    fixed: str | Iterable[str] | None,
) -> StressDesign:
    if not isinstance(levels, Mapping):
        raise DataError(f"levels is {levels!r:.60}. Give a dict, such as {{'temp': [80, 120]}}.")
    bench = Bench(truth, levels, time, inspections, criterion, fixed)
    conditions = bench.listed(levels)
    listed = counts("units", units, len(conditions)).tolist()
    if not all(listed):
        raise DataError(f"units is {listed}. Give each level a unit, or leave it out.")
    return bench.appraise(conditions, listed)
