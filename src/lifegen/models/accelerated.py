"""A model whose life depends on stress."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator

from .family import Model, as_model
from .stress.columns import (
    Condition,
    condition_text,
    level_text,
    levels_of,
    take_columns,
    term_values,
)
from .stress.relation import Relation
from .stress.scaling import scalable_model
from .stress.temperatures import SCALES
from .stress.terms import Term, in_units, parse_terms, term_text, units_stated


class Accelerated:
    """Life follows `model` at the condition `use`, and is exp(b.(x - x_use)) times that elsewhere.

    `coefficients` maps each term to its b, as in {"arrhenius(temp)": 0.7}. A level of a factor is
    written "supplier[B]", and a temperature that is not in Celsius "arrhenius(temp, unit=F)".
    """

    def __init__(
        self, model: Model, coefficients: Mapping[str, float], use: Mapping[str, float | str]
    ) -> None:
        if not (isinstance(coefficients, Mapping) and coefficients):
            raise DataError(
                f"coefficients is {coefficients!r:.60}. Give a dict of terms and numbers, such as "
                "{'arrhenius(temp)': 0.7}."
            )
        self.model = as_model(model)
        terms = tuple(map(_one_term, coefficients))
        terms = in_units(terms, units_stated(terms, {}))
        values = [number(f"The coefficient of {key}", b) for key, b in coefficients.items()]
        self.coefficients = dict(zip(map(term_text, terms), values, strict=True))
        if len(self.coefficients) < len(terms) or not math.isfinite(sum(values)):
            raise DataError(f"coefficients is {coefficients!r:.80}. Give each term once, finite.")
        base = scalable_model(model)
        self.relation = Relation(base.family, terms, (), _levels(terms, use))
        self.relation.check()
        self.use = self.relation.condition(use, "use")
        self.theta, self.centre = base.theta, self.relation.values(self.use)

    def _condition(self, given: Mapping[str, Any] | None, named: Mapping[str, Any]) -> Condition:
        return self.relation.condition({**self.use, **(given or {}), **named}, "The condition")

    def at(self, condition: Mapping[str, Any] | None = None, /, **named: Any) -> Model:
        """The model at a condition. A column that is not named keeps its value at `use`."""
        point = self.relation.point(self.theta, list(self.coefficients.values()))
        return self.relation.model(point, self.centre, self._condition(condition, named))

    def acceleration(self, condition: Mapping[str, Any] | None = None, /, **named: Any) -> float:
        """How many times as long life is at `use` as at this condition."""
        offsets = self.centre - self.relation.values(self._condition(condition, named))
        return float(np.exp(offsets @ list(self.coefficients.values())))

    def lives(self, columns: Any, seed: Seed = None) -> Floats:
        """A random life for each row of `columns`, a mapping or a frame."""
        terms, place = self.relation.terms, "In row {} (counting from 0)".format
        cells = take_columns(columns, terms, None, place)
        for name, levels in levels_of(cells).items():
            for level in levels:
                self._condition(None, {name: level})
        offsets = np.array([term_values(term, cells, place) for term in terms]).T - self.centre
        hazards = generator(seed).standard_exponential(len(offsets))
        factors = np.exp(offsets @ list(self.coefficients.values()))
        return np.asarray(self.model.time_at(hazards) * factors)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Accelerated) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash((self.model, frozenset(self.coefficients.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return Accelerated, (self.model, self.relation.written(self.coefficients), self.use)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {b:.6g}" for name, b in self.coefficients.items())
        units = (f"; {n} in {SCALES[u].name}" for n, u in self.relation.temperatures.items())
        return f"{self.model} at {condition_text(self.use)}, with {terms}{''.join(units)}"


def _one_term(text: str) -> Term:
    terms = parse_terms(text)
    if len(terms) > 1 or any(part.function == "factor" for part in terms[0]):
        raise DataError(
            f"coefficients: {text!r:.60} has several coefficients. Give each its own entry; a "
            "level of a factor is written as in 'supplier[B]'."
        )
    return terms[0]


def _levels(terms: tuple[Term, ...], use: object) -> dict[str, tuple[str, ...]]:
    """Those that the terms name, and the base level if it is the one at `use`; else any."""
    named: dict[str, dict[str, None]] = {}
    for part in (part for term in terms for part in term if part.level is not None):
        named.setdefault(part.column, {})[str(part.level)] = None
    for part in (part for term in terms for part in term):
        if part.column in named and part.level is None:
            raise DataError(
                f"The column {part.column!r} is both a factor and a number. Choose one."
            )
    bases = {name: level_text(use.get(name)) for name in named} if isinstance(use, Mapping) else {}
    return {
        name: () if base in named[name] else (base, *named[name]) for name, base in bases.items()
    }


def as_stress_plan(plan: object) -> Any:
    """The plan that `lg.simulate` or `lg.study` was given, whose class is of a higher layer."""
    if not (hasattr(plan, "schemes") and hasattr(plan, "simulate")):
        raise DataError(
            f"An lg.Accelerated needs stress levels, and a {type(plan).__name__} has none. Give a "
            "plan from lg.optimal_stresses, lg.optimal_steps or lg.StressPlan.given, or an "
            "lg.StressTest."
        )
    return plan


def as_accelerated(value: object) -> Accelerated:
    """Also from a regression at a condition."""
    found = getattr(value, "accelerated", value)
    if not isinstance(found, Accelerated):
        raise DataError(
            f"The model is a {type(value).__name__}. Give an lg.Accelerated, or a regression at "
            "the use condition, as in fit.at(temp=50)."
        )
    return found
