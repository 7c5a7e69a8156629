"""Start-stop rows: join each unit's rows into one life, with the history of its stress."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lifegen.models.stress.histories import History
from lifegen.support.arguments import Floats, Integers
from lifegen.support.columns import Described, crossed
from lifegen.support.errors import DataError

from .sample import Sample, with_source

_ROUNDING = 1e-9  # relative: by so much a row may miss the end of the last


def joined(
    rows: Sample, columns: Mapping[str, Any], units: Any, label: Callable[[int], str]
) -> tuple[Sample, Described]:
    """A row for each unit, and a History; or plain columns, if no unit's stress changes.

    `units` numbers each row's unit, and `label` names the unit of a row. A row starts at its entry.
    A unit that enters late is taken to have had its first stress until then.
    """
    entry = np.full(len(rows), -math.inf) if rows.entry is None else rows.entry
    ends = np.where(rows.upper < math.inf, rows.upper, rows.lower)
    order = np.lexsort([ends, entry, units])
    is_first = np.append(True, np.diff(units[order]) != 0)
    before, after = order[:-1][~is_first[1:]], order[1:][~is_first[1:]]
    _check_sequence(rows, np.maximum(entry, 0), before, after, label)
    first, last = order[is_first], order[np.append(is_first[1:], True)]
    lower = np.where(first == last, rows.lower[last], np.maximum(rows.lower[last], entry[last]))
    late = entry[first] if (entry[first] > 0).any() else None
    cutoff = None if rows.cutoff is None else rows.cutoff[last]
    sample = Sample(lower, rows.upper[last], rows.count[last], late, cutoff)
    said = f"joined the rows of each unit, {len(sample):,} in all"
    if late is not None:
        said += "; took a unit that entered late to have had its first stress until then"
    source = None if rows.source is None else f"{rows.source}; {said}"
    with_source(sample, source, rows.measure, lambda row: rows.place(int(last[row])))

    arrays = {name: np.asarray(cells) for name, cells in columns.items()}
    about = [getattr(columns, key, {}) for key in ("units", "categorical", "dated")]
    levels = crossed(arrays.values(), len(rows))[1][order]
    is_new = is_first | np.append(True, np.diff(levels) != 0)
    if (is_new == is_first).all():
        return sample, Described({name: cells[last] for name, cells in arrays.items()}, *about)
    starts = np.where(is_first, 0.0, np.append(0, ends[order[:-1]]))[is_new]
    pieces, index = _completed(starts, levels[is_new], ends[last], rows.count[last])
    cells = {name: values[order[is_new][pieces]] for name, values in arrays.items()}
    history = History(Described(cells, *about), starts[pieces], index)
    history.examples = list(map(label, order[is_new][pieces[history.firsts]].tolist()))
    return sample, history


def _check_sequence(
    rows: Sample, entry: Floats, before: Integers, after: Integers, label: Callable[[int], str]
) -> None:
    """Each row `after` must take its unit up where the row `before` left it."""
    stop, start = rows.lower[before], entry[after]
    has_failed, slack = rows.upper[before] < math.inf, _ROUNDING * np.abs(stop)
    for wrong, problem in (
        (
            start < np.where(has_failed, rows.upper[before], stop) - slack,
            "starts at {start:g}, and so overlaps its row that stops at {stop:g}. Start each of a "
            "unit's rows where the last one stops; or if these are two units, give each its own id",
        ),
        (
            has_failed,
            "goes on after its failure, as in a repair history. Keep its rows up to the first "
            "failure",
        ),
        (
            start > stop + slack,
            "starts again at {start:g}, and its stress since {stop:g} is unknown. Add a row for "
            "that time; or if it rested, take the rest out of its ages",
        ),
        (
            rows.count[before] != rows.count[after],
            "has another count than in its last row. Give units that parted ways their own ids",
        ),
    ):
        if wrong.any():
            k = int(np.flatnonzero(wrong)[after[wrong].argmin()])
            row, end = int(after[k]), rows.upper[before[k]] if has_failed[k] else stop[k]
            words = problem.format(start=start[k], stop=end)
            raise DataError(f"{rows.place(row)}, the unit {label(row)!r:.40} {words}.")


def _completed(
    starts: Floats, levels: Integers, ends: Floats, count: Any
) -> tuple[Integers, Integers]:
    """The pieces of the distinct histories, end to end; and each unit's history.

    A unit's rows end with its life, but a simulated life may be longer. So it takes the rest of its
    history from a unit that had the same until then and lived on; if several did, from one of them.
    """
    firsts = np.append(np.flatnonzero(starts == 0), len(starts)).tolist()
    steps, rng = list(zip(starts.tolist(), levels.tolist(), strict=True)), np.random.default_rng(0)
    nodes: dict[tuple[int, float, int], int] = {}  # each is a history so far
    visits: list[list[tuple[float, int]]] = []  # minus the time at which each unit left, and it
    reached = []
    for unit, end in enumerate(ends.tolist()):
        node = -1
        for piece in range(firsts[unit], firsts[unit + 1]):
            node = nodes.setdefault((node, *steps[piece]), len(nodes))
            visits += [[]] * (node == len(visits))
            is_last = piece + 1 == firsts[unit + 1]
            # One that moved on at a time was still there then, and one that ended was not.
            left = end if is_last else math.nextafter(steps[piece + 1][0], math.inf)
            visits[node] += [(-left, unit)] * bool(count[unit] > 0)
        reached.append(node)
    for each in visits:
        each.sort()
    donors, chances = list(range(len(ends))), rng.random(len(ends)).tolist()
    for unit in np.argsort(-ends, kind="stable").tolist():
        own = visits[reached[unit]]
        if later := bisect.bisect_left(own, (-ends[unit], -1)):
            donors[unit] = donors[own[int(chances[unit] * later)][1]]
    _, chosen, index = np.unique(np.array(reached)[donors], True, True)
    spans = [np.arange(firsts[unit], firsts[unit + 1]) for unit in np.array(donors)[chosen]]
    return np.concatenate(spans), index
