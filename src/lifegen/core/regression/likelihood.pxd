from .layout cimport Problem


cdef Py_ssize_t scratch_for(const Problem* problem) noexcept nogil
cdef void evaluate(
    const Problem* problem, const double* point, Py_ssize_t thinning, double* scratch, double* out
) noexcept nogil
