"""Steps of stress against constant stress, and studies of two samples against one small fit."""

import functools
import statistics
import tracemalloc

import numpy as np

import lifegen as lg
from fits import WEIBULL, censored, our_fit
from timing import best_time, best_times, duration, print_table, significant

LEVELS = np.array([2.0, 3, 4])


def fit(family, times, failed, stress):
    return lg.regress(family, lg.Sample.right_censored(times, failed), "log(volts)", stress)


def stepped(model, rows, steps, seed):
    """A test in which about as many fail in each step, and a tenth survive."""
    volts, truth = np.linspace(2, 4, steps), lg.Accelerated(model, {"log(volts)": -3}, {"volts": 2})
    ends = np.cumsum(np.diff(model.ppf(np.linspace(0, 0.9, steps + 1))) / (volts / 2) ** 3)
    history = lg.Steps(ends[:-1], {"volts": volts})
    (run,) = lg.simulate(truth, lg.StressTest(history, lg.Complete(rows)), seed=seed)
    lives = np.random.default_rng(seed).permutation(run.sample.lower)
    return np.minimum(lives, ends[-1]), lives < ends[-1], history


def constant(model, rows, seed):
    rng = np.random.default_rng(seed)
    volts = rng.choice(LEVELS, rows)
    lives = model.ppf(rng.random(rows)) / (volts / 2) ** 3
    end = np.quantile(lives, 0.9)
    return np.minimum(lives, end), lives < end, {"volts": volts}


def steps_against_constant():
    rows = []
    for models, size in (
        ([lg.weibull(shape, 500) for shape in (0.8, 1.8, 4)], 1000),
        ([lg.weibull(shape, 500) for shape in (0.8, 1.8, 4)], 40),
        ([lg.gamma(shape, 500) for shape in (0.8, 2, 5)], 1000),
        ([lg.burr12(c, 1.5, 500) for c in (1.2, 2, 4)], 1000),
    ):
        seconds, ratios = [], []
        for seed, model in enumerate(2 * models):
            tests = {
                "steps": stepped(model, size, 3, seed),
                "constant": constant(model, size, seed),
            }
            works = {k: functools.partial(fit, model.family, *x) for k, x in tests.items()}
            found = best_times(works, 2, 0.1)
            seconds.append(found["steps"])
            ratios.append(found["steps"] / found["constant"])
        figures = duration(statistics.median(seconds)), *spread(ratios)
        rows.append([model.family.name, f"{size:,}", *figures])
    header = ["family", "units", "three steps", "over constant stress: median", "worst"]
    print_table("A step-stress fit", header, rows)


def growth():
    rows = []
    for size, steps in ((10**4, 3), (10**6, 3), (10**4, 10**4), (10**6, 10**4)):
        work = functools.partial(fit, "weibull", *stepped(lg.weibull(1.8, 500), size, steps, 0))
        seconds = best_time(work, 0.3, 1)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"{size:,}", f"{steps:,}", duration(seconds), f"{peak / (size + steps):.0f}"])
    print_table("Rows and steps", ["rows", "steps", "time", "bytes a row or step"], rows)


def two_samples():
    small, rows = functools.partial(our_fit, "weibull", *censored(WEIBULL, 20)), []
    for name, shared, size in (
        ("weibull", (), 4096),
        ("weibull", ("shape",), 4096),
        ("gamma", ("shape",), 1024),
        ("burr12", ("c",), 32),
    ):
        row = [name, ", ".join(shared) or "nothing"]
        for wanted in ([], [lg.Exceeds("A", "B")]):
            ratios = []
            for seed, shape in enumerate((0.8, 1.5, 3)):
                middle = [1.5] * (name == "burr12")
                models = {k: lg.family(name)(shape, *middle, s) for k, s in (("A", 10), ("B", 7))}
                given = lg.Joint(models, shared), lg.TypeII(20, 14), "mle", size, seed
                study = functools.partial(lg.study, *given, quantities=wanted, progress=False)
                found = best_times({"study": study, "small": small}, 2, 0.1)
                ratios.append(found["study"] / size / found["small"])
            row += spread(ratios)
        rows.append(row)
    header = ["family", "shared", "parameters: median", "worst", "with P(A > B): median", "worst"]
    print_table("A run of a study of two samples under TypeII(20, 14), in small fits", header, rows)


def spread(ratios):
    return [significant(statistics.median(ratios)), significant(max(ratios))]


def main():
    steps_against_constant()
    growth()
    two_samples()


if __name__ == "__main__":
    main()
