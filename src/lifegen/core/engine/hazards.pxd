from lifegen.core.likelihood.terms cimport Member


cdef struct Series:  # members in series: a unit fails by the first
    const Member* members
    int count, parameters
    double* scratch

cdef Py_ssize_t series_scratch(int count, int parameters) noexcept nogil
cdef void hazard_terms(
    const Series* series, double age, double time, double* cumulative, double* rate
) noexcept nogil
cdef double time_at(const Series* series, double age, double hazard) noexcept nogil
cdef void survival_integral(const Series* series, double age, double* terms) noexcept nogil
