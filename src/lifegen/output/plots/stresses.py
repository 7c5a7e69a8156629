"""Life against stress: for a regression, and for the plan of a test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.inference.intervals import intervals
from lifegen.inference.regression_checks import residuals
from lifegen.models.family import Model
from lifegen.models.kernel_table import QUANTILE
from lifegen.models.quantities import Quantile
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import scaled
from lifegen.models.stress.temperatures import scale_stated
from lifegen.planning.stress_designs import StressDesign
from lifegen.support.arguments import Floats
from lifegen.support.tables import plural, with_unit

from .canvas import axes, plain
from .paper import use_plain_numbers

_MOST_PROFILED = 2000  # rows; beyond them the Wald band is as good
_MOST_ROWS = 3000


def typical(fit: RegressionEstimate) -> Condition:
    """Each column's middle value."""
    columns = fit.last_columns.items()
    return {name: np.sort(cells)[len(cells) // 2].item() for name, cells in columns}


def quantile_band(
    fit: RegressionEstimate, places: Sequence[tuple[Condition, float]], level: float
) -> tuple[Floats, str]:
    """The lower and the upper bounds of a quantile at each place, and their label."""
    is_smooth = not any(fit.family.traits.moves) and len(fit.point) <= 20
    method = "likelihood" if len(fit.sample) <= _MOST_PROFILED and is_smooth else "wald"
    targets = [fit.likelihood.at(at).target(Quantile(p)) for at, p in places]
    rows = intervals(fit.fitted(), targets, level, method).rows
    return np.array([[r.low, r.high] for r in rows]).T, f"{100 * level:g}% band ({method})"


def draw_rows(
    ax: Any, places: Any, lower: Floats, upper: Floats, count: Any, along_time: bool = False
) -> None:
    """Each row's life, upwards from its place on the other axis; or else to the right."""
    way, marks = (-1, "><") if along_time else (1, "^v")
    shown = (count > 0) & (np.random.default_rng(0).random(len(count)) < _MOST_ROWS / len(count))
    begun, ended = shown & (lower > 0), shown & (upper < np.inf)
    sizes = 16 * np.clip(count, 1, 50) ** 0.6
    for rows, times, marker, fill, label in (
        (begun & (lower == upper), lower, "o", "0.15", "failed"),
        (begun & ~ended, lower, marks[0], "none", "still running"),
        (ended & (lower < upper), upper, marks[1], "0.5", "found failed"),
    ):
        if rows.any():
            style = {"facecolors": fill, "edgecolors": "0.15", "linewidths": 0.8, "zorder": 3}
            ax.scatter(
                *(places[rows], times[rows])[::way],
                sizes[rows],
                marker=marker,
                label=label,
                **style,
            )
    between = begun & ended & (lower < upper)
    lines = ax.hlines if along_time else ax.vlines
    lines(places[between], lower[between], upper[between], "0.5", linewidth=1)


def _stress_axis(ax: Any, relation: Relation, name: str, values: Any) -> tuple[list[Any], Any]:
    """Set the scale on which the relation is straight; give a grid, and its places on the axis."""
    from matplotlib import ticker

    ax.set(yscale="log", xlabel=plain(name), ylabel="life")
    use_plain_numbers(ax.yaxis)
    if name in relation.levels:
        grid = list(relation.levels[name] or dict.fromkeys(values))
        ax.set_xticks(range(len(grid)), list(map(plain, grid)))
        ax.set_xlim(-0.5, len(grid) - 0.5)
        return grid, np.arange(len(grid))
    part = next(part for term in relation.all_terms for part in term if part.column == name)
    function, zero, low, high = part.function, part.scale.zero, np.min(values), np.max(values)
    forward, inverse = {
        "log": (lambda x: np.log(np.maximum(x, 1e-300)), np.exp),
        "arrhenius": (
            lambda x: -1 / np.maximum(x - zero, 1e-9),
            lambda y: zero - 1 / np.minimum(y, -1e-12),
        ),
    }.get(function, (np.asarray, np.asarray))
    margin = 0.04 * (forward(high) - forward(low)) or 0.04 * abs(forward(low)) or 1
    grid = inverse(np.linspace(forward(low) - margin, forward(high) + margin, 13)).tolist()
    ax.set_xlim(grid[0], grid[-1])
    if function == "log":
        ax.set_xscale("log")
        use_plain_numbers(ax.xaxis)
    elif function:
        ax.set_xscale("function", functions=(forward, inverse))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
        unit = f"{part.scale.name}, " if part.unit and not scale_stated(name) else ""
        ax.set_xlabel(plain(f"{name} ({unit}Arrhenius scale)"))
    return grid, np.array(grid)


def _draw_quantiles(ax: Any, places: Any, models: list[Model], is_factor: bool) -> list[float]:
    top = 1 - models[0].immune_share
    shares = [float(f"{top * share:.2g}") for share in (0.1, 0.5, 0.9)]
    for i, share in reversed(list(enumerate(shares))):
        times = [model.ppf(share) for model in models]
        style = {"marker": "_", "markersize": 24, "linestyle": ""} if is_factor else {}
        ax.plot(places, times, color=f"C{i}", label=f"{100 * share:g}% failed", **style)
    return shares


def _title(family: str, base: Condition, name: str) -> str:
    others = {column: value for column, value in base.items() if column != name}
    return plain(
        f"{family} life against {name}" + (f", at {condition_text(others)}" if others else "")
    )


def plot_life(
    fit: RegressionEstimate, ax: Any, use: Condition | None, level: float | None, name: str
) -> None:
    """With several columns, each life is moved to the others' values at use.

    Under a history, it is the life that the unit would have had at its last stress throughout.
    """
    base, cells, is_factor = (
        use or typical(fit),
        fit.last_columns[name],
        name in fit.relation.levels,
    )
    grid, places = _stress_axis(ax, fit.relation, name, np.append(cells, base[name]))
    conditions = [base | {name: value} for value in grid]
    shares = _draw_quantiles(ax, places, list(map(fit.model_at, conditions)), is_factor)
    lower, upper = fit.sample.lower, fit.sample.upper
    if len(base) > 1 or fit.history is not None:
        moved = {column: np.full(len(cells), value) for column, value in base.items()}
        thetas, found = replace(fit, columns=moved | {name: cells}).row_thetas(), residuals(fit)
        hazards = np.maximum(np.column_stack([found.lower, found.upper]), 0)
        lower, upper = fit.family.kernels.for_each(QUANTILE, thetas, hazards).T
        lower, upper = (
            np.where(found.lower > 0, lower, 0),
            np.where(found.upper < np.inf, upper, np.inf),
        )
        upper = np.where(found.lower == found.upper, lower, upper)
    at = np.array([grid.index(cell) for cell in cells]) if is_factor else cells
    draw_rows(ax, at, lower, upper, fit.sample.count)
    low, high = ax.get_ylim()
    for i, share in enumerate(shares if level is not None else ()):
        assert level is not None
        bounds, label = quantile_band(fit, [(each, share) for each in conditions], level)
        bounds = np.clip(bounds, low / 100, high * 100)
        style = {"color": f"C{i}", "alpha": 0.15, "label": None if i else label}
        if is_factor:
            ax.vlines(places + 0.12 * (i - 1), *bounds, linewidth=8, **style)
        else:
            ax.fill_between(places, *bounds, linewidth=0, **style)
    if use is not None and not is_factor:
        ax.axvline(use[name], color="0.3", linestyle=":", linewidth=1, label="use")
    life = "life" if fit.history is None else "equivalent life at the last stress"
    ax.set_ylabel(plain(with_unit(life, fit.sample.unit or fit.sample.measure)))
    ax.set(ylim=(low / 1.5, high * 1.5), title=_title(fit.family.name, base, name))
    ax.legend(fontsize="small")


def plot_stress_plan(plan: StressDesign, ax: Any) -> Any:
    """With several stresses, the levels are placed by their acceleration."""
    ax, truth, (name, *others) = axes(ax), plan.truth, plan.levels
    if others or name in truth.relation.levels:
        at, use = [truth.acceleration(each) for each in plan.conditions], 1.0
        places = np.geomspace(min(*at, 1) / 1.3, max(*at, 1) * 1.3, 2)
        family = truth.relation.family
        models = [Model(family, tuple(scaled(family, truth.theta, -x))) for x in np.log(places)]
        ax.set(xscale="log", yscale="log", xlabel="acceleration", ylabel="life")
        use_plain_numbers(ax.xaxis)
        use_plain_numbers(ax.yaxis)
    else:
        at, use = list(plan.levels[name]), float(truth.use[name])
        grid, places = _stress_axis(ax, truth.relation, name, [*at, use])
        models = [truth.at({name: value}) for value in grid]
    _draw_quantiles(ax, places, models, False)
    ax.axhline(plan.time, color="0.3", linewidth=1, label="end of the test")
    ax.axvline(use, color="0.3", linestyle=":", linewidth=1, label="use")
    for place, condition, units, failed in zip(
        at, plan.conditions, plan.units, plan.failures, strict=True
    ):
        ax.axvline(place, color="0.5", linewidth=1, linestyle="--")
        text = plain(f"{condition_text(condition)}: {plural(units, 'unit')}, {failed:.3g} fail")
        where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
        ax.annotate(
            text, (place, 0.98), (-2, 0), rotation=90, ha="right", va="top", size=8, **where
        )
    ax.set_title(plain(f"{plural(plan.n, 'unit')} under {truth.model}"))
    ax.legend(loc="lower left", fontsize="small")
    return ax
