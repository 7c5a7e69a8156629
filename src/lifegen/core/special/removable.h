/* Functions with a removable singularity at 0, through which a family stays accurate as a shape
   passes through 0. A name ending in _d1 or _d2 is a derivative. */
#ifndef LIFEGEN_REMOVABLE_H
#define LIFEGEN_REMOVABLE_H

#include "gamma.h"
#include "gauss.h"

/* The Taylor series of derivative d of log1p(u)/u, over its first term. Unrolled, it vectorises. */
LG_INLINE double lg_log_series(double u, double d) {
    double sum = 1;
#pragma GCC unroll 16
    for (int n = 14; n > 0; n--) sum = 1 - u * ((n + d) * (n + d) / (n * (n + d + 1))) * sum;
    return sum;
}

/* The same for exp(u) less its first k terms, over u^k. */
LG_INLINE double lg_exp_series(double u, double k, double d) {
    double sum = 1;
#pragma GCC unroll 16
    for (int n = 14; n > 0; n--) sum = 1 + u * ((n + d) / (n * (n + d + k))) * sum;
    return sum;
}

/* log1p(u)/u. Away from 0, the second term restores what rounding took from 1 + u. */
LG_INLINE double lg_log1p_ratio(double u) {
    double whole = lg_log(1 + u) + (fabs(u) < 0.5 ? (u - ((1 + u) - 1)) * (1 / (1 + u)) : 0);
    return lg_where(0.05 - fabs(u), lg_log_series(u, 0), whole * (1 / u));
}
LG_INLINE double lg_log1p_ratio_d1(double u) {
    double far = (1 / (1 + u) - lg_log1p_ratio(u)) * (1 / u);
    return lg_where(0.05 - fabs(u), -lg_log_series(u, 1) / 2, far);
}
LG_INLINE double lg_log1p_ratio_d2(double u) {
    double far = (-(1 / (1 + u)) * (1 / (1 + u)) - 2 * lg_log1p_ratio_d1(u)) * (1 / u);
    return lg_where(0.05 - fabs(u), lg_log_series(u, 2) * (2. / 3), far);
}

/* expm1(u)/u */
LG_INLINE double lg_expm1_ratio(double u) {
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 1, 0), (lg_exp(u) - 1) * (1 / u));
}
LG_INLINE double lg_expm1_ratio_d1(double u) {
    double far = (lg_exp(u) - lg_expm1_ratio(u)) * (1 / u);
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 1, 1) / 2, far);
}
LG_INLINE double lg_expm1_ratio_d2(double u) {
    double far = (lg_exp(u) - 2 * lg_expm1_ratio_d1(u)) * (1 / u);
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 1, 2) * (1. / 3), far);
}

/* (expm1(u) - u)/u^2 */
LG_INLINE double lg_expm1_excess(double u) {
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 2, 0) / 2, (lg_expm1_ratio(u) - 1) * (1 / u));
}
LG_INLINE double lg_expm1_excess_d1(double u) {
    double far = (lg_expm1_ratio_d1(u) - lg_expm1_excess(u)) * (1 / u);
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 2, 1) * (1. / 6), far);
}
LG_INLINE double lg_expm1_excess_d2(double u) {
    double far = (lg_expm1_ratio_d2(u) - 2 * lg_expm1_excess_d1(u)) * (1 / u);
    return lg_where(0.5 - fabs(u), lg_exp_series(u, 2, 2) * (1. / 12), far);
}

/* What Stirling's formula lacks of log Gamma(1/s), or its derivative of this order (DLMF 5.11.1). */
static inline double lg_stirling_of_order(double s, int order) {
    static const double series[] = {1. / 12,   -1. / 360,      1. / 1260, -1. / 1680,
                                    1. / 1188, -691. / 360360, 1. / 156,  -3617. / 122400};
    double a = 1 / s, sum = 0, slope;
    if (a > 12) {
        for (int k = 7, n = 15; k >= order / 2; k--, n -= 2)
            sum = sum * s * s + series[k] * (order ? n : 1) * (order == 2 ? n - 1 : 1);
        return order == 1 ? sum : sum * s;
    }
    if (!order) return lgamma(a) - (a - 0.5) * log(a) + a - log(LG_ROOT_2PI);
    slope = lg_digamma(a) - log(a) + s / 2;
    return order == 1 ? -a * a * slope : a * a * a * (a * lg_trigamma(a) - 1 - s / 2 + 2 * slope);
}
static inline double lg_stirling(double s) { return lg_stirling_of_order(s, 0); }
static inline double lg_stirling_d1(double s) { return lg_stirling_of_order(s, 1); }
static inline double lg_stirling_d2(double s) { return lg_stirling_of_order(s, 2); }

/* The log cdf at w <= 0 of the density exp(-w^2 expm1_excess(q w) - stirling(q^2))/sqrt(2 pi), by
   quadrature. The nodes act as weights: the derivatives in q are means and a variance. */
LG_INLINE lg_tail lg_prentice_integral(double q, double w) {
    double mass[2 * LG_NODES], first[2 * LG_NODES], second[2 * LG_NODES];
    double slope = -w * lg_expm1_ratio(q * w), bend = lg_exp(q * w), s = q * q;
    double own = -w * w * w * lg_expm1_excess_d1(q * w), sum = 0, mean = 0, squares = 0;
    double reach = 84 / (slope + sqrt(slope * slope + 84 * bend)); /* for a fall of 42 */
    lg_tail tail;
    for (int k = 0; k < 2; k++)
        reach -= (reach * (slope + bend * reach * lg_expm1_excess(-q * reach)) - 42) /
                 (slope + bend * reach * lg_expm1_ratio(-q * reach));
    for (int half = 0; half < 2; half++)
        for (int i = 0; i < LG_NODES; i++) {
            double t = reach / 3 * (half + (1 + half) * lg_nodes[i]), v = w - t;
            double fall = t * (slope + bend * t * lg_expm1_excess(-q * t));
            mass[half * LG_NODES + i] = (1 + half) * lg_weights[i] * lg_exp(-fall);
            first[half * LG_NODES + i] = -v * v * v * lg_expm1_excess_d1(q * v) - own;
            second[half * LG_NODES + i] = -v * v * v * v * lg_expm1_excess_d2(q * v);
        }
    for (int i = 0; i < 2 * LG_NODES; i++) {
        sum += mass[i];
        mean += mass[i] * first[i];
        squares += mass[i] * (second[i] + first[i] * first[i]);
    }
    mean /= sum;
    tail.du = 3 / (reach * sum);
    tail.value = -w * w * lg_expm1_excess(q * w) - lg_stirling(s) - log(tail.du * LG_ROOT_2PI);
    tail.da = own + mean - 2 * q * lg_stirling_d1(s);
    tail.daa = squares / sum - mean * mean - 2 * lg_stirling_d1(s) - 4 * s * lg_stirling_d2(s);
    tail.dau = -tail.du * mean;
    tail.duu = tail.du * (slope - tail.du);
    return tail;
}

/* The log cdf of Prentice's (1974) log-gamma variable, with derivatives in q and w. It is that of
   the gamma distribution of shape 1/q^2, whose derivatives cancel as q goes to 0. */
static inline lg_tail lg_log_prentice(double q, double w) {
    double a = 1 / (q * q), u = log(a) + q * w, a_q = -2 * a / q, u_q = w - 2 / q;
    lg_tail tail, in_a;
    if (fabs(q) < 0.25 && fabs(q * w) < 1) {
        tail = lg_prentice_integral(w > 0 ? -q : q, -fabs(w));
        if (!(w > 0)) return tail;
        tail.da = -tail.da, tail.du = -tail.du;
        return lg_other_tail(tail);
    }
    in_a = lg_gamma_tail(q < 0, a, u, a * exp(q * w), lgamma(a), lg_digamma(a), lg_trigamma(a));
    tail.value = in_a.value;
    tail.da = in_a.da * a_q + in_a.du * u_q;
    tail.du = in_a.du * q;
    tail.daa = a_q * (in_a.daa * a_q + 2 * in_a.dau * u_q) + in_a.duu * u_q * u_q +
               a * (6 * a * in_a.da + 2 * in_a.du);
    tail.dau = q * (in_a.dau * a_q + in_a.duu * u_q) + in_a.du;
    tail.duu = in_a.duu * q * q;
    return tail;
}

#endif
