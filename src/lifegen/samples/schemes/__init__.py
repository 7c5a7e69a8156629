"""Censoring schemes: the rules by which a life test removes units and stops."""

from lifegen.samples.sample import Scheme

from .base import Rows, as_scheme
from .inspection import Inspection
from .ordered import (
    Complete,
    FirstFailure,
    Layout,
    MultiplyTypeII,
    Ordered,
    Progressive,
    TypeII,
    as_layout,
)
from .random import RandomCensoring, RandomRemovals
from .rules import Ruled
from .text import scheme_text
from .timed import Adaptive, Flexible, Hybrid, ProgressiveTypeI, TypeI, Unified

KINDS: dict[str, type[Scheme]] = {
    kind.__name__: kind
    for kind in (
        Complete,
        TypeI,
        TypeII,
        MultiplyTypeII,
        Progressive,
        Hybrid,
        Flexible,
        Adaptive,
        Inspection,
        FirstFailure,
        ProgressiveTypeI,
        Unified,
        RandomRemovals,
        RandomCensoring,
    )
}

__all__ = [
    "KINDS",
    "Adaptive",
    "Complete",
    "FirstFailure",
    "Flexible",
    "Hybrid",
    "Inspection",
    "Layout",
    "MultiplyTypeII",
    "Ordered",
    "Progressive",
    "ProgressiveTypeI",
    "RandomCensoring",
    "RandomRemovals",
    "Rows",
    "Ruled",
    "Scheme",
    "TypeI",
    "TypeII",
    "Unified",
    "as_layout",
    "as_scheme",
    "scheme_text",
]
