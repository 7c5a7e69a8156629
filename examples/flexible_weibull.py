"""A flexible progressive design (Park, Ng and Chan 2015): remove units only while there is time."""

import lifegen as lg

model, early, late = lg.weibull(shape=1.5, scale=100), [4, 4, 3, 2], [0, 1, 0, 1]
plan = lg.optimal_control_times(model, 20, early, late, criterion="D", max_duration=60)
print(plan, end="\n\n")

schemes = {
    "always late": lg.Progressive([*late, 15 - sum(late)]),
    "flexible": plan.scheme,
    "always early": lg.Progressive([*early, 15 - sum(early)]),
}
print(lg.compare_schemes(model, schemes, lg.Quantile(0.1)))
