"""From one formula to the tables of a paper: the exponentiated Chen distribution.

    python examples/paper_tables.py [RUNS]

It sets the family beside its rivals on the strengths of 100 carbon fibres. Then it censors those
data progressively, estimates by six methods and predicts what the test did not see. Last it
compares the estimators on RUNS simulated tests under each of three schemes.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import lifegen as lg

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 100

family = lg.define(
    "exponentiated_chen",
    cdf="(1 - exp(l*(1 - exp(x**b))))**a",
    support=["0", "inf"],
    parameters={"a": "positive", "b": "positive", "l": "positive"},
)
fibres = lg.read(Path(__file__).parent / "data" / "fibres.csv", time="stress")
ranking = lg.compare(fibres, [family, "weibull", "gamma", "lognormal", "burr12"])
table = ranking.statistics(p_values=True, size=199)
print(table, table.to_latex(label="tab:fits"), sep="\n\n")

# Run a progressive test on the same fibres.
scheme, rng = lg.Progressive([1] * 30 + [0] * 29 + [10]), np.random.default_rng(1)
running, seen = sorted(fibres.lower), []
for removed in scheme.removals:
    seen.append(running.pop(0))
    running = sorted(rng.permutation(running)[removed:])
sample, reliability = scheme.sample(seen), lg.Survival(2.0)
targets = [*family.parameters, reliability]
for method in ("mle", "mps", "ls", "wls", "cvm", "ad"):
    print(f"{method:4}", lg.fit(family, sample, method).model)
fit = lg.fit(family, sample)
for method in ("likelihood", "percentile", "bootstrap-t"):
    print(f"\n{fit.intervals(targets, method=method, size=499)}")
prior = {
    "a": stats.gamma(2, scale=2),
    "b": stats.gamma(4, scale=0.15),
    "l": stats.gamma(2, scale=0.2),
}
posterior = fit.posterior(prior)
print(f"\n{posterior.estimates(targets, method='hpd')}\n\n{lg.predict(posterior, [1, 5, 10])}\n")

truth = ranking[family.name].model
schemes = {
    "progressive": scheme,
    "binomial removals": lg.RandomRemovals(100, 60, 0.05),
    "adaptive": lg.Adaptive(scheme.removals, time=1.8),
}
study = lg.study(
    truth,
    schemes,
    ["mle", "mps", "wls", "ad", "bayes", lg.Balanced(0.5, lg.Linex(1)), lg.TierneyKadane()],
    size=RUNS,
    seed=1,
    prior=prior,
    quantities={"R(2)": reliability},
    intervals=["hpd"],
)
print(study, study.to_latex(label="tab:study"), sep="\n\n")
