/* Digamma, trigamma, and the log incomplete gamma function with its derivatives. */
#ifndef LIFEGEN_GAMMA_H
#define LIFEGEN_GAMMA_H

#include "tails.h"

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

/* log P(a, x), from the sums of its series: the derivatives are their means and variances. */
LG_INLINE lg_tail lg_from_series(double a, double u, double x, double lgam, double psi, double psi1,
                                 double sum, double first, double second, double index) {
    double mean = first / sum, du = a / sum;
    return (lg_tail){a * u - x - lgam + lg_log(sum / a),
                     u - (psi + 1 / a) - mean,
                     du,
                     (1 / (a * a) - psi1) + (second / sum - mean * mean),
                     (1 + a * mean) / sum,
                     -du * index / sum};
}

/* log Q(a, x), from its continued fraction. */
LG_INLINE lg_tail lg_from_fraction(double a, double u, double x, double lgam, double psi,
                                   double psi1, double f, double f_a, double f_aa) {
    double whole = x + 1 - a + f, slope = (f_a - 1) / whole;
    return (lg_tail){a * u - x - lgam - lg_log(whole),
                     u - psi - slope,
                     -whole,
                     slope * slope - f_aa / whole - psi1,
                     1 - f_a,
                     -whole * (1 + f)};
}

LG_INLINE lg_tail lg_other_tail(lg_tail tail) {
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

/* The series is the cheaper of the two; it is used while 1 - P keeps twelve digits. */
LG_INLINE int lg_takes_series(double a, double x) {
    return x < (a > 0.5 ? a + 2 + 1.5 * sqrt(a) : 1.5);
}

/* log Q if `upper`, else log P. The caller hoists loggamma, digamma and trigamma of a. */
static inline lg_tail lg_gamma_tail(double upper, double a, double u, double x, double lgam,
                                    double psi, double psi1) {
    int series = lg_takes_series(a, x);
    double s[4];
    lg_tail tail = {0, 0, 0, 0, 0, 0};
    if (x == INFINITY) {
        tail.value = upper ? -INFINITY : 0;
        return tail;
    }
    if (series) {
        lg_gamma_series(a, x, s);
        tail = lg_from_series(a, u, x, lgam, psi, psi1, s[0], s[1], s[2], s[3]);
    } else {
        lg_gamma_fraction(a, x, s);
        tail = lg_from_fraction(a, u, x, lgam, psi, psi1, s[0], s[1], s[2]);
    }
    return series != (upper != 0) ? tail : lg_other_tail(tail);
}

/* A block of rows: the arguments of lg_gamma_tail by columns, and its results. */
typedef struct {
    double given[7 * LG_BLOCK];
    double value[LG_BLOCK], da[LG_BLOCK], du[LG_BLOCK], daa[LG_BLOCK], dau[LG_BLOCK], duu[LG_BLOCK];
} lg_tail_rows;

#define LG_GIVEN(rows, column) (rows)->given[(column) * LG_BLOCK + i]
#define LG_GAMMA_ARGUMENTS(rows)                                                      \
    LG_GIVEN(rows, 1), LG_GIVEN(rows, 2), LG_GIVEN(rows, 3), LG_GIVEN(rows, 4),       \
        LG_GIVEN(rows, 5), LG_GIVEN(rows, 6)

LG_INLINE void lg_put_tail(lg_tail_rows *rows, int i, lg_tail t) {
    rows->value[i] = t.value, rows->da[i] = t.da, rows->du[i] = t.du;
    rows->daa[i] = t.daa, rows->dau[i] = t.dau, rows->duu[i] = t.duu;
}

LG_INLINE lg_tail lg_tail_at(const lg_tail_rows *rows, int i) {
    return (lg_tail){rows->value[i], rows->da[i],  rows->du[i],
                     rows->daa[i],   rows->dau[i], rows->duu[i]};
}

#if LG_VECTORISED
/* The tails of the `count` chosen rows, which all take the series or all the fraction. */
LG_INLINE void lg_gamma_chosen(lg_tail_rows *rows, const int *chosen, int count, int series) {
    lg_tail_rows own;
    double s[4][LG_BLOCK];
    int whole = (count + 7) / 8 * 8;
    for (int column = 1; column < 7; column++)
        for (int i = 0; i < whole; i++)
            LG_GIVEN(&own, column) = rows->given[column * LG_BLOCK + chosen[i < count ? i : 0]];
    for (int i = 0; i < whole; i += LG_WIDTH) {
        lg_wide a = LG_WIDE(own.given, LG_BLOCK + i), x = LG_WIDE(own.given, 3 * LG_BLOCK + i);
        lg_wide sums[4] = {a, a, a, a};
        if (i < count && series) lg_gamma_series_wide(a, x, sums);
        if (i < count && !series) lg_gamma_fraction_wide(a, x, sums);
        for (int k = 0; k < 4; k++) LG_WIDE(s[k], i) = sums[k];
    }
    for (int i = 0; series && i < whole; i++)
        lg_put_tail(&own, i,
                    lg_from_series(LG_GAMMA_ARGUMENTS(&own), s[0][i], s[1][i], s[2][i], s[3][i]));
    for (int i = 0; !series && i < whole; i++)
        lg_put_tail(&own, i, lg_from_fraction(LG_GAMMA_ARGUMENTS(&own), s[0][i], s[1][i], s[2][i]));
    if (series == (rows->given[0] != 0))
        for (int i = 0; i < whole; i++) lg_put_tail(&own, i, lg_other_tail(lg_tail_at(&own, i)));
    for (int i = 0; i < count; i++) lg_put_tail(rows, chosen[i], lg_tail_at(&own, i));
}
#endif

/* lg_gamma_tail for n rows, which all want the same tail. */
static inline LG_KERNEL lg_gamma_tail_rows(int n, lg_tail_rows *rows) {
    int chosen[2][LG_BLOCK], counts[2] = {0, 0};
    for (int i = 0; i < n; i++) {
        int series = lg_takes_series(LG_GIVEN(rows, 1), LG_GIVEN(rows, 3));
        if (LG_VECTORISED && n >= LG_FEW_ROWS && LG_GIVEN(rows, 3) < INFINITY)
            chosen[series][counts[series]++] = i;
        else
            lg_put_tail(rows, i, lg_gamma_tail(rows->given[0], LG_GAMMA_ARGUMENTS(rows)));
    }
#if LG_VECTORISED
    if (counts[0]) lg_gamma_chosen(rows, chosen[0], counts[0], 0);
    if (counts[1]) lg_gamma_chosen(rows, chosen[1], counts[1], 1);
#endif
}

#endif
