"""More cores, more rows and more runs."""

import contextlib
import functools
import io
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import lifegen as lg
from fits import our_fit
from lifegen import cli
from timing import best_times, duration, print_table, significant

MODEL, SCHEME = lg.weibull(1.5, 100), lg.TypeII(20, 14)
# Each runs in a new process, and prints its seconds and the growth of its peak memory in bytes.
MEASURED = """
import sys, time, numpy as np, lifegen as lg
def memory(key):
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if key in line)
lg.study(lg.weibull(1, 1), lg.TypeII(3, 2), size=9)
{setup}
open("/proc/self/clear_refs", "w").write("5")
before, best = memory("VmRSS"), 1e9
for _ in range({repeats}):
    start = time.perf_counter()
    {work}
    best = min(best, time.perf_counter() - start)
print(best, memory("VmHWM") - before)
"""


def measured(setup, work, repeats=1):
    code = MEASURED.format(setup=setup, work=work, repeats=repeats)
    return map(float, subprocess.check_output([sys.executable, "-c", code]).split())


def threads():
    times = lg.simulate(MODEL, SCHEME, 10**6, seed=1)
    fit = lg.fit("gamma", SCHEME.sample(times[0]))
    work = {
        "`fit_many`, 10⁶ samples": lambda jobs: lg.fit_many("weibull", SCHEME, times, n_jobs=jobs),
        "`study`, 10⁶ runs": lambda jobs: lg.study(MODEL, SCHEME, size=10**6, n_jobs=jobs),
        "gamma bootstrap, 10,000 runs": lambda jobs: fit.interval(
            "shape", method="bootstrap", size=10**4, n_jobs=jobs
        ),
        "exhaustive search, n = 28, m = 9": lambda jobs: lg.optimal_removals(
            MODEL, 28, 9, n_jobs=jobs
        ),
    }
    rows = []
    for name, call in work.items():
        one, two = best_times(
            {j: lambda j=j, call=call: call(j) for j in (1, 2)}, rounds=2
        ).values()
        rows.append([name, duration(one), duration(two), significant(one / two)])
    print_table("Threads", ["work", "one", "two", "times as fast"], rows)


def sizes():
    rows = []
    for family in ("weibull", "gamma"):
        for power in (6, 7):
            n = 10**power
            setup = f"r = np.random.default_rng(1); t, f = r.weibull(2, {n}), r.random({n}) < 0.7"
            seconds, grown = measured(
                setup, f"lg.fit('{family}', lg.Sample.right_censored(t, f))", 3
            )
            rows.append(
                [
                    f"{family}, {n:,} rows",
                    duration(seconds),
                    f"{grown / (9 * n):.1f} times the input",
                ]
            )
    for runs in (10**6, 10**7):
        seconds, grown = measured(
            "", f"lg.study(lg.weibull(1.5, 100), lg.TypeII(20, 14), size={runs})"
        )
        rows.append([f"`study`, {runs:,} runs", duration(seconds), f"{grown / 1e6:.0f} MB"])
    print_table("Size", ["work", "time", "growth of peak memory"], rows)


def censored_rows(model, share, seed, rows=10**6):
    """Times and flags, with about this share censored at times that are uniform from 0."""
    rng = np.random.default_rng(seed)
    lives, ends = model.ppf(rng.random(rows)), rng.random(rows)
    ends *= np.quantile(lives / ends, 1 - share) if share else np.inf
    return np.minimum(lives, ends), lives <= ends


def gamma_rows(rows=10**6):
    """A gamma fit over a Weibull fit of the same rows, each with its Sample."""
    ratios = []
    for seed, (shape, share) in enumerate(itertools.product((0.3, 1, 3, 50), (0.05, 0.5, 0.95))):
        data = censored_rows(lg.gamma(shape, 10), share, seed, rows)
        work = {name: functools.partial(our_fit, name, *data) for name in ("gamma", "weibull")}
        gamma, weibull = best_times(work, rounds=2, budget=0.05).values()
        ratios.append(gamma / weibull)
    cells = [significant(np.median(ratios)), significant(max(ratios))]
    title = "A gamma fit over a Weibull fit: shapes from 0.3 to 50, with 5% to 95% censored"
    print_table(title, ["rows", "median", "worst"], [[f"{rows:,}", *cells]])


def rankings():
    """`compare`, and `lifegen report` from its file, with the imports already made."""
    mixed = lg.mixture("weibull", "weibull")(1.2, 20, 4, 150, 0.3)
    cases = [(MODEL, 0.3), (MODEL, 0), (lg.lognormal(4, 0.8), 0.9), (lg.gamma(3, 30), 0.5)]
    rows, seconds = [], []
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        file, page = Path(folder, "lives.csv"), Path(folder, "lives.html")

        def times_for(model, share, seed, size):
            times, failed = censored_rows(model, share, seed, size)
            lines = map("{!r},{:d}\n".format, times.tolist(), failed.tolist())
            file.write_text("time,failed\n" + "".join(lines))
            start = time.perf_counter()
            lg.compare(lg.Sample.right_censored(times, failed))
            middle = time.perf_counter()
            cli.main(["report", str(file), "-o", str(page)])
            return middle - start, time.perf_counter() - middle

        times_for(MODEL, 0.3, 0, 100)
        for seed, (model, share) in enumerate([*cases, (mixed, 0.1)]):
            seconds.append(times_for(model, share, seed, 10**6))
            rows.append([f"{model.family.name}, {share:.0%} censored", *map(duration, seconds[-1])])
    rows.append(["median", *map(duration, np.median(seconds, axis=0))])
    rows.append(["worst", *map(duration, np.max(seconds, axis=0))])
    print_table("A million rows at distinct times", ["lives", "`compare`", "report"], rows)


def main():
    threads()
    gamma_rows()
    rankings()
    if sys.platform == "linux":
        sizes()
