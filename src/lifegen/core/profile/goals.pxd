from lifegen.core.table cimport Family
from .mean cimport Nodes
from .ranges cimport Range


cdef enum:  # lifegen.inference.intervals.goals names these, in this order
    PARAMETER, QUANTILE, SURVIVAL, MEAN, OTHER

cdef struct Goal:  # what is held at a level: a target, on a scale that has no ends
    int kind
    double argument  # the parameter's index, the quantile's cumulative hazard, or the time
    Range range
    Nodes nodes
    void* callback  # a Callback, for MEAN and OTHER


cdef class Callback:
    cdef object function, error


cdef bint gauge(
    Goal* goal, const Family* family, const double* theta, double near, double tolerance,
    double* terms,
) noexcept nogil
cdef double value_at(const Goal* goal, double level) noexcept nogil
