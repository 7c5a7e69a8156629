from lifegen.core.likelihood.vectorised cimport LaneLikelihoods
from lifegen.core.table cimport LANES

from .estimate cimport Estimate, Status
from .ridge cimport Ridge, Points
from .newton cimport Space


cdef enum Pace:
    CONCAVE  # in some coordinates, so that the first peak is the only one
    BRISK
    CLOSE  # in short steps, for a ridge that may have several tops

cdef struct Trace:
    int walks  # begun
    int stumbles
    double rate  # at which the slope last died away
    Status status  # of the best ending: OK or LIMIT; NO_START until there is one, or in doubt
    double loglik, second  # there, and at the next best ending
    double contest  # the highest that was seen apart from the best ending
    double theta[2]
    double cov[3]

cdef struct Tracer:  # flags are doubles too, so that a loop over the lanes runs in vectors
    Ridge ridge
    Pace pace
    Points here, origin  # the last point reached, and where the second walk will start
    double climbing[LANES]
    double left[LANES]  # evaluations
    double stride[LANES]  # the step along the ridge from `here`
    double radius[LANES]  # the longest allowed
    double length[LANES]  # of Newton's step
    double bend[LANES]  # of the ridge
    double last[LANES]  # the size of the step to `here`
    double decay[LANES]  # the ratio of the slopes at its ends
    double uneven[LANES]  # whether a step of the climb may have passed a peak
    double event[LANES]
    Trace traces[LANES]

cdef void open_tracer(Tracer* tracer, const Space* space, int size, Pace pace) noexcept nogil
cdef void begin_trace(
    Tracer* tracer, LaneLikelihoods* lanes, int lane, const double* theta
) noexcept nogil
cdef int trace_in_lanes(LaneLikelihoods* lanes, Tracer* tracer) noexcept nogil
cdef void conclude_trace(const Tracer* tracer, int lane, Estimate* estimate) noexcept nogil
