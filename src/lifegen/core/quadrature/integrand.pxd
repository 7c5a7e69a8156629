from lifegen.core.ranks.binomial cimport Mixture
from lifegen.core.table cimport MAX_PARAMETERS, MAX_TERMS
from lifegen.core.likelihood.terms cimport Member


cdef enum:  # what the factors are; models/integrals.py names them in this order
    LOG_HAZARD  # its gradient
    GAP_SCORE  # of a failure, given the last one seen at `start` and `mixture.first` missed since
    SCORE  # the gradient of the log pdf
    TIME  # less `centre`
    LOG_SURVIVAL  # its gradient; the weight is for each unit of time, not of cumulative hazard
    LOG_DENSITY  # itself
    POWER  # ((time - centre)/spread)**power, of which all but the sign is in the weight

cdef enum:
    NODES = 24  # of a panel
    # After one factor for each parameter comes 1. With a `metric` K, and for the l whose gradient
    # those factors are, two follow: -K:(l'' + l'l')/2, and l'K times the slopes of the past. These
    # are of the cumulative hazard since `start`, or for a gap the score of the failure before it.
    FACTORS = MAX_PARAMETERS + 3


cdef struct Integrand:
    Member member
    Mixture mixture  # of the cumulative hazard since `start`
    int kind
    double start, centre, spread, power
    double rank  # of the failure before a gap
    const double* metric  # NULL, or a square matrix
    double at_start[MAX_TERMS]  # the terms of the log survival
    double past[MAX_PARAMETERS]  # the score of the failure of `rank`, if it came at `start`
    double middle, unit  # of the map from y to time
    double reach[2]  # the ends of the y that doubles resolve
    Member rival  # a second cause by which units leave, unless its family is NULL
    double offset  # of the rival's time from the member's


cdef struct Sampled:  # at each node
    double since[NODES]  # the cumulative hazard since `start`, with any rival's
    double log_hazards[NODES]  # for each unit of y, or from `evaluate` of time
    double log_rates[NODES]
    double log_weights[NODES]
    double factors[FACTORS * NODES]  # factor j of node i is at j*NODES + i


cdef void set_line(Integrand* integrand) noexcept nogil
cdef void set_start(Integrand* integrand, double hazard) noexcept nogil
cdef void set_start_time(Integrand* integrand, double time) noexcept nogil
cdef void evaluate(const Integrand* integrand, int n, const double* x, Sampled* out) noexcept nogil
cdef void positions(
    const Integrand* integrand, int n, const double* hazard, double* y
) noexcept nogil
cdef void sample(const Integrand* integrand, int n, const double* y, Sampled* out) noexcept nogil
