cimport numpy as cnp

from lifegen.core.likelihood.terms cimport Member
from lifegen.core.links cimport Ends
from .hazards cimport Series
from .life cimport Life
from .mean cimport Nodes


cpdef enum Kind:
    COORDINATE  # of the point; the argument is its index
    LINEAR  # its level is a weighted sum of the point
    PARAMETER  # of the life; the argument is its index
    QUANTILE  # the argument is its cumulative hazard
    SURVIVAL  # the argument is the time, as for the next
    HAZARD
    MEAN
    FUNCTION  # Python's, of the life's parameters and any other coordinates


cdef class Target:
    cdef Kind kind
    cdef double argument, age
    cdef Ends ends
    cdef Life life
    cdef Series series
    cdef Member* members
    cdef Nodes nodes
    cdef const double* weights
    cdef double* own  # terms in the life's parameters
    cdef double* scratch
    cdef const double* units  # of the point's coordinates while `terms_in` runs, or NULL
    cdef const double* ready  # what `called` gave for the points that are to come, or NULL
    cdef object function, error, kept

    cdef bint level_terms(
        self, const double* point, double near, double tolerance, int order, double* terms
    ) noexcept nogil
    cdef bint terms_in(
        self, const double* point, const double* units, double near, double tolerance, int order,
        double* terms,
    ) noexcept nogil
    cdef bint quantile_terms(self, double level, double* terms) noexcept nogil
    cdef void natural_terms(self, double tolerance, double* terms) noexcept nogil
    cdef void stencil(
        self, const double* point, int order, double* rows, double* memory
    ) noexcept nogil
    cdef cnp.ndarray called(self, Py_ssize_t count, const double* points, int order)
    cdef void call(self, const double* point, int order, double* terms) noexcept with gil
    cdef double value_at(self, double level) noexcept nogil
    cdef int check(self) except -1
