"""What planning wants to know of a test, from one pass over its course."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifegen.models.family import Model
from lifegen.samples.schemes import Inspection, Scheme
from lifegen.support.arguments import Floats

from .counts import counted_information, inspected
from .course import course
from .duration import mean_duration, mean_failures
from .fisher import timed_information


class Outlook(NamedTuple):
    information: Floats
    duration: float
    failures: float


def outlook(model: Model, free: tuple[int, ...], scheme: Scheme) -> Outlook:
    if isinstance(scheme, Inspection):
        times, counts = np.array(scheme.times), inspected(model, scheme)
        matrix = counted_information(model, free, times, counts.on_test)
        return Outlook(matrix, float(counts.duration(times)), float(counts.failures.sum()))
    run = course(model, scheme)
    matrix = timed_information(model, free, run, scheme.n)
    return Outlook(matrix, mean_duration(model, run), mean_failures(run, scheme))
