"""Fits of published families of three to five parameters, with their limits."""

import json
import statistics
from pathlib import Path

import numpy as np

import lifegen as lg
from timing import best_time, duration, print_table, significant

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
CHOSEN = (
    *("odd_loglogistic_weibull", "exp_generalized_frechet", "beta_gen_exponential"),
    *("new_modified_weibull", "kumaraswamy_burr", "mcdonald_weibull"),
)
SEEDS = range(8)


def published(name):
    files = (REFERENCE / name for name in ("flexible.json", "generators.json"))
    specs = {each["name"]: each for path in files for each in json.loads(path.read_text())}
    return lg.define(name, **{key: specs[name][key] for key in ("cdf", "support", "parameters")})


def samples(failed):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        times = 10 * rng.weibull(rng.uniform(0.8, 4), 100)
        yield lg.Sample.right_censored(times, rng.random(100) < failed)


def main():
    first = next(samples(1))
    baseline, rows = best_time(lambda: lg.fit("gamma", first), 0.3), []
    for family in map(published, CHOSEN):
        row = [family.name, len(family.parameters)]
        for failed in (1, 0.7):
            times = [
                best_time(lambda f=family, s=sample: lg.fit(f, s, limit=True), 0.05, 2)
                for sample in samples(failed)
            ]
            median = statistics.median(times)
            row += [duration(median), duration(max(times)), significant(median / baseline)]
        rows.append(row)
    measures = ("median", "worst", "/ gamma fit")
    header = ["family", "parameters", *measures, *(f"censored: {each}" for each in measures)]
    print_table("Flexible families, 100 rows", header, rows)


if __name__ == "__main__":
    main()
