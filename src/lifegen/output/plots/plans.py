"""Precision against duration."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from lifegen.models.tails import mortal_hazard, mortal_time
from lifegen.planning.criteria import Objective, label
from lifegen.planning.designs import Design, Frontier, appraise
from lifegen.planning.search.removals import removal_front
from lifegen.planning.side_by_side import SideBySide
from lifegen.samples.schemes import (
    Complete,
    FirstFailure,
    Progressive,
    RandomRemovals,
    Scheme,
    TypeII,
)
from lifegen.support.errors import DataError

from .canvas import axes, plain


def plot_plans(result: Design | Frontier[Any], ax: Any) -> Any:
    """A front; or a plan, beside the nearest alternatives that are shorter or longer."""
    plan = result if isinstance(result, Design) else result[0]
    ax, scheme = axes(ax), plan.scheme
    if isinstance(result, Frontier) or (isinstance(scheme, Progressive) and not scheme.unobserved):
        front = result if isinstance(result, Frontier) else _front_of(plan)
        points = np.array([[each.duration, each.value] for each in front]).T
        name = f"best removals for {plan.failures:g} failures of {plan.n}"
        ax.plot(*points, ".-" if len(front) < 150 else "-", drawstyle="steps-post", label=name)
    else:
        objective = Objective(plan.model, plan.criterion, plan.fixed, counts=True)
        others = [appraise(objective, other) for other in _alternatives(plan)]
        points = np.reshape([[each.duration, each.value] for each in others], (-1, 2)).T
        if others:
            ax.plot(*points, "-", label="the same test, made shorter or longer")
    if isinstance(result, Design):
        ax.plot(plan.duration, plan.value, "o", markersize=8, label="this plan")
    values = points[1][np.isfinite(points[1])]
    if len(values) and values.max() > 20 * values.min() > 0:
        ax.set_yscale("log")
    ax.set(xlabel="expected duration", ylabel=plain(label(plan.criterion)), title=plain(plan.model))
    ax.legend()
    return ax


def _front_of(plan: Design) -> Frontier[Design]:
    return removal_front(plan.model, plan.n, round(plan.failures), plan.criterion, fixed=plan.fixed)


def _alternatives(plan: Design) -> Iterator[Scheme]:
    """Its times, at multiples of their cumulative hazards; or other numbers of failures."""
    scheme, model = plan.scheme, plan.model
    factors = np.geomspace(0.2, 3, 41)
    counts = np.unique(np.clip(np.round(factors * plan.failures), 1, plan.n)).astype(int).tolist()
    if isinstance(scheme, Complete | TypeII):
        yield from (TypeII(plan.n, count) for count in counts)
    if isinstance(scheme, RandomRemovals):
        yield from (dataclasses.replace(scheme, failures=count) for count in counts)
    if isinstance(scheme, FirstFailure):  # stop earlier, or see more of the last groups fail
        most = scheme.seen + scheme.removals[-1]
        for count in np.unique(np.clip(np.round(factors * scheme.seen), 1, most)).astype(int):
            early = [*scheme.removals[:-1], *[0] * count][: count - 1]
            yield FirstFailure([*early, scheme.groups - count - sum(early)], scheme.group)
    clock = {name: vars(scheme)[name] for name in vars(scheme).keys() & {"time", "times", "stop"}}
    for factor in factors if clock else ():
        with contextlib.suppress(DataError):  # as where times have run together
            moved: Any = {
                name: np.where(np.isinf(t), t, mortal_time(model, factor * mortal_hazard(model, t)))
                for name, t in clock.items()
            }
            yield dataclasses.replace(scheme, **moved)  # type: ignore[type-var]


def plot_schemes(table: SideBySide, ax: Any) -> Any:
    ax = axes(ax)
    measures = table[0].efficiency
    measure = max(reversed(measures), key=lambda name: bool(np.isfinite(measures[name])))
    for row in table:
        name = row.name if len(row.name) < 50 else f"{row.name[:47]}..."
        ax.plot(row.duration, row.efficiency[measure], "o", markersize=8, label=plain(name))
    ax.set(
        xlabel="expected duration", ylabel=plain(f"efficiency: {measure}"), title=plain(table.model)
    )
    ax.set_ylim(0, 1.05)
    ax.legend()
    return ax
