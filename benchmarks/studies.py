"""Han and Kang's whole simulation study, beside the same estimators in vectorised NumPy."""

import runpy
from pathlib import Path

import numpy as np

import lifegen as lg
from lifegen.estimation.closed_form.solve import equations_for
from timing import best_times, duration, print_table, significant

EXAMPLE = runpy.run_path(Path(__file__).parent.parent / "examples" / "han_kang.py")
SCHEMES, METHODS = [scheme for _, scheme in EXAMPLE["schemes"]()], EXAMPLE["METHODS"]
RUNS = 10_000


def ours():
    studies = [
        lg.study(lg.double_rayleigh(0, 1), scheme, METHODS, RUNS, seed=1) for scheme in SCHEMES
    ]
    return [[list(study.mse[method].values()) for method in METHODS] for study in studies]


def with_numpy():
    """It is given the coefficients, and gives the MSEs alone: no standard errors or coverage."""
    rng, table = np.random.default_rng(1), []
    for scheme in SCHEMES:
        signed = 2 * rng.random((RUNS, scheme.n)) - 1
        lives = np.copysign(np.sqrt(-2 * np.log(np.abs(signed))), signed)
        times = np.sort(lives, axis=1)[:, np.subtract(scheme.ranks, 1)]
        table.append([])
        for method in METHODS:
            terms = equations_for(lg.double_rayleigh, scheme.layout(), method, ())
            middle = times @ terms.weights
            v = times - middle[:, None]
            b, c = v @ terms.linear, v * v @ terms.square + v[:, 1:] * v[:, :-1] @ terms.cross[1:]
            scale = (np.sqrt(b * b - 4 * terms.leading * c) - b) / (2 * terms.leading)
            table[-1].append(
                [np.mean((middle + terms.shift * scale) ** 2), np.mean((scale - 1) ** 2)]
            )
    return table


def main():
    np.testing.assert_allclose(ours(), with_numpy(), rtol=0.12)  # their draws differ
    seconds = best_times({"lifegen": ours, "NumPy": with_numpy}, rounds=5)
    ratio = significant(seconds["NumPy"] / seconds["lifegen"])
    row = ["38 schemes, 10,000 runs, 4 estimators", *map(duration, seconds.values()), ratio]
    print_table("Han and Kang's study", ["work", "lifegen", "NumPy", "times as fast"], [row])
