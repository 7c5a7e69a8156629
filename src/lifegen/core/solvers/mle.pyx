"""Maximum likelihood for one sample: check that a maximum can exist, and choose the solver."""

from libc.math cimport INFINITY, isfinite, isnan
from libc.stdlib cimport free
from libc.string cimport memset

from .estimate cimport NO_FAILURES, NO_SURVIVAL, OK, ON_BOUNDARY, TIED
from .gaps cimport search_gaps
from lifegen.core.likelihood.total cimport Likelihood, evaluate, prepare, release
from .newton cimport Space, climb
from lifegen.core.likelihood.rows cimport SQUARED_DISTANCE, is_inside, restrict
from .search cimport search
from .concave cimport EXACT, FAILED, ROUGH, Outcome, fit_standard
from .starts cimport Summary, space_for, summarise
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOWER, MAX_TERMS, RIGHT, UPPER
from lifegen.core.likelihood.terms cimport Member, member_of, point_terms
from .tuning cimport FINE, LOCAL_STEPS, WARM_STEPS


cdef int set_fixed(const Family* family, const double* given, double* theta) noexcept nogil:
    """Copy the fixed values, give the others some valid value, and return the fixed as bits.

    `given` is NaN for a free parameter, or NULL if all are.
    """
    cdef double low, high
    cdef int j, fixed = 0
    for j in range(family.size):
        low, high = family.low[j], family.high[j]
        if given and not isnan(given[j]):
            theta[j] = given[j]
            fixed |= 1 << j
        elif isfinite(high):  # the golden ratio is a special case of no family
            theta[j] = low + 0.618 * (high - low) if isfinite(low) else high - 1.618
        else:
            theta[j] = low + 1.618 if isfinite(low) else 0.618
    return fixed


cdef Member known_support(const Family* family, int fixed, const double* theta) noexcept nogil:
    """A member whose support is infinite at any end that the free parameters can move."""
    cdef Member member = member_of(family, theta)
    if family.moves[0] and not (family.lower_end >= 0 and fixed >> family.lower_end & 1):
        member.low = -INFINITY
    if family.moves[1] and not (family.upper_end >= 0 and fixed >> family.upper_end & 1):
        member.high = INFINITY
    return member


cdef void maximise(
    const Family* family, const Rows* rows, const double* given, const double* start,
    Estimate* estimate,
) noexcept nogil:
    """With a `start`, take the maximum next to it if there is one; it may be NULL."""
    maximise_near(family, rows, given, start, False, estimate)


cdef void maximise_near(
    const Family* family, const Rows* rows, const double* given, const double* start, bint local,
    Estimate* estimate,
) noexcept nogil:
    """If `local`, look nowhere else."""
    admit_and_solve(family, rows, given, start, local, NULL, estimate)


cdef void maximise_guided(
    const Family* family, const Rows* rows, const double* given, Guide* guide, Estimate* estimate
) noexcept nogil:
    """For a sample of a batch. `guide` may be NULL."""
    admit_and_solve(family, rows, given, NULL, False, guide, estimate)


cdef void admit_and_solve(
    const Family* family, const Rows* rows, const double* given, const double* start, bint local,
    Guide* guide, Estimate* estimate,
) noexcept nogil:
    cdef int fixed = set_fixed(family, given, estimate.theta)
    cdef Member member = known_support(family, fixed, estimate.theta)
    cdef double* storage = NULL
    cdef Rows inside = rows[0]
    estimate.evaluations, estimate.on_edge, estimate.has_spike = 0, 0, False
    estimate.contest = estimate.second = estimate.limit = -INFINITY
    estimate.status = admit(&member, &inside, &storage, &estimate.culprit)
    if estimate.status == OK and fixed == (1 << family.size) - 1:
        evaluate_only(family, &inside, estimate)
    elif estimate.status == OK:
        solve(family, &inside, fixed, start, local, guide, estimate)
    free(storage)


cdef Status admit(const Member* member, Rows* rows, double** storage, double* culprit) noexcept nogil:
    """Restrict `rows` to the known support; that may leave `storage` to free."""
    cdef Rows given
    cdef Status status = OK
    if not is_inside(rows, member.low, member.high):
        given = rows[0]
        status = restrict(&given, member.low, member.high, rows, storage, culprit)
    return check_ends(member, rows, culprit) if status == OK else status


cdef Status spread_of(const Rows* rows, double* failed_by) noexcept nogil:
    """OK if some unit is known to have outlived another."""
    cdef double alive_at = max(
        rows.part[<int> FAILURE].most, rows.part[<int> RIGHT].most, rows.part[<int> LOWER].most
    )
    failed_by[0] = min(
        rows.part[<int> FAILURE].least, rows.part[<int> LEFT].least, rows.part[<int> UPPER].least
    )
    if failed_by[0] == INFINITY or alive_at == -INFINITY:
        return NO_FAILURES if failed_by[0] == INFINITY else NO_SURVIVAL
    return TIED if alive_at <= failed_by[0] else OK


cdef Status check_ends(const Member* member, const Rows* rows, double* culprit) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef Member whole
    cdef int side
    for side in range(2):
        culprit[0] = rows.part[<int> FAILURE].most if side else rows.part[<int> FAILURE].least
        if rows.part[<int> FAILURE].n and culprit[0] == (member.high if side else member.low):
            whole = member_of(member.family, member.theta)  # the free values are arbitrary
            point_terms(member, FAILURE, 1, culprit, NULL, terms)
            if whole.low < whole.high and not isfinite(terms[0]):
                return ON_BOUNDARY
    return OK


cdef void evaluate_only(const Family* family, const Rows* rows, Estimate* estimate) noexcept nogil:
    cdef double[MAX_TERMS] totals
    cdef Likelihood likelihood
    prepare(&likelihood, family, rows)
    evaluate(&likelihood, estimate.theta, totals)
    release(&likelihood)
    estimate.loglik = totals[0]
    memset(estimate.cov, 0, sizeof(estimate.cov))


cdef void solve(
    const Family* family, const Rows* rows, int fixed, const double* start, bint local,
    Guide* guide, Estimate* estimate,
) noexcept nogil:
    cdef double failed_by
    cdef Status spread = spread_of(rows, &failed_by)
    cdef bint tied = spread == TIED
    cdef Outcome outcome
    cdef int j
    estimate.culprit = failed_by
    if spread != OK and not tied:
        estimate.status = spread
        return
    if family.standard:
        if tied and family.size == 2 and not fixed:
            estimate.status = TIED
            return
        outcome = FAILED
        if rows.score != SQUARED_DISTANCE:
            outcome = fit_standard(family, rows, fixed, estimate)
        if outcome == EXACT:
            return
        if outcome == ROUGH:
            start = estimate.theta
    cdef Likelihood likelihood
    cdef Summary summary = summarise(rows)
    cdef Space space = space_for(family, rows, &summary, fixed)
    summary.guide = guide
    prepare(&likelihood, family, rows)
    if start:
        for j in range(family.size):
            if not fixed >> j & 1:
                estimate.theta[j] = start[j]
        climb(&likelihood, &space, estimate, FINE, LOCAL_STEPS if local else WARM_STEPS)
    cdef bint is_done = start != NULL and local
    if not is_done and family.corner >= 0 and not fixed >> family.corner & 1:
        search_gaps(&likelihood, &space, &summary, estimate)
        estimate.second = estimate.limit = -INFINITY  # every gap has a peak
    elif not is_done and (not start or estimate.status != OK):
        search(&likelihood, &space, &summary, estimate)
    release(&likelihood)
    estimate.evaluations = likelihood.evaluations
    if tied and estimate.status != OK and family.size > 1 and not fixed:
        estimate.status, estimate.culprit = TIED, failed_by
