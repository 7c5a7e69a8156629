/* The log of the regularised incomplete beta function, with its derivatives. */
#ifndef LIFEGEN_BETA_H
#define LIFEGEN_BETA_H

#include "gamma.h"

/* A value and its partial derivatives in the shapes a and b, and in u = log(x/(1 - x)). */
typedef struct { double value, da, db, du, daa, dab, dbb, dau, dbu, duu; } lg_beta_tail;

/* The same in the shapes alone. */
typedef struct { double value, da, db, daa, dab, dbb; } lg_pair;

LG_INLINE lg_pair lg_times(lg_pair p, lg_pair q) {
    return (lg_pair){p.value * q.value,
                     p.da * q.value + p.value * q.da,
                     p.db * q.value + p.value * q.db,
                     p.daa * q.value + 2 * p.da * q.da + p.value * q.daa,
                     p.dab * q.value + p.da * q.db + p.db * q.da + p.value * q.dab,
                     p.dbb * q.value + 2 * p.db * q.db + p.value * q.dbb};
}

/* scale/(shift + p) */
LG_INLINE lg_pair lg_over(double scale, double shift, lg_pair p) {
    double inverse = 1 / (shift + p.value), first = -scale * inverse * inverse;
    double second = -2 * first * inverse;
    return (lg_pair){scale * inverse,
                     first * p.da,
                     first * p.db,
                     first * p.daa + second * p.da * p.da,
                     first * p.dab + second * p.da * p.db,
                     first * p.dbb + second * p.db * p.db};
}

/* Numerator k of the continued fraction (DLMF 8.17.23). */
LG_INLINE lg_pair lg_beta_numerator(int k, double a, double b, double x) {
    double m = k / 2;
    lg_pair odd = {-(a + m) * (a + b + m), -(2 * a + b + 2 * m), -(a + m), -2, -1, 0};
    lg_pair even = {m * (b - m), 0, m, 0, 0, 0};
    lg_pair below = {(a + (k - 1)) * (a + k), 2 * a + (2 * k - 1), 0, 2, 0, 0};
    return lg_times(k % 2 ? odd : even, lg_over(x, 0, below));
}

/* 1/(1 + d1/(1 + d2/...)), as a sum of the differences of its convergents (Steed's method). */
static inline lg_pair lg_beta_fraction(double a, double b, double x) {
    lg_pair sum = {1, 0, 0, 0, 0, 0}, step = sum, ratio = sum;
    for (int k = 1; k < LG_GAMMA_TERMS; k++) {
        lg_pair part = lg_times(lg_beta_numerator(k, a, b, x), ratio);
        ratio = lg_over(1, 1, part);
        part = (lg_pair){-part.value * ratio.value, ratio.da, ratio.db, ratio.daa, ratio.dab, ratio.dbb};
        step = lg_times(step, part);
        sum = (lg_pair){sum.value + step.value, sum.da + step.da,   sum.db + step.db,
                        sum.daa + step.daa,     sum.dab + step.dab, sum.dbb + step.dbb};
        if (!(fabs(step.value) + fabs(step.da) + fabs(step.db) + fabs(step.daa) + fabs(step.dab) +
              fabs(step.dbb) > 1e-17 * fabs(sum.value)))
            return sum;
    }
    sum.value = NAN;
    return sum;
}

/* Where the fraction converges quickly: up to about the mean. */
static inline lg_beta_tail lg_beta_below(double a, double b, double u) {
    double log_x = -lg_softplus(-u), log_y = -lg_softplus(u), x = exp(log_x), y = exp(log_y);
    lg_pair f = lg_beta_fraction(a, b, x);
    double in_a = f.da / f.value, in_b = f.db / f.value;
    double psi = lg_digamma(a + b), psi1 = lg_trigamma(a + b);
    lg_beta_tail tail;
    tail.value = a * log_x + b * log_y + lgamma(a + b) - lgamma(a + 1) - lgamma(b) + log(f.value);
    tail.da = log_x + psi - lg_digamma(a + 1) + in_a;
    tail.db = log_y + psi - lg_digamma(b) + in_b;
    tail.daa = psi1 - lg_trigamma(a + 1) + f.daa / f.value - in_a * in_a;
    tail.dab = psi1 + f.dab / f.value - in_a * in_b;
    tail.dbb = psi1 - lg_trigamma(b) + f.dbb / f.value - in_b * in_b;
    tail.du = a / f.value;
    tail.dau = tail.du * (1 / a - in_a);
    tail.dbu = -tail.du * in_b;
    tail.duu = tail.du * (a * y - b * x - tail.du);
    return tail;
}

/* The same with the shapes swapped, and so the other tail at -u. */
LG_INLINE lg_beta_tail lg_beta_mirror(lg_beta_tail t) {
    return (lg_beta_tail){t.value, t.db, t.da, -t.du, t.dbb, t.dab, t.daa, -t.dbu, -t.dau, t.duu};
}

/* For a b so large that the fraction and the log gammas cancel, the gamma tail of shape a at
   (b + (a - 1)/2) log(1 + exp u). It is off by about a^3/b^2 (Wise 1950). */
static inline lg_beta_tail lg_beta_as_gamma(int upper, double a, double b, double u) {
    double size = b + (a - 1) / 2, v_b = 1 / size, v_a = v_b / 2;
    lg_curve soft = lg_softplus_at(u);
    double v = log(size) + (u < -37 ? u : log(soft.value)), v_u = u < -37 ? 1 : soft.d1 / soft.value;
    double v_uu = u < -37 ? 0 : soft.d2 / soft.value - v_u * v_u;
    lg_tail g = lg_gamma_tail(upper, a, v, exp(v), lgamma(a), lg_digamma(a), lg_trigamma(a));
    double bend = g.duu - g.du;
    return (lg_beta_tail){g.value,
                          g.da + g.du * v_a,
                          g.du * v_b,
                          g.du * v_u,
                          g.daa + v_a * (2 * g.dau + bend * v_a),
                          v_b * (g.dau + bend * v_a),
                          bend * v_b * v_b,
                          v_u * (g.dau + g.duu * v_a),
                          v_u * g.duu * v_b,
                          g.duu * v_u * v_u + g.du * v_uu};
}

/* From here on, that is nearer than the fraction; and so far into the tail. */
LG_INLINE int lg_is_gamma(double a, double b, double u) {
    return b > 3e5 * (1 + a) && (u < -6 || b > 1e9 * (1 + a));
}

static inline lg_beta_tail lg_log_betainc(double a, double b, double u) {
    if (!(a > 0 && b > 0)) u = NAN;
    if (u == u && lg_is_gamma(a, b, u)) return lg_beta_as_gamma(0, a, b, u);
    if (u == u && lg_is_gamma(b, a, -u)) return lg_beta_mirror(lg_beta_as_gamma(1, b, a, -u));
    if (!(u > log((a + 1) / (b + 1)))) return lg_beta_below(a, b, u);
    lg_beta_tail t = lg_beta_below(b, a, -u); /* so the shapes are swapped, and u has changed sign */
    double first = lg_log1mexp_d1(t.value), second = lg_log1mexp_d2(t.value);
    return (lg_beta_tail){lg_log1mexp(t.value),
                          first * t.db,
                          first * t.da,
                          -first * t.du,
                          first * t.dbb + second * t.db * t.db,
                          first * t.dab + second * t.da * t.db,
                          first * t.daa + second * t.da * t.da,
                          -first * t.dbu - second * t.db * t.du,
                          -first * t.dau - second * t.da * t.du,
                          first * t.duu + second * t.du * t.du};
}

#endif
