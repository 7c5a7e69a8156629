/* The kernel table's layout; table.pxd says what each member means. */
#ifndef LIFEGEN_TABLE_H
#define LIFEGEN_TABLE_H

#include "simd.h"

typedef void (*lg_map)(const double *given, lg_output out);
typedef void (*lg_row_map)(int n, const double *x, lg_output out);
typedef void (*lg_row_terms)(int n, const double *given, const double *rows, lg_output out);

typedef struct {
    lg_row_map features;
    lg_row_terms terms;
    int feature_count, affine;
    double floor;
} lg_kernel;

typedef struct {
    lg_row_map transform, terms[3], curvatures[3];
    lg_map to_standard, from_standard, tangents[3], gap_tangents;
    int exact_failure, concave, varies, determines[2];
    double reference[2], quartiles[3];
} lg_standard;

typedef struct {
    int size;
    double low[8], high[8];
    lg_kernel kernels[3];
    lg_map support;
    int moves[2], piecewise;
    lg_row_terms quantile;
    lg_map rescale, start;
    int shift, lower_end, upper_end, corner;
    const lg_standard *standard;
    int closed;
    lg_row_terms lanes[2], slopes;
} lg_family;

#endif
