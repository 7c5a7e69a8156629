"""Take a search to the data's own unit of time, and its findings back.

In a term like a*x**t, another unit adds t times its log to log a. That bends the ridges, and moves
the end of the doubles, so a search would find different things in hours and in seconds.
"""

from libc.math cimport INFINITY, NAN, isfinite, log
from libc.stdlib cimport free, malloc

from lifegen.core.likelihood.rows cimport Rows, Segment
from lifegen.core.likelihood.total cimport prepare, release
from lifegen.core.table cimport FAILURE, MAX_PARAMETERS, SEGMENTS, Family

from .estimate cimport LIMIT, OK, OUT_OF_RANGE, UNBOUNDED
from .newton cimport climb, slope_of
from .starts cimport rescale, space_for, summarise, typical_life
from .tuning cimport FINE, PLAIN_REACH, REACH, WARM_STEPS


cdef bint to_plain(
    const Likelihood* likelihood, const Space* space, const Summary* summary, const double* theta,
    Plain* plain,
) noexcept nogil:
    """Return False if the family, or a fixed value in `theta`, is tied to the present unit."""
    cdef const Family* family = likelihood.family
    cdef double[MAX_PARAMETERS] other
    cdef Rows rows = likelihood.rows
    cdef Segment* segment
    cdef Py_ssize_t row, count = 0
    cdef int j, kind
    plain.unit = typical_life(summary)
    if not (family.rescale and 0 < plain.unit < INFINITY):
        return False
    rescale(family, 2, theta, other)
    for j in range(family.size):
        if space.fixed >> j & 1 and other[j] != theta[j]:
            return False
    for kind in range(SEGMENTS):
        count += rows.part[kind].n
    cdef double* times = <double*> malloc(count * sizeof(double))
    if not times:
        return False
    plain.storage = times
    for kind in range(SEGMENTS):
        segment = &rows.part[kind]
        for row in range(segment.n):
            times[row] = segment.x[row] / plain.unit
        segment.x, times = times, times + segment.n
        segment.least, segment.most = segment.least / plain.unit, segment.most / plain.unit
    prepare(&plain.likelihood, family, &rows)
    plain.summary = summarise(&rows)
    plain.summary.guide = summary.guide
    plain.space = space_for(family, &rows, &plain.summary, space.fixed)
    plain.space.reach = PLAIN_REACH
    return True


cdef bint take_back(
    const Plain* plain, const Space* space, int on_edge, double* theta, double* loglik
) noexcept nogil:
    """Return whether the parameters are still within reach."""
    cdef const Family* family = plain.likelihood.family
    cdef double slope, bend
    cdef int j
    if not isfinite(loglik[0]):
        return True
    loglik[0] -= plain.likelihood.rows.part[<int> FAILURE].weight * log(plain.unit)
    rescale(family, plain.unit, theta, theta)
    for j in range(family.size):
        slope = 1 if (space.fixed | on_edge) >> j & 1 else slope_of(space, j, theta[j], &bend)
        if not 1 / REACH < slope < REACH:
            return False
    return True


cdef bint from_plain(
    Plain* plain, Likelihood* likelihood, const Space* space, Estimate* estimate
) noexcept nogil:
    """Release `plain`. Return False if a limit has no point in the present unit."""
    cdef int j, size = likelihood.family.size
    cdef double before = estimate.loglik
    cdef Space rest = space[0]
    cdef Estimate peak
    likelihood.evaluations += plain.likelihood.evaluations
    release(&plain.likelihood)
    free(plain.storage)
    if estimate.status not in (OK, LIMIT, UNBOUNDED):
        return False
    if not take_back(plain, space, 0, estimate.limit_theta, &estimate.limit):
        return False
    if not take_back(plain, space, estimate.on_edge, estimate.theta, &estimate.loglik):
        if estimate.status == OK:
            estimate.status, estimate.culprit = OUT_OF_RANGE, plain.unit
        elif estimate.limit > -INFINITY:  # the flank shows the way to the spike
            estimate.theta, estimate.loglik = estimate.limit_theta, estimate.limit
        else:
            return False
    estimate.contest += estimate.loglik - before
    if estimate.status != OK:
        return True
    take_back(plain, space, 0, estimate.second_theta, &estimate.second)
    peak, rest.fixed = estimate[0], space.fixed | estimate.on_edge
    climb(likelihood, &rest, &peak, FINE, WARM_STEPS)
    if peak.status == OK:  # else rounding hides its curvature in this unit
        estimate.theta, estimate.loglik = peak.theta, peak.loglik
    for j in range(size * size):
        if not (space.fixed >> j // size | space.fixed >> j % size) & 1:
            estimate.cov[j] = peak.cov[j] if peak.status == OK else NAN
        if (estimate.on_edge >> j // size | estimate.on_edge >> j % size) & 1:
            estimate.cov[j] = NAN
    return True
