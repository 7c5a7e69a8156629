from .layout cimport Problem


cdef void evaluate(
    const Problem* problem, const double* point, Py_ssize_t thinning, double* scratch, double* out
) noexcept nogil
cdef void log_lives(
    const Problem* problem, const double* b, Py_ssize_t first, Py_ssize_t count, double* out
) noexcept nogil
cdef void group_theta(
    const Problem* problem, Py_ssize_t group, const double* point, double* theta
) noexcept nogil
