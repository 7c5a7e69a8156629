"""The generator's stages, in order.

| stage | takes | gives |
|---|---|---|
| `spec` | TOML text | SymPy formulas, parsed through a whitelist |
| `check` | the formulas | a SpecError, or the probe points at which they held |
| `standard` | `standardized`, if given | g, the location, the scale and the distribution of z |
| `derive` | formulas and probes | the most accurate log pdf, log cdf and log survival |
| `invert` | the log survival | a quantile formula, if there is an accurate one |
| `linearise` | the distribution of z | the Taylor coefficients of approximate MLEs |
| `symmetry` | formulas and probes | what each parameter does, for starting values |
| `emit` | all of these | Cython, differentiated and scheduled by `program` and `schedule` |

`build` compiles the result, and `cache` keeps it.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from .check import check
from .derive import LogForms, derive
from .invert import HAZARD, quantile
from .linearise import Linearised, linearise
from .primitives import Expr
from .source import Source
from .spec import PROBABILITY, Spec, parse_spec
from .standard import Standard, standardise
from .symmetry import Roles, find_roles


@dataclass(frozen=True)
class Derivation:
    """Everything that is known about a family, before any code is written."""

    spec: Spec
    forms: LogForms
    quantile: Expr | None
    roles: Roles
    standard: Standard | None = None
    linearised: Linearised | None = None


def derive_family(source: Source) -> Derivation:
    spec = parse_spec(source)
    curves = check(spec)
    roles = find_roles(spec.distribution, curves)
    given = spec.quantile and spec.quantile.xreplace({PROBABILITY: 1 - sp.exp(-HAZARD)})
    if spec.standardized is None:
        forms = derive(spec.distribution, curves)
        return Derivation(spec, forms, quantile(spec.distribution, forms, curves, given), roles)
    standard = standardise(spec, curves, given)
    forms = standard.natural_forms()
    return Derivation(spec, forms, standard.quantile, roles, standard, linearise(standard))
