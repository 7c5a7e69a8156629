from libc.math cimport fabs

from .newton cimport Space
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.table cimport MAX_PARAMETERS, Family


cdef struct Summary:  # of the times by which units are known to have failed
    double statistics[5]  # mean, sd, median, min, max
    double quartiles[3]
    double spread
    double share  # of all units
    void* guide  # the `Guide` of the batch that the sample is in, or NULL

cdef enum:  # what a start moves with, from one sample to another
    MIDDLE, FIRST, LAST

cdef struct Start:  # a point of one sample, with what it takes to carry that to another
    double theta[MAX_PARAMETERS]
    int anchor
    double time  # of the anchor, in that sample
    double low[MAX_PARAMETERS]  # the ranges there
    double high[MAX_PARAMETERS]

cdef int ascending(const void* first, const void* second) noexcept nogil
cdef Summary summarise(const Rows* few) noexcept nogil
cdef Space space_for(
    const Family* family, const Rows* rows, const Summary* summary, int fixed
) noexcept nogil
cdef void candidate(
    const Family* family, const Space* space, const Summary* summary, int number, int strata,
    double* theta,
) noexcept nogil
cdef bint cliff_candidate(
    const Family* family, const Space* space, const Summary* summary, int number, double* theta
) noexcept nogil
cdef void rescale(
    const Family* family, double unit, const double* theta, double* out
) noexcept nogil
cdef Start start_at(
    const Space* space, const Summary* summary, const double* theta, int anchor
) noexcept nogil
cdef bint place(
    const Family* family, const Space* space, const Summary* summary, const Start* start,
    double* theta,
) noexcept nogil


cdef inline double typical_life(const Summary* summary) noexcept nogil:
    return max(fabs(summary.quartiles[1]), summary.spread * (summary.statistics[3] <= 0))


cdef enum:
    FEW = 48  # rows of each kind, for a summary and for scoring candidates
