"""A member of each built-in family: its parameters, and the same distribution in SciPy."""

import numpy as np
from scipy import stats


class Lindley(stats.rv_continuous):
    """SciPy has none, but it is a mixture of two gammas. Here theta is 1/3."""

    parts = ((0.25, stats.gamma(1, scale=3)), (0.75, stats.gamma(2, scale=3)))

    def _pdf(self, x):
        return sum(share * part.pdf(x) for share, part in self.parts)

    def _cdf(self, x):
        return sum(share * part.cdf(x) for share, part in self.parts)

    def _munp(self, order):
        return sum(share * part.moment(order) for share, part in self.parts)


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
    "burr12": ((2, 3, 4), stats.burr12(2, 3, scale=4)),
    "exponentiated_weibull": ((1.5, 3, 2), stats.exponweib(2, 1.5, scale=3)),
    "frechet": ((7.5, 3), stats.invweibull(7.5, scale=3)),
    "generalized_exponential": ((2, 3), stats.exponweib(2, 1, scale=3)),
    # With a = 1/q**2 and c = q/sigma, SciPy's scale is exp(mu)/a**(1/c).
    "generalized_gamma": ((1, 0.4, 0.5), stats.gengamma(4, 1.25, scale=np.e / 4**0.8)),
    "gev": ((1, 3, 0.2), stats.genextreme(-0.2, 1, 3)),
    "lindley": ((1 / 3,), Lindley(a=0)()),
    "lomax": ((7.5, 3), stats.lomax(7.5, scale=3)),
}
