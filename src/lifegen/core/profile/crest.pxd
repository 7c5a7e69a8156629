from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS
from .chart cimport Chart, Jet
from .goals cimport Goal


cdef struct Ridge:  # a likelihood, and a goal to hold
    Likelihood* likelihood
    Chart chart
    Goal goal
    int followed  # the goal's axis, or -1 unless it is a parameter
    double gain, miss  # tolerances: in the log-likelihood, and in the coordinates
    double floor  # a log-likelihood that is not worth climbing from
    bint overflowed  # some level was infinite

cdef struct Point:
    double where[MAX_PARAMETERS]
    Jet level
    bint curved  # whether the level's Hessian is filled in

cdef struct Crest:
    Point point
    double loglik
    double slope, curvature  # of the profile, in the level; the second holds only at the peak
    double tangent[MAX_PARAMETERS]  # how the crest moves with the level
    bint settled  # it is a peak or a limit, and was not still rising
    bint flat  # in some direction, as on the way to a limit

cdef void measure(Ridge* ridge, Point* point, double near) noexcept nogil
cdef bint restore(Ridge* ridge, Point* point, double level, const double* direction) noexcept nogil
cdef bint ascend(Ridge* ridge, Crest* crest, bint held) noexcept nogil


cdef inline double largest(int n, const double* vector) noexcept nogil:
    cdef double most = 0
    cdef int k
    for k in range(n):
        most = max(most, vector[k], -vector[k])
    return most
