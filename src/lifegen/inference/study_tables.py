"""What the tables of a simulation study show: their measures, marked cells and notes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lifegen.support.tables import Table, plural

from .medians import MEDIAN_RUNS
from .performance import MEDIANS, OF_ESTIMATES, Performance

MARK = "*"
_STAND_INS = {
    "bias": "median_bias",
    "variance": "median_absolute_error",
    "mse": "median_absolute_error",
    "length": "median_length",
}
_HEADS = {
    "length": "mean length",
    "median_length": "median length",
    "median_bias": "median bias",
    "median_absolute_error": "median abs. error",
}
# A mean's Monte Carlo error is about 1/sqrt(k) of it when k runs supply it, so this is nine runs.
_LARGE_SHARE = 1 / 3
_FEWEST_RUNS = 30  # with fewer, any mean has so large an error
# The root MSE over the median absolute error, or the mean length over the median.
_SKEWED = 4  # normal errors have 1.5, and the Weibull shape from eight failures about 2
_ABSURD = 100  # however many runs are so far out, as when they stop near a limit
_UNSETTLED = 10  # a median's error over its size: extreme runs then reach nearly to the middle


class Row(NamedTuple):
    """The measures of one target by one method or interval. Those `marked` are not to print."""

    scheme: str
    method: str
    target: str
    measures: dict[str, float]
    marked: list[str]


def _is_ruled_by_extremes(mean: float, error: float, median: float, runs: float) -> bool:
    """Whether a mean of positive values says more of its largest ones than of the rest."""
    if math.isnan(median):  # there are no runs, or the study is older than medians
        return False
    if not (math.isfinite(mean) and math.isfinite(median)) or mean > _ABSURD * median > 0:
        return True
    return runs >= _FEWEST_RUNS and not error <= _LARGE_SHARE * mean and mean > _SKEWED * median


def _unsettled(found: Mapping[str, float], medians: Sequence[str], size: float) -> list[str]:
    return [key for key in medians if found[f"{key}_se"] > _UNSETTLED * size > 0]


def estimate_rows(studies: Mapping[str, Performance]) -> list[Row]:
    """The MSE decides for the bias too, which can be near 0 whatever its error."""
    rows = []
    for label, study in studies.items():
        for method, name, found in study.estimate_rows():
            root = math.sqrt(found["mse"])
            error = found["mse_se"] / root if root else 0  # the same share of the root
            typical, runs = found["median_absolute_error"], study.runs[method][name]
            marked = _unsettled(found, MEDIANS, typical)
            if _is_ruled_by_extremes(root, error, typical, runs):
                marked += OF_ESTIMATES
            rows.append(Row(label, method, name, found, marked))
    return rows


def interval_rows(studies: Mapping[str, Performance]) -> list[Row]:
    rows = []
    for label, study in studies.items():
        for title, name, found in study.interval_rows():
            typical = found["median_length"]
            marked = _unsettled(found, ["median_length"], typical)
            if _is_ruled_by_extremes(found["length"], found["length_se"], typical, found["runs"]):
                marked.append("length")
            rows.append(Row(label, title, name, found, marked))
    return rows


def with_medians(measures: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """The measures, and then a median for each mean that is marked in some row."""
    marked = {measure for row in rows for measure in row.marked} & _STAND_INS.keys()
    added = [_STAND_INS[each] for each in measures if each in marked]
    return [*measures, *(each for each in dict.fromkeys(added) if each not in measures)]


def median_notes(measures: Sequence[str], rows: Sequence[Row], size: int) -> list[str]:
    notes = []
    if any(measure in row.marked for row in rows for measure in measures):
        notes.append(f"{MARK} Not shown: extreme runs rule this figure, or it is not finite.")
    if size > MEDIAN_RUNS and {*measures} & {*MEDIANS, "median_length"}:
        notes.append(f"Medians are of the first {MEDIAN_RUNS:,} runs.")
    return notes


def prior_notes(study: Performance) -> list[str]:
    users: dict[str, list[str]] = {}
    for method, priors in study.priors.items():
        users.setdefault("; ".join(f"{n} ~ {text}" for n, text in priors.items()), []).append(
            method
        )
    return [f"Priors of {', '.join(methods)}: {text}" for text, methods in users.items()]


def interval_notes(studies: Mapping[str, Performance]) -> list[str]:
    """Name the methods that have no row among the intervals."""
    shown = {row.method.rpartition(", ")[0] for row in interval_rows(studies)}
    first = next(iter(studies.values()))
    absent = [m for m in first.bias if first.lacks_errors(m) and m not in shown]
    return [f"Point estimates only, with no interval: {', '.join(absent)}"] if absent else []


def loss_notes(studies: Mapping[str, Performance]) -> list[str]:
    notes = [
        f"{label}, {note}" if len(studies) > 1 else note
        for label, study in studies.items()
        for note in study.losses()
    ]
    every = not any(any(study.failed.values()) for study in studies.values())
    return ["Every run gave an estimate."] if every and not notes else notes


def study_tables(studies: Mapping[str, Performance]) -> list[Table]:
    """The table of the estimates and that of the intervals, for the same study of each scheme."""
    first, several = next(iter(studies.values())), len(studies) > 1

    def table(above: list[str], head: str, measures: Sequence[str], rows: list[Row]) -> Table:
        shown = with_medians(measures, rows)
        return Table(
            above,
            [*["scheme"] * several, head, "parameter", *(_HEADS.get(key, key) for key in shown)],
            [
                [*[row.scheme] * several, row.method, row.target, *(_cell(row, m) for m in shown)]
                for row in rows
            ],
            median_notes(shown, rows, first.size),
        )

    title = [f"{plural(first.size, 'run')} of {first.model}", *([] if several else studies)]
    rows = estimate_rows(studies)
    # Medians take the room of the variance, which follows from the bias and the MSE.
    means = ("bias", "mse") if any("mse" in row.marked for row in rows) else OF_ESTIMATES
    estimates = table([*title, *prior_notes(first)], "method", means, rows)
    intervals = table(
        [], f"{100 * first.level:g}% interval", ("coverage", "length"), interval_rows(studies)
    )
    notes = dict.fromkeys([*estimates.below, *intervals.below, *interval_notes(studies)])
    return [
        estimates._replace(below=()),
        intervals._replace(
            below=["Monte Carlo errors are in brackets.", *notes, *loss_notes(studies)]
        ),
    ]


def _cell(row: Row, measure: str) -> str:
    value = row.measures[measure]
    if measure in row.marked:
        return f" {MARK}"
    if not math.isfinite(value):
        return " none" if math.isnan(value) else f"{value: }"
    return f"{value: .4g} ({row.measures[f'{measure}_se']:.2g})"
