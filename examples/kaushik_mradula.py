"""Kaushik and Mradula's inspection plans for the two-parameter Rayleigh, recomputed.

Times are (t - loc)/scale. Efficiencies are against a complete sample; a star marks a plan that the
floor of one expected failure in each interval decided.
"""

import lifegen as lg

MODEL, N = lg.rayleigh2(0, 1), 200
CRITERIA = {"entropy": "entropy", "generalised variance": "D", "variance of the mean": lg.Mean()}
SPACINGS = {"OS": "free", "OES": "equal", "EP": "equal-probability"}


def show(name, plan):
    (row,) = lg.compare_schemes(MODEL, [plan.scheme], lg.Mean())
    star = "*" if any("floor" in note for note in plan.notes) else " "
    times = " ".join(f"{time:.3f}" for time in plan.scheme.times)
    shares = " ".join(f"{share:.3f}" for share in plan.scheme.proportions[:-1])
    cells = (
        f"{plan.value:10.4g}{star} {row.efficiency['scale']:.3f}  {row.efficiency['mean life']:.3f}"
    )
    print(f"{name:12}{cells}  {times}{f' | {shares}' * any(plan.scheme.proportions[:-1])}")


for title, criterion in CRITERIA.items():
    print(f"\nBy {title}, with no removals\nplan             value  scale   mean  times")
    for m in (2, 3, 4, 5, 8):
        for name, spacing in SPACINGS.items():
            show(f"m={m} {name}", lg.optimal_inspections(MODEL, N, m, criterion, spacing))

print("\nFive inspections by generalised variance, with a share h removed: times | proportions")
for share in (0.2, 0.3, 0.4, 0.5):
    show(f"h={share} GOS", lg.optimal_inspections(MODEL, N, 5, removed=share))
    for name, spacing in SPACINGS.items():
        times = lg.optimal_inspections(MODEL, N, 5, spacing=spacing).scheme.times
        show(f"h={share} {name}", lg.optimal_inspections(MODEL, N, times=times, removed=share))
