"""How often 95% intervals hold the truth, in small tests.

Run it as `python interval_coverage.py [RUNS]`; docs/intervals.md shows 4000 runs.
"""

import contextlib
import sys

import numpy as np

import lifegen as lg

runs, b10 = int(sys.argv[1]) if sys.argv[1:] else 4000, lg.Quantile(0.1)
NAMES = "its shape", "B10 life", "survival", "mean"


def fits_of(model, scheme, size, rng):
    """Those of `size` simulated tests that have an estimate."""
    draws = lg.simulate(model, scheme, size, rng)
    samples = draws if isinstance(draws, lg.Batch) else map(scheme.sample, draws)
    ok = lg.fit_many(model.family, scheme, draws).ok
    return [lg.fit(model.family, sample) for sample, kept in zip(samples, ok, strict=True) if kept]


def holds(fit, model, target, method, size, rng):
    truth = model.params[target] if isinstance(target, str) else target.value(model)
    low, high = fit.interval(target, method=method, size=size, seed=rng)
    return low <= truth <= high


def print_row(*cells):
    texts = [f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def print_error(what, size):
    print(f"The Monte Carlo error of {what} is {100 * (0.95 * 0.05 / size) ** 0.5:.2f} at 95.")


def by_method():
    model, targets = lg.weibull(shape=1.5, scale=100), ["shape", "scale", b10]
    truth = np.array([1.5, 100, b10.value(model)])
    print("| failures | method | shape | scale | B10 life |\n|---|---|---|---|---|")
    for failures in (5, 20):
        rng = np.random.default_rng(failures)
        fits = fits_of(model, lg.TypeII(40, failures), runs, rng)
        for method in ("wald", "likelihood", "bootstrap", "pivot"):
            tables = [fit.intervals(targets, method=method, size=999, seed=rng) for fit in fits]
            low, high = np.moveaxis([[(row.low, row.high) for row in t] for t in tables], 2, 0)
            print_row(failures, method, *((low <= truth) & (truth <= high)).mean(axis=0))
    print_error("an entry", runs)


def by_family():
    """The tests take turns at four targets, so a row's overall figure rests on independent runs."""
    burr_x = lg.define(
        "burr_x",
        cdf="(1 - exp(-(x/scale)**2))**shape",
        support=["0", "inf"],
        parameters={"shape": "positive", "scale": "positive"},
    )
    models = lg.weibull(1.5, 100), lg.gamma(2, 50), lg.birnbaum_saunders(0.6, 100), burr_x(1.5, 100)
    size = max(2 * runs // 5, 8)
    print()
    print_row("family", "scheme", "no estimate", "likelihood", "calibrated", *NAMES)
    print("|---" * 9 + "|")
    for i, model in enumerate(models):
        targets = ["shape", b10, lg.Survival(model.ppf(0.25)), lg.Mean()]
        schemes = {
            "Type-II": lg.TypeII(40, 5),
            "progressive": lg.Progressive([7] * 5),
            "Type-I": lg.TypeI(40, model.ppf(5 / 40)),
        }
        for j, (name, scheme) in enumerate(schemes.items()):
            rng = np.random.default_rng([i, j])
            fits = fits_of(model, scheme, size, rng)
            plain, calibrated = (
                [holds(fit, model, targets[k % 4], method, 119, rng) for k, fit in enumerate(fits)]
                for method in ("likelihood", "calibrated")
            )
            shares = map(np.mean, [plain, calibrated, *(calibrated[k::4] for k in range(4))])
            print_row(model.family.name, name, size - len(fits), *shares)
    print_error("a method", size)
    print_error("a target", size / 4)


def by_regression():
    """Three units at each of 10, 20 and 40 volts, and the B10 life at 5 volts."""
    print("\n| family | no estimate | likelihood | calibrated |\n|---|---|---|---|")
    columns = {"volts": np.repeat([10.0, 20, 40], 3)}
    for i, model in enumerate((lg.weibull(2, 8000), lg.lognormal(9, 0.6), lg.gamma(3, 2500))):
        truth = lg.Accelerated(model, {"log(volts)": -2}, use={"volts": 5})
        rng, fits = np.random.default_rng(i), []
        for _ in range(runs):
            lives = truth.lives(columns, seed=rng)
            with contextlib.suppress(lg.NoMaximumError):
                fits.append(
                    lg.regress(model.family, lg.Sample(lives, lives), "log(volts)", columns)
                )
        shares = [
            np.mean([holds(fit.at(volts=5), model, b10, method, 119, rng) for fit in fits])
            for method in ("likelihood", "calibrated")
        ]
        print_row(model.family.name, runs - len(fits), *shares)
    print_error("an entry", runs)


by_method()
by_family()
by_regression()
