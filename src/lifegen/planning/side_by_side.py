"""What to expect of given schemes, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegen.expectations.duration import expected_duration
from lifegen.expectations.failure_rates import complete
from lifegen.expectations.fisher import timed_information
from lifegen.expectations.free import Fixed, hold
from lifegen.expectations.summary import expected_summary
from lifegen.models.family import Model
from lifegen.models.quantities import Quantity
from lifegen.samples.schemes import Complete, Scheme, as_scheme, scheme_text
from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError, IrregularError
from lifegen.support.tables import Reported, Table

from .criteria import slopes, variance


@dataclass(frozen=True)
class SchemeRow:
    """One scheme's expectations. `se` and `efficiency` are by parameter and by quantity's name.

    The two relative measures compare it with a complete sample of the same n.
    """

    name: str
    scheme: Scheme
    duration: float
    relative_duration: float
    failures: float
    se: dict[str, float]
    efficiency: dict[str, float]
    information: Floats = field(compare=False)


@dataclass(frozen=True, repr=False)
class SideBySide(Reported):
    """Schemes side by side. It is a sequence of its `rows`."""

    model: Model
    rows: tuple[SchemeRow, ...]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[SchemeRow]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> SchemeRow:
        return self.rows[index]

    def table(self) -> Table:
        first = self.rows[0]
        header = ["scheme", "duration", "relative", "failures"]
        header += [f"se({name})" for name in first.se] + [f"eff({n})" for n in first.efficiency]
        cells = [
            [
                row.name,
                row.duration,
                round(row.relative_duration, 4),
                row.failures,
                *(float(f"{se:.4g}") for se in row.se.values()),
                *(round(share, 4) for share in row.efficiency.values()),
            ]
            for row in self.rows
        ]
        legend = "Relative duration and efficiency (eff) are against a complete sample of each n."
        return Table([f"Schemes under {self.model}"], header, cells, [legend, *self.notes])


def compare_schemes(
    model: Model,
    schemes: Sequence[Scheme] | Mapping[str, Scheme],
    quantities: Quantity | Sequence[Quantity] = (),
    weights: Mapping[Any, float] | None = None,
    fixed: Fixed = None,
) -> SideBySide:
    """Duration, failures, standard errors and efficiency, for a list or a dict of schemes.

    `weights` adds the efficiency "mix": the weighted mean of those of parameters and quantities.
    """
    model, free = hold(model, fixed)
    if isinstance(schemes, Mapping):
        named = [(str(name), as_scheme(scheme)) for name, scheme in schemes.items()]
    else:
        listed = schemes if isinstance(schemes, Iterable) else [schemes]
        named = [(scheme_text(as_scheme(scheme)), scheme) for scheme in listed]
    if not named:
        raise DataError("schemes is empty. Give at least one.")
    names, shares = model.family.parameters, _shares(weights or {})
    known = [name for j, name in enumerate(names) if j not in free]
    asked = list(quantities) if isinstance(quantities, list | tuple) else [quantities]
    targets = {
        str(target): slopes(model, free, target, place)
        for place, group in (
            ("", [names[j] for j in free]),
            ("quantities", asked),
            ("weights", shares),
        )
        for target in group
    }
    best, exact = _complete_variances(model, free, known, targets)
    rows = []
    for name, scheme in named:
        matrix, duration, failures = expected_summary(model, free, scheme)
        variances = {key: float(variance(matrix, gradient)) for key, gradient in targets.items()}
        efficiency = {key: best[key] / scheme.n / variances[key] for key in targets}
        if shares:
            efficiency["mix"] = sum(w * efficiency[str(key)] for key, w in shares.items() if w)
        longest = math.inf if model.immune_share else expected_duration(model, Complete(scheme.n))
        rows.append(
            SchemeRow(
                name,
                scheme,
                duration,
                duration / longest if longest else math.nan,
                failures,
                {key: math.sqrt(value) for key, value in variances.items()},
                efficiency,
                matrix,
            )
        )
    notes = [
        f"A complete sample has infinite information about {name}: its efficiency has no meaning, "
        "and the others are against a sample that knows it."
        for name in exact
    ]
    return SideBySide(model, tuple(rows), tuple(notes))


def _shares(weights: Mapping[str | Quantity, float]) -> dict[str | Quantity, float]:
    values = [number(f"weights: {key}", weight) for key, weight in weights.items()]
    if values and not (min(values) >= 0 and 0 < sum(values) < math.inf):
        raise DataError(f"weights are {values}. Give finite ones, none negative and not all 0.")
    return {key: value / sum(values) for key, value in zip(weights, values, strict=True)}


def _complete_variances(
    model: Model, free: tuple[int, ...], known: list[str], targets: dict[str, Floats]
) -> tuple[dict[str, float], list[str]]:
    """For one unit; and the parameters that a complete sample learns faster than any other."""
    exact: list[str] = []
    while len(exact) < len(free):
        try:
            matrix = timed_information(model, hold(model, known + exact)[1], complete(1), 1)
        except IrregularError as error:
            exact += error.parameters
            continue
        kept = np.array([model.family.parameters[j] not in exact for j in free])
        return {k: float(variance(matrix, g[kept])) or math.nan for k, g in targets.items()}, exact
    return dict.fromkeys(targets, math.nan), exact
