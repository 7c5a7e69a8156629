"""What a simulation study found: its measures, and the runs that they leave out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifegen.support.arguments import Floats
from lifegen.support.tables import plural

ByMethod = dict[str, dict[str, float]]
OF_ESTIMATES = ("bias", "variance", "mse")
MEDIANS = ("median", "median_bias", "median_absolute_error")
NO_INTERVAL = "none"  # the kind under which a method that has none is tallied
_TITLES = {"wald": "Wald", "equal": "equal-tailed", "hpd": "HPD"}


def with_errors(*measures: str) -> list[str]:
    """The name of each measure, and after it that of its Monte Carlo error."""
    return [key for measure in measures for key in (measure, f"{measure}_se")]


class _CoverageTuple(NamedTuple):
    coverage: float
    coverage_se: float
    length: float
    length_se: float
    runs: int
    unbounded: int


class Coverage(_CoverageTuple):
    """Of one kind of interval, over the `runs` that gave one.

    `length` is the mean over those of finite length, and `unbounded` counts the others.
    `median_length` is over them all. It and its error are read by name alone, so that the tuple
    still unpacks to six values.
    """

    median_length: float = np.nan
    median_length_se: float = np.nan

    def with_median(self, length: float, error: float) -> Coverage:
        found = Coverage(*self)
        found.median_length, found.median_length_se = length, error
        return found

    def by_name(self) -> dict[str, Any]:
        """Every measure: those of the tuple, and then the median length."""
        return self._asdict() | {key: getattr(self, key) for key in with_errors("median_length")}

    def __repr__(self) -> str:
        return f"Coverage({', '.join(f'{key}={x!r}' for key, x in self.by_name().items())})"


@dataclass(frozen=True, repr=False)
class Performance:
    """How estimators behave under a model and a scheme, as in `study.bias["mle"]["shape"]`.

    Each measure has its Monte Carlo standard error in the attribute that ends in `_se`. They are
    over the `runs` that gave an estimate, even an infinite one: `failed` counts those that gave
    none at all, and `reasons` says why. `at_limit` counts those whose likelihood had its supremum
    at a limit. Where a few runs rule `bias` and `mse`, read `median`, `median_bias` and
    `median_absolute_error`, which are of the first 100,000 runs at most.

    `coverage` is that of the Wald interval at `level` (for a Bayes estimator, the equal-tailed
    one), over the runs that also gave a standard error; `without_se` counts those that did not.
    `intervals["mle"]["wald"]["shape"]` has the `coverage`, mean `length` and `median_length` of
    each kind of interval; an approximate Bayes estimator has none. `true_values` has the true value
    of each parameter and quantity; so has `truth`, except in the study of a stress plan, where it
    is the `Accelerated` model.
    """

    model: Any
    scheme: Any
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
    truth: dict[str, float] = field(default_factory=dict)
    runs: dict[str, dict[str, int]] = field(default_factory=dict)
    intervals: dict[str, dict[str, dict[str, Coverage]]] = field(default_factory=dict)
    priors: dict[str, dict[str, str]] = field(default_factory=dict)  # in words, by method
    at_limit: dict[str, int] = field(default_factory=dict)
    median: ByMethod = field(default_factory=dict)
    median_se: ByMethod = field(default_factory=dict)
    median_bias: ByMethod = field(default_factory=dict)
    median_bias_se: ByMethod = field(default_factory=dict)
    median_absolute_error: ByMethod = field(default_factory=dict)
    median_absolute_error_se: ByMethod = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Fill in what the studies of earlier releases lack."""
        if not self.at_limit:
            self.__dict__["at_limit"] = {m: why.get("LIMIT", 0) for m, why in self.reasons.items()}
        for key in with_errors(*MEDIANS):
            if not self.__dict__.get(key):
                self.__dict__[key] = {m: dict.fromkeys(x, np.nan) for m, x in self.bias.items()}
        if self.runs:
            return
        runs = {
            m: dict.fromkeys(names, self.size - self.failed[m]) for m, names in self.bias.items()
        }
        wald = {
            m: {
                name: Coverage(
                    share,
                    self.coverage_se[m][name],
                    np.nan,
                    np.nan,
                    runs[m][name] - self.without_se[m],
                    0,
                )
                for name, share in shares.items()
            }
            for m, shares in self.coverage.items()
        }
        truth = self.truth or {n: self.model.params[n] for names in runs.values() for n in names}
        intervals = {m: {"wald": each} for m, each in wald.items()}
        self.__dict__.update(truth=truth, runs=runs, intervals=intervals, priors={})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"truth": {}, "runs": {}, "at_limit": {}} | state)
        self.__post_init__()

    @cached_property
    def true_values(self) -> dict[str, float]:
        """The true value of each parameter and quantity."""
        return self.truth

    def estimate_rows(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        """A method, a target, and each measure of those estimates with its error."""
        keys = with_errors(*OF_ESTIMATES, *MEDIANS)
        for method, names in self.bias.items():
            for name in names:
                yield method, name, {key: getattr(self, key)[method][name] for key in keys}

    def lacks_errors(self, method: str) -> bool:
        """Whether a method gave estimates, and never a standard error or a credible interval."""
        kinds = self.intervals[method]
        if "wald" not in kinds:
            return not kinds
        is_all_at_limit = self.at_limit[method] + self.failed[method] >= self.size
        return not (is_all_at_limit or any(each.runs for each in kinds["wald"].values()))

    def interval_rows(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        """The same for intervals. Those that an earlier method shares are given once."""
        seen = []
        for method, kinds in self.intervals.items():
            for kind, names in kinds.items():
                if method in self.priors and (self.priors[method], kind) in seen:
                    continue
                if kind == "wald" and self.lacks_errors(method):
                    continue
                seen.append((self.priors.get(method), kind))
                for name, found in names.items():
                    yield f"{method}, {_TITLES.get(kind, kind)}", name, found.by_name()

    def losses(self) -> list[str]:
        """A sentence for each kind of run that lay at a limit, or that some measure leaves out."""
        notes = []
        for method, lost in self.reasons.items():
            why = ", ".join(f"{count:,} {reason}" for reason, count in lost.items())
            if lost:
                notes.append(
                    f"{method}: no estimate in {plural(self.failed[method], 'run')} ({why})"
                )
            if self.at_limit[method]:
                notes.append(
                    f"{method}: {plural(self.at_limit[method], 'run')} lay at a limit, with "
                    "parameters running to an end of their range"
                )
            lack = "no posterior expectation" if method in self.priors else "no estimate"
            lack = lack if self.intervals[method] else "no valid approximation"
            for name, runs in self.runs[method].items():
                if missing := self.size - self.failed[method] - runs:
                    notes.append(f"{method}: {lack} of {name} in {plural(missing, 'run')}")
            if self.without_se[method] and not self.lacks_errors(method):
                notes.append(
                    f"{method}: no standard error in {plural(self.without_se[method], 'run')}"
                )
        for title, name, found in self.interval_rows():
            method = title.rpartition(", ")[0]
            missing = self.size - self.failed[method] - int(found["runs"])
            if missing > 0 and not (title.endswith("Wald") and missing == self.without_se[method]):
                notes.append(f"{title}: no interval for {name} in {plural(missing, 'run')}")
            if found["unbounded"]:
                notes.append(
                    f"{title}: {name} is unbounded in {plural(found['unbounded'], 'run')}, which "
                    "its mean length leaves out"
                )
        return notes


def measures(sums: Floats) -> dict[str, Any]:
    """Nested lists of each measure, from the sums of core/tally.pyx along the last axis."""
    runs, *powers, intervals, covers, bounded, lengths, squares = np.moveaxis(sums, -1, 0)
    with np.errstate(all="ignore"):
        bias, mse, third, fourth = np.array(powers) / runs
        spread = mse - bias**2
        central = fourth - 4 * bias * third + 6 * bias**2 * mse - 3 * bias**4
        coverage, length = covers / intervals, lengths / bounded
        found = {
            "runs": runs.astype(int),
            "bias": bias,
            "variance": spread * runs / (runs - 1),
            "mse": mse,
            "bias_se": np.sqrt(spread / (runs - 1)),
            "variance_se": np.sqrt((central - spread**2) / (runs - 1)),
            "mse_se": np.sqrt((fourth - mse**2) / (runs - 1)),
            "coverage": coverage,
            "coverage_se": np.sqrt(coverage * (1 - coverage) / intervals),
            "length": length,
            "length_se": np.sqrt(np.maximum(squares / bounded - length**2, 0) / (bounded - 1)),
            "intervals": intervals.astype(int),
            "unbounded": (intervals - bounded).astype(int),
        }
    return {key: values.tolist() for key, values in found.items()}
