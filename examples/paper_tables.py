"""From one formula to the tables of a paper: Chen's distribution under progressive censoring.

    python examples/paper_tables.py [RUNS]

It analyses one sample by four estimators, and then compares them in a simulation study of RUNS
tests under each of three schemes, printed as text and as LaTeX.
"""

import sys

from scipy import stats

import lifegen as lg

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 100

chen = lg.define(
    "chen",
    cdf="1 - exp(l*(1 - exp(x**b)))",
    support=["0", "inf"],
    parameters={"l": "positive", "b": "positive"},
)
truth, reliability = chen(l=0.5, b=0.8), lg.Survival(0.5)
prior = {"l": stats.gamma(2, scale=0.25), "b": stats.gamma(2, scale=0.4)}
schemes = {
    "removals first": lg.Progressive([10] + [0] * 19),
    "removals spread": lg.Progressive([1, 0] * 10),
    "removals last": lg.Progressive([0] * 19 + [10]),
}

scheme = schemes["removals spread"]
sample = scheme.sample(lg.simulate(truth, scheme, seed=1)[0])
for method in ("mle", "mps", "bcmle"):
    print(lg.fit(chen, sample, method), end="\n\n")
print(lg.fit(chen, sample).intervals(["l", "b", reliability]), end="\n\n")
posterior = lg.posterior(chen, sample, prior)
print(posterior.estimates(["l", "b", reliability], method="hpd"), end="\n\n")

study = lg.study(
    truth,
    schemes,
    ["mle", "mps", "bcmle", "bayes", lg.Linex(1), lg.GeneralEntropy(0.5)],
    size=RUNS,
    seed=1,
    prior=prior,
    quantities={"R(0.5)": reliability},
    intervals=["likelihood", "hpd"],
)
print(study, study.to_latex(label="tab:chen"), sep="\n\n")
