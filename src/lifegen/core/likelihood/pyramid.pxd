from lifegen.core.links cimport Ends
from lifegen.core.table cimport SEGMENTS

from .rows cimport Rows


cdef struct Pair:  # two weighted times with the first four moments of a run of rows
    double x[2]
    double w[2]

cdef struct Pyramid:
    Rows sorted
    Ends support
    Pair* pairs[SEGMENTS]  # run k has the halves 2k and 2k + 1; NULL for a kind that is kept whole
    double* seen[SEGMENTS]  # room for what `seen_from` gives
    double* storage

cdef bint build(Pyramid* pyramid, const Rows* rows, Ends support) noexcept nogil
cdef void seen_from(const Pyramid* pyramid, Ends place, Rows* rows) noexcept nogil
