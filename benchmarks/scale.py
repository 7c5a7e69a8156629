"""More cores, more rows and more runs."""

import subprocess
import sys

import lifegen as lg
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


def main():
    threads()
    if sys.platform == "linux":
        sizes()
