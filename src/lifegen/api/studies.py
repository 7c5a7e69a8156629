"""Study estimators by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifegen.inference.bayes.approximate import ApproximateEstimator
from lifegen.inference.bayes.losses import Loss
from lifegen.inference.performance import MEDIANS, OF_ESTIMATES, Coverage, Performance, with_errors
from lifegen.inference.setups import is_one_design, listed, scheme_label, setups_of
from lifegen.inference.studies import Arm, estimators_for, run_studies, subject_of
from lifegen.inference.study_tables import study_tables
from lifegen.models.accelerated import Accelerated
from lifegen.models.targets import TargetLike
from lifegen.samples.jointly import Jointly
from lifegen.samples.schemes import Scheme
from lifegen.support.arguments import probability, whole, yes_or_no
from lifegen.support.limits import MOST_STUDY_RUNS
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .frames import data_frame

Method = Loss | ApproximateEstimator
_NO_COVERAGE = Coverage(math.nan, math.nan, math.nan, math.nan, 0, 0)


class _Exported(Reported):
    """The tables of a study of one scheme, or of several."""

    def _by_scheme(self) -> Mapping[str, Performance]:
        raise NotImplementedError

    def table(self) -> Table:
        return study_tables(self._by_scheme())[0]

    def summary(self) -> str:
        """The result as readable text."""
        return "\n\n".join(map(Table.text, study_tables(self._by_scheme())))

    def _repr_html_(self) -> str:
        return "".join(map(Table.html, study_tables(self._by_scheme())))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each scheme, method, parameter and kind of interval."""
        return data_frame(
            {"scheme": label, "method": method, "parameter": name, "truth": study.true_values[name]}
            | {key: found[key] for key in with_errors(*OF_ESTIMATES)}
            | {"runs": study.runs[method][name], "failed": study.failed[method], "interval": kind}
            | {key.replace("runs", "intervals"): x for key, x in names[name]._asdict().items()}
            | {"at_limit": study.at_limit[method]}
            | {key: found[key] for key in with_errors(*MEDIANS)}
            | {key: getattr(names[name], key) for key in with_errors("median_length")}
            for label, study in self._by_scheme().items()
            for method, name, found in study.estimate_rows()
            for kind, names in study.intervals[method].items() or [(None, {name: _NO_COVERAGE})]
        )

    def to_latex(
        self,
        measures: Sequence[str] = ("bias", "mse", "coverage", "length"),
        *,
        errors: bool = True,
        digits: int = 3,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        """Tables for a paper: one of the estimates, and one of the intervals.

        `measures` may also hold "variance", "median", "median_bias", "median_absolute_error" and
        "median_length". A mean that extreme runs rule gives way to a mark, and its median is added.
        `errors` puts Monte Carlo errors under the values. Every name, and the caption, is escaped.
        """
        from lifegen.output.latex import study_latex

        return study_latex(self._by_scheme(), measures, bool(errors), digits, caption, label)


class Study(Performance, _Exported):
    __doc__ = Performance.__doc__

    def _by_scheme(self) -> Mapping[str, Performance]:
        return {scheme_label(self.scheme): self}

    def plot(self, ax: Any = None) -> Any:
        """Draw each estimator's bias and spread, and return the Matplotlib axes."""
        from lifegen.output.plots.studies import plot_studies

        return plot_studies(self._by_scheme(), ax)


class StressStudy(Study):
    """The `Study` of a stress plan, whose `truth` is the `Accelerated` model."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have only the measures of the MLE and of its Wald interval."""
        if "model" not in state:
            truth, lost = state["truth"], state["failed"]["mle"]
            point = [*truth.theta, *truth.coefficients.values()]
            values = dict(zip(truth.relation.names, point, strict=True))
            state |= {"model": truth, "scheme": "a stress plan", "without_se": {"mle": 0}}
            state["reasons"] = {"mle": {"with no maximum": lost} if lost else {}}
            state["true_values"] = {
                name: values.get(name, math.nan) for name in state["bias"]["mle"]
            }
        super().__setstate__(state)


@dataclass(frozen=True, repr=False)
class Studies(_Exported):
    """The same study of several schemes: a sequence of `Study`, also indexed by name or scheme."""

    studies: dict[str, Study]

    def _by_scheme(self) -> Mapping[str, Performance]:
        return self.studies

    def __len__(self) -> int:
        return len(self.studies)

    def __iter__(self) -> Iterator[Study]:
        return iter(self.studies.values())

    def __getitem__(self, key: int | str | Scheme) -> Study:
        if isinstance(key, Scheme):
            return {each.scheme: each for each in self}[key]
        return self.studies[key] if isinstance(key, str) else list(self)[key]

    def plot(self, ax: Any = None) -> Any:
        """Draw each estimator's bias and spread under each scheme; return the Matplotlib axes."""
        from lifegen.output.plots.studies import plot_studies

        return plot_studies(self.studies, ax)


def study(
    model: Any,
    scheme: Any = None,
    methods: Method | Sequence[Method] = ("mle",),
    size: int = 10_000,
    seed: Seed = None,
    n_jobs: int | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    progress: bool | None = None,
    quantities: Sequence[TargetLike] | Mapping[str, TargetLike] | None = None,
    intervals: str | Sequence[str] | None = None,
    prior: Mapping[str, Any] | None = None,
    limit: bool = False,
) -> Any:
    """Simulate a test `size` times, and fit the same draws by each of `methods`.

    One scheme gives a `Study`. A list of them, or a dict by their names, gives a sequence of those.
    A method is one of `lg.fit`, or a Bayes estimator under `prior`: "bayes" for the posterior mean,
    "median", `lg.Linex(c)`, `lg.GeneralEntropy(q)` or `lg.Balanced(weight, loss)`; or the
    approximation `lg.Lindley(loss)` or `lg.TierneyKadane(loss)`, which has no interval.

    `prior` is as for `lg.posterior`, or a dict of several by their names. `quantities` are studied
    beside the parameters. `intervals` adds to the Wald and equal-tailed ones any method of
    `Fit.interval`, and "hpd". With `limit`, a run whose likelihood is highest at a limit has that
    as its estimate, and is not lost.

    `model` may also be an `Accelerated` model, which takes stress plans in place of schemes; a dict
    of models by failure mode; an `lg.Joint`, which takes a dict of schemes by sample or an
    `lg.Jointly`; or any kind of fit, which with no scheme repeats its own test. For one seed
    the result does not depend on `n_jobs`. Progress shows on a terminal.
    """
    size, level = whole("size", size, most=MOST_STUDY_RUNS), probability("level", level)
    truth, point, setups = setups_of(model, scheme, fixed)
    first = next(iter(setups.values()))
    for setup in setups.values():
        setup.experiment.limit = yes_or_no("limit", limit)
    subject = subject_of(
        first.experiment.likelihood, point, _with(first.quantity, quantities), level
    )
    wanted = listed(methods), listed(intervals), prior
    arms = [
        Arm(each.scheme, each.experiment, estimators_for(subject, each.experiment, *wanted))
        for each in setups.values()
    ]
    found = []
    for each in run_studies(truth, subject, arms, size, seed, n_jobs, progress):
        found.append((StressStudy if isinstance(truth, Accelerated) else Study)(**vars(each)))
        if isinstance(truth, Accelerated):
            vars(found[-1]).update(true_values=each.truth, truth=truth)
    is_one = first.scheme is scheme or scheme is None or is_one_design(truth, scheme)
    is_one |= isinstance(scheme, Scheme | Jointly)
    return found[0] if is_one else Studies(dict(zip(setups, found, strict=True)))


def _with(own: Any, quantities: Any) -> Any:
    """The quantities to study, after a plan's own if it has one."""
    if own is None:
        return quantities
    if isinstance(quantities, Mapping):
        return quantities if own in quantities.values() else {str(own): own, **quantities}
    return [own, *listed(quantities)]


study.__module__ = "lifegen"  # where pickle is to look for it
