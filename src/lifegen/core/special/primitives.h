/* The primitives of codegen/algebra/primitives.py. A name ending in _d1 or _d2 is a derivative.

   All but the gamma functions are free of branches, so loops over them vectorise; the compiler
   shares the exp and log calls between a value and its derivatives. */
#ifndef LIFEGEN_PRIMITIVES_H
#define LIFEGEN_PRIMITIVES_H

#include "elementary.h"

#define LG_LOG_2 0.6931471805599453
#define LG_ROOT_2PI 2.5066282746310007

LG_INLINE double lg_where(double test, double positive, double otherwise) {
    return test > 0 ? positive : otherwise;
}

LG_INLINE double lg_log_abs(double u) { return lg_log(fabs(u)); }

/* log(1 - exp(l)). For small exp(l), the second term restores what rounding took. The three share
   one division. */
LG_INLINE double lg_log1mexp(double l) {
    double e = lg_exp(l), rest = -expm1(l);
    return lg_log(rest) + (e < 0.5 ? (e - (1 - rest)) * (1 / expm1(l)) : 0);
}
LG_INLINE double lg_log1mexp_d1(double l) { return lg_exp(l) * (1 / expm1(l)); }
LG_INLINE double lg_log1mexp_d2(double l) { return -lg_log1mexp_d1(l) * (1 / expm1(l)); }

/* log(1 + exp(v)) */
LG_INLINE double lg_softplus(double v) {
    double e = lg_exp(-fabs(v));
    return (v > 0 ? v : 0) + (lg_log(1 + e) + (e - ((1 + e) - 1)) * (1 / (1 + e)));
}
LG_INLINE double lg_softplus_d1(double v) {
    double e = lg_exp(-fabs(v));
    return (v > 0 ? 1 : e) * (1 / (1 + e));
}
LG_INLINE double lg_softplus_d2(double v) {
    double e = lg_exp(-fabs(v));
    return e * (1 / (1 + e)) * (1 / (1 + e));
}

/* log(1 - exp(-t)) for t = exp(m). Past m = 7, exp(-t) is zero. Below t = 0.05 the Bernoulli
   series is exact to rounding, and it goes on working where t underflows. */
LG_INLINE double lg_sev_hazard(double m) { return lg_exp(m > 7 ? 7 : m); }
LG_INLINE double lg_log_sev(double m) {
    double t = lg_sev_hazard(m), s = t * t;
    double series = m - t / 2 + s * (1. / 24 - s * (1. / 2880 - s * (1. / 181440)));
    return lg_where(0.05 - t, series, lg_log1mexp(-t));
}
LG_INLINE double lg_log_sev_d1(double m) {
    double t = lg_sev_hazard(m), s = t * t;
    double series = 1 - t / 2 + s * (1. / 12 - s * (1. / 720 - s * (1. / 30240)));
    return lg_where(0.05 - t, series, -t * lg_log1mexp_d1(-t));
}
LG_INLINE double lg_log_sev_d2(double m) {
    double t = lg_sev_hazard(m), s = t * t, first = lg_log_sev_d1(m);
    double series = -t / 2 + s * (1. / 6 - s * (1. / 180 - s * (1. / 5040 - s * (1. / 151200))));
    return lg_where(0.05 - t, series, first * (1 - t - first));
}

/* log(-log(1 - exp(l))), the inverse of log_sev; below l = -18, two terms of its series. */
LG_INLINE double lg_cloglog(double l) {
    return lg_where(-18 - l, l + lg_exp(l) / 2, lg_log(-lg_log1mexp(l)));
}
LG_INLINE double lg_cloglog_d1(double l) {
    return lg_where(-18 - l, 1 + lg_exp(l) / 2, lg_log1mexp_d1(l) / lg_log1mexp(l));
}
LG_INLINE double lg_cloglog_d2(double l) {
    double e = lg_exp(l), first = lg_cloglog_d1(l);
    return lg_where(-18 - l, e * (0.5 + e * (5. / 6)), -first * (1 / expm1(l) + first));
}

/* The normal hazard at a >= 0, less a. The polynomial is mpmath.chebyfit of (a + 4) times this
   function in t = (a - 4)/(a + 4), with 28 terms; it is good to 1e-15 for every a. */
LG_INLINE double lg_hazard_excess(double a) {
    double inverse = 1 / (a + 4), t = 1 - 8 * inverse, s = t * t, odd = 0, even = 0;
    LG_PAIR(1.603278879538942e-08, -2.0720960346795255e-08);
    LG_PAIR(-1.4360935380846006e-07, 2.557559856050739e-07);
    LG_PAIR(5.85609160131145e-07, -1.6907513438141653e-06);
    LG_PAIR(-1.1708386948108376e-06, 8.11449157371325e-06);
    LG_PAIR(-1.4060247434864208e-06, -3.1708943339654244e-05);
    LG_PAIR(2.555901558286157e-05, 0.00010488780723204857);
    LG_PAIR(-0.00015030994147459, -0.00028929193434537446);
    LG_PAIR(0.0006654877420034622, 0.0005948560376954561);
    LG_PAIR(-0.0024857901680142395, -0.00037358598026898405);
    LG_PAIR(0.00796141079607631, -0.004488589888986743);
    LG_PAIR(-0.020800454273858873, 0.0316565274896319);
    LG_PAIR(0.0337036676512472, -0.13822449147914684);
    LG_PAIR(0.06751792792283014, 0.40195670380623516);
    LG_PAIR(-1.1822045015192797, 1.8048571559157687);
    return (odd * t + even) * inverse;
}

/* log Phi(z) */
LG_INLINE double lg_normal_hazard(double z) { return fabs(z) + lg_hazard_excess(fabs(z)); }
LG_INLINE double lg_upper_density(double z) { return lg_exp(z > 0 ? -z * z / 2 : 0) / LG_ROOT_2PI; }
LG_INLINE double lg_log_phi(double z) {
    double hazard = lg_normal_hazard(z), tail = lg_upper_density(z) / hazard, rest = 1 - tail;
    double logarithm = lg_log(z > 0 ? rest : hazard * LG_ROOT_2PI);
    return lg_where(z, logarithm + ((1 - rest) - tail), -z * z / 2 - logarithm);
}
LG_INLINE double lg_log_phi_d1(double z) {
    double hazard = lg_normal_hazard(z), density = lg_upper_density(z);
    return lg_where(z, density / (1 - density / hazard), hazard);
}
LG_INLINE double lg_log_phi_d2(double z) {
    double first = lg_log_phi_d1(z);
    return -first * lg_where(z, z + first, lg_hazard_excess(fabs(z)));
}
LG_INLINE double lg_Phi(double z) { return lg_exp(lg_log_phi(z)); }

/* One step of Halley's method towards log Phi(-a) = l. */
LG_INLINE double lg_towards_tail(double a, double l) {
    double excess = lg_hazard_excess(a), hazard = a + excess;
    double step = (-a * a / 2 - lg_log(hazard * LG_ROOT_2PI) - l) / hazard;
    return a + step / (1 + step * excess / 2);
}

/* The start is Abramowitz and Stegun's 26.2.23, good to 4.5e-4. */
LG_INLINE double lg_log_phi_inverse(double log_p) {
    double l = lg_where(log_p + LG_LOG_2, lg_log1mexp(log_p), log_p), s = sqrt(-2 * l);
    double a = s - (2.515517 + s * (0.802853 + s * 0.010328)) /
                       (1 + s * (1.432788 + s * (0.189269 + s * 0.001308)));
    a = lg_towards_tail(lg_towards_tail(a, l), l);
    return log_p > -LG_LOG_2 ? a : -a;
}

#endif
