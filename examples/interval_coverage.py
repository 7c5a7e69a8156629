"""How often each method's 95% interval holds the truth, in Weibull tests of 40 units.

Run it as `python interval_coverage.py [RUNS]`; docs/intervals.md shows 4000 runs.
"""

import sys

import numpy as np

import lifegen as lg

runs = int(sys.argv[1]) if sys.argv[1:] else 4000
model, b10 = lg.weibull(shape=1.5, scale=100), lg.Quantile(0.1)
truth = {"shape": 1.5, "scale": 100, b10: b10.value(model)}

print("| failures | method | shape | scale | B10 life |\n|---|---|---|---|---|")
for failures in (5, 20):
    scheme, rng = lg.TypeII(40, failures), np.random.default_rng(failures)
    fits = [
        lg.fit("weibull", scheme.sample(times)) for times in lg.simulate(model, scheme, runs, rng)
    ]
    for method in ("wald", "likelihood", "bootstrap", "pivot"):
        tables = [fit.intervals(list(truth), method=method, size=999, seed=rng) for fit in fits]
        low, high = np.transpose([[(row.low, row.high) for row in table] for table in tables])
        values = np.array(list(truth.values()))[:, None]
        covered = ((low <= values) & (values <= high)).mean(axis=1)
        print(f"| {failures} | {method} | {' | '.join(f'{100 * c:.1f}' for c in covered)} |")
print(f"\nThe Monte Carlo error at 95 is {100 * (0.95 * 0.05 / runs) ** 0.5:.2f}.")
