"""Abd-Elfattah, Hassan and Ziedan (2006), Table 1: the MSE of the MLE of the Rayleigh's lambda.

Each entry is relative to lambda**2/n, that of a complete sample, and p is the share that fails.
"""

from pathlib import Path

import numpy as np
from scipy import stats

import lifegen as lg

MODEL = lg.family(Path(__file__).with_name("rayleigh_lambda.toml"))(lambda_=1)


def type_one(n, p, mean_inverse, variance_inverse):
    """The estimate is a mean of k squared times plus (n/k - 1) T**2, given k > 0 failures."""
    square = MODEL.ppf(p) ** 2
    bias = square * (n * mean_inverse - 1 / p)
    within = (1 - square**2 * (1 - p) / p**2) * mean_inverse
    return n * (bias**2 + (n * square) ** 2 * variance_inverse + within)


def exact(n, p):
    k = np.arange(1, n + 1)
    chances = stats.binom.pmf(k, n, p) / stats.binom.sf(0, n, p)
    return type_one(n, p, chances @ (1 / k), chances @ (1 / k - chances @ (1 / k)) ** 2)


def by_beta(n, p):
    """The paper's approximation, in which k/n has a beta distribution."""
    a = (n - 1) * p
    mean = (n - 2) / (n * (a - 1))
    return type_one(n, p, mean, mean * (n - a - 1) / (n * (a - 1) * (a - 2)))


def type_two(n, p):
    return n * lg.linear_estimator(MODEL.family, lg.TypeII(n, round(n * p))).mse[1, 1]


if __name__ == "__main__":
    print("  p    n  Type-I beta   exact  simulated  Type-II")
    for p in (0.9, 0.8, 0.7, 0.6, 0.5):
        for n in (10, 20, 30, 40, 50, 100):
            study = lg.study(MODEL, lg.TypeI(n, MODEL.ppf(p)), size=20_000, seed=1)
            cells = by_beta(n, p), exact(n, p), n * study.mse["mle"]["lambda"], type_two(n, p)
            print("{}  {:3}  {:11.4f}  {:6.4f}  {:9.2f}  {:7.4f}".format(p, n, *cells))
