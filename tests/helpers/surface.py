"""Describe what programs can see of lifegen, as JSON values, to compare with a release's."""

import argparse
import inspect
import math

import numpy as np

import lifegen as lg
from lifegen.cli import build_parser


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """The arguments of each method of a class, and None for each other member."""
    found = {key: getattr(kind, key) for key in dir(kind) if not key.startswith("_")}
    return {
        key: arguments(member) if inspect.isroutine(member) and is_ours(member) else None
        for key, member in found.items()
        if is_ours(member) or not inspect.isroutine(member)
    }


def names():
    """Each public name's arguments; for a class, also its bases and those of its methods."""
    found = {}
    for name in lg.__all__:
        value = getattr(lg, name)
        if not isinstance(value, type):
            found[name] = {"arguments": arguments(value)}
            continue
        found[name] = {
            "bases": [base.__name__ for base in value.__mro__ if base.__name__ in lg.__all__],
            "members": members(value),
        }
        if inspect.isfunction(value.__init__) and not issubclass(value, int):
            found[name]["arguments"] = arguments(value)
    return found


def is_ours(member):
    return (getattr(member, "__module__", None) or "").startswith("lifegen")


def commands():
    """Each command's options: their default, their choices and how many values they take."""
    (group,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: {"default": action.default, "choices": action.choices, "nargs": action.nargs}
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in group.choices.items()
    }


def keys(document):
    """The path of every key in a JSON document."""
    if isinstance(document, list):
        return set().union(*map(keys, document))
    if not isinstance(document, dict):
        return set()
    return {f"{key}/{path}" for key, item in document.items() for path in ["", *keys(item)]}


def facts(value):
    """An object's whole public state."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [facts(item) for item in value]
    if isinstance(value, dict):
        return {key: facts(item) for key, item in value.items()}
    if isinstance(value, type) or inspect.isroutine(value):
        return value.__name__
    if isinstance(value, Exception):
        kinds = [kind.__name__ for kind in type(value).__mro__ if kind.__name__ in lg.__all__]
        return {"kinds": kinds, "text": str(value), **facts(vars(value))}
    public = {key: getattr(value, key) for key in dir(value) if key in RELEASED}
    state = {
        key: item
        for key, item in public.items()
        if isinstance(item, lg.Family) or not callable(item)
    }
    # A class with no public name may be renamed.
    name = {"type": type(value).__name__} if type(value).__name__ in lg.__all__ else {}
    return name | facts(state)


# Attributes outside this list are internal, or came after the stored objects were made.
RELEASED = frozenset(
    """
    aic aicc best bias bias_se bic bounds count cov covariance coverage coverage_se criterion
    description duration early efficiency entry failed failure failures family fits fixed
    information late level loglik lower means method model mse mse_se n name notes of ok on_edge p
    p_value p_values parameters params plans proportions proven ranks reasons relative_duration
    removals rows rule sample scheme se side size source spec standardized statistic status support
    survivors t time times unit unobserved upper value variance variance_se weights without_se
    against at_least at_risk c coefficients columns condition conditions cutoff df expected group
    high hypothesis inspections intervals levels low names pass_chance period prior priors q
    reliability removed runs studies truth units use
    """.split()  # noqa: SIM905
)
