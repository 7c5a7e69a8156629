"""Censoring schemes: the rules by which a life test removes units and stops."""

from .base import Rows, Scheme, as_scheme
from .inspection import Inspection
from .ordered import Complete, Layout, MultiplyTypeII, Ordered, Progressive, TypeII, as_layout
from .timed import Adaptive, Flexible, Hybrid, TypeI

__all__ = [
    "Adaptive",
    "Complete",
    "Flexible",
    "Hybrid",
    "Inspection",
    "Layout",
    "MultiplyTypeII",
    "Ordered",
    "Progressive",
    "Rows",
    "Scheme",
    "TypeI",
    "TypeII",
    "as_layout",
    "as_scheme",
]
