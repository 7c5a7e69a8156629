/* Digamma, trigamma, and the log incomplete gamma function with its derivatives. */
#ifndef LIFEGEN_GAMMA_H
#define LIFEGEN_GAMMA_H

#include "primitives.h"

/* Near x = a the series needs about 9 sqrt(a) terms, so this allows shapes up to about 1e8. */
#define LG_GAMMA_TERMS 100000

/* Both recur up to 12, from where their asymptotic series are exact to rounding. */
static inline double lg_digamma(double a) {
    double sum = 0, s;
    if (!(a > -LG_GAMMA_TERMS)) return NAN;
    for (; a < 12; a += 1) sum -= 1 / a;
    s = 1 / (a * a);
    return sum + log(a) - 0.5 / a -
           s * (1. / 12 - s * (1. / 120 - s * (1. / 252 - s * (1. / 240 -
           s * (1. / 132 - s * (691. / 32760))))));
}

static inline double lg_trigamma(double a) {
    double sum = 0, s;
    if (!(a > -LG_GAMMA_TERMS)) return NAN;
    for (; a < 12; a += 1) sum += 1 / (a * a);
    s = 1 / (a * a);
    return sum + s / 2 +
           (1 + s * (1. / 6 - s * (1. / 30 - s * (1. / 42 - s * (1. / 30 -
           s * (5. / 66 - s * (691. / 2730 - s * (7. / 6)))))))) / a;
}

/* A log tail probability, and its partial derivatives in the shape a and in u = log x. */
typedef struct { double value, da, du, daa, dau, duu; } lg_tail;

/* A value and its first two derivatives in a. */
typedef struct { double value, da, daa; } lg_jet;

/* log P(a, x) from its series (DLMF 8.7.1). The terms act as weights: the derivatives are means
   and variances of the sums of 1/(a + k) and of its square. */
static inline lg_tail lg_gamma_series(double a, double u, double x, double lgam, double psi,
                                      double psi1) {
    double term = 1, sum = 1, harmonic = 0, squares = 0, first = 0, second = 0, index = 0, k;
    lg_tail tail;
    for (k = 1; term * k > 1e-17 * index; k += 1) {
        double inverse = 1 / (a + k);
        if (k > LG_GAMMA_TERMS) { sum = NAN; break; }
        term *= x * inverse;
        harmonic += inverse;
        squares += inverse * inverse;
        sum += term;
        first += term * harmonic;
        second += term * (harmonic * harmonic + squares);
        index += term * k;
    }
    first /= sum;
    tail.value = a * u - x - lgam + log(sum / a);
    tail.da = u - (psi + 1 / a) - first;
    tail.daa = (1 / (a * a) - psi1) + (second / sum - first * first);
    tail.du = a / sum;
    tail.dau = (1 + a * first) / sum;
    tail.duu = -tail.du * index / sum;
    return tail;
}

/* (b last + c before) * scale, where b has slope -1 in a and c has slope k. */
LG_INLINE lg_jet lg_wallis(double b, lg_jet last, double c, double k, lg_jet before, double scale) {
    lg_jet next;
    next.value = (b * last.value + c * before.value) * scale;
    next.da = (b * last.da - last.value + c * before.da + k * before.value) * scale;
    next.daa = (b * last.daa - 2 * last.da + c * before.daa + 2 * k * before.da) * scale;
    return next;
}

/* log Q(a, x) from Legendre's continued fraction: Q = x^a exp(-x)/(Gamma(a) (x + 1 - a + f)). */
static inline lg_tail lg_gamma_fraction(double a, double u, double x, double lgam, double psi,
                                        double psi1) {
    lg_jet top = {0, 0, 0}, top_before = {1, 0, 0}, bottom = {1, 0, 0}, bottom_before = {0, 0, 0};
    lg_jet f = {0, 0, 0}, old, next;
    double k, scale = 1, whole, slope;
    lg_tail tail;
    for (k = 1;; k += 1) {
        /* Each step divides by the new denominator; `scale` brings the older terms into line. */
        double b = x + 2 * k + 1 - a, c = k * (a - k) * scale, dc = k * scale;
        scale = 1 / (b * bottom.value + c * bottom_before.value);
        next = lg_wallis(b, top, c, dc, top_before, scale), top_before = top, top = next;
        next = lg_wallis(b, bottom, c, dc, bottom_before, scale);
        bottom_before = bottom, bottom = next;
        old = f;
        f.value = top.value / bottom.value;
        f.da = top.da - f.value * bottom.da;
        f.daa = top.daa - 2 * f.da * bottom.da - f.value * bottom.daa;
        if (!(fabs(f.value - old.value) + fabs(f.da - old.da) + fabs(f.daa - old.daa) >
              2e-15 * (fabs(f.value) + fabs(f.da) + fabs(f.daa))) || k > LG_GAMMA_TERMS)
            break;
    }
    whole = x + 1 - a + f.value;
    slope = (f.da - 1) / whole;
    tail.value = a * u - x - lgam - log(whole);
    tail.da = u - psi - slope;
    tail.daa = slope * slope - f.daa / whole - psi1;
    tail.du = -whole;
    tail.dau = 1 - f.da;
    tail.duu = -whole * (1 + f.value);
    return tail;
}

static inline lg_tail lg_other_tail(lg_tail tail) {
    double first = lg_log1mexp_d1(tail.value), second = lg_log1mexp_d2(tail.value);
    lg_tail other;
    other.value = lg_log1mexp(tail.value);
    other.da = first * tail.da;
    other.du = first * tail.du;
    other.daa = first * tail.daa + second * tail.da * tail.da;
    other.dau = first * tail.dau + second * tail.da * tail.du;
    other.duu = first * tail.duu + second * tail.du * tail.du;
    return other;
}

/* log Q if `upper`, else log P. The caller hoists loggamma, digamma and trigamma of a. */
static inline lg_tail lg_gamma_tail(double upper, double a, double u, double x, double lgam,
                                    double psi, double psi1) {
    /* The series is the cheaper of the two; it is used while 1 - P keeps twelve digits. */
    int series = x < (a > 0.5 ? a + 2 + 1.5 * sqrt(a) : 1.5);
    lg_tail tail = {0, 0, 0, 0, 0, 0};
    if (x == INFINITY) {
        tail.value = upper ? -INFINITY : 0;
        return tail;
    }
    tail = series ? lg_gamma_series(a, u, x, lgam, psi, psi1)
                  : lg_gamma_fraction(a, u, x, lgam, psi, psi1);
    return series != (upper != 0) ? tail : lg_other_tail(tail);
}

#endif
