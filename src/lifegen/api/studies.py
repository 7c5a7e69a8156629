"""Study estimators by simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lifegen.inference.bayes.losses import Loss
from lifegen.inference.estimands import Estimand
from lifegen.inference.performance import Performance, study_tables
from lifegen.inference.studies import estimators_for, run_studies, subject_of
from lifegen.models.accelerated import Accelerated, run_plan
from lifegen.models.model import Model, as_model
from lifegen.samples.schemes import Scheme, as_scheme, scheme_text
from lifegen.support.arguments import probability, whole
from lifegen.support.errors import DataError, LifegenError
from lifegen.support.limits import MOST_STUDY_RUNS
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

if TYPE_CHECKING:
    from .stress_plans import StressPlan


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
        try:
            import pandas  # type: ignore[import-untyped, unused-ignore]
        except ImportError:
            raise LifegenError("to_frame needs pandas. Run `pip install pandas`.") from None
        return pandas.DataFrame(
            {"scheme": label, "method": method, "parameter": name, "truth": study.truth[name]}
            | found
            | {"runs": study.runs[method][name], "failed": study.failed[method], "interval": kind}
            | {key.replace("runs", "intervals"): x for key, x in names[name]._asdict().items()}
            for label, study in self._by_scheme().items()
            for method, name, found in study.estimate_rows()
            for kind, names in study.intervals[method].items()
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

        `measures` may also hold "variance". `errors` puts Monte Carlo errors under the values.
        Every name, and the caption, is escaped.
        """
        from lifegen.output.latex import study_latex

        return study_latex(self._by_scheme(), measures, bool(errors), digits, caption, label)


class Study(Performance, _Exported):
    __doc__ = Performance.__doc__

    def _by_scheme(self) -> Mapping[str, Performance]:
        return {scheme_text(self.scheme): self}

    def plot(self, ax: Any = None) -> Any:
        """Draw each estimator's bias and spread, and return the Matplotlib axes."""
        from lifegen.output.plots.studies import plot_studies

        return plot_studies(self._by_scheme(), ax)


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
    model: Model | Accelerated,
    scheme: Scheme | Sequence[Scheme] | Mapping[str, Scheme] | StressPlan,
    methods: Loss | Sequence[Loss] = ("mle",),
    size: int = 10_000,
    seed: Seed = None,
    n_jobs: int | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    progress: bool | None = None,
    quantities: Sequence[Estimand] | Mapping[str, Estimand] | None = None,
    intervals: str | Sequence[str] | None = None,
    prior: Mapping[str, Any] | None = None,
) -> Any:
    """Simulate a test `size` times, and fit the same draws by each of `methods`.

    One scheme gives a `Study`. A list of them, or a dict by their names, gives a sequence of those.
    A method is one of `lg.fit`, or a Bayes estimator under `prior`: "bayes" for the posterior mean,
    "median", `lg.Linex(c)` or `lg.GeneralEntropy(q)`. `prior` is as for `lg.posterior`, or a dict
    of several by their names. `quantities` are studied beside the parameters. `intervals` adds to
    the Wald and equal-tailed ones any method of `Fit.interval`, and "hpd".

    For one seed the result does not depend on `n_jobs`. Progress shows on a terminal. An
    `Accelerated` model takes a stress plan in place of a scheme.
    """
    if isinstance(model, Accelerated):
        if (_listed(methods), fixed, intervals, prior) != (["mle"], None, None, None):
            raise DataError(
                "An accelerated test is studied by 'mle' alone, with Wald intervals. Leave out "
                "methods, intervals and prior, and give `fixed` to its plan."
            )
        more = {"quantities": quantities or (), "level": level, "progress": progress}
        return run_plan(model, scheme, "study", size, seed, n_jobs, **more)
    model, schemes = as_model(model), _named(scheme)
    size = whole("size", size, most=MOST_STUDY_RUNS)
    held = {} if fixed is None else model.family.checked(fixed, "fixed")
    subject = subject_of(model, held, quantities, probability("level", level))
    wanted = _listed(methods), _listed(intervals)
    designs = [(s, estimators_for(subject, s, *wanted, prior)) for s in schemes.values()]
    found = [
        Study(**vars(each)) for each in run_studies(subject, designs, size, seed, n_jobs, progress)
    ]
    return (
        found[0] if isinstance(scheme, Scheme) else Studies(dict(zip(schemes, found, strict=True)))
    )


study.__module__ = "lifegen"  # where pickle is to look for it


def _listed(given: Any) -> list[Any]:
    """A list, from None, one value or any iterable."""
    is_one = isinstance(given, str) or not hasattr(given, "__iter__")
    return [] if given is None else [given] if is_one else list(given)


def _named(given: Any) -> dict[str, Scheme]:
    if isinstance(given, Mapping):
        schemes = {str(name): as_scheme(each) for name, each in given.items()}
    else:
        listed = list(map(as_scheme, [given] if given is None else _listed(given)))
        texts = list(map(scheme_text, listed))
        schemes = {
            text if texts.count(text) == 1 else f"{text} (no. {place + 1})": each
            for place, (text, each) in enumerate(zip(texts, listed, strict=True))
        }
    if not schemes:
        raise DataError("There is no scheme to study. Give one, such as lg.TypeII(20, 10).")
    return schemes
