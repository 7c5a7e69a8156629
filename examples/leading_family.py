"""How often each family leads a report, by the truth behind the sample; see docs/report.md.

python examples/leading_family.py [SAMPLES]
"""

import sys
from collections import Counter

import lifegen as lg
from lifegen.inference.leading import Candidate, choose

SAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 300
BATHTUB = lg.competing("weibull", "weibull")(0.5, 300, 6, 100)
TRUTHS = {"Weibull": lg.weibull(1.5, 100), "lognormal": lg.lognormal(4, 1), "bathtub": BATHTUB}

print("| truth | failures of units | Weibull | lognormal | another | another, by AICc alone |")
print("|---|---|---|---|---|---|")
for name, truth in TRUTHS.items():
    for n, failures in ((40, 6), (20, 20), (100, 100)):
        scheme, leads = lg.TypeII(n, failures), Counter()
        for times in lg.simulate(truth, scheme, SAMPLES, seed=1):
            sample = scheme.sample(times)
            fits = lg.compare(sample, progress=False)
            ranked = [Candidate(fit.family.name, {None: fit}, sample) for fit in fits]
            lead = choose(ranked, "aicc", None).lead.name
            leads[lead if lead in ("weibull", "lognormal") else "another"] += 1
            leads["alone"] += ranked[0].name not in ("weibull", "lognormal")
        shares = (
            100 * leads[key] / SAMPLES for key in ("weibull", "lognormal", "another", "alone")
        )
        print(f"| {name} | {failures} of {n} |", " | ".join(f"{x:.1f}" for x in shares), "|")
