from .terms cimport Member


cdef void quantiles(
    const Member* member, Py_ssize_t n, const double* hazard, double* x
) noexcept nogil
cdef double between(double low, double high) noexcept nogil
cdef double rough_quantile(const Member* member, double hazard, double guess) noexcept nogil
