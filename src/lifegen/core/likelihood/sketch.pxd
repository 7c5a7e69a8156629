from lifegen.core.links cimport Ends

from .rows cimport Rows, Segment

cdef enum:
    MOST_BINS = 768
    FINE_BINS = 4096

cdef double* thin(const Rows* rows, Py_ssize_t limit, Rows* thinned) noexcept nogil
cdef double* condense(const Rows* rows, double origin, Rows* condensed) noexcept nogil
cdef Py_ssize_t fine_storage(const Rows* rows) noexcept nogil
cdef void condense_finely(
    const Rows* rows, int bins, Rows* condensed, double* storage
) noexcept nogil
cdef void by_moments(Segment* segment, Ends ends, int bins, double* storage) noexcept nogil
