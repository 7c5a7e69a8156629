"""Check a newly compiled module against its formulas in high precision."""

from __future__ import annotations

import contextlib
import math
import random
from typing import Any

from lifegen.codegen.algebra.numeric import exact, mp
from lifegen.codegen.derive.derivation import Derivation
from lifegen.support.errors import BuildError, DataError

_TOLERANCE = 1e-7


def verify(family: Any, derivation: Derivation) -> None:
    """`family` is the module's own. Its three log functions are tried across one member."""
    distribution, model = derivation.spec.distribution, _member(family)
    if model is None:
        return
    functions = {"failure": model.logpdf, "right": model.logsf, "left": model.logcdf}
    for x in model.ppf([0.03, 0.21, 0.47, 0.93]).tolist():
        point = {distribution.x: x, **dict(zip(distribution.symbols, model.theta, strict=True))}
        for kind, form in derivation.forms.by_kind.items() if not math.isinf(x) else ():
            found, wanted = float(functions[kind](x)), exact(form, point, 30)
            is_wrong = mp.isfinite(wanted) and not abs(found - wanted) <= _TOLERANCE * (
                1 + abs(wanted)
            )
            if is_wrong or math.isnan(x):
                family.discard()
                raise BuildError(
                    f"{derivation.spec.source.origin}: compiled, {model}.{functions[kind].__name__}"
                    f"({x:.10g}) is {found:.10g}, but the spec gives {float(wanted):.10g}, so the "
                    "module was thrown away. Unset CC, CFLAGS and LDFLAGS, or set "
                    "LIFEGEN_PORTABLE=1."
                )


def _member(family: Any) -> Any:
    """A model with moderate values, if one has a support."""
    draw = random.Random(1).uniform

    def inside(low: float, high: float) -> float:
        if math.isfinite(high):
            return high - min(high - low, 3) * draw(0.2, 0.7)
        return low + draw(0.8, 2) if math.isfinite(low) else draw(0.2, 1)

    for _ in range(50):
        with contextlib.suppress(DataError):
            return family(*(inside(*ends) for ends in family.bounds.values()))
    return None
