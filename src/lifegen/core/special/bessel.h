/* log(exp(-x) I(a, x)) and log(exp(x) K(a, x)), with derivatives in the order a and in u = log x.
   Each is a sum of positive terms, so its derivatives are means and covariances over them. */
#ifndef LIFEGEN_BESSEL_H
#define LIFEGEN_BESSEL_H

#include "gamma.h"

/* Add a term, given the first derivatives of its log and the second ones in a and in u. */
LG_INLINE void lg_add_term(lg_tail* sum, double term, double da, double du, double daa, double duu) {
    sum->value += term;
    sum->da += term * da;
    sum->du += term * du;
    sum->daa += term * (da * da + daa);
    sum->dau += term * da * du;
    sum->duu += term * (du * du + duu);
}

LG_INLINE lg_tail lg_log_of_sum(lg_tail sum) {
    double da = sum.da / sum.value, du = sum.du / sum.value;
    return (lg_tail){log(sum.value), da, du, sum.daa / sum.value - da * da,
                     sum.dau / sum.value - da * du, sum.duu / sum.value - du * du};
}

/* Hankel's expansion (DLMF 10.40.1), for x beyond 30 + a^2/2. */
static inline lg_tail lg_bessel_i_far(double a, double u) {
    lg_tail sum = {1, 0, 0, 0, 0, 0};
    lg_jet term = {1, 0, 0};
    for (double k = 1; k < 60 && fabs(term.value) + fabs(term.da) + fabs(term.daa) > 1e-19; k++) {
        double scale = -exp(-u) / (2 * k), factor = a * a - (k - 0.5) * (k - 0.5);
        term = (lg_jet){scale * factor * term.value, scale * (factor * term.da + 2 * a * term.value),
                        scale * (factor * term.daa + 4 * a * term.da + 2 * term.value)};
        sum = (lg_tail){sum.value + term.value, sum.da + term.da,      sum.du - k * term.value,
                        sum.daa + term.daa,     sum.dau - k * term.da, sum.duu + k * k * term.value};
    }
    sum = lg_log_of_sum(sum);
    sum.value -= u / 2 + log(LG_ROOT_2PI), sum.du -= 0.5;
    return sum;
}

/* The power series (DLMF 10.25.2), summed outwards from its largest term. It needs a > -1. */
static inline lg_tail lg_log_besseli(double a, double u) {
    double x = exp(u), square = x * x / 4, peak = floor(fmax(0, hypot(a, x) - a - 1) / 2);
    lg_tail sum = {0, 0, 0, 0, 0, 0};
    if (x > 30 + a * a / 2) return lg_bessel_i_far(a, u);
    if (!(a > -1 && x < 1e9)) return (lg_tail){NAN, NAN, NAN, NAN, NAN, NAN};
    double term = 1, da = 0, daa = 0, k = peak;
    for (; term > 1e-20; k++) {
        lg_add_term(&sum, term, da, 2 * (k - peak), daa, 0);
        double inverse = 1 / (a + k + 1);
        term *= square * inverse / (k + 1), da -= inverse, daa += inverse * inverse;
    }
    for (term = 1, da = daa = 0, k = peak; k > 0 && term > 1e-20; k--) {
        term *= k * (a + k) / square, da += 1 / (a + k), daa -= 1 / ((a + k) * (a + k));
        lg_add_term(&sum, term, da, 2 * (k - 1 - peak), daa, 0);
    }
    double power = a + 2 * peak;
    sum = lg_log_of_sum(sum);
    sum.value += (power ? power * (u - LG_LOG_2) : 0) - lgamma(peak + 1) - lgamma(a + peak + 1) - x;
    sum.da += u - LG_LOG_2 - lg_digamma(a + peak + 1);
    sum.du += power - x;
    sum.daa -= lg_trigamma(a + peak + 1);
    sum.dau += 1;
    sum.duu -= x;
    return sum;
}

/* The trapezoid rule on half the integral of exp(a t - x (cosh t - 1)) (DLMF 10.32.9). */
static inline lg_tail lg_log_besselk(double a, double u) {
    double root = exp(u / 2), x = root * root, step = fmin(0.2, 0.5 / sqrt(hypot(a, x)));
    double peak = u > -600 || a == 0 ? asinh(a ? a / x : 0) : copysign(log(2 * fabs(a)) - u, a);
    double half = root * sinh(peak / 2), there = 2 * half * half;
    lg_tail sum = {0, 0, 0, 0, 0, 0};
    if (!(u > -1400 && step > 0)) return (lg_tail){NAN, NAN, NAN, NAN, NAN, NAN};
    for (int side = -1; side < 2; side += 2)
        for (int k = side > 0; k < LG_GAMMA_TERMS; k++) {
            double t = side * k * step;
            double rise = 2 * (root * sinh(peak + t / 2)) * (root * sinh(t / 2));
            if (!isfinite(rise)) half = root * sinh((peak + t) / 2), rise = 2 * half * half - there;
            if (!(a * t - rise > -50)) break;
            lg_add_term(&sum, exp(a * t - rise), t, -rise, 0, -rise);
        }
    sum = lg_log_of_sum(sum);
    sum.value += a * peak - there + log(step / 2);
    sum.da += peak, sum.du -= there, sum.duu -= there;
    return sum;
}

#endif
