"""The generator's own time for a new spec, and the cost of a numerical integral in a fit."""

import subprocess
import sys

import numpy as np

import lifegen as lg
from lifegen.models.definition import spec_text
from timing import best_times, duration, print_table, significant

SPECS = {
    "Burr XII, from its cdf": ("c k s", {"cdf": "1 - (1 + (x/s)**c)**(-k)"}),
    "Burr X, from its pdf": (
        "a l",
        {"pdf": "2*a*l**2*x*exp(-(l*x)**2)*(1 - exp(-(l*x)**2))**(a - 1)"},
    ),
    "Hjorth, from its hazard": ("d t b", {"hazard": "d*x + t/(1 + b*x)"}),
    "Hjorth, from its pdf, numerically": (
        "d t b",
        {"pdf": "((1 + b*x)*d*x + t)/(1 + b*x)**(t/b + 1)*exp(-d*x**2/2)"},
    ),
}
GENERATE = """
import sys, time
start = time.process_time()
import sympy
imported = time.process_time()
from lifegen.codegen.pipeline import code_of
from lifegen.codegen.read.source import Source
code_of(Source("mine", sys.argv[1], "mine"))
print(imported - start, time.process_time() - imported)
"""


def keys(title):
    names, formula = SPECS[title]
    parameters = dict.fromkeys(names.split(), "positive")
    return {**formula, "support": [0, "inf"], "parameters": parameters}


def main():
    rows = []
    for title in SPECS:
        output = subprocess.check_output([sys.executable, "-c", GENERATE, spec_text(keys(title))])
        importing, generating = map(float, output.split())
        rows.append([title, duration(generating), significant(generating / importing)])
    print_table("Reading, deriving and emitting", ["spec", "time", "times `import sympy`"], rows)

    closed, integrated = (lg.define("hjorth", **keys(title)) for title in list(SPECS)[2:])
    theta, rng = (2e-4, 0.1, 0.6), np.random.default_rng(1)
    lives, watched = closed(*theta).ppf(rng.random((2, 200)))
    sample = lg.Sample.right_censored(np.minimum(lives, 3 * watched), lives < 3 * watched)
    works = {
        "fit, n = 200": lambda family: lg.fit(family, sample),
        "200 quantiles": lambda family: family(*theta).ppf(np.linspace(0.01, 0.99, 200)),
        "information, Type-II": lambda family: lg.information(family(*theta), lg.TypeII(20, 14)),
    }
    rows = []
    for title, work in works.items():
        rivals = {family: lambda w=work, f=family: w(f) for family in (closed, integrated)}
        quick, slow = best_times(rivals, rounds=2, budget=0.1).values()
        rows.append([title, duration(quick), duration(slow), significant(slow / quick)])
    print_table("Hjorth's family", ["work", "closed form", "integrated", "ratio"], rows)


if __name__ == "__main__":
    main()
