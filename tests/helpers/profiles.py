"""Likelihoods and their profiles in NumPy and SciPy, which share no code with lifegen's.

Each function of a law takes times, and then one column for each parameter: a row for each point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special


def weibull(t, shape, scale):
    """The log density and the log survival."""
    z = (np.log(np.maximum(t, 1e-300)) - np.log(scale)) * shape
    return np.where(t > 0, np.log(shape / t) + z - np.exp(z), -np.inf), -np.exp(z) * (t > 0)


def log1mexp(x):
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def weibull3(t, shape, scale, loc):
    return weibull(t - loc, shape, scale)


def gev(t, loc, scale, shape):
    inner = shape * (t - loc) / scale
    z = -np.log1p(inner) / shape
    density = np.where(inner > -1, (1 + shape) * z - np.exp(z) - np.log(scale), -np.inf)
    return density, np.where(inner > -1, log1mexp(-np.exp(z)), np.where(shape > 0, 0, -np.inf))


def gamma(t, shape, scale):
    z = t / scale
    density = special.xlogy(shape - 1, z) - z - special.gammaln(shape) - np.log(scale)
    below = special.gammainc(shape, z)
    return density, np.where(below < 0.5, np.log1p(-below), np.log(special.gammaincc(shape, z)))


def exponentiated_weibull(t, shape, scale, power):
    density, survival = weibull(t, shape, scale)
    z = shape * np.log(t / scale)
    below = np.where(z < -30, z, log1mexp(survival))
    above = np.where(survival < -700, np.log(power) + survival, log1mexp(power * below))
    return np.log(power) + density + (power - 1) * below, above


def burr12(t, c, k, scale):
    z = c * np.log(t / scale)
    return np.log(c * k / t) - np.logaddexp(0, -z) - k * np.logaddexp(0, z), -k * np.logaddexp(0, z)


def limited(t, shape, scale, share):
    density, survival = weibull(t, shape, scale)
    return np.log(share) + density, np.log1p(share * np.expm1(survival))


def mixture(t, shape_1, scale_1, shape_2, scale_2, weight):
    pairs = zip(weibull(t, shape_1, scale_1), weibull(t, shape_2, scale_2), strict=True)
    density, survival = (np.logaddexp(np.log(weight) + a, np.log1p(-weight) + b) for a, b in pairs)
    below = -weight * np.expm1(weibull(t, shape_1, scale_1)[1])
    below -= (1 - weight) * np.expm1(weibull(t, shape_2, scale_2)[1])
    return density, np.where(below < 0.5, np.log1p(-below), survival)


def competing(t, shape_1, scale_1, shape_2, scale_2):
    (f, s), (g, r) = weibull(t, shape_1, scale_1), weibull(t, shape_2, scale_2)
    return np.logaddexp(f + r, g + s), s + r


def modified_weibull(t, b, c, s):
    """Lai, Xie and Murthy (2003), with a scale."""
    z = b * np.log(t / s) + c * t / s
    return np.log(b / t + c / s) + z - np.exp(z), -np.exp(z)


def marshall_olkin_weibull(t, k, s, a):
    density, survival = weibull(t, k, s)
    odds = np.where(survival > -1e-13, k * np.log(t / s), log1mexp(survival) - survival) - np.log(a)
    above = -np.logaddexp(0, odds)
    return density - np.log(a) + 2 * (above - survival), above


def parts_are_wide(causes):
    """The documented rule for two Weibull parts: with m failures, 1/m^2 of the other's spread."""

    def margin(t, units, *theta):
        first, second = causes(t, *theta)
        share = np.nan_to_num(special.expit(first - second), nan=0.5)
        held = np.where(theta[0] > theta[2], share, 1 - share) @ units
        allowed = np.maximum(np.maximum(held**2, 2), 0.5 / held**2)
        return np.log(allowed) - np.abs(np.log(theta[0] / theta[2]))[:, 0], held

    return margin


def mixture_causes(t, shape_1, scale_1, shape_2, scale_2, weight):
    first, second = weibull(t, shape_1, scale_1)[0], weibull(t, shape_2, scale_2)[0]
    return first + np.log(weight), second + np.log1p(-weight)


def competing_causes(t, shape_1, scale_1, shape_2, scale_2):
    pairs = (shape_1, scale_1), (shape_2, scale_2)
    return [np.log(shape) + shape * np.log(t / scale) for shape, scale in pairs]


class Law(NamedTuple):
    """`links` has a letter for each parameter: log, unit interval, time or plain."""

    logs: Callable
    links: str
    truth: tuple
    margin: Callable = lambda t, units, *theta: (np.ones(len(theta[0])), 0)
    formula: dict | None = None


LAWS = {
    "weibull": Law(weibull, "ll", (1.6, 100)),
    "gamma": Law(gamma, "ll", (3, 30)),
    "weibull3": Law(weibull3, "llt", (2.4, 80, 30), lambda t, n, k, *_: (k[:, 0] - 1, 0)),
    "gev": Law(gev, "tlp", (100, 15, -0.15), lambda t, n, *p: (p[2][:, 0] + 1, 0)),
    "exponentiated_weibull": Law(exponentiated_weibull, "lll", (1.4, 70, 2)),
    "burr12": Law(burr12, "lll", (3.5, 1, 90)),
    "limited(weibull)": Law(limited, "llu", (2.5, 60, 0.7)),
    "mixture(weibull, weibull)": Law(
        mixture, "llllu", (4, 35, 5, 120, 0.4), parts_are_wide(mixture_causes)
    ),
    "competing(weibull, weibull)": Law(
        competing, "llll", (0.8, 250, 6, 110), parts_are_wide(competing_causes)
    ),
    "modified_weibull": Law(
        modified_weibull,
        "lll",
        (0.6, 4, 400),
        formula={
            "cumulative_hazard": "(x/s)**b*exp(c*x/s)",
            "parameters": {"b": "positive", "c": "nonnegative", "s": "positive"},
        },
    ),
    "marshall_olkin_weibull": Law(
        marshall_olkin_weibull,
        "lll",
        (1.5, 70, 3),
        formula={
            "sf": "a*exp(-(x/s)**k)/(1 - (1 - a)*exp(-(x/s)**k))",
            "parameters": {"k": "positive", "s": "positive", "a": "positive"},
        },
    ),
}
TO_LINE = {"l": np.log, "u": special.logit, "t": lambda t: np.arcsinh(t / 30), "p": lambda x: x}
FROM_LINE = {"l": np.exp, "u": special.expit, "t": lambda u: 30 * np.sinh(u), "p": lambda u: u}


class Data(NamedTuple):
    """One row for each unit. `second` marks the failures by a second mode."""

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray | None
    cutoff: np.ndarray | None
    x: np.ndarray
    second: np.ndarray


class Problem(NamedTuple):
    """A point has the law's parameters, and then what its `kind` adds.

    That is nothing for a "sample"; a coefficient of x for a "regression"; for a "shape term", one
    more, in the parameter `shaped`; and for "modes", the shape and scale of a Weibull mode.
    """

    law: Law
    kind: str
    data: Data

    @property
    def shaped(self):
        return max(self.law.links.find("u"), 0)

    @property
    def links(self):
        return self.law.links + {"regression": "p", "shape term": "pp", "modes": "ll"}.get(
            self.kind, ""
        )

    def _at(self, points, x):
        """The law's parameters at x, and the factor by which life is multiplied there."""
        size = len(self.law.links)
        theta, rest = list(points.T[:size, :, None]), points.T[size:, :, None]
        if self.kind == "shape term":
            link = self.law.links[self.shaped]
            theta[self.shaped] = FROM_LINE[link](TO_LINE[link](theta[self.shaped]) + rest[1] * x)
        return theta, np.exp(rest[0] * x) if self.kind in ("regression", "shape term") else 1

    def logs(self, points, t, x=0, second=None):
        """The log density, by the mode in `second` if that is given, and the log survival."""
        theta, factor = self._at(points, x)
        density, survival = self.law.logs(t / factor, *theta)
        if self.kind != "modes":
            return density - np.log(factor), survival
        other, alive = weibull(t, *points.T[-2:, :, None])
        causes = density + alive, other + survival
        either = np.logaddexp(*causes) if second is None else np.where(second, *causes[::-1])
        return either, survival + alive

    def _between(self, points, lower, upper, x):
        start, end = (
            np.where(np.isfinite(t), self.logs(points, np.where(np.isfinite(t), t, 1), x)[1], edge)
            for t, edge in ((lower, 0), (upper, -np.inf))
        )
        return start + log1mexp(end - start)

    def loglik(self, points):
        lower, upper, entry, cutoff, x, second = self.data
        exact = lower == upper
        total = self.logs(points, lower[exact], x[exact], second[exact])[0].sum(axis=1)
        if not exact.all():
            total += self._between(points, lower[~exact], upper[~exact], x[~exact]).sum(axis=1)
        if entry is not None or cutoff is not None:
            start = np.full(len(x), -np.inf) if entry is None else entry
            seen = self._between(points, start, x + np.inf if cutoff is None else cutoff, x)
            total = np.where(seen.min(axis=1) > -1e7, total - seen.sum(axis=1), np.nan)
        return np.where(np.isfinite(total), total, -np.inf)

    def margin(self, points):
        """How far each point is from a spike, and the failures that its narrowest part holds."""
        data = self.data
        rows = (data.upper < np.inf) & ~data.second
        times = np.where(data.lower > -np.inf, (data.lower + data.upper) / 2, data.upper)[rows]
        found = []
        for x in (data.x.min(), data.x.max()) if self.kind == "shape term" else (0,):
            scaled = times / self._at(points, data.x[rows])[1]
            found.append(self.law.margin(scaled, np.ones(len(times)), *self._at(points, x)[0]))
        return np.min([margin for margin, _ in found], axis=0), found[0][1]

    def highest(self, centre, excess, rng, reach=7):
        """The highest log-likelihood, well clear of a spike, at which `excess` is 0 or more."""
        links = self.links
        middle = np.array([TO_LINE[link](x) for link, x in zip(links, centre, strict=True)])
        middle = np.clip(middle, -8, 12)

        def points_of(u):
            return np.array([FROM_LINE[k](row) for k, row in zip(links, u, strict=True)]).T

        def loss(u):
            points = points_of(u)
            past, margin = excess(points), self.margin(points)[0] - 0.02
            short = np.nan_to_num(np.maximum(-past, 0) + np.maximum(-margin, 0), nan=1e3)
            fall = np.minimum(-self.loglik(points), 1e6)
            return np.where(short > 0, 2e6 + np.minimum(short, 1e3) + fall / 1e4, fall)

        widths = rng.choice([0.1, 0.3, 1, 2.5], (25 * len(links), 1))
        starts = middle + np.clip(
            widths * rng.normal(size=(len(widths), len(links))), -reach, reach
        )
        found = optimize.differential_evolution(
            loss,
            np.column_stack([middle - reach, middle + reach]),
            init=starts,
            maxiter=250,
            tol=0,
            atol=1e-4,
            recombination=0.9,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=rng,
        )
        return -found.fun, points_of(found.x[:, None])[0]
