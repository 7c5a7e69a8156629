from lifegen.core.likelihood.terms cimport Member
from lifegen.core.table cimport MAX_PARAMETERS, Family
from .life cimport Life


cdef struct Component:  # a family within a compound, or the whole
    const Family* family
    int first  # the place of its parameters

cdef struct Split:  # a mixture, or competing causes
    int count, weights  # the place of a mixture's weights, or -1
    Component parts[MAX_PARAMETERS]

cdef struct Threshold:
    Component component
    bint is_upper


cdef class SpikeRule:
    cdef Life groups
    cdef Threshold[2 * MAX_PARAMETERS] thresholds
    cdef Split[MAX_PARAMETERS] splits
    cdef int threshold_count, split_count, term_count
    cdef Py_ssize_t rows
    cdef const double* ends
    cdef const double* times
    cdef const double* weights
    cdef const double* terms
    cdef public double allowance, clearance
    cdef list kept

    cdef double margin_at(self, const double* point, double* culprit) noexcept nogil
    cdef inline double time_of(self, Py_ssize_t row, const double* point) noexcept nogil
    cdef double nearest(self, int group, const double* point, double time) noexcept nogil
    cdef double split_margin(
        self, const Split* split, const double* point, double* culprit
    ) noexcept nogil
