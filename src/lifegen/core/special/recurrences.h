/* The loops of the incomplete gamma and beta functions. tails.h includes this twice: for one row,
   and for a vector of rows, in which each row stops where it would alone. */

/* A value and its first two derivatives in a. */
typedef struct { LG_REAL value, da, daa; } LG_NAME(lg_jet);

/* The same in a and b. */
typedef struct { LG_REAL value, da, db, daa, dab, dbb; } LG_NAME(lg_pair);

#define LG_JET LG_NAME(lg_jet)
#define LG_TWO LG_NAME(lg_pair)
#define LG_ZERO ((LG_REAL){0})
#define LG_ONE (LG_ZERO + 1)

/* The series of P(a, x) (DLMF 8.7.1). Its terms act as weights, for the sums of 1/(a + k) and of
   its square, and for k. `sums` takes the series, and those three totals. */
LG_INLINE void LG_NAME(lg_gamma_series)(LG_REAL a, LG_REAL x, LG_REAL *sums) {
    /* With so vast a shape, log P is all rounding near x = a, and would take every term. */
    LG_REAL sum = LG_IF((a > 1e15) & (x > 0.7 * a), LG_ZERO + NAN, LG_ONE);
    LG_REAL term = sum, harmonic = LG_ZERO, squares = LG_ZERO;
    LG_REAL first = LG_ZERO, second = LG_ZERO, index = LG_ZERO;
    for (double k = 1;; k += 1) {
        LG_TEST going = term * k > 1e-17 * index;
        LG_REAL inverse = 1 / (a + k);
        if (!LG_ANY(going)) break;
        if (k > LG_GAMMA_TERMS) { sum = LG_IF(going, LG_ZERO + NAN, sum); break; }
        term = LG_IF(going, term * (x * inverse), LG_ZERO);
        harmonic += inverse;
        squares += inverse * inverse;
        sum += term;
        first += term * harmonic;
        second += term * (harmonic * harmonic + squares);
        index += term * k;
    }
    sums[0] = sum, sums[1] = first, sums[2] = second, sums[3] = index;
}

/* (b last + c before) * scale, where b has slope -1 in a and c has slope k. */
LG_INLINE LG_JET LG_NAME(lg_wallis)(LG_REAL b, LG_JET last, LG_REAL c, LG_REAL k, LG_JET before,
                                    LG_REAL scale) {
    return (LG_JET){(b * last.value + c * before.value) * scale,
                    (b * last.da - last.value + c * before.da + k * before.value) * scale,
                    (b * last.daa - 2 * last.da + c * before.daa + 2 * k * before.da) * scale};
}

/* Legendre's continued fraction f, where Q(a, x) = x^a exp(-x)/(Gamma(a) (x + 1 - a + f)). `sums`
   takes it and its two derivatives. */
LG_INLINE void LG_NAME(lg_gamma_fraction)(LG_REAL a, LG_REAL x, LG_REAL *sums) {
    LG_JET f = {LG_ZERO, LG_ZERO, LG_ZERO}, top = f, bottom_before = f, next;
    LG_JET bottom = {LG_ONE, LG_ZERO, LG_ZERO}, top_before = bottom;
    LG_REAL scale = LG_ONE, change, size;
    LG_TEST going = LG_ONE > LG_ZERO;
    for (double k = 1; LG_ANY(going) && k <= LG_GAMMA_TERMS; k += 1) {
        /* Each step divides by the new denominator; `scale` brings the older terms into line. */
        LG_REAL b = x + 2 * k + 1 - a, c = k * (a - k) * scale, dc = k * scale;
        scale = 1 / (b * bottom.value + c * bottom_before.value);
        next = LG_NAME(lg_wallis)(b, top, c, dc, top_before, scale), top_before = top, top = next;
        next = LG_NAME(lg_wallis)(b, bottom, c, dc, bottom_before, scale);
        bottom_before = bottom, bottom = next;
        next.value = top.value / bottom.value;
        next.da = top.da - next.value * bottom.da;
        next.daa = top.daa - 2 * next.da * bottom.da - next.value * bottom.daa;
        change = LG_ABS(next.value - f.value) + LG_ABS(next.da - f.da) + LG_ABS(next.daa - f.daa);
        size = LG_ABS(next.value) + LG_ABS(next.da) + LG_ABS(next.daa);
        f = (LG_JET){LG_IF(going, next.value, f.value), LG_IF(going, next.da, f.da),
                     LG_IF(going, next.daa, f.daa)};
        going &= change > 2e-15 * size;
    }
    sums[0] = f.value, sums[1] = f.da, sums[2] = f.daa, sums[3] = LG_ZERO;
}

LG_INLINE LG_TWO LG_NAME(lg_times)(LG_TWO p, LG_TWO q) {
    return (LG_TWO){p.value * q.value,
                    p.da * q.value + p.value * q.da,
                    p.db * q.value + p.value * q.db,
                    p.daa * q.value + 2 * p.da * q.da + p.value * q.daa,
                    p.dab * q.value + p.da * q.db + p.db * q.da + p.value * q.dab,
                    p.dbb * q.value + 2 * p.db * q.db + p.value * q.dbb};
}

/* Numerator k of the continued fraction (DLMF 8.17.23). It is linear in b. */
LG_INLINE LG_TWO LG_NAME(lg_beta_numerator)(int k, LG_REAL a, LG_REAL b, LG_REAL x) {
    double m = k / 2;
    LG_REAL inverse = 1 / ((a + (k - 1.)) * (a + (double)k)), w = x * inverse;
    LG_REAL slope = (2 * a + (2. * k - 1)) * inverse, w_a = -w * slope;
    LG_REAL w_aa = 2 * w * (slope * slope - inverse);
    if (k % 2) {
        LG_REAL first = a + m, p = -first * (a + b + m), p_a = -(2 * a + b + 2 * m);
        return (LG_TWO){p * w, p_a * w + p * w_a, -first * w, 2 * (p_a * w_a - w) + p * w_aa,
                        -w - first * w_a, LG_ZERO};
    }
    LG_REAL p = m * (b - m);
    return (LG_TWO){p * w, p * w_a, m * w, p * w_aa, m * w_a, LG_ZERO};
}

/* 1/(1 + d1/(1 + d2/...)), as a sum of the differences of its convergents (Steed's method). */
LG_INLINE LG_TWO LG_NAME(lg_beta_fraction)(LG_REAL a, LG_REAL b, LG_REAL x) {
    LG_TWO sum = {LG_ONE, LG_ZERO, LG_ZERO, LG_ZERO, LG_ZERO, LG_ZERO}, step = sum, ratio = sum;
    LG_TEST going = LG_ONE > LG_ZERO;
    for (int k = 1; k < LG_GAMMA_TERMS && LG_ANY(going); k++) {
        LG_TWO p = LG_NAME(lg_times)(LG_NAME(lg_beta_numerator)(k, a, b, x), ratio);
        LG_REAL inverse = 1 / (1 + p.value), first = -inverse * inverse;
        LG_REAL second = -2 * first * inverse;
        ratio = (LG_TWO){inverse,
                         first * p.da,
                         first * p.db,
                         first * p.daa + second * p.da * p.da,
                         first * p.dab + second * p.da * p.db,
                         first * p.dbb + second * p.db * p.db};
        p = (LG_TWO){-p.value * inverse, ratio.da, ratio.db, ratio.daa, ratio.dab, ratio.dbb};
        p = LG_NAME(lg_times)(step, p);
        step = (LG_TWO){LG_IF(going, p.value, LG_ZERO), LG_IF(going, p.da, LG_ZERO),
                        LG_IF(going, p.db, LG_ZERO),    LG_IF(going, p.daa, LG_ZERO),
                        LG_IF(going, p.dab, LG_ZERO),   LG_IF(going, p.dbb, LG_ZERO)};
        sum = (LG_TWO){sum.value + step.value, sum.da + step.da,   sum.db + step.db,
                       sum.daa + step.daa,     sum.dab + step.dab, sum.dbb + step.dbb};
        going = LG_ABS(step.value) + LG_ABS(step.da) + LG_ABS(step.db) + LG_ABS(step.daa) +
                LG_ABS(step.dab) + LG_ABS(step.dbb) > 1e-17 * LG_ABS(sum.value);
    }
    sum.value = LG_IF(going, LG_ZERO + NAN, sum.value);
    return sum;
}

#undef LG_JET
#undef LG_TWO
#undef LG_ZERO
#undef LG_ONE
#undef LG_REAL
#undef LG_TEST
#undef LG_NAME
#undef LG_IF
#undef LG_ANY
#undef LG_ABS
