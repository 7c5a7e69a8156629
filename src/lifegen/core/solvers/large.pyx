"""The last steps on a large sample, from the peak of its condensed form.

The log survival is smooth in time and often dear, so very many survivors are summed by a Gauss rule
of their own distribution. Its error goes as the fourth power of the bins' width, so a rule with
half the bins shows it; unless that is down at rounding, every row is evaluated.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.likelihood.sketch cimport MOST_BINS, by_moments
from lifegen.core.likelihood.terms cimport member_of
from lifegen.core.likelihood.total cimport attach, evaluate
from lifegen.core.table cimport MAX_TERMS, RIGHT, Family

from .newton cimport climb
from .tuning cimport CONDENSED_ERROR, CONDENSED_SHIFT, FINE

cdef enum:
    MANY_SURVIVORS = 20_000


cdef void finish_large(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil:
    cdef const Family* family = likelihood.family
    cdef double[4 * MOST_BINS] fine, coarse
    cdef Likelihood lighter = likelihood[0]
    cdef Rows few, fewer
    cdef double origin = member_of(family, estimate.theta).low
    cdef bint is_smooth = not is_rough(family)
    cdef int right = RIGHT
    if is_smooth and likelihood.rows.part[right].n > MANY_SURVIVORS and not likelihood.collapsed[right]:
        memset(&few, 0, sizeof(Rows))
        few.part[right] = likelihood.rows.part[right]
        fewer = few
        by_moments(&few.part[right], origin, MOST_BINS, fine)
        by_moments(&fewer.part[right], origin, MOST_BINS // 2, coarse)
        if is_exact(family, &few, &fewer, estimate):
            lighter.rows.part[right], lighter.features[right] = few.part[right], NULL
    climb(&lighter, space, estimate, FINE, limit)


cdef bint is_exact(
    const Family* family, const Rows* few, const Rows* fewer, const Estimate* estimate
) noexcept nogil:
    """Whether the finer rule's error moves no estimate by CONDENSED_SHIFT."""
    cdef double[MAX_TERMS] fine, coarse
    cdef Likelihood likelihood
    cdef double shift
    cdef int j, k, size = family.size
    attach(&likelihood, family, few)
    evaluate(&likelihood, estimate.theta, fine)
    attach(&likelihood, family, fewer)
    evaluate(&likelihood, estimate.theta, coarse)
    for j in range(size):
        shift = 0
        for k in range(size):
            shift += estimate.cov[j*size + k] * (fine[1 + k] - coarse[1 + k]) / 15
        if not fabs(shift) <= CONDENSED_SHIFT * sqrt(estimate.cov[j*size + j]):
            return False
    return fabs(fine[0] - coarse[0]) / 15 < CONDENSED_ERROR * fabs(fine[0])
