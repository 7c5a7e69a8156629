"""Posteriors beside a hand-written Metropolis sampler, and the bias correction."""

import numpy as np
from scipy import stats

import lifegen as lg
from timing import best_time, best_times, duration, print_table, significant

REMOVALS = np.array([0, 0, 3, 0, 3, 0, 0, 5])
TIMES = np.array([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35])
SAMPLE = lg.Progressive(REMOVALS).sample(TIMES)
PRIOR = {"shape": stats.gamma(2), "scale": stats.gamma(2, scale=5)}
STEPS = 20_000


def ours():
    return lg.posterior("weibull", SAMPLE, PRIOR).estimates()


def by_metropolis(seed=1):
    """The posterior means from a tuned random walk in the logs, with the density written out."""
    rng, logs = np.random.default_rng(seed), np.log(TIMES)

    def log_density(a, b):
        shape, z = np.exp(a), np.exp(a) * (logs - b)
        prior = 2 * a - shape + 2 * b - np.exp(b) / 5
        return len(z) * a + z.sum() - np.exp(z) @ (1 + REMOVALS) + prior

    here, chain = np.array([0.0, 2.3]), []
    height = log_density(*here)
    moves = rng.standard_normal((STEPS, 2)) * [0.45, 0.6]
    for move, chance in zip(moves, np.log(rng.random(STEPS)), strict=True):
        if (trial := log_density(*(here + move))) > height + chance:
            here, height = here + move, trial
        chain.append(here)
    return np.exp(chain).mean(axis=0)


def main():
    means, sds = np.array([row[1:3] for row in ours()]).T
    error = np.sqrt(np.mean([((by_metropolis(seed) - means) / sds) ** 2 for seed in range(5)]))
    assert error < 0.1
    posterior = lg.posterior("weibull", SAMPLE, PRIOR)
    stated = max(posterior.error(name) / posterior.sd(name) for name in PRIOR)
    seconds = best_times({"lifegen": ours, "Metropolis": by_metropolis}, rounds=2)
    three = PRIOR | {"loc": stats.uniform(-1, 2)}
    print_table(
        "Posteriors",
        ["work", "time", "error of a mean / posterior sd"],
        [
            [
                "two parameters, with their table",
                duration(seconds["lifegen"]),
                f"{stated:.1g}",
            ],
            [
                f"the same by {STEPS:,} Metropolis steps",
                duration(seconds["Metropolis"]),
                f"{error:.1g}",
            ],
            [
                "three parameters",
                duration(best_time(lambda: lg.posterior("weibull3", SAMPLE, three))),
                "",
            ],
        ],
    )
    rows, scheme = [], lg.TypeII(20, 14)
    for model in lg.weibull(1.5, 100), lg.gamma(3, 5):
        times = lg.simulate(model, scheme, 4000, seed=1)
        seconds = best_times(
            {
                method: lambda m=method, f=model.family, t=times: lg.fit_many(f, scheme, t, m)
                for method in ("mle", "bcmle")
            },
            rounds=1,
        )
        each = [duration(value / len(times)) for value in seconds.values()]
        rows.append([model.family.name, *each, significant(seconds["bcmle"] / seconds["mle"])])
    print_table("A fit in a batch, TypeII(20, 14)", ["family", *seconds, "ratio"], rows)
