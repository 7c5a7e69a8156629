"""What a simulation study found: its measures, from sums, and their tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifegen.support.arguments import Floats
from lifegen.support.tables import Table, plural

ByMethod = dict[str, dict[str, float]]
OF_ESTIMATES, OF_INTERVALS = ("bias", "variance", "mse"), ("coverage", "length")
_TITLES = {"wald": "Wald", "equal": "equal-tailed", "hpd": "HPD"}


class Coverage(NamedTuple):
    """Of one kind of interval, over the `runs` that gave one.

    `length` is the mean over those of finite length, and `unbounded` counts the others.
    """

    coverage: float
    coverage_se: float
    length: float
    length_se: float
    runs: int
    unbounded: int


@dataclass(frozen=True, repr=False)
class Performance:
    """How estimators behave under a model and a scheme, as in `study.bias["mle"]["shape"]`.

    Each measure has its Monte Carlo standard error in the attribute that ends in `_se`. They are
    over the `runs` that gave an estimate: `failed` counts those that gave none at all, and
    `reasons` says why. `coverage` is that of the Wald interval at `level` (for a Bayes estimator,
    the equal-tailed one), over the runs that also gave a standard error; `without_se` counts those
    that did not. `intervals["mle"]["wald"]["shape"]` has the `coverage` and mean `length` of each
    kind of interval. `true_values` has the true value of each parameter and quantity; so has
    `truth`, except in the study of a stress plan, where it is the `Accelerated` model.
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

    def __post_init__(self) -> None:
        """Fill in what the first release's studies lack."""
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
        self.__dict__.update({"truth": {}, "runs": {}} | state)
        self.__post_init__()

    @cached_property
    def true_values(self) -> dict[str, float]:
        """The true value of each parameter and quantity."""
        return self.truth

    def estimate_rows(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        """A method, a target, and each measure of those estimates with its error."""
        keys = [key for measure in OF_ESTIMATES for key in (measure, f"{measure}_se")]
        for method, names in self.bias.items():
            for name in names:
                yield method, name, {key: getattr(self, key)[method][name] for key in keys}

    def interval_rows(self) -> Iterator[tuple[str, str, dict[str, float]]]:
        """The same for intervals. Those that an earlier method shares are given once."""
        seen = []
        for method, kinds in self.intervals.items():
            for kind, names in kinds.items():
                if method in self.priors and (self.priors[method], kind) in seen:
                    continue
                seen.append((self.priors.get(method), kind))
                for name, found in names.items():
                    yield f"{method}, {_TITLES.get(kind, kind)}", name, found._asdict()

    def losses(self) -> list[str]:
        """A sentence for each kind of run that some measure leaves out."""
        notes = []
        for method, lost in self.reasons.items():
            why = ", ".join(f"{count:,} {reason}" for reason, count in lost.items())
            if lost:
                notes.append(
                    f"{method}: no estimate in {plural(self.failed[method], 'run')} ({why})"
                )
            lack = "no posterior expectation" if method in self.priors else "no finite estimate"
            for name, runs in self.runs[method].items():
                if missing := self.size - self.failed[method] - runs:
                    notes.append(f"{method}: {lack} of {name} in {plural(missing, 'run')}")
            if self.without_se[method]:
                notes.append(
                    f"{method}: no standard error in {plural(self.without_se[method], 'run')}"
                )
        for title, name, found in self.interval_rows():
            method = title.rpartition(", ")[0]
            missing = self.size - self.failed[method] - int(found["runs"])
            if missing and not (title.endswith("Wald") and missing == self.without_se[method]):
                notes.append(f"{title}: no interval for {name} in {plural(missing, 'run')}")
            if found["unbounded"]:
                notes.append(
                    f"{title}: {name} is unbounded in {plural(found['unbounded'], 'run')}, which "
                    "its mean length leaves out"
                )
        return notes


def prior_notes(study: Performance) -> list[str]:
    users: dict[str, list[str]] = {}
    for method, priors in study.priors.items():
        users.setdefault("; ".join(f"{n} ~ {text}" for n, text in priors.items()), []).append(
            method
        )
    return [f"Priors of {', '.join(methods)}: {text}" for text, methods in users.items()]


def loss_notes(studies: Mapping[str, Performance]) -> list[str]:
    notes = [
        f"{label}, {note}" if len(studies) > 1 else note
        for label, study in studies.items()
        for note in study.losses()
    ]
    every = not any(any(study.failed.values()) for study in studies.values())
    return ["Every run gave an estimate."] if every and not notes else notes


def study_tables(studies: Mapping[str, Performance]) -> list[Table]:
    """The table of the estimates and that of the intervals, for the same study of each scheme."""
    first, several = next(iter(studies.values())), len(studies) > 1

    def rows(kind: str, measures: Sequence[str]) -> list[list[str]]:
        return [
            [*[label] * several, method, name, *(_shown(found, measure) for measure in measures)]
            for label, study in studies.items()
            for method, name, found in getattr(study, kind)()
        ]

    title = [f"{plural(first.size, 'run')} of {first.model}", *([] if several else studies)]
    head = ["scheme"] * several
    return [
        Table(
            [*title, *prior_notes(first)],
            [*head, "method", "parameter", *OF_ESTIMATES],
            rows("estimate_rows", OF_ESTIMATES),
        ),
        Table(
            [],
            [*head, f"{100 * first.level:g}% interval", "parameter", "coverage", "mean length"],
            rows("interval_rows", OF_INTERVALS),
            ["Monte Carlo errors are in brackets.", *loss_notes(studies)],
        ),
    ]


def _shown(found: Mapping[str, float], measure: str) -> str:
    value = found[measure]
    return " none" if np.isnan(value) else f"{value: .4g} ({found[f'{measure}_se']:.2g})"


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
