"""Kang and Cho's example: four estimators of an exponential mean from a progressive test."""

import lifegen as lg

scheme = lg.Progressive([0, 3, 0, 3, 0, 0, 5], unobserved=1)
sample = scheme.sample([0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35])

print("method  estimate  exact MSE / scale^2")
for method in ("mle", "amle", "blue", "mre"):
    line = f"{method:6}{lg.fit('exponential', sample, method).params['scale']:10.3f}"
    if method in ("blue", "mre"):
        line += f"  {lg.linear_estimator('exponential', scheme, method).mse[1, 1]:.6f}"
    print(line)
