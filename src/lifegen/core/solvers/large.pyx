"""The last steps on a large sample, from the peak or the limit of its condensed form.

The log survival is smooth in time and often dear, so very many survivors are summed by a Gauss rule
of their own distribution. Its error goes as the fourth power of the bins' width, so a rule with
half the bins shows it. They are doubled until that is down at rounding.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.likelihood.rows cimport Rows, Segment
from lifegen.core.likelihood.sketch cimport MOST_BINS, by_moments
from lifegen.core.likelihood.terms cimport Member, member_of
from lifegen.core.likelihood.total cimport attach, evaluate
from lifegen.core.links cimport Ends
from lifegen.core.table cimport MAX_TERMS, RIGHT, Family

from .newton cimport climb
from .tuning cimport CONDENSED_ERROR, CONDENSED_SHIFT, FINE

cdef enum:
    MANY_SURVIVORS = 20_000
    ROWS_A_BIN = 8  # with fewer, the rules that are tried would cost more than the rows
    FINEST = 64 * MOST_BINS  # bins: smooth survivals need a tenth as many, and memory is bounded
    FINER = 64  # times the bins of the first rule that is taken from one pass over the rows

cdef double NEGLIGIBLE = 1e-12  # a cumulative hazard, below which the log survival hardly bends
cdef double SAME_HEIGHT = 1e-4  # of a rule and its rows at a limit, which is promised to 1e-3


cdef void finish_large(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil:
    cdef Likelihood lighter = likelihood[0]
    cdef double* storage = NULL
    cdef int right = RIGHT
    if likelihood.rows.part[right].n > MANY_SURVIVORS and not (
        is_rough(likelihood.family) or likelihood.collapsed[right] or likelihood.rows.score
    ):
        storage = exact_rule(likelihood.family, estimate, &lighter.rows.part[right])
    if storage:
        lighter.features[right] = NULL
    climb(&lighter, space, estimate, FINE, limit)
    free(storage)


cdef bint finish_limit(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil:
    """Take a fine rule's limit or spike to all the rows. Return whether it is still one."""
    cdef double[MAX_TERMS] totals
    cdef int status = estimate.status
    evaluate(likelihood, estimate.theta, totals)
    if fabs(totals[0] - estimate.loglik) < SAME_HEIGHT:
        estimate.loglik = totals[0]
    else:
        climb(likelihood, space, estimate, FINE, limit)
    return estimate.status == status


cdef double* exact_rule(
    const Family* family, const Estimate* estimate, Segment* survivors
) noexcept nogil:
    """Replace the survivors by the first rule that `is_exact`, and return its storage to free.

    If there is none, return NULL. Binning takes longer than trying a rule, so rules are condensed
    from a `source` with at least four times their bins, which adds under 1/256 to their error.
    """
    cdef Ends ends = Ends(origin_of_bins(family, estimate.theta), INFINITY)
    cdef double[MAX_TERMS] fine, coarse
    cdef Segment source, rule
    cdef double* storage = NULL
    cdef int bins = MOST_BINS // 2, source_bins = 0
    while bins <= FINEST and bins * ROWS_A_BIN <= survivors.n:
        if 4 * bins > source_bins:
            free(storage)
            source, source_bins = survivors[0], min(FINER * bins, 4 * FINEST)
            storage = <double*> malloc(5 * <size_t> source_bins * sizeof(double))
            if not storage:
                return NULL
            by_moments(&source, ends, source_bins, storage + source_bins)
        rule, coarse = source, fine
        by_moments(&rule, ends, bins, storage)
        survivors_terms(family, &rule, estimate.theta, fine)
        if bins >= MOST_BINS and is_exact(family.size, fine, coarse, estimate):
            survivors[0] = rule
            return storage
        bins *= 2
    free(storage)
    return NULL


cdef double origin_of_bins(const Family* family, const double* theta) noexcept nogil:
    """Bins are even in the log of the distance from here, so few are spent on ages that all reach."""
    cdef Member member = member_of(family, theta)
    cdef double hazard = NEGLIGIBLE, age
    quantiles(&member, 1, &hazard, &age)
    return member.low - (age - member.low) if member.low < age < INFINITY else member.low


cdef void survivors_terms(
    const Family* family, const Segment* survivors, const double* theta, double* totals
) noexcept nogil:
    cdef Likelihood likelihood
    cdef Rows rows
    memset(&rows, 0, sizeof(Rows))
    rows.part[<int> RIGHT] = survivors[0]
    attach(&likelihood, family, &rows)
    evaluate(&likelihood, theta, totals)


cdef bint is_exact(
    int size, const double* fine, const double* coarse, const Estimate* estimate
) noexcept nogil:
    """Whether the finer rule's error moves no estimate by CONDENSED_SHIFT."""
    cdef double shift
    cdef int j, k
    for j in range(size):
        shift = 0
        for k in range(size):
            shift += estimate.cov[j*size + k] * (fine[1 + k] - coarse[1 + k]) / 15
        if not fabs(shift) <= CONDENSED_SHIFT * sqrt(estimate.cov[j*size + j]):
            return False
    return fabs(fine[0] - coarse[0]) / 15 < CONDENSED_ERROR * fabs(fine[0])
