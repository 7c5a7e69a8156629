/* A regression's loops over blocks; see likelihood/sums.h. Term j of row i is x[j*stride + i]. */
#ifndef LIFEGEN_PRODUCTS_H
#define LIFEGEN_PRODUCTS_H

#include "../likelihood/sums.h"

/* out = factor (y - offset - b.x) */
static inline LG_KERNEL lg_residuals(int n, const double *y, int terms, const double *x,
                                     ptrdiff_t stride, const double *b, double offset,
                                     double factor, lg_output out) {
    for (int i = 0; i < n; i++) out[i] = factor * (y[i] - offset);
    for (int j = 0; j < terms; j++) {
        double slope = factor * b[j];
        for (int i = 0; i < n; i++) out[i] -= slope * x[j * stride + i];
    }
}

/* Add the weighted sums of three columns, each times every term, to three rows of `totals`. */
static inline LG_KERNEL lg_add_products(int n, const double *first, const double *second,
                                        const double *third, const double *w, int terms,
                                        const double *x, ptrdiff_t stride, lg_output totals) {
    for (int j = 0; j < terms; j++) {
        double a = 0, b = 0, c = 0;
        LG_LOOP(reduction(+ : a, b, c))
        for (int i = 0; i < n; i++) {
            double v = w[i] * x[j * stride + i];
            a += v * first[i], b += v * second[i], c += v * third[i];
        }
        totals[j] += a, totals[terms + j] += b, totals[2 * terms + j] += c;
    }
}

/* Add the weighted sums of a column times each pair of terms to the lower triangle of `totals`. */
static inline LG_KERNEL lg_add_squares(int n, const double *column, const double *w, int terms,
                                       const double *x, ptrdiff_t stride, lg_output totals) {
    double weighted[LG_BLOCK];
    for (int j = 0; j < terms; j++) {
        for (int i = 0; i < n; i++) weighted[i] = w[i] * column[i] * x[j * stride + i];
        for (int k = 0; k <= j; k++) {
            double sum = 0;
            LG_LOOP(reduction(+ : sum))
            for (int i = 0; i < n; i++) sum += weighted[i] * x[k * stride + i];
            totals[j * terms + k] += sum;
        }
    }
}

#endif
