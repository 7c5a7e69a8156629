from lifegen.core.ranks.binomial cimport Mixture
from lifegen.core.table cimport MAX_PARAMETERS
from lifegen.core.likelihood.terms cimport Member


cdef enum:  # what the factors are; lifegen.integrals names them in this order
    LOG_HAZARD  # its gradient
    GAP_SCORE  # of a failure, given the last one seen at `start` and `mixture.first` missed since
    SCORE  # the gradient of the log pdf
    TIME  # less `centre`
    LOG_SURVIVAL  # its gradient; the weight is for each unit of time, not of cumulative hazard

cdef enum:
    NODES = 24  # of a panel


cdef struct Integrand:
    Member member
    Mixture mixture  # of the cumulative hazard since `start`
    int kind
    double start, centre
    double slopes[MAX_PARAMETERS]  # of the log survival at `start`
    double middle, unit  # of the map from y to time
    double reach[2]  # the ends of the y that doubles resolve


cdef void set_line(Integrand* integrand) noexcept nogil
cdef void set_start(Integrand* integrand, double hazard) noexcept nogil
cdef void positions(
    const Integrand* integrand, int n, const double* hazard, double* y
) noexcept nogil
cdef void sample(
    const Integrand* integrand, int n, const double* y, double* log_weights, double* factors
) noexcept nogil
