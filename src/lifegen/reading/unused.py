"""Columns that were left out, though they part the units: stresses, groups and failure modes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.arguments import Integers

from .grid import MISSING, Codes, Column
from .names import LOTS, has_role, names_stress, words
from .roles import Finder

Kind: TypeAlias = Literal["stress", "group", "mode"]
_MOST_LEVELS = 12  # of groups or modes; more are labels of single units


class Unused(NamedTuple):
    name: str
    kind: Kind
    labels: list[str]
    codes: Codes  # each row's place among the labels

    @property
    def cells(self) -> Any:
        """Each row's label; "unknown" where that is missing."""
        known = ["unknown" if label.lower() in MISSING else label for label in self.labels]
        return np.array(known)[self.codes]


def find_unused(finder: Finder, asked: Sequence[Column]) -> Iterator[Unused]:
    """One that the user chose to ignore is not among them."""
    mode = finder.roles.get("mode")
    if mode and mode not in asked and mode is not finder.roles.get("by"):
        yield Unused(mode.name, "mode", *mode.labels())
    for column in finder.spare:
        if names_stress(column.name):
            yield Unused(column.name, "stress", *column.labels())
        elif has_role(column.name, "mode"):
            yield Unused(column.name, "mode", *column.labels())
        elif LOTS.intersection(words(column.name)) and len(set(column.first)) <= _MOST_LEVELS:
            yield Unused(column.name, "group", *column.labels())


def levels_of(column: Unused, sample: Sample) -> list[str]:
    """The labels that the sample's units have; for modes, its failures."""
    codes = column.codes
    if len(codes) == len(sample):
        is_due = sample.upper < np.inf if column.kind == "mode" else True
        codes = codes[(sample.count > 0) & is_due]
    labels = (column.labels[code] for code in np.unique(codes).tolist())
    return [label for label in labels if label.lower() not in MISSING]


def parting(columns: Sequence[Unused], sample: Sample, rows: Integers | None) -> list[Unused]:
    """Those that differ within a sample, whose rows are these of the table."""
    found = []
    for column in columns:
        own = column if rows is None else column._replace(codes=column.codes[rows])
        count = len(levels_of(own, sample))
        is_label = count > _MOST_LEVELS or (column.kind == "group" and 2 * count > sample.n)
        if count > 1 and (column.kind == "stress" or not is_label):
            found.append(own)
    return found
