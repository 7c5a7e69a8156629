"""The functions that every generated module offers, on plain arrays.

`params` is a sequence in the spec's order, or a dict. Rows are those of `lifegen.Sample`.
"""

from __future__ import annotations

import binascii
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from .catalogue import Family
from .core.kernels import VERSION, Kernels
from .errors import BuildError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .arrays import Floats
    from .model import Model

Params: TypeAlias = Sequence[float] | Mapping[str, float]
_NAMES = ("logpdf", "logcdf", "logsf", "loglik", "mle", "amle", "information")


def bind(namespace: dict[str, Any], version: int, table: object, about: str) -> None:
    """Fill in a generated module. Modules of every release call this, so its signature is fixed."""
    if version != VERSION:
        raise BuildError(
            f"{namespace['__name__']} was generated for version {version} of the kernel table, and "
            f"this lifegen has version {VERSION}: regenerate it with "
            "`lifegen generate SPEC --build`."
        )
    family = Family(Kernels(table), json.loads(binascii.a2b_base64(about)))
    entries = Entries(family)
    namespace.update({name: getattr(entries, name) for name in _NAMES})
    namespace.update(family=family, parameters=family.parameters)
    namespace["__all__"] = ["family", "parameters", *_NAMES]


class Entries:
    def __init__(self, family: Family) -> None:
        self._family = family

    def _model(self, params: Params) -> Model:
        return self._family(**params) if isinstance(params, Mapping) else self._family(*params)

    def logpdf(self, x: ArrayLike, params: Params) -> Any:
        return self._model(params).logpdf(x)

    def logcdf(self, x: ArrayLike, params: Params) -> Any:
        return self._model(params).logcdf(x)

    def logsf(self, x: ArrayLike, params: Params) -> Any:
        return self._model(params).logsf(x)

    def loglik(
        self,
        params: Params,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its score and its Hessian."""
        from .result import split_terms
        from .sample import Sample

        data = Sample(lower, upper, count, entry)._data
        return split_terms(self._family._kernels.loglik(data, self._model(params)._theta))

    def mle(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> tuple[Floats, Floats, float]:
        """The estimates, their covariance and the log-likelihood."""
        import numpy as np

        from .fitting import fit
        from .sample import Sample

        result = fit(self._family, Sample(lower, upper, count, entry), fixed=fixed)
        return np.array(result._theta), result.cov, result.loglik

    def amle(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        variant: int = 4,
        fixed: Mapping[str, float] | None = None,
    ) -> Floats:
        """The approximate MLEs, from rows that are censored only at failure times."""
        import numpy as np

        from .fitting import fit
        from .sample import Sample

        sample = Sample(lower, upper, count)
        return np.array(fit(self._family, sample, "amle", fixed, variant=variant)._theta)

    def information(self, params: Params, scheme: Any) -> Floats:
        """The expected Fisher information of a scheme, or of a progressive one's removals."""
        import lifegen as lg

        scheme = scheme if isinstance(scheme, lg.Scheme) else lg.Progressive(scheme)
        matrix: Floats = lg.information(self._model(params), scheme)
        return matrix
