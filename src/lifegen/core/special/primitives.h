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

/* A function ending in _from takes the exponentials that it rests on, so that a kernel can take
   them in an earlier pass over its rows; see codegen/emit/passes.py. */
typedef struct { double value, d1, d2; } lg_curve;

#define LG_CURVE(name)                                                    \
    LG_INLINE double name(double u) { return name##_at(u).value; }        \
    LG_INLINE double name##_d1(double u) { return name##_at(u).d1; }      \
    LG_INLINE double name##_d2(double u) { return name##_at(u).d2; }

/* log(1 - exp(l)), from e = exp(l) and expm1(l). For small e, the second term restores what
   rounding took. */
LG_INLINE lg_curve lg_log1mexp_from(double e, double less) {
    double inverse = 1 / less, lost = (e - (1 + less)) * inverse;
    return (lg_curve){lg_log(-less) + (e < 0.5 ? lost : 0), e * inverse, -(e * inverse) * inverse};
}
LG_INLINE lg_curve lg_log1mexp_at(double l) { return lg_log1mexp_from(lg_exp(l), lg_expm1(l)); }
LG_CURVE(lg_log1mexp)

/* log(1 + exp(v)), from e = exp(-|v|) */
LG_INLINE lg_curve lg_softplus_from(double v, double e) {
    double inverse = 1 / (1 + e);
    return (lg_curve){(v > 0 ? v : 0) + lg_log_plus(1 + e, 0, (e - ((1 + e) - 1)) * inverse),
                      (v > 0 ? 1 : e) * inverse, e * inverse * inverse};
}
LG_INLINE lg_curve lg_softplus_at(double v) { return lg_softplus_from(v, lg_exp(-fabs(v))); }
LG_CURVE(lg_softplus)

/* log(1 - exp(-t)), from m, t = exp(m), exp(-t) and expm1(-t). Past m = 7, exp(-t) is zero. Below
   t = 0.05 the Bernoulli series is exact to rounding, and it goes on working where t underflows. */
LG_INLINE double lg_sev_hazard(double m) { return lg_exp(m > 7 ? 7 : m); }
LG_INLINE double lg_sev_cap(double t) { return t > 1100 ? 1100 : t; }
LG_INLINE lg_curve lg_log_sev_from(double m, double t, double e, double less) {
    double inverse = 1 / less, s = t * t, first = -t * (e * inverse);
    double far = lg_log_plus(-less, 0, e >= 0.5 ? 0 : (e - (1 + less)) * inverse);
    double value = m - t / 2 + s * (1. / 24 - s * (1. / 2880 - s * (1. / 181440)));
    double d1 = 1 - t / 2 + s * (1. / 12 - s * (1. / 720 - s * (1. / 30240)));
    double d2 = -t / 2 + s * (1. / 6 - s * (1. / 180 - s * (1. / 5040 - s * (1. / 151200))));
    return (lg_curve){lg_where(0.05 - t, value, far), lg_where(0.05 - t, d1, first),
                      lg_where(0.05 - t, d2, first * (1 - t - first))};
}
LG_INLINE lg_curve lg_log_sev_at(double m) {
    double t = lg_sev_hazard(m);
    return lg_log_sev_from(m, t, lg_exp(-t), lg_expm1(-t));
}
LG_CURVE(lg_log_sev)

/* log(-log(1 - exp(l))), the inverse of log_sev, from l, exp(l), expm1(l) and log1mexp(l). Below
   l = -18, two terms of its series. */
LG_INLINE lg_curve lg_cloglog_from(double l, double e, double less, double inner) {
    double inverse = 1 / less, first = e * inverse / inner;
    return (lg_curve){lg_where(-18 - l, l + e / 2, lg_log(-inner)),
                      lg_where(-18 - l, 1 + e / 2, first),
                      lg_where(-18 - l, e * (0.5 + e * (5. / 6)), -first * (inverse + first))};
}
LG_INLINE lg_curve lg_cloglog_at(double l) {
    return lg_cloglog_from(l, lg_exp(l), lg_expm1(l), lg_log1mexp(l));
}
LG_CURVE(lg_cloglog)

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

#if LG_VECTORISED
/* Near 0 a polynomial from mpmath.chebyfit, and beyond it 1 less twice the normal tail. */
LG_INLINE double lg_erf(double x) {
    double t = x * x, s = t * t, odd = -3.275693198242207e-12, even = 7.950926967407615e-11;
    LG_PAIR(-1.1894502173635332e-09, 1.473560215188159e-08);
    LG_PAIR(-1.635683699479465e-07, 1.6461312961700254e-06);
    LG_PAIR(-1.4925599893253706e-05, 0.00012055330760279799);
    LG_PAIR(-0.0008548326956926665, 0.005223977624149488);
    LG_PAIR(-0.02686617064498058, 0.11283791670954209);
    LG_PAIR(-0.3761263890318373, 0.1283791670955126);
    double tails = lg_exp(-t) * (2 / LG_ROOT_2PI) / lg_normal_hazard(x * 1.4142135623730951);
    return t < 1 ? x + x * (odd * t + even) : copysign(1 - tails, x);
}
#else
#define lg_erf erf
#endif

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
