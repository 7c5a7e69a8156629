"""Families that are given by one formula, beside the twenty lines of JAX that they replace."""

import os
import subprocess
import sys
import tempfile

import numpy as np

import lifegen as lg
from timing import best_times, duration, print_table, significant

SCHEME, SAMPLES = lg.TypeII(20, 14), 16384
FAMILIES = {  # the cdf, and the member that is drawn from
    "Burr X": ("(1 - exp(-(l*x)**2))**a", {"a": 1.5, "l": 0.8}),
    "Chen": ("1 - exp(l*(1 - exp(x**b)))", {"l": 0.5, "b": 0.8}),
    "generalised exponential": ("(1 - exp(-l*x))**a", {"a": 2, "l": 0.5}),
    "power Lindley": ("1 - (1 + b*x**a/(b + 1))*exp(-b*x**a)", {"a": 1.5, "b": 0.7}),
    "Weibull with a rate": ("1 - exp(-l*x**k)", {"l": 0.3, "k": 1.5}),
    "Gompertz with rates": ("1 - exp(-a/b*(exp(b*x) - 1))", {"a": 0.05, "b": 1}),
    "Lomax": ("1 - (1 + x/s)**(-a)", {"a": 0.7, "s": 2}),
    "Burr XII": ("1 - (1 + x**c)**(-k)", {"c": 2, "k": 1.5}),
    "flexible Weibull": ("1 - exp(-exp(a*x - b/x))", {"a": 0.5, "b": 2}),
    "Nadarajah-Haghighi": ("1 - exp(1 - (1 + l*x)**a)", {"a": 0.6, "l": 0.1}),
    "Marshall-Olkin exponential": ("1 - a/(exp(l*x) - 1 + a)", {"a": 3, "l": 0.5}),
    "exponential-Poisson": ("1 - expm1(l*exp(-b*x))/expm1(l)", {"l": 3, "b": 0.004}),
}
# What JAX is given: the log pdf and the log survival, worked out by hand.
BY_HAND = {
    "Burr X": (
        "log(2*a*l**2*x) - (l*x)**2 + (a - 1)*log1p(-exp(-(l*x)**2))",
        "log1p(-exp(a*log1p(-exp(-(l*x)**2))))",
    ),
    "Chen": (
        "log(l*b) + (b - 1)*log(x) + exp(b*log(x)) + l*(1 - exp(exp(b*log(x))))",
        "l*(1 - exp(exp(b*log(x))))",
    ),
    "generalised exponential": (
        "log(a*l) - l*x + (a - 1)*log1p(-exp(-l*x))",
        "log1p(-exp(a*log1p(-exp(-l*x))))",
    ),
    "power Lindley": (
        "log(a*b**2/(b + 1)) + log1p(exp(a*log(x))) + (a - 1)*log(x) - b*exp(a*log(x))",
        "log1p(b*exp(a*log(x))/(b + 1)) - b*exp(a*log(x))",
    ),
    "Weibull with a rate": ("log(l*k) + (k - 1)*log(x) - l*exp(k*log(x))", "-l*exp(k*log(x))"),
    "Gompertz with rates": ("log(a) + b*x - a/b*(exp(b*x) - 1)", "-a/b*(exp(b*x) - 1)"),
    "Lomax": ("log(a/s) - (a + 1)*log1p(x/s)", "-a*log1p(x/s)"),
    "Burr XII": (
        "log(c*k) + (c - 1)*log(x) - (k + 1)*log1p(exp(c*log(x)))",
        "-k*log1p(exp(c*log(x)))",
    ),
    "flexible Weibull": (
        "log(a + b/x**2) + a*x - b/x - exp(a*x - b/x)",
        "-exp(a*x - b/x)",
    ),
    "Nadarajah-Haghighi": (
        "log(a*l) + (a - 1)*log1p(l*x) + 1 - exp(a*log1p(l*x))",
        "1 - exp(a*log1p(l*x))",
    ),
    "Marshall-Olkin exponential": (
        "log(a*l) + l*x - 2*log(exp(l*x) - 1 + a)",
        "log(a) - log(exp(l*x) - 1 + a)",
    ),
    "exponential-Poisson": (
        "log(l*b/(exp(l) - 1)) - b*x + l*exp(-b*x)",
        "log((exp(l*exp(-b*x)) - 1)/(exp(l) - 1))",
    ),
    "exponentiated Weibull": (
        "log(a*k/s) + (k - 1)*log(x/s) - (x/s)**k + (a - 1)*log1p(-exp(-(x/s)**k))",
        "log1p(-exp(a*log1p(-exp(-(x/s)**k))))",
    ),
    "Burr XII with a scale": (
        "log(c*k/s) + (c - 1)*log(x/s) - (k + 1)*log1p(exp(c*log(x/s)))",
        "-k*log1p(exp(c*log(x/s)))",
    ),
    "Dagum": (
        "log(a*p/s) - (a + 1)*log(x/s) - (p + 1)*log1p(exp(-a*log(x/s)))",
        "log1p(-exp(-p*log1p(exp(-a*log(x/s)))))",
    ),
}


def with_jax(name, truth, scheme=SCHEME):
    """Eight plain Newton steps on the logs of the parameters, from the truth, with no errors.

    Cramer's rule and chunks that stay in the cache make it a third quicker than the obvious code.
    """
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    names = {"exp": jnp.exp, "log": jnp.log, "log1p": jnp.log1p}
    log_pdf, log_sf = (eval(f"lambda x, {', '.join(truth)}: {f}", names) for f in BY_HAND[name])

    def loglik(logs, times):
        survivors = scheme.n - scheme.failures
        return log_pdf(times, *jnp.exp(logs)).sum() + survivors * log_sf(times[-1], *jnp.exp(logs))

    def solve(h, g):
        if len(g) > 2:
            return jnp.linalg.solve(h, g)
        parts = jnp.array([h[1, 1] * g[0] - h[0, 1] * g[1], h[0, 0] * g[1] - h[0, 1] * g[0]])
        return parts / (h[0, 0] * h[1, 1] - h[0, 1] ** 2)

    def fit(times):
        def step(_, logs):
            return logs - solve(jax.hessian(loglik)(logs, times), jax.grad(loglik)(logs, times))

        return jnp.exp(jax.lax.fori_loop(0, 8, step, jnp.log(jnp.array([*truth.values()], float))))

    fit_all = jax.jit(jax.vmap(fit))
    return lambda times: np.vstack([fit_all(part) for part in np.split(times, len(times) // 512)])


def batch(name, model):
    times = lg.simulate(model, SCHEME, SAMPLES, seed=1)
    fits = lg.fit_many(model.family, SCHEME, times)
    works = {
        "fit": lambda: lg.fit_many(model.family, SCHEME, times).se,
        "draw": lambda: lg.simulate(model, SCHEME, len(times), seed=1),
        "study": lambda: lg.study(model, SCHEME, "mle", len(times), seed=1, progress=False),
    }
    theirs = ["", "", "", ""]
    if name in BY_HAND:
        baseline = with_jax(name, model.params)
        works["JAX"] = lambda: baseline(times)
        agree = (np.abs(baseline(times) / fits.theta - 1) < 1e-4).all(axis=1)
    each = {key: total / len(times) for key, total in best_times(works, 4, 0.1).items()}
    if name in BY_HAND:
        ratios = (significant(each["JAX"] / each[key]) for key in ("fit", "study"))
        theirs = [duration(each["JAX"]), *ratios, f"{1 - agree[fits.ok].mean():.1%}"]
    return [
        name,
        duration(each["fit"]),
        duration(each["study"]),
        *theirs,
        f"{1 - fits.ok.mean():.1%}",
        duration(each["draw"]),
    ]


def first_fit(cdf, names):
    code = (
        f"import lifegen as lg; family = lg.define('new', cdf={cdf!r}, support=[0, 'inf'], "
        f"parameters=dict.fromkeys({list(names)}, 'positive'))\n"
        "lg.fit(family, lg.Sample([0.3, 0.5, 0.9, 1.1, 2], [0.3, 0.5, 0.9, 1.1, 2]))"
    )

    def run(code):
        with tempfile.TemporaryDirectory() as cache:
            env = {**os.environ, "LIFEGEN_CACHE": cache}
            subprocess.run([sys.executable, "-c", code], env=env, check=True)

    return best_times({c: lambda c=c: run(c) for c in (code, "import sympy")}, 3, 0).values()


def main():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])  # JAX would take every core
    rows = []
    for name, (cdf, truth) in FAMILIES.items():
        ranges = dict.fromkeys(truth, "positive")
        family = lg.define("own", cdf=cdf, support=[0, "inf"], parameters=ranges)
        rows.append(batch(name, family(**truth)))
    for model in (lg.gamma(2, 3), lg.birnbaum_saunders(0.5, 2)):
        rows.append(batch(model.family.name, model))
    header = ["family", "`fit_many`", "`study`", "JAX", "JAX / `fit_many`", "JAX / `study`"]
    header += ["JAX wrong", "no maximum", "simulating"]
    print_table("Type-II 14 of 20, for each sample", header, rows)

    rows = []
    for name in ("Burr X", "Chen"):
        ours, sympy = first_fit(*FAMILIES[name])
        baseline = "`import sympy`", duration(sympy), significant(ours / sympy)
        rows.append([f"{name}, from its formula to a first fit", duration(ours), *baseline])
    print_table("Builds", ["work", "time", "baseline", "its time", "ratio"], rows)
    os.sched_setaffinity(0, cores)
