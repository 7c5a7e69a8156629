/* The two real branches of Lambert's W, by Halley's method (Corless and others 1996). */
#ifndef LIFEGEN_LAMBERT_H
#define LIFEGEN_LAMBERT_H

#include "elementary.h"

/* `side` is 1 for the principal branch and -1 for the lower one. */
static inline double lg_lambert_branch(double x, double side) {
    /* x + 1/e, with 1/e in two parts; a rounding error below the branch point counts as on it */
    double gap = (x + 0.36787944117144233) - 1.2428753672788363e-17;
    double p = side * sqrt(2 * 2.718281828459045 * (gap < 0 && gap > -1e-16 ? 0 : gap));
    double w = -1 + p * (1 - p * (1. / 3 - p * (11. / 72 - p * (43. / 540 - p * (769. / 17280)))));
    if (fabs(p) < 5e-3 || isnan(p)) return w;
    if (side < 0 && x >= 0) return x > 0 ? NAN : -INFINITY;
    if (x == INFINITY) return x;
    if (fabs(p) > 1) w = side > 0 && x < 3 ? log1p(x) : log(fabs(x)) - log(fabs(log(fabs(x))));
    for (int k = 0; k < 20; k++) {
        double miss = w - x * exp(-w / 2) * exp(-w / 2);
        double step = miss / (w + 1 - (w + 2) * miss / (2 * w + 2));
        w -= step;
        if (!(fabs(step) > 1e-9 * fabs(w))) break;
    }
    return w;
}

static inline double lg_lambertw(double x) { return lg_lambert_branch(x, 1); }
static inline double lg_lambertw_lower(double x) { return lg_lambert_branch(x, -1); }

#endif
