"""Let pickles find what has moved. A pickle names the module in which its class then lived.

When a module that a release's pickles can name goes away, add it to `_MODULES`.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = frozenset(
    f"lifegen.{name}"
    for names in (
        "batch catalogue closed_form comparison errors fitting goodness linear many model",
        "quantities result sample saving scipy_bridge simulation status studies",
        "intervals intervals.no_failures",
        "schemes schemes.base schemes.inspection schemes.ordered schemes.timed",
        "planning.appraisal planning.control planning.counts planning.duration planning.fisher",
        "planning.inspections planning.plans planning.removals planning.size",
        "models.model inference.regression inference.regression.checks",
        "inference.regression.ranking inference.regression.resampling inference.regression.studies",
    )
    for name in names.split()
)
# What public objects are made of, though it has no public name.
_PARTS = {
    "BoundaryError": "estimation.status",
    "Distribution": "models.scipy_bridge",
    "Interval": "inference.intervals",
    "NoRootError": "estimation.closed_form.solve",
    "Quantity": "models.quantities",
    "RatioTest": "inference.ratio_tests",
    "Ranking": "inference.ranking",
    "Run": "inference.experiments.regression",
    "StressStudy": "api.studies",
    "SchemeRow": "planning.side_by_side",
    "from_spec": "models.catalogue",
}
_RENAMED = {"RankedTrends": "Ranking"}


class _Forwarder:
    """Finds and loads stand-ins for the former modules, after every other finder has failed."""

    def __init__(self, homes: Mapping[str, str]) -> None:
        self.homes = homes

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = self.find

    def find(self, name: str) -> Any:
        name = _RENAMED.get(name, name)
        if name not in self.homes:
            raise AttributeError(f"lifegen has no public name {name!r}")
        return getattr(importlib.import_module(f"lifegen.{self.homes[name]}"), name)


def install(homes: Mapping[str, str]) -> None:
    """`homes` gives today's module for each public name."""
    sys.meta_path.append(_Forwarder({**_PARTS, **homes}))
