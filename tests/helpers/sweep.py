"""Draw a small awkward sample from a seed, and check its bounds against profiles.py."""

import functools
import itertools
import warnings
from statistics import NormalDist

import numpy as np
from profiles import LAWS, Data, Problem

import lifegen as lg
from lifegen.core.engine.profile import Ending
from lifegen.inference.intervals.region import Region

ROWS = "complete", "stopped", "withdrawn", "left", "inspected", "entries", "cutoffs"
KINDS = "sample", "regression", "shape term", "modes"
ROOT = -NormalDist().inv_cdf((1 - 0.95) / 2)
HONEST = "right", "extrapolated", "no fit", "refused", "not found"  # which mislead nobody
SLACK = 5e-3  # in log-likelihood, which moves a bound by about a thousandth of the interval


def applies(name, rows, kind):
    if kind == "modes":
        return rows in ("complete", "stopped", "withdrawn", "entries")
    if kind == "shape term":
        return name in ("weibull", "gamma", "weibull3", "limited(weibull)", "burr12")
    return kind == "sample" or name != "gev"


CASES = [case for case in itertools.product(LAWS, ROWS, KINDS) if applies(*case)]


@functools.cache
def family_of(name):
    formula = LAWS[name].formula
    return lg.define(name, support=["0", "inf"], **formula) if formula else lg.family(name)


def drawn(name, rows, kind, rng):
    size = int(rng.integers(4, 8)) * (
        len(LAWS[name].links) + (kind != "sample") + (rows != ROWS[0])
    )
    x = np.resize([0, 0.5, 1], 4 * size) * (kind in ("regression", "shape term"))
    lives = family_of(name)(*LAWS[name].truth).ppf(rng.random(len(x))) * np.exp(-0.4 * x)
    other = 170 * rng.weibull(1.5, len(x)) if kind == "modes" else np.full(len(x), np.inf)
    second, lives = other < lives, np.round(np.minimum(lives, other), 3) + 0.001
    entry = np.round(rng.uniform(0, 50, len(x)) * (rng.random(len(x)) < 0.7), 1)
    cutoff, end = np.round(rng.uniform(110, 300, len(x))), np.full(len(x), 400.0)
    seen = {"entries": lives > entry, "cutoffs": lives < cutoff}.get(rows, lives > 0)
    if rows in ("stopped", "left", "inspected", "entries"):
        end[:] = 125
    elif rows == "withdrawn":
        end = np.round(rng.uniform(30, 260, len(x)), 1)
    lower, upper = np.minimum(lives, end), np.where(lives < end, lives, np.inf)
    if rows == "left":
        lower, upper = np.where(lives < 45, -np.inf, lower), np.where(lives < 45, 45, upper)
    if rows == "inspected":
        lower = np.floor(lower / 12.5) * 12.5
        lower, upper = (
            np.where(lower > 0, lower, -np.inf),
            np.where(lives < end, lower + 12.5, upper),
        )
    kept = np.flatnonzero(seen)[:size]
    limits = (
        (entry[kept] if rows == "entries" else None),
        (cutoff[kept] if rows == "cutoffs" else None),
    )
    return Data(lower[kept], upper[kept], *limits, x[kept], (second & (upper < np.inf))[kept])


def fitted(name, problem):
    """lifegen's fit; a regression's is at x = 0."""
    data, family = problem.data, family_of(name)
    sample = lg.Sample(data.lower, data.upper, None, data.entry, data.cutoff)
    if problem.kind == "sample":
        return lg.fit(family, sample)
    if problem.kind == "modes":
        return lg.fit_modes({"a": family, "b": "weibull"}, sample, np.where(data.second, "b", "a"))
    shapes = {family.parameters[problem.shaped]: "x"} if problem.kind == "shape term" else None
    return lg.regress(family, sample, "x", {"x": data.x}, shape_terms=shapes).at(x=0)


def in_order(likelihood, problem, point):
    """A point of lifegen's, as the oracle has it."""
    if problem.kind == "modes":
        at = dict(zip(likelihood.labels, (at for _, at in likelihood.summands), strict=True))
        return np.array([[point[j] for j in (*at["a"], *at["b"])]])
    theta = likelihood.life.model(point).theta
    return np.array([[*theta, *point[len(theta) :]]])


def targets_for(name, problem, rng):
    """Two targets, each with a function of (points, value) that has the sign of target - value."""

    def log_hazard(points, t, age=None):
        before = 0 if age is None else problem.logs(points, np.array([age]))[1]
        return np.log(before - problem.logs(points, np.array([t + (age or 0)]))[1])[:, 0]

    def quantile(p, age=None):
        return lambda points, t: np.log(-np.log1p(-p)) - log_hazard(points, t, age)

    def survival(t):
        return lambda points, value: np.log(-np.log(value)) - log_hazard(points, t)

    def hazard(points, value):
        return np.subtract(*problem.logs(points, np.array([70.0])))[:, 0] - np.log(value)

    def coordinate(j):
        return lambda points, value: (points[:, j] - value) / max(abs(value), 1e-3)

    names = family_of(name).parameters
    others = [
        (lg.Quantile(0.5), quantile(0.5)),
        (lg.Quantile(0.5, age=40.0), quantile(0.5, 40.0)),
        (lg.Survival(90), survival(90.0)),
        (lg.Hazard(70), hazard),
    ]
    if "(weibull, " not in name:  # whose parts could change places
        j = int(rng.integers(len(names)))
        others.append((f"a:{names[j]}" if problem.kind == "modes" else names[j], coordinate(j)))
    if problem.kind in ("regression", "shape term"):
        others.append(("x", coordinate(len(names))))
    if problem.kind == "shape term":
        others.append((f"{names[problem.shaped]} ~ x", coordinate(len(names) + 1)))
    return [(lg.Quantile(0.1), quantile(0.1)), others[rng.integers(len(others))]]


def verdicts(name, rows, kind, seed):
    """Yield a word for each bound of one sample, "right" if all is well, and what it is about."""
    rng = np.random.default_rng([seed, CASES.index((name, rows, kind))])
    problem = Problem(LAWS[name], kind, drawn(name, rows, kind, rng))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            fit = fitted(name, problem)
        except (lg.NoMaximumError, lg.DataError) as refusal:
            yield "no fit", str(refusal)
            return
        for wanted, excess in targets_for(name, problem, rng):
            try:
                wide, narrow = (fit.intervals([wanted], level) for level in (0.95, 0.8))
            except lg.DataError as refusal:
                yield "refused", str(refusal)
                continue
            for way, end in ((-1, "low"), (1, "high")):
                bound, inner = getattr(wide[0], end), getattr(narrow[0], end)
                word, why = _verdict(fit.fitted(), problem, wanted, excess, way, bound, rng)
                if way * (inner - bound) > 1e-4 * abs(bound):
                    word, why = "not nested", f"at 80% it is {inner}"
                if word == "short" and any("not its highest" in note for note in wide.notes):
                    word = "short of a higher maximum"
                yield word, f"{name}, {rows}, {kind}, {seed}: {end} of {wanted} is {bound}; {why}"


def _verdict(fit, problem, wanted, excess, way, bound, rng):
    likelihood, cut = fit.likelihood, fit.loglik - ROOT**2 / 2
    centre, target = in_order(likelihood, problem, fit.point), likelihood.target(wanted)
    if abs(problem.loglik(centre)[0] - fit.loglik) > 1e-6:
        return "another likelihood", f"{problem.loglik(centre)[0]} against {fit.loglik}"
    if np.isnan(bound):
        return "not found", ""
    is_open = bound == target.link.end(way)
    if not is_open:
        step = way * 1e-7 * abs(bound)
        height, point = problem.highest(centre[0], lambda p: way * excess(p, bound + step), rng)
        if height > cut + SLACK:
            return "short", f"{point.tolist()} is beyond it, and {height - cut:.3g} above the cut"
    if fit.cliffs:  # which has a critical value of its own
        return "right", ""
    # The other half needs a point that is at the bound and in the region. Any will do, even ours.
    found = Region(fit, ROOT).bound(target, way * ROOT)
    witness = in_order(likelihood, problem, found.point)
    (height,), ((margin,), held) = problem.loglik(witness), problem.margin(witness)
    about = f"{witness[0].tolist()} is {height - cut:.3g} above the cut"
    if found.ending == Ending.EXTRAPOLATED:  # no double is at the bound, but one must be close
        bound, estimate, reached = found.value, *target.values([fit.point, found.point])
        is_close = abs(bound - reached) < 0.15 * abs(reached - estimate) and height > cut - SLACK
        return "extrapolated" if is_close else "too far", about
    if not height > cut - (0.5 if is_open else SLACK):
        return "too far", about
    data = problem.data
    is_timed = ((data.lower == data.upper) | (data.upper == np.inf)).all()
    if problem.law is LAWS["gev"]:  # whose upper end cannot pass a survivor
        is_timed &= data.upper[data.lower.argmax()] < np.inf and not data.second.any()
    if margin < -0.02 and is_timed and np.max(held) < 3.5 and problem.margin(centre)[0][0] > 0:
        return "in a spike", about
    if is_open and target.coordinate >= 0 and abs(target.value(found.point) - bound) < 2e-3:
        return "right", ""
    if is_open:
        (position,), (start,) = (target.expand(p)[1] for p in (found.point, fit.point))
        is_far = not way * (position - start) < (
            5 * fit.linearised(target)[1] if target.link.is_identity else 5
        )
        is_far |= np.abs(np.log(np.abs(witness))).max() > 300 and way * (position - start) > 3
        return "right" if is_far or target.value(found.point) == bound else "open", about
    sides = excess(witness, bound - step)[0], excess(witness, bound + step)[0]  # as at a cliff
    if abs(excess(witness, bound)[0]) > 2e-3 and not sides[0] * sides[1] < 0:
        return "too far", f"{about}, and {excess(witness, bound)[0]:.3g} from the bound"
    return "right", ""
