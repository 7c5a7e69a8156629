"""Find the highest maximum of a general likelihood, by climbing from many starts at once."""

from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.stdlib cimport free, qsort

from lifegen.core.likelihood.vectorised cimport LaneLikelihoods, close_lanes, load, open_lanes
from lifegen.core.likelihood.rows cimport Rows, row_count
from lifegen.core.likelihood.sketch cimport condense, thin
from lifegen.core.likelihood.soundness cimport is_accurate, is_spike
from lifegen.core.likelihood.terms cimport Member, member_of
from lifegen.core.likelihood.total cimport evaluate, prepare, release
from lifegen.core.table cimport LANES, MAX_PARAMETERS, MAX_TERMS

from .estimate cimport LIMIT, NO_START, OK, OUT_OF_RANGE, UNBOUNDED, Status
from .large cimport finish_large, is_rough
from .newton cimport Ascent, begin, climb, climb_in_lanes, is_flat, moved_by, slope_of
from .starts cimport FEW, ascending, candidate
from .unit cimport Plain, from_plain, to_plain
from .trace cimport CLOSE, Tracer, begin_trace, conclude_trace, open_tracer, trace_in_lanes
from .tuning cimport (
    AGREEMENT, CLEAR_LEAD, FINE, IDLE_CURVATURE, LONG_LEAD, MODERATE_REACH, MOST_DISCARDED,
    NEAR_LIMIT, SAME_BASIN, SAME_LIMIT, SAME_PEAK, SAME_PEAK_SHARE, SAME_PLACE, SCAN_STEP,
    SCAN_STEPS, SCAN_TOLERANCE, SCOUTING, TIE, WARM_STEPS,
)

cdef enum:
    MANY = 2000  # rows of each kind for the climbs, if the density is too rough to condense
    MAX_CANDIDATES = 512
    STEPS = 400
    LONG_STEPS = 1500  # with three parameters or more, whose ridges can curve to the end of the reach
    MANY_FREE = 4  # parameters, from which a peak is kept though a limit is higher
    SCOUTING_STEPS = 50
    IN_REACH = 8  # of the best log-likelihood: how far below it an ending is still followed up

cdef struct Candidate:  # a start, and then where its climb ended
    double loss  # first, for `ascending`
    double theta[MAX_PARAMETERS]
    double start[MAX_PARAMETERS]
    Status status
    bint finished

cdef struct Findings:
    Estimate peak  # the highest maximum
    Estimate limit  # the highest level that a climb neared without a peak
    Estimate spike  # the highest end of one that was still rising
    double plateau  # the highest level at which a whole term of the formula had vanished


cdef void climb_to_edges(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil:
    """Climb; if a parameter runs into an observation, or a bound that it may take, try it there."""
    cdef const Family* family = likelihood.family
    cdef Estimate pinned
    cdef Space rest
    cdef double edge
    cdef int j, k
    cdef int steps = LONG_STEPS if count_free(space, family.size) > 2 else STEPS
    climb(likelihood, space, estimate, tolerance, steps)
    if estimate.status == OK or estimate.status == NO_START:
        return
    for j in range(family.size):
        if space.fixed >> j & 1:
            continue
        edge = space.low[j]
        if space.high[j] - estimate.theta[j] < estimate.theta[j] - edge:
            edge = space.high[j]
        if (edge == family.low[j] or edge == family.high[j]) and not (
            holds_ends(family, j) and isfinite(edge)
        ):
            continue
        pinned, rest = estimate[0], space[0]
        pinned.theta[j], rest.fixed = edge, space.fixed | 1 << j
        climb_to_edges(likelihood, &rest, &pinned, tolerance)
        if pinned.status == OK and pinned.loglik > estimate.loglik - SAME_PEAK:
            pinned.on_edge |= 1 << j
            for k in range(family.size):
                pinned.cov[j*family.size + k] = pinned.cov[k*family.size + j] = NAN
            estimate[0] = pinned
            return


cdef void record(Findings* findings, const Estimate* estimate) noexcept nogil:
    """Peaks of one height are one peak: a mixture's parts can swap places."""
    cdef double margin = SAME_PEAK + SAME_PEAK_SHARE * fabs(estimate.loglik)
    cdef Estimate* peak = &findings.peak
    cdef Estimate last
    cdef Estimate* escape = &findings.limit if estimate.status == LIMIT else &findings.spike
    if estimate.status != OK:
        if estimate.loglik > escape.loglik + max(margin, SAME_LIMIT):
            escape[0] = estimate[0]
    elif estimate.loglik > peak.loglik + margin:
        last, peak[0] = peak[0], estimate[0]
        peak.second, peak.second_theta = last.loglik, last.theta
    elif peak.second < estimate.loglik < peak.loglik - margin:
        peak.second, peak.second_theta = estimate.loglik, estimate.theta


cdef void search(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    """`best.theta` holds the fixed values."""
    cdef const Family* family = likelihood.family
    cdef Likelihood smaller
    cdef Rows rows
    cdef double* storage
    cdef double lead, second_lead
    cdef bint is_plain, is_long = row_count(&likelihood.rows) > MANY
    if is_rough(family):
        storage = thin(&likelihood.rows, MANY, &rows)
    else:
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
        elif best.status == LIMIT and is_long and not is_rough(family) and lead > CLEAR_LEAD:
            climb(likelihood, space, best, FINE, STEPS)  # so many bins tell which limit it is
            if best.status == LIMIT:
                return
    if not search_plainly(likelihood, space, summary, best):
        search_whole(likelihood, space, summary, best)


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
    best.limit = -INFINITY
    findings.peak = findings.limit = findings.spike = best[0]
    findings.plateau = -INFINITY
    if not explore(likelihood, space, summary, 0, &findings):
        explore(likelihood, space, summary, 1, &findings)
    cdef int threshold = family.lower_end if family.lower_end >= 0 else family.upper_end
    cdef bint has_threshold = threshold >= 0 and not space.fixed >> threshold & 1
    if has_threshold and findings.peak.status != OK:
        scan_threshold(likelihood, space, summary, threshold, &findings)
    trace_ridge(likelihood, space, summary, &findings)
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
    if best.status == LIMIT and best.loglik < findings.plateau + SAME_BASIN:
        take_flank(likelihood, space, &findings, best)


cdef void take_flank(
    Likelihood* likelihood, const Space* space, const Findings* findings, Estimate* best
) noexcept nogil:
    """Replace a limit in which a whole term has vanished, if that term can rise to a spike.

    Such a limit is no supremum, not even nearby. The likelihood is unbounded, and the most that
    can stand for it is the highest point on the way whose parameters are still moderate.
    """
    cdef Estimate flank = findings.spike
    cdef Space near = space[0]
    if flank.status != UNBOUNDED or is_rough(likelihood.family):
        return
    near.reach = MODERATE_REACH
    climb(likelihood, &near, &flank, FINE, LONG_STEPS)
    cdef Member member = member_of(likelihood.family, flank.theta)
    if flank.loglik > best.loglik + SAME_BASIN and not is_spike(&member, &likelihood.rows):
        climb(likelihood, space, &flank, FINE, 0)  # for its height, without the spring
        best[0] = findings.spike
        best.limit, best.limit_theta = flank.loglik, flank.theta


cdef bint has_idle_parameter(
    Likelihood* likelihood, const Space* space, const double* theta
) noexcept nogil:
    """Whether a parameter has lost its effect without running away itself."""
    cdef double[MAX_TERMS] totals
    cdef double slope, bend
    cdef int j, size = likelihood.family.size
    evaluate(likelihood, theta, totals)
    for j in range(size):
        slope = slope_of(space, j, theta[j], &bend)
        if not space.fixed >> j & 1 and 1e-4 < slope < 1e4:
            if fabs(totals[1 + size + j*(j + 3)//2]) * slope * slope < IDLE_CURVATURE:
                return True
    return False


cdef inline int count_free(const Space* space, int size) noexcept nogil:
    cdef int j, count = 0
    for j in range(size):
        count += not space.fixed >> j & 1
    return count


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


cdef bint is_same(
    const Space* space, int size, const Candidate* one, const Candidate* other
) noexcept nogil:
    cdef double below, above
    cdef int j
    if (one.status == OK) != (other.status == OK) or not fabs(one.loss - other.loss) < SAME_BASIN:
        return False
    if one.status == OK and fabs(one.loss - other.loss) > TIE:
        for j in range(size):
            below = moved_by(space, j, one.theta[j], -SAME_PLACE)
            above = moved_by(space, j, one.theta[j], SAME_PLACE)
            if not (space.fixed >> j & 1 or below <= other.theta[j] <= above):
                return False
    return True


cdef bint finish(
    Likelihood* likelihood, const Space* space, const Candidate* ending, Estimate* estimate
) noexcept nogil:
    """Climb on from a rough ending. Return whether that ends where the formulas can be trusted.

    A climb that leaves such ground is made again, and kept to it.
    """
    cdef Space guarded = space[0]
    cdef Member member
    cdef int attempt
    for attempt in range(3):
        estimate.theta = ending.theta
        if attempt == 2:
            estimate.theta = ending.start
        guarded.is_guarded = attempt > 0
        climb_to_edges(likelihood, &guarded, estimate, FINE)
        member = member_of(likelihood.family, estimate.theta)
        if estimate.status == OK:
            return True
        if estimate.status != NO_START and is_accurate(&member, &likelihood.rows):
            if is_spike(&member, &likelihood.rows):
                estimate.status = UNBOUNDED
            elif not is_rough(likelihood.family):  # so it has only stalled, as beside a cliff
                estimate.status = LIMIT
            return True
    return False


cdef int follow_up(
    Likelihood* likelihood, const Space* space, const Candidate* endings, int count,
    Findings* findings,
) noexcept nogil:
    """Finish each distinct ending that might matter. Return how many led to the best of all."""
    cdef double[MAX_CANDIDATES] reached
    cdef Estimate estimate = findings.peak
    cdef int size = likelihood.family.size, i, j, kind, agreed = 0, discarded = 0
    cdef bint keeps_peak = count_free(space, size) >= MANY_FREE
    cdef double to_beat
    cdef int[2] spare = [size, size]  # for those that had levelled off, and those still rising
    for i in range(count):
        reached[i] = NAN
        if endings[i].status == LIMIT and -endings[i].loss > findings.plateau and size > 3:
            if has_idle_parameter(likelihood, space, endings[i].theta):
                findings.plateau = -endings[i].loss
        for j in range(i):
            if reached[j] == reached[j] and is_same(space, size, &endings[i], &endings[j]):
                reached[i] = reached[j]
                break
        if reached[i] == reached[i] or endings[i].status == NO_START:
            continue
        to_beat = findings.peak.loglik if keeps_peak and endings[i].status == OK else highest(findings)
        if endings[i].finished and -endings[i].loss < to_beat - IN_REACH:
            continue
        kind = endings[i].status != LIMIT or not endings[i].finished
        if endings[i].status != OK:  # a slow climb may have far to go, and is dear to follow
            spare[kind] -= 1
            if spare[kind] < 0:
                continue
        if not finish(likelihood, space, &endings[i], &estimate):
            continue
        if estimate.status == UNBOUNDED:
            spare[kind] += discarded < MOST_DISCARDED
            discarded += 1
        record(findings, &estimate)
        reached[i] = estimate.loglik
    if size > 2:
        draw_back(likelihood, space, endings, count, &findings.limit)
    cdef bint escapes = highest(findings) > findings.peak.loglik
    for i in range(count):
        if escapes:  # such climbs never meet
            agreed += endings[i].status != OK and -TIE < findings.limit.loglik + endings[i].loss < NEAR_LIMIT
        else:
            agreed += fabs(reached[i] - findings.peak.loglik) < AGREEMENT
    return agreed


cdef void draw_back(
    Likelihood* likelihood, const Space* space, const Candidate* endings, int count, Estimate* limit
) noexcept nogil:
    """The highest ending at a limit has run needlessly far. Take the lowest, if it gets as high."""
    cdef Estimate nearer = limit[0]
    cdef int i
    for i in range(count - 1, 0, -1):
        if endings[i].status == LIMIT and fabs(limit.loglik + endings[i].loss) < SAME_BASIN:
            if finish(likelihood, space, &endings[i], &nearer) and nearer.status == LIMIT:
                if nearer.loglik > limit.loglik - AGREEMENT:
                    limit[0] = nearer
            return


cdef inline double highest(const Findings* findings) noexcept nogil:
    return max(findings.peak.loglik, findings.limit.loglik)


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

    A shallow interior maximum can hide beside the spike at the first failure.
    """
    cdef Estimate middle = findings.peak, here, last, maximum
    cdef Space rest = space[0]
    cdef double before
    cdef int direction
    candidate(likelihood.family, space, summary, 0, 8, middle.theta)
    rest.fixed |= 1 << j
    search(likelihood, &rest, summary, &middle)
    if middle.status != OK:
        return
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
