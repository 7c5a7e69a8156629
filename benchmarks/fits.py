"""Single fits and batches beside the peers."""

import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import lifegen as lg
import peers
from timing import best_time, best_times, duration, print_table, significant

BURR = Path(__file__).parent.parent / "examples" / "burr.toml"
WEIBULL = lg.weibull(1.5, 100)


def censored(model, n):
    """Distinct times in random order; the watches are drawn so that 30% are censored."""
    lives, watches = np.random.default_rng(n).standard_exponential((2, n)) * [[1], [7 / 3]]
    return model.ppf(-np.expm1(-np.minimum(lives, watches))), lives <= watches


def our_fit(family, times, failed):
    fit = lg.fit(family, lg.Sample.right_censored(times, failed))
    return fit.params, fit.se


def agree(name, theirs, ours, tolerance):
    """Within `tolerance` standard errors, or the benchmark stops."""
    params, se = (np.array(list(part.values())) for part in ours)
    if not (np.abs(theirs - params) < tolerance * se).all():
        sys.exit(f"{name} gives {theirs}, and lifegen {params}.")


def against_peers(model, n, intervals, with_r):
    """The seconds for each tool that can do this fit."""
    family, (times, failed) = model.family.name, censored(model, n)
    lower, upper = times, np.where(failed, times * (1.3 if intervals else 1), np.inf)

    def ours():
        if not intervals:
            return our_fit(family, times, failed)
        fit = lg.fit(family, lg.Sample(lower, upper))
        return fit.params, fit.se

    rivals = {"lifegen": ours}
    if family == "weibull" and not intervals:
        agree("NumPy", peers.numpy_newton(times, failed), ours(), 1e-6)
        rivals["NumPy Newton"] = lambda: peers.numpy_newton(times, failed)
    seconds = best_times(rivals, rounds=8)
    if with_r and family != "gamma":
        seconds["survreg.fit"], params = peers.survreg(family, lower, upper)
        agree("survreg.fit", params, ours(), 1e-3)
    for name, fit in peers.PACKAGES.items():
        start = time.perf_counter()
        if (params := fit(family, lower, upper)) is not None:
            seconds[name] = time.perf_counter() - start
            agree(name, params, ours(), 0.2)
            if n < 10**6:
                seconds[name] = best_time(lambda fit=fit: fit(family, lower, upper))
    return seconds


def batches():
    scheme, failed = lg.TypeII(20, 14), np.arange(20) < 14
    times = lg.simulate(WEIBULL, scheme, 100_000, seed=1)
    whole = np.hstack([times, np.repeat(times[:, -1:], 6, axis=1)])[:500]
    fits = lg.fit_many("weibull", scheme, times)
    theirs = np.array([peers.numpy_newton(row, failed) for row in whole])
    np.testing.assert_allclose(theirs.T, [column[:500] for column in fits.params.values()], 1e-7)
    return {
        "lifegen": best_time(lambda: lg.fit_many("weibull", scheme, times).se) / len(times),
        "NumPy Newton": best_time(lambda: [peers.numpy_newton(row, failed) for row in whole]) / 500,
    }


def users_spec():
    family, theirs = lg.family(BURR), peers.surpyval_burr()
    data = censored(family(2, 1.5, 100), 1000)
    agree("SurPyval", theirs(*data), our_fit(family, *data), 0.2)
    return {
        "lifegen": best_time(lambda: our_fit(family, *data)),
        "SurPyval": best_time(lambda: theirs(*data)),
    }


def imports():
    def seconds(code):
        timed = f"from time import perf_counter as now; start = now(); {code}; print(now() - start)"
        return min(float(subprocess.check_output([sys.executable, "-c", timed])) for _ in range(15))

    return {
        "lifegen": seconds("import lifegen; lifegen.weibull"),
        "import numpy": seconds("import numpy"),
    }


def floor(n):
    """One log and one exp for each row, by NumPy's vector code, on blocks that stay in cache."""
    block = np.random.default_rng(0).uniform(1, 2, min(n, 8192))
    out = np.empty_like(block)
    return best_time(lambda: np.exp(np.log(block, out=out), out=out)) * n / len(block)


def main():
    warnings.simplefilter("ignore")
    with_r = peers.has_survreg()
    if not with_r:
        print("R's survival package is absent (apt install r-cran-survival), so it is skipped.")
    package = "fastest package"
    numpy, survreg = "NumPy Newton", "survreg.fit"
    work = [
        ("Weibull, n = 20", against_peers(WEIBULL, 20, False, with_r), [numpy, package]),
        ("Weibull, n = 1,000", against_peers(WEIBULL, 1000, False, with_r), [numpy]),
        ("Weibull, n = 10⁶", against_peers(WEIBULL, 10**6, False, with_r), [numpy]),
        ("`fit_many`, Type-II 14 of 20, each", batches(), [numpy]),
        (
            "lognormal, n = 10⁶",
            against_peers(lg.lognormal(4, 0.8), 10**6, False, with_r),
            [survreg],
        ),
        (
            "interval-censored Weibull, n = 1,000",
            against_peers(WEIBULL, 1000, True, with_r),
            [survreg],
        ),
        ("gamma, n = 1,000", against_peers(lg.gamma(2.5, 40), 1000, False, with_r), [package]),
        ("Burr XII from a spec, n = 1,000", users_spec(), ["SurPyval"]),
        ("import and load one family", imports(), ["import numpy"]),
    ]
    tools = ["lifegen", "NumPy Newton", "survreg.fit", *peers.PACKAGES]
    rows = [
        [name, *(duration(seconds[t]) if t in seconds else "" for t in tools)]
        for name, seconds, _ in work
    ]
    print_table("Time for one fit", ["work", *tools], rows[:-1])
    rows = []
    for name, seconds, baselines in work:
        seconds[package] = min(seconds.get(tool, np.inf) for tool in peers.PACKAGES)
        for tool in filter(seconds.__contains__, baselines):
            rows.append([name, tool, significant(seconds[tool] / seconds["lifegen"])])
    print_table("Ratios", ["work", "baseline", "times as fast"], rows)
    rows = []
    for n, (name, seconds, _) in zip((1000, 10**6), work[1:3], strict=True):
        ours, least = seconds["lifegen"] / n, floor(n) / n
        rows.append([name, duration(ours), duration(least), significant(ours / least)])
    print_table("Distance to the floor", ["work", "each row", "one log and one exp", "ratio"], rows)
