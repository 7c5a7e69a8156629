from libc.math cimport isfinite

from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS, Family

from .estimate cimport Estimate, Status
from .newton cimport Space

cdef enum:
    MAX_CANDIDATES = 512
    STEPS = 400  # of a final climb
    SCOUTING_STEPS = 50  # of one that only looks for the basin
    MANY_FREE = 4  # parameters, from which a peak is kept though a limit is higher

cdef struct Candidate:  # a start, and then where its climb ended
    double loss  # first, for `ascending`
    double theta[MAX_PARAMETERS]
    double start[MAX_PARAMETERS]
    Status status
    bint finished
    int number  # of a cliff's candidate

cdef struct Findings:
    Estimate peak  # the highest maximum
    Estimate limit  # the highest level that a climb neared without a peak
    Estimate spike  # the highest end of one that was still rising
    double foot[MAX_PARAMETERS]  # where that climb set out
    double plateau  # the highest level at which a whole term of the formula had vanished

cdef double extremity(const Space* space, int size, const double* theta) noexcept nogil
cdef void climb_to_edges(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil
cdef void record(Findings* findings, const Estimate* estimate) noexcept nogil
cdef bint is_same(
    const Space* space, int size, const Candidate* one, const Candidate* other
) noexcept nogil
cdef int follow_up(
    Likelihood* likelihood, const Space* space, const Candidate* endings, int count,
    Findings* findings,
) noexcept nogil
cdef void take_flank(
    Likelihood* likelihood, const Space* space, const Findings* findings, Estimate* best
) noexcept nogil


cdef inline double highest(const Findings* findings) noexcept nogil:
    return max(findings.peak.loglik, findings.limit.loglik)


cdef inline int count_free(const Space* space, int size) noexcept nogil:
    cdef int j, count = 0
    for j in range(size):
        count += not space.fixed >> j & 1
    return count


cdef inline bint holds_ends(const Family* family, int j) noexcept nogil:
    """Whether a parameter may lie on the finite ends of its range."""
    return family.closed >> j & 1 or isfinite(family.high[j] - family.low[j])
