from .estimate cimport Estimate, Status
from .quadratic cimport Quadratic
from lifegen.core.likelihood.vectorised cimport LaneLikelihoods
from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS


cdef struct Space:  # where the parameters may go
    int fixed  # bits
    double low[MAX_PARAMETERS]
    double high[MAX_PARAMETERS]
    double unit[MAX_PARAMETERS]  # a typical change in an unbounded parameter
    double centre[MAX_PARAMETERS]
    double reach  # the largest factor by which a parameter may differ from 1
    bint is_guarded  # whether each step is checked for lost digits

cdef struct Ascent:
    const Space* space
    int size
    int index[MAX_PARAMETERS]  # of the free parameters
    Status status
    double theta[MAX_PARAMETERS]  # the best point so far
    double loglik, first  # there, and at the start
    double slope[MAX_PARAMETERS]  # of each free parameter in its coordinate
    double unit[MAX_PARAMETERS]  # of each parameter, in the derivatives at the trial point
    Quadratic here
    double trial[MAX_PARAMETERS]
    double step[MAX_PARAMETERS]  # to the trial point
    double largest, gain, at_least  # that step's size, its promise, and what it must reach
    double radius, tolerance
    double anchor, idle  # the value after the last real gain, and the distance gone since
    int left, polished, corrected
    double strain  # what the spring at the end of its reach takes from the value
    bint close

cdef void begin(
    Ascent* ascent, const Space* space, int size, const double* theta, double tolerance, int limit
) noexcept nogil
cdef bint take_step(Likelihood* likelihood, Ascent* ascent) noexcept nogil
cdef void conclude(const Ascent* ascent, Estimate* estimate) noexcept nogil
cdef int climb_in_lanes(LaneLikelihoods* lanes, Ascent* ascents) noexcept nogil
cdef double moved_by(const Space* space, int j, double value, double step) noexcept nogil
cdef double slope_of(const Space* space, int j, double value, double* bend) noexcept nogil
cdef void climb(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance, int limit
) noexcept nogil
cdef bint is_flat(const Space* space, int size, const Estimate* estimate) noexcept nogil
