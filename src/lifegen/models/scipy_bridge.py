"""A Model as a SciPy distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from lifegen.support.arguments import Floats

from .averages import average
from .distributions import Member
from .moments import differential_entropy, raw_moment, summary


class Distribution(stats.rv_continuous):  # type: ignore[misc]
    def __init__(self, model: Member, **settings: Any) -> None:
        self.model = model
        low, high = model.support
        super().__init__(**{"a": low, "b": high, "name": "lifegen", **settings})

    def _updated_ctor_param(self) -> dict[str, Any]:
        """SciPy makes a frozen distribution by calling the constructor again, with these."""
        return {**super()._updated_ctor_param(), "model": self.model}

    def _pdf(self, x: Floats) -> Any:
        return self.model.pdf(x)

    def _logpdf(self, x: Floats) -> Any:
        return self.model.logpdf(x)

    def _cdf(self, x: Floats) -> Any:
        return self.model.cdf(x)

    def _logcdf(self, x: Floats) -> Any:
        return self.model.logcdf(x)

    def _sf(self, x: Floats) -> Any:
        return self.model.sf(x)

    def _logsf(self, x: Floats) -> Any:
        return self.model.logsf(x)

    def _ppf(self, p: Floats) -> Any:
        return self.model.ppf(p)

    def _isf(self, p: Floats) -> Any:
        return self.model.time_at(-np.log(p))

    def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
        found = summary(self.model, 1 + max(map("mvsk".find, moments), default=0))
        return (*found, None, None, None)[:4]

    def _munp(self, order: float) -> float:
        return raw_moment(self.model, int(order))

    def _entropy(self) -> float:
        return differential_entropy(self.model)

    def moment(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """SciPy derives the first four from the skewness and kurtosis, which may not exist."""
        if args or kwds or order < 0 or order % 1:
            return super().moment(order, *args, **kwds)
        return np.float64(self._munp(order))

    def expect(
        self,
        func: Callable[[float], Any] | None = None,
        args: tuple[()] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """As in SciPy; the result is infinite if the integral diverges, or NaN if both ways."""
        if kwds.keys() - {"epsabs", "epsrel", "limit", "points"} or args or not scale > 0:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        if func is None and lb is None and ub is None:
            return np.float64(loc + scale * self.model.mean())
        if kwds.get("points") is not None:
            kwds["points"] = (np.asarray(kwds["points"]) - loc) / scale
        low = -np.inf if lb is None else (lb - loc) / scale
        high = np.inf if ub is None else (ub - loc) / scale
        function = func or float
        return np.float64(
            average(self.model, lambda t: function(loc + scale * t), low, high, conditional, **kwds)
        )
