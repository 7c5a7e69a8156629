/* The core's loops over blocks. They are C because a Cython loop cannot carry the pragma that
   lets a sum be reordered across vector lanes. Weights `w` may be NULL, for all ones. */
#ifndef LIFEGEN_SUMS_H
#define LIFEGEN_SUMS_H

#include <stddef.h>

#include "../special/primitives.h"

#define LG_COLUMN(block, column) (block)[(column) * LG_BLOCK + i]

#if LG_VECTORISED
typedef double lg_four __attribute__((vector_size(32), aligned(8), may_alias));
#endif

/* Add each column's weighted sum to `totals`. A compiler's own reduction ends in a long chain of
   additions, which in a small sample takes longer than the loop. */
static inline LG_KERNEL lg_add_columns(int n, int columns, const double *block, const double *w,
                                       double *totals) {
    for (int column = 0; column < columns; column++) {
        double sum = 0;
        int i = 0;
#if LG_VECTORISED
        lg_four low = {0}, high = {0};
        for (; i + 8 <= n; i += 8) {
            lg_four first = *(const lg_four *)&LG_COLUMN(block, column);
            lg_four second = *(const lg_four *)(&LG_COLUMN(block, column) + 4);
            if (w) first *= *(const lg_four *)(w + i), second *= *(const lg_four *)(w + i + 4);
            low += first, high += second;
        }
        low += high, sum = (low[0] + low[2]) + (low[1] + low[3]);
#endif
        for (; i < n; i++) sum += (w ? w[i] : 1) * LG_COLUMN(block, column);
        totals[column] += sum;
    }
}

/* The same by lanes, for a few columns whose sums stay in registers. */
LG_INLINE void lg_add_some_lanes(int n, int columns, const double *block, const double *w,
                                 lg_output totals) {
#if LG_VECTORISED
    typedef int64_t bits __attribute__((vector_size(32)));
    for (int half = 0; half < LG_LANES; half += 4) {
        lg_four sums[6] = {0};
        for (int i = half; i < n * LG_LANES; i += LG_LANES) {
            lg_four weight = *(const lg_four *)(w + i);
            bits counts = (bits)(weight != 0);
#pragma GCC unroll 6
            for (int column = 0; column < columns; column++) {
                lg_four term = *(const lg_four *)&LG_COLUMN(block, column);
                sums[column] += weight * (lg_four)(counts & (bits)term);
            }
        }
#pragma GCC unroll 6
        for (int column = 0; column < columns; column++)
            *(lg_four *)(totals + column * LG_LANES + half) += sums[column];
    }
#else
    for (int column = 0; column < columns; column++)
        for (int i = 0; i < n * LG_LANES; i++)
            if (w[i] != 0)
                totals[column * LG_LANES + i % LG_LANES] += w[i] * LG_COLUMN(block, column);
#endif
}

/* For all columns, leaving out rows of no weight; `least` follows each lane's lowest value. */
static inline LG_KERNEL lg_add_lanes(int n, int columns, const double *block, const double *w,
                                     lg_output totals, lg_output least) {
    int column = 0;
    for (; column + 6 <= columns; column += 6)
        lg_add_some_lanes(n, 6, block + column * LG_BLOCK, w, totals + column * LG_LANES);
    for (; column < columns; column++)
        lg_add_some_lanes(n, 1, block + column * LG_BLOCK, w, totals + column * LG_LANES);
    for (int first = 0; least && first < n * LG_LANES; first += LG_LANES)
        for (int lane = 0; lane < LG_LANES; lane++) {
            double value = block[first + lane], low = least[lane];
            least[lane] = (w[first + lane] != 0) & !(value >= low) & (low == low) ? value : low;
        }
}

/* `least` is NaN if any x is not finite. */
static inline LG_KERNEL lg_extremes(ptrdiff_t n, const double *x, double *least, double *most) {
    double low = INFINITY, high = -INFINITY, zero = 0;
    LG_LOOP(reduction(min : low) reduction(max : high) reduction(+ : zero))
    for (ptrdiff_t i = 0; i < n; i++) {
        low = x[i] < low ? x[i] : low;
        high = x[i] > high ? x[i] : high;
        zero += x[i] - x[i];
    }
    *least = low + zero, *most = high;
}

/* Add each row's weight, times the powers 0 to 3 of its offset, to the sums of its nearest bin. */
static inline LG_KERNEL lg_add_to_bins(int n, const double *y, const double *w, double low,
                                       double inverse_width, int bins, lg_output sums) {
    double powers[4 * LG_BLOCK], last = bins - 1;
    int nearest[LG_BLOCK];
    LG_LOOP()
    for (int i = 0; i < n; i++) {
        double at = (y[i] - low) * inverse_width, offset;
        at = at > 0 ? at : 0;
        at = at < last ? at : last;
        nearest[i] = (int)(at + 0.5), offset = at - nearest[i];
        powers[4 * i] = 1, powers[4 * i + 1] = offset;
        powers[4 * i + 2] = offset * offset, powers[4 * i + 3] = offset * offset * offset;
    }
    for (int i = 0; i < n; i++) {
        double weight = w ? w[i] : 1, *bin = sums + 4 * nearest[i];
#if LG_VECTORISED
        *(lg_four *)bin += weight * *(lg_four *)(powers + 4 * i);
#else
        for (int k = 0; k < 4; k++) bin[k] += weight * powers[4 * i + k];
#endif
    }
}

/* The terms of log(exp(first) - exp(second)), in `size` parameters. */
static inline LG_KERNEL lg_subtract(int size, int n, const double *first, const double *second,
                                    lg_output out) {
    double slope[LG_BLOCK], bend[LG_BLOCK], apart[8 * LG_BLOCK];
    int column = 1 + size;
    for (int i = 0; i < n; i++) {
        lg_curve curve = lg_log1mexp_at(second[i] - first[i]);
        out[i] = first[i] + curve.value, slope[i] = curve.d1, bend[i] = curve.d2;
    }
    for (int j = 0; j < size; j++)
        for (int i = 0; i < n; i++) {
            LG_COLUMN(apart, j) = LG_COLUMN(second, 1 + j) - LG_COLUMN(first, 1 + j);
            LG_COLUMN(out, 1 + j) = LG_COLUMN(first, 1 + j) + slope[i] * LG_COLUMN(apart, j);
        }
    for (int j = 0; j < size; j++)
        for (int k = 0; k <= j; k++, column++)
            for (int i = 0; i < n; i++)
                LG_COLUMN(out, column) =
                    LG_COLUMN(first, column) +
                    slope[i] * (LG_COLUMN(second, column) - LG_COLUMN(first, column)) +
                    bend[i] * LG_COLUMN(apart, j) * LG_COLUMN(apart, k);
}

/* Turn the terms of log P into a distance's score for each unit of the weight `w`. Such a unit has
   the probability P, and those of the weight `paired` have 1 - P. Both weights may be NULL. */
static inline LG_KERNEL lg_score_distance(int size, int n, int squared, const double *w,
                                          const double *paired, double *terms) {
    double ratio[LG_BLOCK], slope[LG_BLOCK], bend[LG_BLOCK];
    int column = 1 + size;
    for (int i = 0; i < n; i++) ratio[i] = paired ? paired[i] / w[i] : 0;
    for (int i = 0; squared && i < n; i++) {
        double p = lg_exp(terms[i]);
        p = p < 1e-100 ? 0 : p;
        double other = ratio[i] * p * p;
        terms[i] = -(1 - p) * (1 - p) - other;
        slope[i] = 2 * (p * (1 - p) - other), bend[i] = 2 * (p * (1 - 2 * p) - 2 * other);
    }
    for (int i = 0; !squared && i < n; i++) {
        lg_curve curve = lg_log1mexp_at(terms[i]);
        terms[i] += ratio[i] * curve.value;
        slope[i] = 1 + ratio[i] * curve.d1, bend[i] = ratio[i] * curve.d2;
    }
    for (int j = 1; j <= size; j++)
        for (int k = 1; k <= j; k++, column++)
            for (int i = 0; i < n; i++) {
                double sum = slope[i] * LG_COLUMN(terms, column) +
                             bend[i] * LG_COLUMN(terms, j) * LG_COLUMN(terms, k);
                LG_COLUMN(terms, column) = (slope[i] == 0) & (bend[i] == 0) ? 0 : sum;
            }
    for (int j = 1; j <= size; j++)
        for (int i = 0; i < n; i++) {
            double product = slope[i] * LG_COLUMN(terms, j);
            LG_COLUMN(terms, j) = slope[i] == 0 ? 0 : product;
        }
}

/* z = b (y - centre) - a */
static inline LG_KERNEL lg_standardise(int n, const double *y, double centre, double a, double b,
                                       lg_output z) {
    for (int i = 0; i < n; i++) z[i] = b * (y[i] - centre) - a;
}

/* From terms in z, add the value and the derivatives in (-a, b) to the six `totals`. */
static inline LG_KERNEL lg_add_moments(int n, const double *y, double centre, const double *terms,
                                       const double *w, double *totals) {
    double value = 0, a = 0, b = 0, aa = 0, ab = 0, bb = 0;
#define LG_MOMENTS(weight)                                                                       \
    LG_LOOP(reduction(+ : value, a, b, aa, ab, bb))                                              \
    for (int i = 0; i < n; i++) {                                                                \
        double v = y[i] - centre;                                                                \
        double first = weight * LG_COLUMN(terms, 1), second = weight * LG_COLUMN(terms, 2);      \
        value += weight * LG_COLUMN(terms, 0);                                                   \
        a += first, b += first * v, aa += second, ab += second * v, bb += second * v * v;        \
    }
    if (w) { LG_MOMENTS(w[i]) } else { LG_MOMENTS(1) }
#undef LG_MOMENTS
    totals[0] += value, totals[1] += a, totals[2] += b;
    totals[3] += aa, totals[4] += ab, totals[5] += bb;
}

/* The same six columns for intervals, from the log survival's terms at both ends. A seventh is 1
   where the difference of the two has lost too many digits. */
static inline LG_KERNEL lg_interval_moments(int n, const double *y_lower, const double *y_upper,
                                            double centre, const double *lower,
                                            const double *upper, lg_output out) {
    for (int i = 0; i < n; i++) {
        double v = y_lower[i] - centre, u = y_upper[i] - centre;
        double l0 = LG_COLUMN(lower, 0), l1 = LG_COLUMN(lower, 1), l2 = LG_COLUMN(lower, 2);
        double u1 = LG_COLUMN(upper, 1), u2 = LG_COLUMN(upper, 2);
        double d = LG_COLUMN(upper, 0) - l0, da = u1 - l1, db = u1 * u - l1 * v;
        double first = lg_log1mexp_d1(d), second = lg_log1mexp_d2(d);
        LG_COLUMN(out, 0) = l0 + lg_log1mexp(d);
        LG_COLUMN(out, 1) = l1 + first * da;
        LG_COLUMN(out, 2) = l1 * v + first * db;
        LG_COLUMN(out, 3) = l2 + first * (u2 - l2) + second * da * da;
        LG_COLUMN(out, 4) = l2 * v + first * (u2 * u - l2 * v) + second * da * db;
        LG_COLUMN(out, 5) = l2 * v * v + first * (u2 * u * u - l2 * v * v) + second * db * db;
        LG_COLUMN(out, 6) = d < 1e-5 * l0 ? 0 : 1;
    }
}

#endif
