"""The steps of a derivation, in order.

| step | takes | gives |
|---|---|---|
| `complete` | any of the five functions | the pdf, the cdf and the survival |
| `check` | the formulas | a SpecError, or the probe points at which they held |
| `symmetry` | formulas and probes | what each parameter does, for starting values |
| `standard` | `standardized`, if given | g, the location, the scale and the distribution of z |
| `logs` | formulas and probes | the most accurate log pdf, log cdf and log survival |
| `invert` | the log survival | a quantile formula, if there is an accurate one |
| `linearise` | the distribution of z | the Taylor coefficients of approximate MLEs |
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import PROBABILITY, Spec

from .check import check
from .complete import complete
from .invert import HAZARD, quantile
from .linearise import Linearised, linearise
from .logs import LogForms, derive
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


def derive_family(spec: Spec) -> Derivation:
    spec = complete(spec)
    curves = check(spec)
    roles = find_roles(spec.distribution, curves)
    given = spec.quantile and spec.quantile.xreplace({PROBABILITY: 1 - sp.exp(-HAZARD)})
    if spec.standardized is None:
        forms = derive(spec.distribution, curves)
        return Derivation(spec, forms, quantile(spec.distribution, forms, curves, given), roles)
    standard = standardise(spec, curves, given)
    forms = standard.natural_forms()
    return Derivation(spec, forms, standard.quantile, roles, standard, linearise(standard))
