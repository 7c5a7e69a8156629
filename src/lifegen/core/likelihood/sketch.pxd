from .rows cimport Rows, Segment

cdef enum:
    MOST_BINS = 768

cdef double* thin(const Rows* rows, Py_ssize_t limit, Rows* thinned) noexcept nogil
cdef double* condense(const Rows* rows, double origin, Rows* condensed) noexcept nogil
cdef void by_moments(Segment* segment, double origin, int bins, double* storage) noexcept nogil
