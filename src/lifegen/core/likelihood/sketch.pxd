from .rows cimport Rows


cdef double* thin(const Rows* rows, Py_ssize_t limit, Rows* thinned) noexcept nogil
cdef double* condense(const Rows* rows, double origin, Rows* condensed) noexcept nogil
