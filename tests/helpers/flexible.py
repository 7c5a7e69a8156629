"""Published families of three to five parameters, and the classic data that papers fit them to.

flexible.json and generators.json hold the best that SciPy finds from many starts, with each
parameter within exp(20) of 1 and the value checked in mpmath. So each is a lower bound.
"""

import functools

import numpy as np
from scipy import optimize, stats

import lifegen as lg
from support import data_file, reference

PUBLISHED, GENERATORS = reference("flexible"), reference("generators")
SPECS = {each["name"]: each for each in PUBLISHED + GENERATORS}


@functools.cache
def flexible(name):
    spec = {key: SPECS[name][key] for key in ("cdf", "support", "parameters")}
    return lg.define(name, **spec)


def lives(name, unit=1.0):
    return np.loadtxt(data_file(name), skiprows=1) * unit


def complete(times):
    return lg.Sample(times, times)


def own(name, cdf, names):
    ranges = dict.fromkeys(names, "positive")
    return lg.define(name, cdf=cdf, support=["0", "inf"], parameters=ranges)


def weibull_height(times):
    def loss(shape):
        scale = np.mean((times / times.max()) ** shape) ** (1 / shape) * times.max()
        return -stats.weibull_min.logpdf(times, shape, scale=scale).sum()

    return -optimize.minimize_scalar(loss, bounds=(0.05, 200), options={"xatol": 1e-9}).fun
