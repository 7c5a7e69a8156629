"""What planning wants to know of a test, from one pass over its failure rates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifegen.models.family import Model
from lifegen.samples.schemes import Inspection, Scheme
from lifegen.support.arguments import Floats

from .counts import counted_information, inspected
from .duration import mean_duration, mean_failures
from .failure_rates import failure_rates
from .fisher import timed_information


class Summary(NamedTuple):
    information: Floats
    duration: float
    failures: float


def expected_summary(model: Model, free: tuple[int, ...], scheme: Scheme) -> Summary:
    if isinstance(scheme, Inspection):
        times, counts = np.array(scheme.times), inspected(model, scheme)
        matrix = counted_information(model, free, times, counts.on_test)
        return Summary(matrix, float(counts.duration(times)), float(counts.failures.sum()))
    run = failure_rates(model, scheme)
    matrix = timed_information(model, free, run, scheme.n)
    return Summary(matrix, mean_duration(model, run), mean_failures(model, run, scheme))
