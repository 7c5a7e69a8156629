"""Find the highest maximum of a general likelihood, by climbing from many starts at once."""

from libc.math cimport INFINITY, isfinite
from libc.stdlib cimport free, malloc, qsort

from lifegen.core.likelihood.vectorised cimport LaneLikelihoods, close_lanes, load, open_lanes
from lifegen.core.likelihood.rows cimport Rows, is_truncated, row_count
from lifegen.core.likelihood.sketch cimport FINE_BINS, condense, condense_finely, fine_storage, thin
from lifegen.core.likelihood.terms cimport member_of
from lifegen.core.likelihood.total cimport evaluate, prepare, release
from lifegen.core.table cimport LANES, MAX_PARAMETERS, MAX_TERMS, Family

from .estimate cimport LIMIT, NO_START, OK, OUT_OF_RANGE, UNBOUNDED
from .findings cimport (
    MANY_FREE, MAX_CANDIDATES, SCOUTING_STEPS, STEPS, Candidate, Findings, count_free, follow_up,
    highest, record, take_flank,
)
from .guide cimport Guide, follow_guide, learn_cliffs, learn_ridges
from .large cimport finish_large, finish_limit, is_rough
from .newton cimport Ascent, begin, climb, climb_in_lanes, is_flat, moved_by
from .starts cimport FEW, ascending, candidate, cliff_candidate
from .subnormals cimport flush_subnormals, restore_subnormals
from .unit cimport Plain, from_plain, to_plain
from .trace cimport CLOSE, Tracer, begin_trace, conclude_trace, open_tracer, trace_in_lanes
from .tuning cimport (
    CLEAR_LEAD, FINE, LONG_LEAD, NEAR_LIMIT, SCAN_STEP, SCAN_STEPS, SCAN_TOLERANCE, SCOUTING,
    TIE, WARM_STEPS,
)

cdef enum:
    MANY = 2000  # rows of each kind for the climbs, if the density is too rough to condense
    SHORT = 250  # rows: with many parameters a sketch seldom settles it, and so few gain little


cdef void search(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    """`best.theta` holds the fixed values."""
    cdef const Family* family = likelihood.family
    cdef Likelihood smaller
    cdef Rows rows
    cdef double* storage = NULL
    cdef double lead, second_lead
    cdef bint is_plain, is_long = row_count(&likelihood.rows) > MANY
    if is_rough(family):
        if not family.piecewise and search_finely(likelihood, space, summary, best):
            return
        storage = thin(&likelihood.rows, MANY, &rows)
    elif count_free(space, family.size) < MANY_FREE or row_count(&likelihood.rows) > SHORT:
        storage = condense(&likelihood.rows, member_of(family, best.theta).low, &rows)
    if storage:
        prepare(&smaller, family, &rows)
        search(&smaller, space, summary, best)
        release(&smaller)
        free(storage)
        lead, second_lead = best.loglik - best.contest, best.loglik - best.second
        if best.status == OUT_OF_RANGE:
            return
        is_plain = best.status == OK and not best.on_edge and best.limit == -INFINITY
        if is_plain and lead > (LONG_LEAD if is_long else CLEAR_LEAD):
            finish_large(likelihood, space, best, STEPS)
            best.contest, best.second = best.loglik - lead, best.loglik - second_lead
            if best.status == OK:
                return
        elif not is_rough(family) and search_finely(likelihood, space, summary, best):
            return
        elif best.status == OK and best.limit > -INFINITY and is_long and not is_rough(family):
            if not best.is_flank and finish_both(likelihood, space, best):
                return
        elif best.status == LIMIT and is_long and not is_rough(family) and lead > CLEAR_LEAD:
            climb(likelihood, space, best, FINE, STEPS)  # so many bins tell which limit it is
            if best.status == LIMIT:
                return
    if not search_plainly(likelihood, space, summary, best):
        search_whole(likelihood, space, summary, best)


cdef bint search_finely(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    """Search on a fine rule of very many rows. Return whether what it found holds on them all."""
    cdef Py_ssize_t size = fine_storage(&likelihood.rows)
    cdef double* storage = <double*> malloc(size * sizeof(double)) if size else NULL
    cdef Estimate found = best[0], limit
    cdef Likelihood smaller
    cdef Rows rows
    if not storage:
        return False
    condense_finely(&likelihood.rows, FINE_BINS, &rows, storage)
    prepare(&smaller, likelihood.family, &rows)
    if not fine_storage(&rows):
        search(&smaller, space, summary, &found)
    release(&smaller)
    free(storage)
    if fine_storage(&rows) or found.on_edge or found.status not in (OK, LIMIT, UNBOUNDED):
        return False
    if found.status != OK and is_rough(likelihood.family) and is_truncated(&rows):
        return False  # a threshold has a kink at each entry time, and pooling moves those
    cdef double height = found.loglik
    if found.status == OK:
        finish_large(likelihood, space, &found, STEPS)
        if found.status != OK:
            return False
    elif not finish_limit(likelihood, space, &found, STEPS):
        return False
    if found.status != UNBOUNDED:
        if not -LONG_LEAD < found.loglik - height < LONG_LEAD:
            return False
        found.contest += found.loglik - height
        found.second += found.loglik - height
    if found.limit > -INFINITY:
        limit = found
        limit.status, limit.loglik, limit.theta = LIMIT, found.limit, found.limit_theta
        if not finish_limit(likelihood, space, &limit, 0 if found.is_flank else STEPS):
            return False
        found.limit, found.limit_theta = limit.loglik, limit.theta
    best[0] = found
    return True


cdef bint finish_both(Likelihood* likelihood, const Space* space, Estimate* best) noexcept nogil:
    """Take a sketch's peak and its higher limit to all the rows. Return whether both held."""
    cdef Estimate limit = best[0]
    limit.theta = best.limit_theta
    climb(likelihood, space, &limit, FINE, STEPS)
    finish_large(likelihood, space, best, STEPS)
    best.limit, best.limit_theta, best.contest = limit.loglik, limit.theta, limit.loglik
    best.second = -INFINITY
    return best.status == OK and limit.status == LIMIT and limit.loglik > best.loglik + TIE


cdef bint search_plainly(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    """Search with a typical life as the unit of time. Return whether that could be done."""
    cdef Plain plain
    cdef Estimate found = best[0]
    if count_free(space, likelihood.family.size) < 3 or is_rough(likelihood.family):
        return False
    if not to_plain(likelihood, space, summary, best.theta, &plain):
        return False
    search_whole(&plain.likelihood, &plain.space, &plain.summary, &found)
    if not from_plain(&plain, likelihood, space, &found):
        return False
    best[0] = found
    return True


cdef void search_whole(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    cdef const Family* family = likelihood.family
    cdef Findings findings
    best.status, best.loglik, best.second = NO_START, -INFINITY, -INFINITY
    best.limit, best.is_flank, best.has_spike = -INFINITY, False, False
    findings.peak = findings.limit = findings.spike = best[0]
    findings.foot, findings.plateau = best.theta, -INFINITY
    cdef Guide* guide = <Guide*> summary.guide
    cdef bint is_guided = guide != NULL and not guide.is_learning and follow_guide(
        guide, likelihood, space, summary, &findings
    )
    if not is_guided and not explore(likelihood, space, summary, 0, &findings):
        explore(likelihood, space, summary, 1, &findings)
    cdef int threshold = family.lower_end if family.lower_end >= 0 else family.upper_end
    cdef bint has_threshold = threshold >= 0 and not space.fixed >> threshold & 1
    if has_threshold and findings.peak.status != OK:
        scan_threshold(likelihood, space, summary, threshold, &findings)
    trace_ridge(likelihood, space, summary, &findings)
    cdef bint is_flexible = count_free(space, family.size) > 2 and not is_rough(family)
    if guide != NULL and not guide.count:
        if findings.peak.status == OK and not findings.peak.on_edge:
            learn_ridges(guide, likelihood, space, summary, &findings.peak)
    if is_flexible and not is_guided:
        explore_cliffs(likelihood, space, summary, &findings)
    # A spike says nothing against a peak or a limit. A higher limit means that the peak is not the
    # maximum; but with a threshold or many parameters, the peak is still the accepted estimate.
    cdef bint is_higher = findings.limit.loglik >= findings.peak.loglik + TIE
    best[0] = findings.limit if findings.limit.status == LIMIT else findings.spike
    best.contest = findings.peak.loglik
    if findings.peak.status == OK and (
        has_threshold or not is_higher or count_free(space, family.size) >= MANY_FREE
    ):
        best[0] = findings.peak
        best.contest = best.second if has_threshold else max(best.second, findings.limit.loglik)
        if is_higher:
            best.limit, best.limit_theta = findings.limit.loglik, findings.limit.theta
    if findings.spike.status == UNBOUNDED and is_flexible:
        best.has_spike = best.status == LIMIT and findings.spike.loglik > best.loglik
        take_flank(likelihood, space, &findings, best)


cdef bint explore(
    Likelihood* likelihood, const Space* space, const Summary* summary, int stage,
    Findings* findings,
) noexcept nogil:
    """Climb from a lattice of starts; in stage 1, from the likeliest of many.

    Return whether enough of the climbs agreed on the best ending.
    """
    cdef const Family* family = likelihood.family
    cdef Candidate[MAX_CANDIDATES] candidates
    cdef int i, free_count = count_free(space, family.size)
    # Starts come by eights, to fill the lanes. A family with no scale gets three times as many to
    # rank, since its starts cannot be matched to the data.
    cdef int strata = 8 if free_count <= 2 else 16 * (free_count - 1)
    cdef int count = 64 * free_count if stage else strata if family.rescale else 3 * strata
    cdef int climbs = min(count, 2 * strata if stage else strata)
    for i in range(count):
        candidates[i].theta = findings.peak.theta
        candidate(family, space, summary, 3*strata*stage + i, strata, candidates[i].theta)
    if climbs < count:
        rank(likelihood, candidates + 1 - stage, count - 1 + stage)  # candidate 0 is always tried
    scout(likelihood, space, candidates, climbs)
    qsort(candidates, climbs, sizeof(Candidate), ascending)
    cdef int agreed = follow_up(likelihood, space, candidates, climbs, findings)
    return agreed >= (3 if free_count <= 2 else 2 * free_count)


cdef void explore_cliffs(
    Likelihood* likelihood, const Space* space, const Summary* summary, Findings* findings
) noexcept nogil:
    cdef Candidate[4 * MAX_PARAMETERS * MAX_PARAMETERS] candidates
    cdef int number, count = 0, size = likelihood.family.size
    cdef Guide* guide = <Guide*> summary.guide
    for number in range(4 * size * size):
        candidates[count].theta, candidates[count].number = findings.peak.theta, number
        count += cliff_candidate(likelihood.family, space, summary, number, candidates[count].theta)
    scout(likelihood, space, candidates, count)
    qsort(candidates, count, sizeof(Candidate), ascending)
    if guide != NULL and guide.is_learning and guide.count:
        learn_cliffs(guide, likelihood, space, summary, candidates, count, highest(findings))
    while count and -candidates[count - 1].loss < highest(findings) - NEAR_LIMIT:
        count -= 1
    follow_up(likelihood, space, candidates, count, findings)


cdef void rank(Likelihood* likelihood, Candidate* candidates, int count) noexcept nogil:
    cdef double[MAX_TERMS] totals
    cdef Likelihood scorer
    cdef Rows few
    cdef double* storage = thin(&likelihood.rows, FEW, &few)
    cdef int i
    prepare(&scorer, likelihood.family, &few)
    for i in range(count):
        evaluate(&scorer, candidates[i].theta, totals)
        candidates[i].loss = -totals[0] if isfinite(totals[0]) else INFINITY
    release(&scorer)
    free(storage)
    qsort(candidates, count, sizeof(Candidate), ascending)


cdef void scout(
    Likelihood* likelihood, const Space* space, Candidate* candidates, int count
) noexcept nogil:
    """Replace each candidate by the rough end of its climb."""
    cdef LaneLikelihoods lanes
    cdef Ascent[LANES] ascents
    cdef Candidate* ending[LANES]
    cdef int lane, started = 0, ended = (1 << LANES) - 1
    cdef unsigned mode = flush_subnormals()
    if count_free(space, likelihood.family.size) < 3:  # these are searched in the data's own unit
        restore_subnormals(mode)
    open_lanes(&lanes, likelihood.family)
    while ended:
        for lane in range(LANES):
            if not ended >> lane & 1:
                continue
            if lanes.rows[lane]:
                ending[lane].loss, ending[lane].status = -ascents[lane].loglik, ascents[lane].status
                ending[lane].start = ending[lane].theta
                ending[lane].theta = ascents[lane].theta
                ending[lane].finished = ascents[lane].left >= 0
            if started == count or not lanes.rows[lane]:
                load(&lanes, lane, &likelihood.rows if started < count else NULL)
            if started < count:
                ending[lane] = &candidates[started]
                begin(
                    &ascents[lane], space, lanes.family.size, ending[lane].theta, SCOUTING,
                    SCOUTING_STEPS,
                )
                started += 1
        ended = climb_in_lanes(&lanes, ascents)
    close_lanes(&lanes)
    restore_subnormals(mode)


cdef void trace_ridge(
    Likelihood* likelihood, const Space* space, const Summary* summary, Findings* findings
) noexcept nogil:
    """Look along the ridge of a smooth likelihood in one or two parameters, as a batch does.

    Climbs can miss a low peak on a flat ridge, or pass over it on their way to a limit. With one
    parameter, the starts may all be the same, once they are matched to the data.
    """
    cdef const Family* family = likelihood.family
    cdef LaneLikelihoods lanes
    cdef Tracer tracer
    cdef Estimate estimate = findings.peak
    cdef bint has_limit = findings.limit.loglik > findings.peak.loglik - NEAR_LIMIT
    cdef int lane, free_count = count_free(space, family.size), ended = 1
    if free_count not in (1, 2) or is_rough(family):
        return
    if free_count == 2 and not (has_limit or is_flat(space, family.size, &findings.peak)):
        return
    open_lanes(&lanes, family)
    open_tracer(&tracer, space, family.size, CLOSE)
    for lane in range(LANES):
        if lane or findings.peak.status != OK:
            candidate(family, space, summary, lane, LANES, estimate.theta)
        load(&lanes, lane, &likelihood.rows)
        begin_trace(&tracer, &lanes, lane, estimate.theta)
        if not lanes.loaded:
            break  # each further lane would be evaluated on its own
    while ended:
        ended = trace_in_lanes(&lanes, &tracer)
        for lane in range(LANES):
            if not ended >> lane & 1:
                continue
            load(&lanes, lane, NULL)
            conclude_trace(&tracer, lane, &estimate)
            if estimate.status == OK and estimate.loglik > highest(findings) + TIE:
                estimate.second = -INFINITY
                climb(likelihood, space, &estimate, FINE, STEPS)
                record(findings, &estimate)
            if estimate.status != NO_START:
                ended = 0  # one whole ridge is enough
    close_lanes(&lanes)


cdef void scan_threshold(
    Likelihood* likelihood, const Space* space, const Summary* summary, int j, Findings* findings
) noexcept nogil:
    """Walk the threshold's profile both ways, and climb from each of its local maxima.

    A shallow interior maximum can hide beside the spike at the first failure. A limit that lies well
    below the middle of the profile is only a plateau on the way to that spike, and is dropped.
    """
    cdef Estimate middle = findings.peak, here, last, maximum
    cdef Space rest = space[0]
    cdef Summary unguided = summary[0]
    cdef double before
    cdef int direction
    candidate(likelihood.family, space, summary, 0, 8, middle.theta)
    rest.fixed, unguided.guide = rest.fixed | 1 << j, NULL
    search(likelihood, &rest, &unguided, &middle)
    if middle.status != OK:
        return
    if findings.limit.loglik < middle.loglik - NEAR_LIMIT and findings.spike.status == UNBOUNDED:
        findings.limit.status, findings.limit.loglik = NO_START, -INFINITY
    for direction in range(-1, 2, 2):
        last, before = middle, -INFINITY
        for _ in range(SCAN_STEPS):
            here = last
            here.theta[j] = moved_by(space, j, last.theta[j], SCAN_STEP * direction)
            climb(likelihood, &rest, &here, SCAN_TOLERANCE, WARM_STEPS)
            if here.status != OK:
                break
            if before < last.loglik > here.loglik:
                maximum = last
                climb(likelihood, space, &maximum, FINE, STEPS)
                record(findings, &maximum)
            before, last = last.loglik, here
