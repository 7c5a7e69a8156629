"""Regressions with three terms against R's survreg.fit, and how they grow with the rows."""

import functools
import subprocess
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import lifegen as lg
from fits import WEIBULL, censored, our_fit
from peers import has_survreg
from timing import best_time, best_times, duration, print_table, significant

TERMS = "arrhenius(temp) + log(voltage) + humidity"
DISTRIBUTIONS = {"weibull": "extreme", "lognormal": "gaussian"}
MODELS = {
    "weibull": lg.weibull(2, 1e5),
    "lognormal": lg.lognormal(11, 0.6),
    "gamma": lg.gamma(3, 4e4),
}


def accelerated_test(family, rows):
    """Times, flags and stresses; about a third of the units are censored."""
    rng = np.random.default_rng(rows)
    ranges = {"temp": (80, 160), "voltage": (100, 300), "humidity": (20, 90)}
    columns = {name: rng.uniform(*ends, rows) for name, ends in ranges.items()}
    coefficients = {"arrhenius(temp)": 0.5, "log(voltage)": -1.5, "humidity": -0.01}
    truth = lg.Accelerated(
        MODELS[family], coefficients, {"temp": 50, "voltage": 100, "humidity": 40}
    )
    lives = truth.lives(columns, rng)
    ends = np.quantile(lives, 0.7) * rng.uniform(0.5, 1.5, rows)
    return np.minimum(lives, ends), lives <= ends, columns


def ours(family, times, failed, columns):
    return lg.regress(family, lg.Sample.right_censored(times, failed), TERMS, columns)


def survreg(family, times, failed, columns):
    """The seconds, as R measures them with its matrices ready, and the coefficients."""
    kelvin = columns["temp"] + 273.15
    terms = 1 / (8.617333262e-5 * kelvin), np.log(columns["voltage"]), columns["humidity"]
    with tempfile.NamedTemporaryFile() as file:
        np.concatenate([np.log(times), failed, *terms]).tofile(file.name)
        script = Path(__file__).with_name("survreg_terms.R")
        printed = subprocess.check_output(["Rscript", script, file.name, DISTRIBUTIONS[family]])
    seconds, *coefficients = map(float, printed.split())
    return seconds, coefficients


def studies(runs=1000):
    """A run of a study of 30 units at three temperatures, over that of a small Weibull fit."""
    small, rows = functools.partial(our_fit, "weibull", *censored(WEIBULL, 20)), []
    for family, model in MODELS.items():
        truth, ratios = lg.Accelerated(model, {"arrhenius(temp)": 0.5}, {"temp": 50}), []
        for seed, share in enumerate((0.4, 0.6, 0.8)):
            end = truth.at(temp=115).ppf(share)
            for inspections in (None, 8):
                levels = {"temp": [100, 115, 130]}
                plan = lg.StressPlan.given(truth, levels, [10] * 3, end, inspections=inspections)
                study = functools.partial(lg.study, truth, plan, size=runs, seed=seed)
                whole, fit = best_times({"study": study, "fit": small}, 1, 0.05).values()
                ratios.append(whole / runs / fit)
        rows.append([family, significant(np.median(ratios)), significant(max(ratios))])
    title = "A run of a study of an accelerated test of 30 units, in small fits"
    print_table(title, ["family", "median", "worst"], rows)


def main():
    rows, has_peer = [], has_survreg()
    for family in MODELS:
        for size in (1000, 30_000, 1_000_000):
            data = accelerated_test(family, size)
            seconds = best_time(lambda: ours(family, *data), 0.3, 1)  # noqa: B023
            tracemalloc.start()
            fit = ours(family, *data)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            peer = ["", ""]
            if has_peer and family in DISTRIBUTIONS and size != 30_000:
                theirs, coefficients = survreg(family, *data)
                assert np.allclose(list(fit.coefficients.values()), coefficients, rtol=1e-5)
                peer = [duration(theirs), significant(theirs / seconds)]
            each = duration(seconds / size), f"{peak / size:.0f}"
            rows.append([family, f"{size:,}", duration(seconds), *each, *peer])
    header = ["family", "rows", "lifegen", "a row", "bytes a row", "survreg.fit", "ratio"]
    print_table("Regressions with three terms, from arrays", header, rows)
    studies()


if __name__ == "__main__":
    main()
