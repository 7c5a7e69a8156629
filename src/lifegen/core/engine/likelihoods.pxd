from lifegen.core.links cimport Ends
from .spikes cimport SpikeRule


cdef struct Coordinate:
    Ends range
    Ends room  # the part of it that leaves every row possible
    bint is_closed  # it may lie on its low end
    bint is_threshold  # it is an end of the support


cdef class Likelihood:
    cdef readonly int size
    cdef double failures
    cdef Py_ssize_t scratch_size
    cdef readonly bint has_spikes
    cdef SpikeRule spikes
    cdef double sharpest  # that a mode on one failure may be; 0 if that is not watched

    cdef Coordinate coordinate(self, int j) noexcept nogil
    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil
    cdef void evaluate_in(
        self, const double* point, const double* units, double* terms, double* scratch
    ) noexcept nogil
    cdef double margin(self, const double* point, double* scratch) noexcept nogil
    cdef bint is_accurate(self, const double* point, double* scratch) noexcept nogil
    cdef double sharpness(self, const double* point, double* scratch) noexcept nogil
