"""Information matrices beside scipy.integrate.quad, and the exhaustive search."""

import math

import numpy as np
from scipy import integrate, special

import lifegen as lg
from timing import best_time, best_times, duration, print_table, significant

MODEL, SCHEME = lg.weibull(1.5, 100), lg.Progressive([1, 2] * 10)


def by_quad():
    """The same integral, with the same stable mixture for the number at risk, to the same 1e-8."""
    n, at_risk = SCHEME.n, np.cumsum(np.add(SCHEME.removals, 1)[::-1])[::-1]
    chances, weights = np.eye(1, len(at_risk))[0], []
    for failed in range(n):
        weights.append(chances @ at_risk)
        moving = chances * at_risk / (n - failed)
        chances = chances - moving + np.append(0, moving[:-1])
    failed = np.arange(n)
    terms, running = special.comb(n, failed) * weights, n - failed

    def integrand(u, j, k):
        slopes = (1 + math.log(u)) / 1.5, -1.5 / 100
        return (
            slopes[j]
            * slopes[k]
            * (np.exp(math.log(-math.expm1(-u)) * failed - u * running) @ terms)
        )

    def entry(j, k):
        return integrate.quad(integrand, 0, np.inf, (j, k), epsabs=0, epsrel=1e-8)[0]

    mixed = entry(0, 1)
    return np.array([[entry(0, 0), mixed], [mixed, entry(1, 1)]])


def main():
    np.testing.assert_allclose(lg.information(MODEL, SCHEME), by_quad(), rtol=1e-7)
    seconds = best_times({"lifegen": lambda: lg.information(MODEL, SCHEME), "quad": by_quad})
    ratio = significant(seconds["quad"] / seconds["lifegen"])
    large = lg.Progressive([9] * 500)
    work = {
        "information, n = 5,000, m = 500": lambda: lg.information(MODEL, large),
        "exhaustive search, n = 30, m = 10": lambda: lg.optimal_removals(MODEL, 30, 10),
    }
    first = (
        f"{duration(seconds['lifegen'])}; quad {duration(seconds['quad'])}, {ratio} times as long"
    )
    rows = [[name, duration(best_time(call))] for name, call in work.items()]
    print_table("Plans", ["work", "time"], [["information, n = 50, m = 20", first], *rows])
