from .newton cimport Space
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.table cimport Family


cdef struct Summary:  # of the times by which units are known to have failed
    double statistics[5]  # mean, sd, median, min, max
    double quartiles[3]
    double spread
    double share  # of all units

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

cdef enum:
    FEW = 48  # rows of each kind, for a summary and for scoring candidates
