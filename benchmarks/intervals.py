"""Likelihood intervals in units of a small fit, and calibrated ones in seconds."""

import collections
import contextlib
import functools
import itertools
import timeit
from pathlib import Path

import numpy as np

import lifegen as lg
from fits import WEIBULL, censored, our_fit
from lifegen.inference.intervals.batches import batch_bounds
from lifegen.inference.setups import setups_of
from timing import best_time, best_times, duration, print_table, significant

MODELS = WEIBULL, lg.gamma(2, 50), lg.birnbaum_saunders(0.6, 100)
BATCH = 200
TERM = "arrhenius(temp)"


def targets_of(model):
    return ["shape", lg.Quantile(0.1), lg.Survival(round(model.ppf(0.25))), lg.Mean()]


def likelihood(model):
    """For 14 failures of 20. The small fit is always the Weibull's."""
    times, failed = censored(WEIBULL, 20)
    scheme = lg.TypeII(20, 14)
    (setup,) = setups_of(model, scheme, None)[2].values()
    runs = setup.experiment.draw(model.theta, BATCH, 1)
    fit, fits = lg.fit(model.family, runs.batch[0]), runs.fit()
    for target in targets_of(model):
        wanted = setup.experiment.likelihood.targets(target)
        work = {
            "fit": lambda: our_fit("weibull", times, failed),
            "one": lambda target=target: fit.interval(target),
            "many": lambda wanted=wanted: batch_bounds(runs, fits, wanted),
        }
        seconds = best_times(work, rounds=2, budget=0.1)
        each = seconds["one"], seconds["many"] / BATCH
        cells = [f"{duration(time)}, {significant(time / seconds['fit'])} fits" for time in each]
        yield [model.family.name, target, *cells]


def calibrated(model):
    scheme = lg.TypeII(40, 5)
    fit = lg.fit(model.family, scheme.sample(lg.simulate(model, scheme, seed=1)[0]))
    work = [lambda t=t: fit.interval(t, method="calibrated") for t in targets_of(model)]
    return [model.family.name, *(duration(best_time(call, 0.1, 2)) for call in work)]


def small_fits(seed):
    """Yield the name of each kind of fit, and a call that makes it."""
    rng, scheme = np.random.default_rng(seed), lg.TypeII(40, 30)
    x = np.resize([0, 0.5, 1], 30)
    mixed = lg.mixture("weibull", "weibull")(4, 35, 5, 120, 0.4)
    for model in (lg.weibull3(2.4, 80, 30), lg.burr12(3.5, 1, 90), mixed):
        sample = scheme.sample(lg.simulate(model, scheme, seed=rng)[0])
        yield model.family.name, functools.partial(lg.fit, model.family, sample)
    for model in (WEIBULL, lg.burr12(3.5, 1, 90)):
        lives = model.ppf(rng.random(30)) * np.exp(-x)
        data = model.family, lg.Sample(lives, lives), "x", {"x": x}
        yield f"{model.family.name} regression", lambda data=data: lg.regress(*data).at(x=0)
    modes = rng.choice(["a", "b"], len(sample))
    yield "two weibull modes", functools.partial(lg.fit_modes, "weibull", sample, modes)


def beyond_two_parameters():
    """The median over 9 seeds, of those samples that have a maximum."""
    seconds, b10 = collections.defaultdict(list), lg.Quantile(0.1)
    for name, fitting in (each for seed in range(9) for each in small_fits(seed)):
        with contextlib.suppress(lg.NoMaximumError):
            work = {"fit": fitting, "interval": functools.partial(fitting().interval, b10)}
            seconds[name].append(list(best_times(work, rounds=2, budget=0.02).values()))
    for name, times in seconds.items():
        fit, interval = np.median(times, axis=0)
        yield [name, duration(fit), duration(interval), significant(interval / fit)]


def motors():
    """Yield a call for each interval, which makes its fit afresh and leaves the interval to do."""
    file = Path(__file__).parents[1] / "examples" / "data" / "motors.csv"
    for family, shape in (("weibull", "shape"), ("lognormal", "sigma")):
        fit = lg.regress(family, file, TERM)
        afresh = functools.partial(lg.regress, family, fit.sample, TERM, fit.columns)
        for name in (TERM, shape):
            yield lambda afresh=afresh, name=name: functools.partial(afresh().interval, name)
        for target in (lg.Quantile(0.1), lg.Mean(), lg.Survival(20_000)):
            yield lambda afresh=afresh, t=target: functools.partial(
                afresh().at(temp=130).interval, t
            )


def two_modes():
    """The same for the B10 life of two Weibull modes, with 30 failures of 40."""
    for seed, shapes in enumerate(itertools.product((0.7, 1.5, 3), (1, 2, 5))):
        rng = np.random.default_rng(seed)
        lives = np.array([lg.weibull(shape, 100).ppf(rng.random(40)) for shape in shapes])
        end = np.sort(first := lives.min(axis=0))[29]
        sample = lg.Sample.right_censored(np.minimum(first, end), first <= end)
        afresh = functools.partial(
            lg.fit_modes, "weibull", sample, lives.argmin(axis=0).astype(str)
        )
        yield lambda afresh=afresh: functools.partial(afresh().interval, lg.Quantile(0.1))


def first_calls(turns=30):
    """The first interval that is asked of a fit, in small fits."""
    small, rows = functools.partial(our_fit, "weibull", *censored(WEIBULL, 20)), []
    for name, cases in (("a regression on the motors", motors), ("two Weibull modes", two_modes)):
        ratios = []
        for ready in cases():
            seconds = min(timeit.timeit(ready(), number=1) for _ in range(turns))
            ratios.append(seconds / best_time(small, 0.02))
        rows.append([name, significant(np.median(ratios)), significant(max(ratios))])
    print_table("A first likelihood interval, in small fits", ["fit", "median", "worst"], rows)


def main():
    print_table(
        "A profile-likelihood interval",
        ["family", "target", "`fit.interval`", "each of a batch"],
        [row for model in MODELS for row in likelihood(model)],
    )
    print_table(
        "A B10 life's interval, with 30 failures",
        ["model", "its fit", "the interval", "ratio"],
        beyond_two_parameters(),
    )
    first_calls()
    print_table(
        "A calibrated interval, 5 failures of 40",
        ["family", "shape", "B10 life", "survival", "mean"],
        map(calibrated, MODELS),
    )


if __name__ == "__main__":
    main()
