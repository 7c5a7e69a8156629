from lifegen.core.table cimport FAILURE

from .rows cimport Rows, Segment
from .terms cimport Member

cdef extern from *:
    const double SHARP "0.4"  # a spike that has only reached the end of the doubles has about 1

cdef bint is_coherent(const Member* member, double time) noexcept nogil
cdef bint is_accurate(const Member* member, const Rows* rows) noexcept nogil
cdef double sharpest_mode(const Member* member, const Segment* failures, int free) noexcept nogil


cdef inline bint is_spike(const Member* member, const Rows* rows) noexcept nogil:
    """Whether the density has a mode that holds one failure time alone."""
    return sharpest_mode(member, &rows.part[<int> FAILURE], 0) > SHARP


cdef inline bint is_on_a_pair(const Member* member, const Rows* rows) noexcept nogil:
    """Whether a far sharper mode holds two, which chance has put close together."""
    return sharpest_mode(member, &rows.part[<int> FAILURE], 1) > 5 * SHARP
