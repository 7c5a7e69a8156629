from .estimate cimport Estimate
from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS


cdef struct Space:  # where the parameters may go
    int fixed  # bits
    double low[MAX_PARAMETERS]
    double high[MAX_PARAMETERS]
    double unit[MAX_PARAMETERS]  # a typical change in an unbounded parameter
    double centre[MAX_PARAMETERS]

cdef double moved_by(const Space* space, int j, double value, double step) noexcept nogil
cdef void climb(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance, int limit
) noexcept nogil
