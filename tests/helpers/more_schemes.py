"""Schemes beyond those of `support.every_scheme`, and any scheme's runs as rows."""

import numpy as np

import lifegen as lg


def later_schemes(model):
    """Each can end in all of its ways, with times that suit the model."""
    a, b, c = model.ppf([0.2, 0.5, 0.8]).tolist()
    return [
        lg.Hybrid([2, 0, 1, 0, 3], model.ppf(0.4), at_least=3),
        lg.FirstFailure([1, 0, 2, 1], group=3),
        lg.ProgressiveTypeI(8, [a, b, c], [2, 2]),
        lg.Unified(9, (2, 4), (model.ppf(0.35), b)),
        lg.Unified(12, (2, 4), (a, b), [2, 0, 1, 5]),
        lg.Adaptive([2, 1, 0, 2, 1], a, stop=b),
        lg.RandomRemovals(10, 5, 0.3),
        lg.RandomCensoring(8, lg.normal(c, (c - a) / 5)),
    ]


def simulated_rows(model, scheme, size, seed):
    """Lower, upper and count, with a run in each row."""
    draws = lg.simulate(model, scheme, size, seed)
    if isinstance(draws, lg.Batch):
        return draws.lower, draws.upper, draws.count
    rows = scheme.layout().rows if hasattr(scheme, "layout") else scheme.rows
    return tuple(map(np.asarray, rows(draws)))


def derivatives(model, lower, upper, count):
    """The score and the Hessian of each run, for two parameters."""
    terms, kernels = np.zeros((6, *lower.shape)), model.family.kernels
    exact, between = (lower == upper) & (count > 0), (lower < upper) & (count > 0)
    terms[:, exact] = kernels.terms(0, model.theta, lower[exact], 2)
    terms[:, between] = kernels.terms(0, model.theta, lower[between], 2, upper[between])
    sums = (terms * count).sum(axis=-1).T
    return sums[:, 1:3], sums[:, [[3, 4], [4, 5]]]
