from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS
from .ranges cimport Range


cdef struct Axis:  # of one parameter that may move
    int index
    Range room
    int fold  # -1 or 1 if it may lie on the low or the high end of its room
    double origin, unit

cdef struct Chart:
    int size, parameters
    Axis axes[MAX_PARAMETERS]
    double theta[MAX_PARAMETERS]  # at the origin
    double stiffness  # the log-likelihood's greatest curvature along an axis

cdef struct Place:  # the parameters at some coordinates, and their derivatives in them
    double theta[MAX_PARAMETERS]
    double first[MAX_PARAMETERS]
    double second[MAX_PARAMETERS]

cdef struct Jet:  # a function near a point, in the coordinates
    double value
    double gradient[MAX_PARAMETERS]
    double hessian[MAX_PARAMETERS][MAX_PARAMETERS]

cdef void set_chart(
    Chart* chart, Likelihood* likelihood, const double* theta, int moving, int followed,
    double nudge,
) noexcept nogil
cdef void set_rooms(Chart* chart, const Likelihood* likelihood, const Range* limits) noexcept nogil
cdef double position_on(const Axis* axis, double value) noexcept nogil
cdef bint locate(const Chart* chart, const double* where, Place* place) noexcept nogil
cdef bint to_jet(
    const Chart* chart, const Place* place, const double* terms, Jet* jet
) noexcept nogil
