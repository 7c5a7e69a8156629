"""A member of each built-in family: its parameters, and the same distribution in SciPy."""

import numpy as np
from scipy import stats

SCIPY = {
    "exponential": ((3,), stats.expon(scale=3)),
    "rayleigh": ((3,), stats.rayleigh(scale=3)),
    "rayleigh2": ((1, 3), stats.rayleigh(1, 3)),
    "double_rayleigh": ((1, 3), stats.dweibull(2, 1, 3 * 2**0.5)),
    "weibull": ((1.7, 3), stats.weibull_min(1.7, scale=3)),
    "weibull3": ((1.7, 3, 1), stats.weibull_min(1.7, 1, 3)),
    "lognormal": ((1, 0.6), stats.lognorm(0.6, scale=np.e)),
    "loglogistic": ((2.5, 3), stats.fisk(2.5, scale=3)),
    "normal": ((1, 3), stats.norm(1, 3)),
    "logistic": ((1, 3), stats.logistic(1, 3)),
    "sev": ((1, 3), stats.gumbel_l(1, 3)),
    "lev": ((1, 3), stats.gumbel_r(1, 3)),
    "gamma": ((2, 3), stats.gamma(2, scale=3)),
    "gompertz": ((0.4, 3), stats.gompertz(0.4, scale=3)),
    "birnbaum_saunders": ((0.7, 3), stats.fatiguelife(0.7, scale=3)),
    "inverse_gaussian": ((2, 5), stats.invgauss(2 / 5, scale=5)),
}
