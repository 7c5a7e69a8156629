"""Monte Carlo studies of estimators, in chunks that leave their sums and their first values."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.likelihood import Likelihood, Point
from lifegen.estimation.methods import METHODS
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.models.family import Model
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, chunk_seeds, run_chunks

from .bayes.approximate import ApproximateEstimator, estimator_named
from .bayes.losses import Balanced, GeneralEntropy, Linex, Loss, as_loss
from .bayes.many import can_share
from .bayes.priors import Prior, priors_for
from .bayes_trials import Approximate, Bayesian
from .experiments.base import Experiment
from .experiments.one_sample import SampleExperiment
from .intervals.settings import METHODS as CONFIDENCE
from .medians import MEDIAN_RUNS, estimate_medians, median_with_error
from .performance import NO_INTERVAL, Coverage, Performance, measures
from .trials import Classical, Subject, Tallies, run_trials

Estimators = list[Classical | Bayesian | Approximate]
CREDIBLE = ("equal", "hpd")
_QUICK = ("wald", "likelihood")  # the other intervals take a simulation or a posterior for each run
_ONCE = ("likelihood", "calibrated")  # the same whatever the estimator
_SLOW_RUNS = 16  # in one task, where a run takes many milliseconds
_SHARED_RUNS = 512  # of posteriors that are taken together
_ALIASES = {"profile": "likelihood", "equal-tailed": "equal", "credible": "equal"}
_DEFAULTS = ("wald", "equal", NO_INTERVAL)  # the intervals behind `coverage`


class Arm(NamedTuple):
    """One test of a study: its scheme or plan, the experiment that runs it, and its estimators."""

    scheme: Any
    experiment: Experiment
    estimators: Estimators


def subject_of(likelihood: Likelihood, point: Point, quantities: Any, level: float) -> Subject:
    names = [likelihood.names[j] for j in likelihood.free]
    if isinstance(likelihood, RegressionLikelihood) and likelihood.condition is None:
        names = likelihood.usual_targets()
    if not names:
        raise DataError("There is nothing to study. Give a method, and leave a parameter free.")
    targets = {target.name: target for target in likelihood.targets(names)}
    for target in likelihood.targets(() if quantities is None else quantities):
        other = targets.setdefault(target.name, target)
        if (other.quantity, other.coordinate) == (target.quantity, target.coordinate):
            continue
        if target.name in names:
            raise DataError(f"A quantity is called {target.name!r}, as a parameter is. Rename it.")
        raise DataError(
            f"Two targets are called {target.name!r}. Give a dict with a name for each."
        )
    truths = [target.value(point) for target in targets.values()]
    for target, truth in zip(targets.values(), truths, strict=True):
        if not math.isfinite(truth):
            model = target.life.model(point)
            raise DataError(f"The {target.name} is not finite under {model}. Ask for a quantile.")
    return Subject(list(point), likelihood.free, list(targets.values()), len(names), truths, level)


def _bayes_estimator(method: object) -> Loss | ApproximateEstimator:
    """A loss stands for the exact estimator under it."""
    if isinstance(method, Linex | GeneralEntropy | Balanced | ApproximateEstimator):
        return method
    name, _, rest = method.strip().partition("(") if isinstance(method, str) else ("", "", "")
    if kind := estimator_named(name):
        return kind(rest.removesuffix(")") or "mean")
    if method in ("bayes", "median") or name.lower().startswith(("linex", "entropy", "balanced")):
        return as_loss("mean" if method == "bayes" else method)
    raise DataError(
        f"method is {method!r:.40}. Use one of {', '.join(METHODS)}; or for a Bayes estimator, "
        "bayes (the posterior mean), median, Linex(c), GeneralEntropy(q), Balanced(weight, loss), "
        "Lindley(loss) or TierneyKadane(loss)."
    )


def _priors(likelihood: Likelihood, prior: Any) -> dict[str, dict[str, Prior]]:
    """The priors, by the suffix that each gives to a method's name."""
    is_named = isinstance(prior, Mapping) and any(isinstance(p, Mapping) for p in prior.values())
    named = {f" [{name}]": each for name, each in prior.items()} if is_named else {"": prior}
    return {key: priors_for(likelihood, each) for key, each in named.items()}


def estimators_for(
    subject: Subject, experiment: Experiment, methods: list[Any], intervals: list[Any], prior: Any
) -> Estimators:
    kinds = list(dict.fromkeys(_ALIASES.get(str(kind), kind) for kind in intervals))
    if unknown := [kind for kind in kinds if kind not in (*CONFIDENCE, *CREDIBLE)]:
        raise DataError(
            f"intervals has {unknown[0]!r:.40}. Use any of {', '.join((*CONFIDENCE, *CREDIBLE))}."
        )
    names = list(dict.fromkeys(method for method in methods if method in METHODS))
    bayes = [_bayes_estimator(method) for method in methods if method not in METHODS]
    losses = [each for each in bayes if not isinstance(each, ApproximateEstimator)]
    approximate = [each for each in bayes if isinstance(each, ApproximateEstimator)]
    if not methods:
        raise DataError("There is nothing to study. Give a method, and leave a parameter free.")
    if (prior is not None and not bayes) or (set(kinds) & set(CREDIBLE) and not losses):
        raise DataError(
            "A prior or a credible interval needs a Bayes method. Add 'bayes' to methods."
        )
    if not names and (spare := [kind for kind in kinds if kind in CONFIDENCE]):
        raise DataError(
            f"The interval {spare[0]!r} needs a method such as 'mle'. Add one to methods."
        )
    found: Estimators = []
    for name in names:
        experiment.prepare(name)
        if name == "bcmle" and isinstance(experiment, SampleExperiment) and experiment.scheme:
            from lifegen.expectations.bias import bias

            model = Model(experiment.family, tuple(subject.point))
            bias(
                model, experiment.scheme, experiment.likelihood.fixed
            )  # to say now if there is none
        leads = name == ("mle" if "mle" in names else names[0])
        own = [k for k in kinds if k in CONFIDENCE and k != "wald" and (leads or k not in _ONCE)]
        found.append(Classical(name, ("wald", *(kind for kind in own if kind in _QUICK))))
        found += [Classical(name, (kind,)) for kind in own if kind not in _QUICK]
    credible = CREDIBLE if "hpd" in kinds else CREDIBLE[:1]
    named = _priors(experiment.likelihood, prior).items() if bayes else {}.items()
    for suffix, priors in named if losses else ():
        by_name = {f"{'bayes' if loss == 'mean' else loss}{suffix}": loss for loss in losses}
        found.append(Bayesian(priors, by_name, credible))
    if approximate:
        groups = [(priors, {f"{x}{suffix}": x for x in approximate}) for suffix, priors in named]
        found.append(Approximate(groups))
    return found


def _tasks(
    subject: Subject, arm: Arm, size: int, seeds: Callable[[int], Any]
) -> tuple[int, Iterator[tuple[Any, ...]]]:
    """The number of tasks, and the arguments of each for `run_trials`."""
    _, experiment, estimators = arm
    experiment.check_work(subject.point, size)
    step = experiment.chunk_size(subject.point)
    by_runs: dict[int, Estimators] = {step: []}
    for each in estimators:
        runs = step if each.kinds[0] in _QUICK else _SLOW_RUNS
        if isinstance(each, Approximate) or (
            isinstance(each, Bayesian) and can_share(experiment.likelihood, each.priors)
        ):
            runs = _SHARED_RUNS
        by_runs.setdefault(runs, []).append(each)
    groups = [(group, runs) for runs, group in by_runs.items() if group]
    count = sum(size // step * -(-step // runs) - (-(size % step) // runs) for _, runs in groups)
    tasks = (
        (subject, experiment, group, length, seeds(start // step), slice(first, first + runs), keep)
        for start in range(0, size, step)
        for length in [min(step, size - start)]
        for group, runs in groups
        for first in range(0, length, runs)
        for keep in [max(MEDIAN_RUNS - start - first, 0)]
    )
    return count, tasks


def run_studies(
    model: Any,
    subject: Subject,
    arms: Sequence[Arm],
    size: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Performance]:
    """Every scheme gets the same seeds, so its result is what it would be alone."""
    seeds = chunk_seeds(seed)
    plans = [_tasks(subject, arm, size, seeds) for arm in arms]
    tasks = (task for _, each in plans for task in each)
    results = run_chunks(run_trials, tasks, sum(n for n, _ in plans), n_jobs, progress, "study")
    owners = (index for index, (count, _) in enumerate(plans) for _ in range(count))
    # One scheme at a time, so that the values behind its medians are freed before the next.
    return [
        _performance(model, subject, arms[index], size, (x for _, task in own for x in task))
        for index, own in groupby(zip(owners, results, strict=True), itemgetter(0))
    ]


class _Totals:
    """The tallies of one scheme's tasks, joined in their order."""

    def __init__(self, parts: Iterable[Tallies]) -> None:
        self.sums: dict[tuple[str, str], Any] = {}
        self.kept: dict[tuple[str, str], list[Floats]] = {}
        self.lost: dict[str, Counter[str]] = {}
        self.at_limit: Counter[str] = Counter()
        for part in parts:
            for key, (sums, values) in part.by_interval.items():
                with np.errstate(over="ignore", invalid="ignore"):
                    self.sums[key] = self.sums.get(key, 0) + sums
                if values.size:
                    self.kept.setdefault(key, []).append(values)
            for method, counts in part.lost.items():
                self.lost.setdefault(method, Counter()).update(counts)
            self.at_limit.update(part.at_limit)


def _performance(
    model: Any, subject: Subject, arm: Arm, size: int, parts: Iterable[Tallies]
) -> Performance:
    totals = _Totals(parts)
    sums, lost = totals.sums, totals.lost
    found, names = (
        measures(np.array(list(sums.values()))),
        [target.name for target in subject.targets],
    )
    usual = {method: i for i, (method, kind) in enumerate(sums) if kind in _DEFAULTS}
    intervals: dict[str, Any] = {method: {} for method in usual}
    keys = ("coverage", "coverage_se", "length", "length_se", "intervals", "unbounded")
    by_method: dict[str, Any] = {
        key: {method: dict(zip(names, found[key][i], strict=True)) for method, i in usual.items()}
        for key in found
        if key not in keys[2:]
    }
    for i, (method, kind) in enumerate(sums):
        estimates, lengths = np.concatenate(totals.kept.pop((method, kind)), axis=-1)
        means = map(Coverage, *(found[key][i] for key in keys))
        if kind != NO_INTERVAL:
            intervals[method][kind] = {
                name: each.with_median(*median_with_error(row))
                for name, each, row in zip(names, means, lengths, strict=True)
            }
        if kind in _DEFAULTS:
            for key, values in estimate_medians(estimates, subject.truths).items():
                by_method.setdefault(key, {})[method] = dict(zip(names, values, strict=True))
    failed = {method: lost[method].total() for method in usual}
    return Performance(
        model,
        arm.scheme,
        size,
        subject.level,
        **by_method,
        failed=failed,
        at_limit={method: totals.at_limit[method] for method in usual},
        reasons={method: dict(lost[method]) for method in usual},
        without_se={
            m: max(size - failed[m] - min(found["intervals"][i][: subject.parameters]), 0)
            for m, i in usual.items()
        },
        truth=dict(zip(names, subject.truths, strict=True)),
        intervals=intervals,
        priors={
            method: {name: prior.text for name, prior in priors.items()}
            for each in arm.estimators
            if not isinstance(each, Classical)
            for priors, methods in each.groups
            for method in methods
        },
    )
