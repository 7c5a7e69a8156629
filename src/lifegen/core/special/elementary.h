/* exp and log for vector loops. Inlined and free of branches, they need no vector library, and run
   up to twice as fast as calls to one. They are within about an ulp. The polynomials are from
   mpmath.chebyfit. */
#ifndef LIFEGEN_ELEMENTARY_H
#define LIFEGEN_ELEMENTARY_H

#include "../simd.h"

/* Two interleaved Horner steps in s = t*t; the polynomial is odd*t + even. */
#define LG_PAIR(first, second) odd = odd * s + (first), even = even * s + (second)

#if LG_VECTORISED

typedef union { double real; uint64_t bits; } lg_word;

#define LG_ROUNDER 0x1.8p52 /* added to a number, it leaves the nearest integer in the low bits */
#define LG_LOG_2_HIGH 0x1.62e42feep-1 /* short enough that its multiples are exact */
#define LG_LOG_2_LOW 1.9082149292705877e-10

/* exp(x) is (1 + r + square bend) first second: two halves, so that it overflows where it should.
   Before it was rounded, r was high - low. */
typedef struct { double r, high, low, square, bend, first, second; } lg_factors;

LG_INLINE double lg_excess(lg_factors e) { return e.r + e.square * e.bend; }

LG_INLINE lg_factors lg_factors_of_exp(double x) {
    const double rounder = LG_ROUNDER + 2046; /* twice the bias of an exponent */
    double above = -750 > x ? -750 : x, inside = 750 < above ? 750 : above;
    double rounded = inside * 1.4426950408889634 + rounder, k = rounded - rounder;
    double high = inside - k * LG_LOG_2_HIGH, r = high - k * LG_LOG_2_LOW, s = r * r;
    double odd = 2.510038549551032e-08, even = 2.7620088445409746e-07;
    uint64_t whole = (lg_word){rounded}.bits, half = whole >> 1 << 52;
    LG_PAIR(2.7557268459997064e-06, 2.4801521295954376e-05);
    LG_PAIR(0.00019841269863053618, 0.0013888888917213717);
    LG_PAIR(0.008333333333330062, 0.04166666666662413);
    LG_PAIR(0.16666666666666669, 0.5000000000000001);
    return (lg_factors){r, high, k * LG_LOG_2_LOW, s, odd * r + even, (lg_word){.bits = half}.real,
                        (lg_word){.bits = (whole << 52) - half}.real};
}

LG_INLINE double lg_exp(double x) {
    lg_factors e = lg_factors_of_exp(x);
    return (1 + lg_excess(e)) * e.first * e.second;
}

/* Beside exp(x), its own derivative, this is nearly free. */
LG_INLINE double lg_expm1(double x) {
    lg_factors e = lg_factors_of_exp(x);
    double inverse = (lg_word){.bits = 0x7fe0000000000000 - (lg_word){e.second}.bits}.real;
    double line = e.high * e.first + (e.first - inverse);
    return copysign(((e.square * e.bend - e.low) * e.first + line) * e.second, x);
}

/* log(x) + extra - shift log 2, for a positive normal x. With x = 2^k (1 + f) and q = f/(2 + f),
   log(1 + f) is 2 atanh q. */
LG_INLINE double lg_log_plus(double x, double shift, double extra) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, mantissa = 0x000fffffffffffff;
    uint64_t bits = (lg_word){x}.bits + (0x3ff0000000000000 - root_half);
    double k = (lg_word){.bits = bits >> 52 | 0x4330000000000000}.real - (0x1p52 + 1023 + shift);
    double f = (lg_word){.bits = (bits & mantissa) + root_half}.real - 1;
    double q = f / (2 + f), t = q * q, s = t * t, odd, even = 0.14616585424888623;
    odd = 0.15331710618210773, even = even * s + 0.18182889455674947;
    LG_PAIR(0.22222211130259878, 0.2857142862600327);
    LG_PAIR(0.39999999999899444, 0.666666666666667);
    return k * LG_LOG_2_HIGH + (f - (q * (f - t * (odd * t + even)) - (k * LG_LOG_2_LOW + extra)));
}

/* What is added to a log: nothing, unless x is outside its domain or at an end. */
LG_INLINE double lg_log_edge(double x, double otherwise) {
    return x > 0 ? (x < INFINITY ? otherwise : x) : x == 0 ? -INFINITY : NAN;
}

LG_INLINE double lg_log(double x) {
    return lg_log_plus(x * (x < 0x1p-1022 ? 0x1p54 : 1), x < 0x1p-1022 ? 54 : 0, lg_log_edge(x, 0));
}

/* The extra term restores what rounding took from 1 + x; its division is also the derivative. */
LG_INLINE double lg_log1p(double x) {
    double sum = 1 + x;
    return lg_log_plus(sum, 0, lg_log_edge(sum, (x - (sum - 1)) * (1 / sum)));
}

#else

#define lg_exp exp
#define lg_expm1 expm1
#define lg_log log
#define lg_log1p log1p
#define lg_log_plus(x, shift, extra) (log(x) - (shift) * 0.6931471805599453 + (extra))

#endif
#endif
