cdef extern from "likelihood/sums.h" nogil:
    void add_columns "lg_add_columns" (int, int, const double*, const double*, double*)
    void add_lanes "lg_add_lanes" (int, int, const double*, const double*, double*, double*)
    void extremes "lg_extremes" (Py_ssize_t, const double*, double*, double*)
    void add_to_bins "lg_add_to_bins" (
        int, const double*, const double*, double, double, int, double*
    )
    void subtract "lg_subtract" (int, int, const double*, const double*, double*)
    void score_distance "lg_score_distance" (int, int, int, const double*, const double*, double*)
    void standardise "lg_standardise" (int, const double*, double, double, double, double*)
    void add_moments "lg_add_moments" (
        int, const double*, double, const double*, const double*, double*
    )
    void interval_moments "lg_interval_moments" (
        int, const double*, const double*, double, const double*, const double*, double*
    )
