"""Accelerated tests to fit, and their likelihood written out plainly."""

import numpy as np

import lifegen as lg
from support import data_file, reference

CASES = reference("accelerated")
TERMS = "arrhenius(temp) + log(voltage)"
USE = {"temp": 60, "voltage": 100}
COEFFICIENTS = {"arrhenius(temp)": 0.4, "log(voltage)": -1.2}


def motors(family="lognormal", **options):
    return lg.regress(family, data_file("motors"), "arrhenius(temp)", **options)


def offsets(columns):
    """The terms, less their values at USE."""
    kelvin = np.asarray(columns["temp"]) + 273.15
    inverse = (1 / kelvin - 1 / (USE["temp"] + 273.15)) / 8.617333262e-5
    return np.column_stack([inverse, np.log(np.asarray(columns["voltage"]) / USE["voltage"])])


def every_row(model, n=240, seed=1, late=True):
    """Failures, survivors, units found failed, intervals, counts and late entries."""
    rng = np.random.default_rng(seed)
    columns = {"temp": rng.choice([70.0, 90, 120], n), "voltage": rng.uniform(100, 200, n)}
    factors = np.exp(offsets(columns) @ list(COEFFICIENTS.values()))
    entered = np.where((rng.random(n) < 0.3) & late, rng.uniform(0.01, 0.2, n), 0)
    shares, kind = rng.uniform(entered, 1), rng.integers(0, 4, n)
    cuts = np.sort(rng.uniform(entered, 1, (2, n)), axis=0)
    lower = np.where(shares > cuts[1], cuts[1], np.where(shares > cuts[0], cuts[0], 0))
    upper = np.where(shares > cuts[1], 1, np.where(shares > cuts[0], cuts[1], cuts[0]))
    timed = (kind == 0) | ((kind < 3) & (upper < 1))
    lower, upper = np.where(timed, shares, lower), np.where(timed, shares, upper)
    lower, upper, entry = (
        np.where(p == 0, -np.inf, np.where(p == 1, np.inf, model.ppf(p) * factors))
        for p in (lower, upper, entered)
    )
    upper = np.where(timed, lower, upper)
    return lg.Sample(lower, upper, rng.integers(1, 3, n), entry if late else None), columns


def plain_loglik(distribution, sample, factors):
    """`distribution` has logpdf, cdf and sf; each row's life is its factor times such a life."""
    lower, upper = sample.lower / factors, sample.upper / factors
    entry = np.full(len(lower), -np.inf) if sample.entry is None else sample.entry / factors
    cutoff = sample.cutoff
    with np.errstate(all="ignore"):
        between = np.log(distribution.sf(np.maximum(lower, entry)) - distribution.sf(upper))
        rows = np.where(lower == upper, distribution.logpdf(lower) - np.log(factors), between)
        unseen = 0 if cutoff is None else distribution.sf(cutoff / factors)
        return float((rows - np.log(distribution.sf(entry) - unseen)) @ sample.count)


def assert_is_peak(loglik, estimate, se, value):
    """By differences: the height, no slope, and the standard errors."""
    axes = np.diag(se) * 0.002
    assert abs(loglik(estimate) - value) < 1e-9 * abs(value)
    slopes = [(loglik(estimate + a) - loglik(estimate - a)) / 0.004 for a in axes]
    assert np.abs(slopes).max() < 2e-3
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    hessian = [
        [sum(s * loglik(estimate + i * a + j * b) for i, j, s in corners) for a in axes]
        for b in axes
    ]
    ratios = np.sqrt(np.linalg.inv(-np.array(hessian) / 0.004**2).diagonal())
    assert np.abs(ratios - 1).max() < 5e-3
