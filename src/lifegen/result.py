"""The result of fitting one sample."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Floats
from .catalogue import Family
from .model import Model
from .report import Reported, Table
from .sample import Sample

if TYPE_CHECKING:
    from .intervals import Intervals
    from .parallel import Seed
    from .quantities import Quantity

_TITLES = {
    "mle": "maximum likelihood",
    "amle": "approximate maximum likelihood",
    "blue": "the best linear unbiased estimator",
    "mre": "the minimum-risk equivariant linear estimator",
}


class Fit(Reported):
    """Estimates of a family's parameters from one sample; `lg.fit` makes it.

    Attributes: `family`, `sample`, `method`, `fixed`, and `loglik`, which has no combinatorial
    constant. Vectors and matrices are in the order of `family.parameters`.
    """

    __slots__ = ("_cov", "_on_edge", "_theta", "family", "fixed", "loglik", "method", "sample")

    def __init__(
        self,
        family: Family,
        sample: Sample,
        method: str,
        fixed: dict[str, float],
        theta: tuple[float, ...],
        cov: Sequence[float],
        loglik: float,
        on_edge: int = 0,
    ) -> None:
        self.family = family
        self.sample = sample
        self.method = method
        self.fixed = fixed
        self.loglik = loglik
        self._theta = theta
        self._cov = cov  # by rows
        self._on_edge = on_edge  # bits

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(self.family.parameters, self._theta))  # noqa: B905 (strict= is slow)

    @property
    def se(self) -> dict[str, float]:
        """Standard errors: 0 for a fixed parameter, and NaN for one in `on_edge`."""
        variances = self._cov[:: len(self._theta) + 1]
        return dict(zip(self.family.parameters, map(math.sqrt, variances)))  # noqa: B905

    @property
    def cov(self) -> Floats:
        return np.array(self._cov).reshape(len(self._theta), -1)

    @property
    def information(self) -> Floats:
        """The observed information: minus the log-likelihood's Hessian at the estimates."""
        return -split_terms(self.family._kernels.loglik(self.sample._data, self._theta))[2]

    @property
    def on_edge(self) -> tuple[str, ...]:
        """Parameters whose estimate is an observation, where the likelihood ends or has a kink."""
        return tuple(n for j, n in enumerate(self.family.parameters) if self._on_edge >> j & 1)

    @property
    def model(self) -> Model:
        return Model(self.family, self._theta)

    @property
    def _free(self) -> int:
        return len(self._theta) - len(self.fixed)

    @property
    def aic(self) -> float:
        return 2 * self._free - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC corrected for the number of units; infinite if there are too few."""
        spare = self.sample.n - self._free - 1
        return self.aic + 2 * self._free * (self._free + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """With the number of units as the sample size."""
        return self._free * math.log(self.sample.n) - 2 * self.loglik

    def interval(
        self,
        target: str | Quantity,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        **simulation: Any,
    ) -> tuple[float, float]:
        """A confidence interval for a parameter, or for a quantity such as `lg.Quantile(0.1)`.

        `method` is "likelihood", "wald", "pivot" or "bootstrap"; the last two take `size`, `seed`
        and `n_jobs`. With `side` "lower" or "upper", the other bound is the end of the range, as
        is a bound that does not exist.
        """
        (row,) = self.intervals([target], level, method, side, **simulation).rows
        return row.low, row.high

    def intervals(
        self,
        targets: Sequence[str | Quantity] | None = None,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        *,
        size: int | None = None,
        seed: Seed = 0,
        n_jobs: int | None = None,
    ) -> Intervals:
        """A table of estimates and intervals: by default, for every free parameter."""
        from .intervals import intervals

        return intervals(self, targets, level, method, side, size, seed, n_jobs)

    def plot(
        self,
        kind: str = "probability",
        ax: Any = None,
        *,
        level: float | None = 0.95,
        label: str | None = None,
        parameters: Sequence[str] | None = None,
    ) -> Any:
        """Draw a "probability", "survival", "hazard" or "contour" plot; return Matplotlib's axes.

        `level` is that of the pointwise band, or None for no band. `parameters` names the two axes
        of a contour plot. Several fits can share one `ax`, each with its `label`.
        """
        from .plots.fits import plot_fit

        return plot_fit(self, kind, ax, level, label, parameters)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its sample and its spec, as JSON for `lg.load`."""
        from .saving import save

        save(self, path)

    def _table(self) -> Table:
        se = self.se
        variant = f" (variant {self.method[4:]})" if self.method[4:] else ""
        return Table(
            [f"{self.family.name} by {_TITLES[self.method[:4]]}{variant}", str(self.sample)],
            ["parameter", "estimate", "std. error"],
            [[n, value, "fixed" if n in self.fixed else se[n]] for n, value in self.params.items()],
            [
                f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}",
                *(
                    f"{name} equals an observation, and has no standard error"
                    for name in self.on_edge
                ),
            ],
        )

    def __reduce__(self) -> tuple[Any, ...]:
        state = self.fixed, self._theta, self._cov, self.loglik, self._on_edge
        return type(self), (self.family, self.sample, self.method, *state)


def split_terms(terms: Floats) -> tuple[float, Floats, Floats]:
    """The value, the gradient and the Hessian from one row of the core's terms."""
    size = (math.isqrt(8 * len(terms) + 1) - 3) // 2
    return float(terms[0]), terms[1 : 1 + size], terms[_hessian_places(size)]


@functools.cache
def _hessian_places(size: int) -> Any:
    rows, columns = np.sort(np.indices((size, size)), axis=0)[::-1]
    return 1 + size + rows * (rows + 1) // 2 + columns
