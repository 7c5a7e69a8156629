"""Tables written as text, and samples as their units."""

import io
from collections import Counter

import numpy as np

import lifegen as lg


def read(text, **options):
    return lg.read(io.StringIO(text), **options)


def units(rows):
    """A tally of rows of lower, upper, count, and perhaps entry and cutoff. None is open."""
    found = Counter()
    for lower, upper, count, entry, cutoff in ([*row, None, None][:5] for row in rows):
        key = max(lower or 0, 0), upper or np.inf, max(entry or 0, 0), cutoff or np.inf
        found[tuple(round(float(each), 9) for each in key)] += count
    return +found


def units_of(sample):
    limits = ([None] * len(sample) if c is None else c for c in (sample.entry, sample.cutoff))
    return units(zip(sample.lower, sample.upper, sample.count.tolist(), *limits, strict=True))
