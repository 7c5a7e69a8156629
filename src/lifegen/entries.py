"""The functions that every generated module offers, on plain arrays.

This is the one place through which a low layer reaches up: `models` imports a generated module,
the module calls `bind`, and each method of `Entries` imports the layer that does its work.

`params` is a sequence in the spec's order, or a dict. Rows are those of `lifegen.Sample`.
"""

from __future__ import annotations

import binascii
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from lifegen.core.kernels import VERSION, Kernels
from lifegen.models.catalogue import from_spec
from lifegen.models.family import Family
from lifegen.support.errors import BuildError, LifegenError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from lifegen.models.family import Model
    from lifegen.support.arguments import Floats

Params: TypeAlias = Sequence[float] | Mapping[str, float]
_NAMES = ("logpdf", "logcdf", "logsf", "loglik", "mle", "amle", "information")


def bind(namespace: dict[str, Any], version: int, table: object, about: str) -> None:
    """Fill in a generated module. Modules of every release call this, so its signature is fixed."""
    if version == VERSION:
        family = Family(Kernels(table), _decoded(about), from_spec)
    else:
        family = _built_again(namespace["__name__"], version, about)
    entries = Entries(family)
    namespace.update({name: getattr(entries, name) for name in _NAMES})
    namespace.update(family=family, parameters=family.parameters)
    namespace["__all__"] = ["family", "parameters", *_NAMES]


def _decoded(about: str) -> Any:
    return json.loads(binascii.a2b_base64(about))


def _built_again(module: str, version: int, about: str) -> Family:
    """A module with another kernel table still carries its spec."""
    try:
        facts = _decoded(about)
        return from_spec(facts["name"], facts["spec"])
    except (LifegenError, ValueError, KeyError) as error:
        raise BuildError(
            f"{module} was generated for version {version} of the kernel table, this lifegen has "
            f"version {VERSION}, and its spec could not be built again here ({error}): regenerate "
            "it with `lifegen generate SPEC --build`."
        ) from None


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
        from lifegen.estimation.terms import split_terms
        from lifegen.samples.sample import Sample

        data = Sample(lower, upper, count, entry).data
        return split_terms(self._family.kernels.loglik(data, self._model(params).theta))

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

        from lifegen.api.fits import fit
        from lifegen.samples.sample import Sample

        result = fit(self._family, Sample(lower, upper, count, entry), fixed=fixed)
        return np.array(result.theta), result.cov, result.loglik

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

        from lifegen.api.fits import fit
        from lifegen.samples.sample import Sample

        sample = Sample(lower, upper, count)
        return np.array(fit(self._family, sample, "amle", fixed, variant=variant).theta)

    def information(self, params: Params, scheme: Any) -> Floats:
        """The expected Fisher information of a scheme, or of a progressive one's removals."""
        from lifegen.expectations.fisher import information
        from lifegen.samples.schemes import Progressive, Scheme

        scheme = scheme if isinstance(scheme, Scheme) else Progressive(scheme)
        return information(self._model(params), scheme)
