"""The table of fits that a paper prints: estimates, criteria, distances and their p-values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lifegen.estimation.criteria import CRITERIA
from lifegen.estimation.estimate import Estimate
from lifegen.samples.sample import Sample
from lifegen.support.arguments import whole, yes_or_no
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed, generator, with_progress
from lifegen.support.tables import Reported, Table

from .fit_statistics import fit_statistics, is_complete, why_no_stars
from .goodness import goodness_of_fit
from .ranking import Ranking

HEADS = {"loglik": "loglik", **CRITERIA, "ks": "KS", "cvm": "CvM", "ad": "AD"}
HEADS |= {"w_star": "W*", "a_star": "A*"}
LIMIT_MARK = "+"
_WIDTH = 100  # of the text
_FEW_LOST = 0.05  # the share of the simulated tests that may go unmentioned


class FitRow(NamedTuple):
    """`statistics` has "loglik" and those of `lg.fit_statistics`. `p_values` is by distance."""

    fit: Estimate
    statistics: dict[str, float]
    p_values: dict[str, float]

    @property
    def label(self) -> str:
        return self.fit.family.name + f" {LIMIT_MARK}" * self.fit.at_limit


@dataclass(frozen=True, repr=False)
class FitRows(Reported):
    """The fits of a comparison side by side, best first, as in `table["gamma"].statistics["ks"]`.

    Each of `rows` has the `fit`; its `statistics`, which are "loglik" and those of
    `lg.fit_statistics`; and by distance any `p_values`, from `size` simulated tests.
    """

    sample: Sample
    rows: tuple[FitRow, ...]
    criterion: str
    size: int  # 0 without p-values
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int | str) -> FitRow:
        if isinstance(index, str):
            return {row.fit.family.name: row for row in self.rows}[index]
        return self.rows[index]

    @property
    def distances(self) -> tuple[str, ...]:
        """Those that its tables show."""
        return ("ks", "w_star", "a_star") if is_complete(self.sample) else ("ks", "cvm", "ad")

    def table(self) -> Table:
        """The estimates, in as many columns as fit."""
        cells = [[_estimate(row.fit, name) for name in row.fit.params] for row in self.rows]
        room = _WIDTH - max(len(row.label) for row in self.rows)
        count = max(room // (2 + max(len(text) for own in cells for text in own)), 1)
        count = min(count, max(map(len, cells)))
        lines = [
            ["" if first else row.label, *(own[first:] + [""] * count)[:count]]
            for row, own in zip(self.rows, cells, strict=True)
            for first in range(0, len(own), count)
        ]
        above = [f"Fits by {CRITERIA[self.criterion]}, best first", str(self.sample)]
        header = ["family", "estimate (std. error)", *[""] * (count - 1)]
        return Table(above, header, lines, (), self.sample.source)

    def _tables(self) -> list[Table]:
        def block(*keys: str) -> Table:
            header = ["family", *(head for key in keys for head in self._heads(key))]
            rows = [[r.label, *(x for key in keys for x in self._cells(r, key))] for r in self.rows]
            widths = [max(len(row[j]) for row in (header, *rows)) for j in range(len(header))]
            header, *rows = (
                [row[0], *map(str.rjust, row[1:], widths[1:])] for row in (header, *rows)
            )
            return Table([], header, rows)

        blocks = [block("loglik", *CRITERIA, *self.distances)]
        if len(blocks[0].text().partition("\n")[0]) > _WIDTH:
            blocks = [block("loglik", *CRITERIA), block(*self.distances)]
        return [self.table(), *blocks[:-1], blocks[-1]._replace(below=self.notes)]

    def _heads(self, key: str) -> list[str]:
        return [HEADS[key], "p"] if self.size and key in self.distances else [HEADS[key]]

    def _cells(self, row: FitRow, key: str) -> list[str]:
        values = [(row.statistics[key], 4 if key in self.distances else 2)]
        values += [(row.p_values.get(key, math.nan), 3)] * (len(self._heads(key)) - 1)
        return ["none" if math.isnan(x) else f"{x:.{places}f}" for x, places in values]

    def summary(self) -> str:
        """The result as readable text."""
        return "\n\n".join(map(Table.text, self._tables()))

    def _repr_html_(self) -> str:
        return "".join(map(Table.html, self._tables()))


def _estimate(fit: Estimate, name: str) -> str:
    if name in fit.limits:
        return f"{name} -> {fit.limits[name]:.5g}"
    error = fit.se[name]
    return f"{name} = {fit.params[name]:.5g}" + ("" if math.isnan(error) else f" ({error:.3g})")


def fit_rows(
    ranking: Ranking[Any], p_values: bool, size: int, seed: Seed, n_jobs: int | None
) -> FitRows:
    """A family at a limit has a row, whether or not it was ranked."""
    size = whole("size", size, most=MOST_RESAMPLES) * yes_or_no("p_values", p_values)
    generator(seed)  # to say now if it is no seed
    fits, rows, problems = ranking.shown, [], []
    for fit in with_progress(fits, len(fits), None, "p-values", "family"):
        name, found = fit.family.name, {}
        try:
            if size:
                test = goodness_of_fit(fit, size, seed, n_jobs, limit=True)
                found = test.p_values
                if test.failed > _FEW_LOST * size:
                    problems.append(
                        f"{name}: {test.failed:,} simulated tests had no estimate; the p-values "
                        "rest on the others."
                    )
        except DataError as error:
            problems.append(f"Not tested, {name}: {error}")
        rows.append(FitRow(fit, {"loglik": fit.loglik, **fit_statistics(fit)}, found))
    notes = [*_explanations(ranking.sample, rows, size), *problems, *ranking.remarks]
    return FitRows(ranking.sample, tuple(rows), ranking.criterion, size, tuple(notes))


def _explanations(sample: Sample, rows: Sequence[FitRow], size: int) -> list[str]:
    notes = []
    if any(row.fit.at_limit for row in rows):
        notes.append(
            f"{LIMIT_MARK} The likelihood has no maximum: these figures are of a limit, with no "
            "standard errors."
        )
    notes += [
        f"{row.fit.family.name}: {name} is on an edge, and has no standard error."
        for row in rows
        for name in row.fit.on_edge
    ]
    if not is_complete(sample):
        notes.append(f"{why_no_stars(sample)}.")
        notes.append("KS, CvM and AD are those of the expected empirical cdf under each fit.")
    elif any(math.isnan(row.statistics["w_star"]) for row in rows):
        notes.append(f"{why_no_stars(sample)}.")
    if size:
        notes.append(
            f"P-values allow for the estimation: each of {size:,} simulated tests is refitted."
        )
    return notes
