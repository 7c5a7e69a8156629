"""Compound families beside SciPy from a few starts, and the work that follows a fit."""

import numpy as np
from scipy import optimize

import lifegen as lg
from timing import best_time, best_times, duration, print_table, significant

MIXTURE = lg.mixture("weibull", "weibull")(1.5, 20, 4, 100, 0.3)


def observed(model, n):
    rng = np.random.default_rng(1)
    lives, ages = model.ppf(rng.random(n)), rng.uniform(0, 400, n)
    return lg.Sample.right_censored(np.minimum(lives, ages), lives <= ages)


def by_scipy(sample):
    """BFGS from three splits of the failures."""
    logs, failed = np.log(sample.lower), sample.upper < np.inf

    def loss(at):
        shapes, weights = np.exp(at[:2, None]), -np.logaddexp(0, [[-at[4]], [at[4]]])
        z = shapes * (logs - at[2:4, None])
        return -np.logaddexp(*(weights - np.exp(z) + failed * (z + at[:2, None] - logs))).sum()

    starts = (
        [0.5, 0.5, *np.quantile(logs[failed], [cut / 2, (1 + cut) / 2]), 0]
        for cut in (0.25, 0.5, 0.75)
    )
    with np.errstate(all="ignore"):
        return -min(optimize.minimize(loss, start).fun for start in starts)


def main():
    two, small = observed(MIXTURE, 200), observed(lg.weibull(1.5, 100), 30)
    field = observed(lg.limited("weibull")(1.3, 60, 0.12), 13_645)
    fit = lg.fit("limited(weibull)", field)
    assert lg.fit(MIXTURE.family, two).loglik > by_scipy(two) - 1e-6
    seconds = best_times({"us": lambda: lg.fit(MIXTURE.family, two), "them": lambda: by_scipy(two)})
    ratio = significant(seconds["them"] / seconds["us"])
    first = f"{duration(seconds['us'])}; SciPy from 3 starts takes {ratio} times as long"
    work = {
        "limited Weibull, n = 13,645": lambda: lg.fit(fit.family, field),
        "`compare`, n = 30": lambda: lg.compare(small),
        "`compare`, n = 13,645": lambda: lg.compare(field),
        "`forecast` of those units": lambda: lg.forecast(fit, 100),
    }
    rows = [[name, duration(best_time(call))] for name, call in work.items()]
    print_table("Field data", ["work", "time"], [["two Weibulls, n = 200", first], *rows])
