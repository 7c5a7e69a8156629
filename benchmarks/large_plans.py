"""Planning at 5,000 units, and the bias that a study takes for each of its runs."""

import time

import lifegen as lg
from lifegen.expectations.biases import biases
from timing import best_time, duration, print_table, significant

MODEL = lg.weibull(1.5, 100)


def searches():
    limit, plans = 2 * lg.expected_duration(MODEL, lg.TypeII(5000, 500)), set()
    start = time.perf_counter()
    for seed in (1, 2):
        plans.add(lg.optimal_removals(MODEL, 5000, 500, max_duration=limit, seed=seed).scheme)
    found = f"{duration((time.perf_counter() - start) / 2)}; {len(plans)} plan from 2 seeds"
    return ["best removals within a duration, n = 5,000, m = 500", found]


def corrections():
    model, scheme = lg.gamma(2, 3), lg.TypeII(20, 14)
    thetas = lg.fit_many("gamma", scheme, lg.simulate(model, scheme, 10_000, seed=1)).theta
    one = best_time(lambda: lg.bias(model, scheme), 0.3)
    each = best_time(lambda: biases(lg.gamma, thetas, scheme, {}), 0.3) / len(thetas)
    ratio = significant(one / best_time(lambda: lg.information(model, scheme), 0.3))
    return [
        ["bias, gamma, TypeII(20, 14)", f"{duration(one)}, {ratio} times the information"],
        ["the same, for each of 10,000 estimates", duration(each)],
    ]


def main():
    gaps = lg.MultiplyTypeII(5000, range(10, 5001, 10))
    rows = [
        [
            f"information, 500 gaps among 5,000 units, {model.family.name}",
            duration(best_time(lambda model=model: lg.information(model, gaps), 0.3)),
        ]
        for model in (MODEL, lg.gamma(2, 3))
    ]
    print_table("Large plans", ["work", "time"], [*rows, searches(), *corrections()])


if __name__ == "__main__":
    main()
