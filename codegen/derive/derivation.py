"""The steps of a derivation, in order.

| step | takes | gives |
|---|---|---|
| `complete` | any of the five functions | the rest, by `integrate` or `quadrature` if need be |
| `check`, `identify` | the formulas | a SpecError, or the probe points at which they held |
| `symmetry` | formulas and probes | what each parameter does, for starting values |
| `standard` | `standardized`, if given | g, the location, the scale and the distribution of z |
| `disguise` | a spec with no `standardized` | the same, if the family is location-scale |
| `zeros` | parameters that may be 0 | formulas and probes that hold there too |
| `logs` | formulas and probes | the most accurate log pdf, log cdf and log survival |
| `invert` | the log survival | a quantile formula, if there is an accurate one |
| `linearise` | the distribution of z | the Taylor coefficients of approximate MLEs |
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import PROBABILITY, Spec

from .complete import complete
from .disguise import recognise
from .invert import HAZARD, quantile
from .linearise import Linearised, linearise
from .logs import LogForms, derive
from .standard import Standard, standardise
from .symmetry import Roles, find_roles
from .zeros import check_closed, curves_at_zero, smooth_in_shapes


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
    spec, curves = complete(spec)
    roles = find_roles(spec.distribution, curves)
    given = spec.quantile and spec.quantile.xreplace({PROBABILITY: 1 - sp.exp(-HAZARD)})
    if spec.standardized is None:
        standard = recognise(spec, curves, given)
    else:
        standard = standardise(spec, curves, given)
    if standard is not None:
        forms = standard.natural_forms()
        check_closed(spec, forms, curves_at_zero(spec, spec.distribution, curves))
        return Derivation(spec, forms, standard.quantile, roles, standard, linearise(standard))
    distribution = smooth_in_shapes(spec.distribution, curves)
    curves += curves_at_zero(spec, distribution, curves)
    forms = derive(distribution, curves)
    check_closed(spec, forms, curves)
    return Derivation(spec, forms, quantile(distribution, forms, curves, given), roles)
