from lifegen.core.table cimport MAX_PARAMETERS
from .crest cimport Point, Ridge


cdef struct Starts:
    Point held  # at the level
    double home[MAX_PARAMETERS]  # a start that is on no plateau

cdef void set_starts(Starts* starts, Ridge* ridge, const double* estimate) noexcept nogil
cdef double signed_root(Ridge* ridge, const Starts* starts, bint spiked) noexcept nogil
