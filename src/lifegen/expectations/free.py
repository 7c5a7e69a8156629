"""Which of a model's parameters a test is to estimate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from lifegen.models.family import Model, as_model
from lifegen.support.errors import DataError

Fixed: TypeAlias = str | Iterable[str] | Mapping[str, float] | None


def hold(model: Model, fixed: Fixed) -> tuple[Model, tuple[int, ...]]:
    """The model with any values that `fixed` gives, and the indices of its free parameters."""
    family = as_model(model).family
    if fixed is None:
        return model, tuple(range(len(family.parameters)))
    if isinstance(fixed, Mapping):
        model = family(**model.params | family.checked(fixed, "fixed"))
    names = [fixed] if isinstance(fixed, str) or not isinstance(fixed, Iterable) else fixed
    held = {family.position(name, "fixed") for name in names}
    free = tuple(j for j in range(len(family.parameters)) if j not in held)
    if not free:
        raise DataError(f"fixed names every parameter of {family.name}. Leave one to estimate.")
    return model, free
