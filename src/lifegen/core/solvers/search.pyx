"""Find the highest maximum of a general likelihood, by climbing from several starts."""

from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.stdlib cimport free, qsort

from .estimate cimport LIMIT, NO_START, OK, UNBOUNDED
from lifegen.core.likelihood.total cimport evaluate, prepare, release
from .newton cimport climb, moved_by
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.likelihood.sketch cimport condense, thin
from .starts cimport FEW, ascending, candidate
from lifegen.core.table cimport MAX_PARAMETERS, MAX_TERMS, Family
from lifegen.core.likelihood.terms cimport member_of

cdef enum:
    MANY = 2000  # rows of each kind for the climbs, if the density is too rough to condense
    MAX_CANDIDATES = 512
    STEPS = 400

cdef struct Candidate:
    double loss  # first, for `ascending`
    double theta[MAX_PARAMETERS]

cdef struct Findings:
    Estimate peak  # the highest maximum
    Estimate escape  # the highest end of a climb that found none
    int confirmations  # of the peak


cdef void climb_to_edges(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil:
    """Climb; if a threshold or a corner runs into an observation, try it exactly there."""
    cdef const Family* family = likelihood.family
    cdef Estimate pinned
    cdef Space rest
    cdef double edge
    cdef int j, k
    climb(likelihood, space, estimate, tolerance, STEPS)
    if estimate.status == OK or estimate.status == NO_START:
        return
    for j in range(family.size):
        if space.fixed >> j & 1 or j not in (family.lower_end, family.upper_end, family.corner):
            continue
        edge = space.low[j]
        if space.high[j] - estimate.theta[j] < estimate.theta[j] - edge:
            edge = space.high[j]
        if edge == family.low[j] or edge == family.high[j]:
            continue
        pinned, rest = estimate[0], space[0]
        pinned.theta[j], rest.fixed = edge, space.fixed | 1 << j
        climb_to_edges(likelihood, &rest, &pinned, tolerance)
        if pinned.status == OK and pinned.loglik > estimate.loglik - 1e-7:
            pinned.on_edge |= 1 << j
            for k in range(family.size):
                pinned.cov[j*family.size + k] = pinned.cov[k*family.size + j] = NAN
            estimate[0] = pinned
            return


cdef void record(Findings* findings, const Estimate* estimate) noexcept nogil:
    cdef double margin = 1e-7 + 1e-11 * fabs(estimate.loglik)
    if estimate.status != OK:
        if estimate.loglik > findings.escape.loglik + margin:
            findings.escape = estimate[0]
    elif estimate.loglik > findings.peak.loglik + margin:
        findings.peak, findings.confirmations = estimate[0], 1
    elif estimate.loglik > findings.peak.loglik - margin:
        findings.confirmations += 1


cdef void search(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    """`best.theta` holds the fixed values."""
    cdef const Family* family = likelihood.family
    cdef Likelihood smaller
    cdef Rows rows
    cdef double* storage
    if family.moves[0] or family.moves[1] or family.piecewise:
        storage = thin(&likelihood.rows, MANY, &rows)
    else:
        storage = condense(&likelihood.rows, member_of(family, best.theta).low, &rows)
    if storage:
        prepare(&smaller, family, &rows)
        search(&smaller, space, summary, best)
        release(&smaller)
        free(storage)
        if best.status == OK and not best.on_edge:
            climb(likelihood, space, best, 1e-9, STEPS)
            if best.status == OK:
                return
    search_whole(likelihood, space, summary, best)


cdef void search_whole(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    cdef const Family* family = likelihood.family
    cdef Findings findings
    best.status, best.loglik = NO_START, -INFINITY
    findings = Findings(best[0], best[0], 0)
    if not climb_from_candidates(likelihood, space, summary, 0, &findings):
        climb_from_candidates(likelihood, space, summary, 1, &findings)
    cdef int threshold = family.lower_end if family.lower_end >= 0 else family.upper_end
    cdef bint has_threshold = threshold >= 0 and not space.fixed >> threshold & 1
    if has_threshold and findings.peak.status != OK:
        scan_threshold(likelihood, space, summary, threshold, &findings)
    best[0] = findings.escape
    # A higher limit means that the peak is not the maximum. An unbounded spike says nothing
    # against it, and with a threshold the interior peak is the accepted estimate.
    if findings.peak.status == OK and (
        has_threshold or best.status != LIMIT or best.loglik < findings.peak.loglik + 1e-6
    ):
        best[0] = findings.peak


cdef bint climb_from_candidates(
    Likelihood* likelihood, const Space* space, const Summary* summary, int stage,
    Findings* findings,
) noexcept nogil:
    """Climb from the likeliest candidates. Return whether enough of them agreed on a peak."""
    cdef const Family* family = likelihood.family
    cdef Candidate[MAX_CANDIDATES] candidates
    cdef double[MAX_TERMS] totals
    cdef Estimate estimate = findings.peak
    cdef Likelihood scorer
    cdef Rows few
    cdef int i, j, free_count = 0
    for j in range(family.size):
        free_count += not space.fixed >> j & 1
    cdef int first = 6 * free_count * stage, count = (64 if stage else 6) * free_count
    cdef int needed = 2 if free_count <= 2 else 3 if free_count == 3 else 2 * free_count
    cdef double* storage = thin(&likelihood.rows, FEW, &few)
    prepare(&scorer, family, &few)
    for i in range(count):
        candidates[i].theta = estimate.theta
        candidate(family, space, summary, first + i, candidates[i].theta)
        evaluate(&scorer, candidates[i].theta, totals)
        candidates[i].loss = -totals[0] if isfinite(totals[0]) else INFINITY
        if first + i == 0:  # the spec's own start, or the plainest member: always tried
            candidates[i].loss = -INFINITY
    release(&scorer)
    free(storage)
    qsort(candidates, count, sizeof(Candidate), ascending)
    for i in range((3 if stage else 2) * max(free_count, needed)):
        estimate.theta = candidates[i].theta
        climb_to_edges(likelihood, space, &estimate, 1e-9)
        record(findings, &estimate)
        if findings.confirmations >= needed:
            return True
    return False


cdef void scan_threshold(
    Likelihood* likelihood, const Space* space, const Summary* summary, int j, Findings* findings
) noexcept nogil:
    """Walk the threshold's profile both ways, and climb from each of its local maxima.

    A shallow interior maximum can hide beside the spike at the first failure.
    """
    cdef Estimate middle = findings.peak, here, last, summit
    cdef Space rest = space[0]
    cdef double before
    cdef int direction
    candidate(likelihood.family, space, summary, 0, middle.theta)
    rest.fixed |= 1 << j
    search(likelihood, &rest, summary, &middle)
    for direction in range(-1, 2 if middle.status == OK else 0, 2):
        last, before = middle, -INFINITY
        for _ in range(60):
            here = last
            here.theta[j] = moved_by(space, j, last.theta[j], 0.2 * direction)
            climb(likelihood, &rest, &here, 1e-5, 50)
            if here.status != OK:
                break
            if before < last.loglik > here.loglik:
                summit = last
                climb(likelihood, space, &summit, 1e-9, STEPS)
                record(findings, &summit)
            before, last = last.loglik, here
