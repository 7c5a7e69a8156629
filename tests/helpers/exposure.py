"""Cumulative exposure from its definition, with SciPy's distributions."""

import itertools

import numpy as np
from scipy import integrate, optimize, stats

import lifegen as lg

TWINS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "burr12": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "exponentiated_weibull": lambda c, scale, a: stats.exponweib(a, c, scale=scale),
    "weibull3": lambda shape, scale, loc: stats.weibull_min(shape, loc, scale),
}


def stress(loading, time):
    if isinstance(loading, lg.Ramp):
        return {name: np.interp(time, loading.times, x) for name, x in loading.levels.items()}
    step = int(np.searchsorted(loading.changes, time))
    return {name: levels[step] for name, levels in loading.levels.items()}


def age(loading, rate, time):
    """`rate` is a function of the stresses."""
    if not 0 < time < np.inf:
        return time
    breaks = loading.times if isinstance(loading, lg.Ramp) else (0, *loading.changes)
    ends = [*(t for t in breaks if t < time), time]
    parts = (
        integrate.quad(lambda t: rate(**stress(loading, t)), a, b, epsabs=0, epsrel=1e-12)[0]
        for a, b in itertools.pairwise(ends)
    )
    return sum(parts)


def life(loading, rate, wanted):
    """The time at which an age is reached."""
    return optimize.brentq(lambda t: age(loading, rate, t) - wanted, 0, 1e9, xtol=1e-13, rtol=1e-14)


def loglik(twin, rate, sample, loadings):
    """`twin` is the life at the rate 1, and each row has its loading."""
    total = 0.0
    for i, loading in enumerate(loadings):
        lower, upper = sample.lower[i], sample.upper[i]
        entry = -np.inf if sample.entry is None else sample.entry[i]
        cutoff = np.inf if sample.cutoff is None else sample.cutoff[i]
        a, b, first, last = (
            age(loading, rate, t) for t in (max(lower, entry), upper, entry, cutoff)
        )
        if lower == upper:
            own = twin.logpdf(a) + np.log(rate(**stress(loading, lower)))
        else:
            own = np.log(twin.sf(a) - twin.sf(b))
        total += sample.count[i] * (own - np.log(twin.sf(first) - twin.sf(last)))
    return total


def in_steps(times, changes, rates):
    """The ages at many times, and the rates then."""
    starts = np.append(0, changes)
    spans = np.clip(np.asarray(times)[:, None] - starts, 0, np.diff(starts, append=np.inf))
    return spans @ rates, np.asarray(rates)[np.searchsorted(changes, times)]


def stepped_lives(ages, changes, rates):
    starts = np.append(0, changes)
    reached = np.append(0, np.cumsum(np.diff(starts) * rates[:-1]))
    step = np.searchsorted(reached, ages) - 1
    return starts[step] + (ages - reached[step]) / rates[step]
