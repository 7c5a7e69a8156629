"""Batches of three parameters and more, and of estimators other than the MLE."""

import functools
import os
import statistics

import numpy as np
from flexible import published
from own_families import with_jax
from scipy import stats

import lifegen as lg
from fits import WEIBULL, censored, our_fit
from timing import best_time, best_times, duration, print_table, significant

SCHEME, SMALL = lg.TypeII(100, 80), lg.TypeII(20, 14)
THREE = {  # the cdf, its parameters, and the members that are drawn from
    "exponentiated Weibull": (
        "(1 - exp(-(x/s)**k))**a",
        "aks",
        [(2, 1.5, 3), (0.5, 2, 1), (1.2, 0.8, 50)],
    ),
    "Burr XII with a scale": (
        "1 - (1 + (x/s)**c)**(-k)",
        "cks",
        [(2, 1.5, 1), (3, 0.5, 10), (1.2, 1, 50)],
    ),
    "Dagum": ("(1 + (x/s)**(-a))**(-p)", "aps", [(3, 0.7, 2), (2, 2, 1), (1.5, 1, 50)]),
}
MORE = {
    "generalized_gamma": [(1, 0.5, 0.6), (3, 1, -0.5)],
    "exp_generalized_frechet": [(2, 1.5, 1.5, 1), (0.8, 1.2, 3, 10)],
    "beta_gen_exponential": [(2, 1.5, 1.5, 1), (0.8, 3, 2, 0.1)],
    "kumaraswamy_beta": [(2, 1.5, 1.5, 2), (0.8, 1.2, 3, 4)],
    "new_modified_weibull": [(0.3, 0.6, 0.1, 2, 0.3), (0.1, 0.4, 0.01, 1, 1)],
}


def median_and_worst(values, worst=max, shown=significant):
    return [shown(statistics.median(values)), shown(worst(values))]


def defined(name):
    cdf, names, members = THREE[name]
    ranges = dict.fromkeys(names, "positive")
    family = lg.define("own", cdf=cdf, support=[0, "inf"], parameters=ranges)
    return [family(*member) for member in members]


def three_parameters(size=2048):
    rows = []
    for name in THREE:
        seconds, ratios, wrong = [], [], []
        for model in defined(name):
            baseline = with_jax(name, model.params, SCHEME)
            for seed in range(2):
                times = lg.simulate(model, SCHEME, size, seed=seed)
                ours = functools.partial(lg.fit_many, model.family, SCHEME, times)
                fits, theirs = ours(), functools.partial(baseline, times)
                wrong.append(~(np.abs(theirs() / fits.theta - 1) < 1e-4).all(axis=1)[fits.ok])
                each = best_times({"ours": ours, "JAX": theirs}, 1, 0.1)
                seconds.append(each["ours"] / size)
                ratios.append(each["JAX"] / each["ours"])
        share = f"{np.concatenate(wrong).mean():.1%}"
        time = duration(statistics.median(seconds))
        rows.append([name, time, *median_and_worst(ratios, min), share])
    header = ["family", "`fit_many`", "JAX / `fit_many`: median", "worst", "JAX wrong"]
    print_table("Three parameters, Type-II 80 of 100, for each sample", header, rows)


def studies():
    rows = []
    for name, members in MORE.items():
        family = lg.family(name) if name in lg.families() else published(name)
        seconds, size = [], 1024 if len(family.parameters) == 3 else 16
        for seed, member in enumerate(members * 2):
            study = functools.partial(lg.study, family(*member), SCHEME, "mle", size, seed)
            seconds.append(best_time(study, 0.01) / size)
        rows.append([name, len(family.parameters), *median_and_worst(seconds, shown=duration)])
    header = ["family", "parameters", "median", "worst"]
    print_table("A run of a study, Type-II 80 of 100", header, rows)


def spacings():
    cases = [
        ([lg.weibull(shape, 100) for shape in (0.7, 1.5, 4)], SMALL, 16384),
        ([lg.lognormal(3, sigma) for sigma in (0.3, 1, 2)], SMALL, 16384),
        ([lg.gamma(shape, 5) for shape in (0.7, 3, 10)], SMALL, 4096),
        ([lg.generalized_exponential(shape, 5) for shape in (0.7, 3, 10)], SMALL, 4096),
        ([lg.burr12(*each) for each in THREE["Burr XII with a scale"][2]], SCHEME, 512),
        ([published("new_modified_weibull")(*x) for x in MORE["new_modified_weibull"]], SCHEME, 8),
    ]
    rows = []
    for models, scheme, size in cases:
        seconds, ratios = [], []
        for seed, model in enumerate(models):
            given = model.family, scheme, lg.simulate(model, scheme, size, seed=seed)
            works = {x: functools.partial(lg.fit_many, *given, x) for x in ("mle", "mps")}
            each = best_times(works, 2, 0.03)
            seconds.append(each["mps"] / size)
            ratios.append(each["mps"] / each["mle"])
        time = duration(statistics.median(seconds))
        rows.append([model.family.name, scheme.failures, time, *median_and_worst(ratios)])
    header = ["family", "failures", '`"mps"`', "over the MLE: median", "worst"]
    print_table("Spacings, for each sample of a batch", header, rows)


def distances():
    """Each is the worst of the four distances, over the MLE of the same samples."""
    complete, progressive = lg.Complete(30), lg.Progressive([1, 0] * 10)
    cases = [
        ([lg.weibull(shape, 100) for shape in (0.7, 1.5, 4)], 16384),
        ([lg.lognormal(3, sigma) for sigma in (0.3, 1, 2)], 16384),
        ([lg.gamma(shape, 5) for shape in (0.7, 3, 10)], 4096),
        ([lg.generalized_exponential(shape, 5) for shape in (0.7, 3, 10)], 4096),
        ([lg.burr12(*each) for each in THREE["Burr XII with a scale"][2]], 512),
        ([lg.exponentiated_weibull(shape, 10, 2) for shape in (0.7, 1.5, 3)], 512),
        ([published("new_modified_weibull")(*x) for x in MORE["new_modified_weibull"]], 4),
    ]
    rows = []
    for models, size in cases:
        row = [models[0].family.name]
        for scheme in (complete, progressive):
            ratios = []
            for seed, model in enumerate(models):
                given = model.family, scheme, lg.simulate(model, scheme, size, seed=seed)
                methods = "mle", "ls", "wls", "cvm", "ad"
                each = best_times(
                    {x: functools.partial(lg.fit_many, *given, x) for x in methods}, 2, 0.02
                )
                ratios.append(max(each[x] for x in methods[1:]) / each["mle"])
            row += median_and_worst(ratios)
        rows.append(row)
    header = ["family", "complete: median", "worst", "progressive: median", "worst"]
    print_table("The slowest distance over the MLE, in a batch with 30 units", header, rows)


def bayes(runs=1024):
    """The posterior mean, a LINEX estimate and an interval of each of two parameters."""
    small = functools.partial(our_fit, "weibull", *censored(WEIBULL, 20))
    prior = {"shape": stats.gamma(2), "scale": stats.gamma(2, scale=5)}
    cases = [
        *((name, "gamma", prior, runs) for name in ("weibull", "gamma", "generalized_exponential")),
        ("weibull", "default", None, 32),
    ]
    rows = []
    for name, kind, priors, size in cases:
        seconds, ratios = [], []
        for seed, shape in enumerate((0.8, 1.5, 3)):
            given = lg.family(name)(shape, 10), SMALL, ["bayes", lg.Linex(0.5)], size, seed
            study = functools.partial(lg.study, *given, prior=priors)
            each = best_times({"study": study, "fit": small}, 2, 0.02)
            seconds.append(each["study"] / size)
            ratios.append(seconds[-1] / each["fit"])
        rows.append([name, kind, duration(statistics.median(seconds)), *median_and_worst(ratios)])
    header = ["family", "priors", "time", "in small fits: median", "worst"]
    print_table("A run of a Bayes study, Type-II 14 of 20", header, rows)


def main():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])  # JAX would take every core
    three_parameters()
    studies()
    spacings()
    distances()
    bayes()
    os.sched_setaffinity(0, cores)
