"""Abd-Elfattah, Hassan and Ziedan (2006), Tables 2 and 3, corrected: how long tests last."""

import lifegen as lg

model = lg.rayleigh(1)

print("Expected duration relative to a complete sample's\n  p   n  Type-I  Type-II")
for p in (0.9, 0.8, 0.7, 0.6, 0.5):
    for n in (10, 20, 30):
        one, two = lg.compare_schemes(
            model, [lg.TypeI(n, model.ppf(p)), lg.TypeII(n, round(n * p))]
        )
        print(f"{p}  {n}  {one.relative_duration:6.3f}  {two.relative_duration:7.3f}")

print("\nExpected duration relative to a Type-II test's\n n  ratio  removals")
for removals in (
    [8, 0],
    [7, 0, 0],
    [1, 0, 6],
    [2, 1, 1, 2],
    [0, 0, 2, 0, 3],
    [13, 0],
    [2] * 5,
    [5] + [0] * 9,
    [15] + [0] * 9,
    [5] * 5,
    [20] + [0] * 9,
    [0, 0, 0, 0, 10, 10, 0, 0, 0, 0],
):
    scheme = lg.Progressive(removals)
    plain = lg.expected_duration(model, lg.TypeII(scheme.n, len(removals)))
    print(f"{scheme.n}  {lg.expected_duration(model, scheme) / plain:.3f}  {removals}")
