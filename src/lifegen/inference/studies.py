"""Monte Carlo studies of estimators, in chunks whose sums are all that is kept."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lifegen.estimation.many_samples import Fits, Fitter, chunk_size, prepare, reasons
from lifegen.estimation.one_sample import method_name
from lifegen.estimation.status import Status
from lifegen.models.model import Model, as_model
from lifegen.samples.schemes import Scheme, as_scheme, scheme_text
from lifegen.samples.simulation import run_width, simulate
from lifegen.support.arguments import Floats, probability, whole
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, chunk_seeds, run_chunks
from lifegen.support.tables import Reported, Table, plural

ByMethod = dict[str, dict[str, float]]
MEASURES = ("bias", "variance", "mse", "coverage")


@dataclass(frozen=True, repr=False)
class Performance(Reported):
    """How estimators behave under a model and a scheme, as in `study.bias["mle"]["shape"]`.

    Each measure has its Monte Carlo standard error in the attribute that ends in `_se`. They are
    over the runs that gave an estimate: `failed` counts the others, and `reasons` says why.
    `coverage` is that of the Wald interval at `level`, over the runs that also gave a standard
    error; `without_se` counts those that did not.
    """

    model: Model
    scheme: Scheme
    size: int
    level: float
    bias: ByMethod
    variance: ByMethod
    mse: ByMethod
    coverage: ByMethod
    bias_se: ByMethod
    variance_se: ByMethod
    mse_se: ByMethod
    coverage_se: ByMethod
    failed: dict[str, int]
    reasons: dict[str, dict[str, int]]
    without_se: dict[str, int]

    def table(self) -> Table:
        def shown(measure: str, method: str, name: str) -> str:
            value, error = (getattr(self, m)[method][name] for m in (measure, f"{measure}_se"))
            return f"{value: .4g} ({error:.2g})"

        notes = [
            f"Monte Carlo errors in brackets; coverage of the {100 * self.level:g}% Wald interval."
        ]
        for method, lost in self.reasons.items():
            why = ", ".join(f"{count:,} {reason}" for reason, count in lost.items())
            notes += [
                f"{method}: no estimate in {plural(self.failed[method], 'run')} ({why})"
            ] * bool(lost)
            if self.without_se[method]:
                notes.append(
                    f"{method}: no standard error in {plural(self.without_se[method], 'run')}"
                )
        return Table(
            [f"{plural(self.size, 'run')} of {self.model}", scheme_text(self.scheme)],
            ["method", "parameter", *MEASURES],
            [
                [method, name, *(shown(measure, method, name) for measure in MEASURES)]
                for method, names in self.bias.items()
                for name in names
            ],
            notes + ["Every run gave an estimate."] * (not any(self.failed.values())),
        )


def study(
    model: Model,
    scheme: Scheme,
    methods: str | Sequence[str] = ("mle",),
    size: int = 10_000,
    seed: Seed = None,
    n_jobs: int | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    progress: bool | None = None,
) -> Performance:
    """Simulate a test `size` times, and fit the same draws by each of `methods`.

    For one seed the result does not depend on `n_jobs`. Progress shows on a terminal.
    """
    model, scheme, size = as_model(model), as_scheme(scheme), whole("size", size)
    family, level = model.family, probability("level", level)
    held = {} if fixed is None else family.checked(fixed, "fixed")
    names = list(
        dict.fromkeys(map(method_name, [methods] if isinstance(methods, str) else methods))
    )
    if not names or len(held) == len(family.parameters):
        raise DataError("There is nothing to study. Give a method, and leave a parameter free.")
    fitters = [prepare(family, scheme, name, held) for name in names]
    step, seeds = chunk_size(family, scheme, run_width(model, scheme)), chunk_seeds(seed)
    z = NormalDist().inv_cdf((1 + level) / 2)
    chunks = (
        (model, scheme, fitters, z, min(step, size - start), seeds(start // step))
        for start in range(0, size, step)
    )
    sums = np.zeros((len(names), len(family.parameters), 7))
    statuses = np.zeros((len(names), len(Status)))
    for more, counts in run_chunks(_run, chunks, -(-size // step), n_jobs, progress, "study"):
        sums += more
        statuses += counts
    free = {name: j for j, name in enumerate(family.parameters) if name not in held}
    measures = _measures(sums)
    return Performance(
        model,
        scheme,
        size,
        level,
        **{
            key: {m: {n: float(values[i, j]) for n, j in free.items()} for i, m in enumerate(names)}
            for key, values in measures.items()
        },
        failed={name: size - int(statuses[i, Status.OK]) for i, name in enumerate(names)},
        reasons={name: reasons(statuses[i]) for i, name in enumerate(names)},
        without_se={
            name: int((sums[i, :, 0] - sums[i, :, 5]).max()) for i, name in enumerate(names)
        },
    )


def _run(
    model: Model, scheme: Scheme, fitters: list[Fitter], z: float, size: int, seed: Seed
) -> tuple[Floats, Floats]:
    draws = simulate(model, scheme, size, seed)
    results = [fitter.fit(draws) for fitter in fitters]
    return (
        np.array([_sums(model, fits, z) for fits in results]),
        np.array([np.bincount(fits.status, minlength=len(Status)) for fits in results]),
    )


def _sums(model: Model, fits: Fits, z: float) -> Floats:
    """For each parameter: sums of the error's powers 0 to 4, of intervals, and of covering ones."""
    ok = np.s_[:] if not fits.status.any() else fits.ok
    rows = []
    for j, (low, high) in enumerate(model.family.bounds.values()):
        estimate, variance, truth = fits.theta[ok, j], fits.cov[ok, j, j], model.theta[j]
        with np.errstate(all="ignore"):
            error = estimate - truth
            square = error * error
            miss = _wald_distance(estimate, truth, low, high)
            powers = [part.sum() for part in (error, square, square * error, square * square)]
            covers = np.count_nonzero(miss * miss <= z * z * variance)
        rows.append([len(error), *powers, np.count_nonzero(variance >= 0), covers])
    return np.array(rows)


def _wald_distance(estimate: Floats, truth: float, low: float, high: float) -> Floats:
    """The error on the log or logit scale of the range, in units of the parameter."""
    if math.isinf(low) and math.isinf(high):
        return estimate - truth
    ends = [(end, sign) for end, sign in ((low, 1), (high, -1)) if math.isfinite(end)]
    distance = sum(sign * np.log((estimate - end) / (truth - end)) for end, sign in ends)
    return np.asarray(distance / sum(sign / (estimate - end) for end, sign in ends))


def _measures(sums: Floats) -> dict[str, Floats]:
    runs, *powers, intervals, covers = np.moveaxis(sums, -1, 0)
    with np.errstate(all="ignore"):
        bias, mse, third, fourth = np.array(powers) / runs
        spread = mse - bias**2
        central = fourth - 4 * bias * third + 6 * bias**2 * mse - 3 * bias**4
        coverage = covers / intervals
        return {
            "bias": bias,
            "variance": spread * runs / (runs - 1),
            "mse": mse,
            "coverage": coverage,
            "bias_se": np.sqrt(spread / (runs - 1)),
            "variance_se": np.sqrt((central - spread**2) / (runs - 1)),
            "mse_se": np.sqrt((fourth - mse**2) / (runs - 1)),
            "coverage_se": np.sqrt(coverage * (1 - coverage) / intervals),
        }
