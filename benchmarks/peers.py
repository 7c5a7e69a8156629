"""The same fits in other tools. Each takes lower and upper ends, and gives lifegen's parameters."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def numpy_newton(times, failed):
    """Newton's method on the Weibull's profile likelihood: one exp and three sums a step."""
    y = np.log(times)
    failures, top = np.count_nonzero(failed), y.max()
    y -= top
    squares, mean = y * y, (y @ failed) / failures
    shape = 1.28 / np.sqrt((squares @ failed) / failures - mean * mean)
    weights = np.empty_like(y)
    while True:
        np.exp(np.multiply(y, shape, out=weights), out=weights)
        total = weights.sum()
        first, second = (weights @ y) / total, (weights @ squares) / total
        step = (1 / shape + mean - first) / (1 / shape**2 + second - first * first)
        shape += max(step, -shape / 2)
        if abs(step) < 1e-8 * shape:
            return shape, np.exp(top + (np.log(total / failures) + step * first) / shape)


def scipy_fit(family, lower, upper):
    from scipy import stats

    name = {"weibull": "weibull_min", "lognormal": "lognorm", "gamma": "gamma"}[family]
    data = stats.CensoredData.interval_censored(lower, upper)
    shape, _, scale = getattr(stats, name).fit(data, floc=0, scale=lower.mean())
    return (np.log(scale), shape) if family == "lognormal" else (shape, scale)


def surpyval_fit(family, lower, upper):
    import surpyval

    name = {"weibull": "Weibull", "lognormal": "LogNormal", "gamma": "Gamma"}[family]
    exact, survived = lower == upper, upper == np.inf
    if (exact | survived).all():
        first, second = getattr(surpyval, name).fit(lower, survived.astype(int)).params
    else:
        first, second = getattr(surpyval, name).fit(xl=lower, xr=upper).params
    return {"weibull": (second, first), "gamma": (first, 1 / second)}.get(family, (first, second))


def lifelines_fit(family, lower, upper):
    import lifelines

    if family == "gamma":
        return None
    fitter = lifelines.WeibullFitter() if family == "weibull" else lifelines.LogNormalFitter()
    if ((lower == upper) | (upper == np.inf)).all():
        fitter.fit(lower, lower == upper, timeline=[1.0])
    else:
        fitter.fit_interval_censoring(lower, upper, timeline=[1.0])
    return (fitter.rho_, fitter.lambda_) if family == "weibull" else (fitter.mu_, fitter.sigma_)


def reliability_fit(family, lower, upper):
    from reliability import Fitters

    exact, survived = lower == upper, upper == np.inf
    if not (exact | survived).all():
        return None
    fitter = getattr(Fitters, f"Fit_{family.title()}_2P")
    fit = fitter(lower[exact], lower[survived], show_probability_plot=False, print_results=False)
    return (fit.mu, fit.sigma) if family == "lognormal" else (fit.beta, fit.alpha)


PACKAGES = {
    "SciPy": scipy_fit,
    "SurPyval": surpyval_fit,
    "lifelines": lifelines_fit,
    "reliability": reliability_fit,
}


def surpyval_burr():
    """A function that fits examples/burr.toml's family to times and failure flags."""
    import surpyval
    from autograd import numpy as anp

    def hazard(x, c, tail, scale):
        return tail * anp.log1p((x / scale) ** c)

    bounds = ((0, None),) * 3
    burr = surpyval.CustomDistribution("Burr", hazard, ["c", "tail", "scale"], bounds, (0, np.inf))
    return lambda times, failed: tuple(burr.fit(times, (~failed).astype(int)).params)


def has_survreg():
    command = ["Rscript", "-e", "library(survival)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def survreg(family, lower, upper):
    """The seconds, as R measures them, and the parameters."""
    with tempfile.NamedTemporaryFile() as file:
        np.append(lower, upper).tofile(file.name)
        kind = "extreme" if family == "weibull" else "gaussian"
        command = ["Rscript", Path(__file__).with_name("survreg.R"), file.name, kind]
        seconds, location, scale = map(float, subprocess.check_output(command).split())
    return seconds, (1 / scale, np.exp(location)) if family == "weibull" else (location, scale)
