"""What a solver gives back."""

from lifegen.core.table cimport MAX_PARAMETERS

cdef enum Status:  # lifegen.status names and explains these, in this order
    OK
    INVALID  # a row is NaN, or out of order
    OUTSIDE  # a row is impossible in the family's support
    ON_BOUNDARY  # a failure at an end of the support, where the density is zero or infinite
    NO_FAILURES
    NO_SURVIVAL  # every row is left-censored
    TIED  # one time fits every row
    LIMIT  # the likelihood levels off as a parameter runs away, or along a ridge
    UNBOUNDED  # it was still rising when a parameter ran out of range
    NO_START  # it is zero wherever it was tried
    NO_ROOT  # of a closed-form estimator
    NO_MEMORY
    OUT_OF_RANGE  # the peak has a parameter that is no double, in this unit of time

cdef struct Estimate:
    Status status
    double loglik
    double theta[MAX_PARAMETERS]
    double cov[MAX_PARAMETERS * MAX_PARAMETERS]  # by rows of the family's size
    int on_edge  # bits: parameters that equal an observation, where there is no curvature
    int evaluations
    double contest  # the log-likelihood of the next best peak or limit that was found, or -inf
    double second  # that of the next best peak
    double second_theta[MAX_PARAMETERS]
    double limit  # that of a limit above the peak, or of the flank of a spike; or -inf
    double limit_theta[MAX_PARAMETERS]
    bint is_flank
    bint has_spike  # that is left out: above a LIMIT, or with a flank that is above the peak
    double culprit  # the time behind OUTSIDE or ON_BOUNDARY, or the unit that mends OUT_OF_RANGE
