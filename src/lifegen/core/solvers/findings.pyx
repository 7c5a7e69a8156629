"""Follow the rough ends of a search's climbs to peaks, limits and spikes, and keep the best."""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isfinite, log

from lifegen.core.likelihood.soundness cimport is_accurate, is_on_a_pair, is_spike
from lifegen.core.likelihood.terms cimport Member, member_of
from lifegen.core.likelihood.total cimport evaluate
from lifegen.core.table cimport MAX_TERMS

from .estimate cimport LIMIT, NO_START, OK, UNBOUNDED
from .large cimport is_rough
from .newton cimport climb, moved_by, slope_of
from .tuning cimport (
    AGREEMENT, FAR_OUT, FINE, IDLE_CURVATURE, MODERATE_REACH, MOST_DISCARDED, NEAR_LIMIT, ORDINARY,
    OVER_LIMIT, OVER_PEAK, SAME_BASIN, SAME_LIMIT, SAME_PEAK, SAME_PEAK_SHARE, SAME_PLACE, SAME_WAY,
    TIE,
)

cdef enum:
    LONG_STEPS = 1500  # with three parameters or more, whose ridges can curve a long way
    LEG = 100  # steps, after which a slow climb is judged
    STUCK = 1000  # times the reach: on a spike too sharp for the spring to draw a climb off it
    IN_REACH = 8  # of the best log-likelihood: how far below it an ending is still followed up


cdef double extremity(const Space* space, int size, const double* theta) noexcept nogil:
    """The largest factor by which a free parameter differs from 1."""
    cdef double slope, bend, most = 1
    cdef int j
    for j in range(size):
        if not space.fixed >> j & 1:
            slope = slope_of(space, j, theta[j], &bend)
            most = max(most, slope, 1 / slope)
    return most


cdef void climb_far(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil:
    """A climb whose steps run out on its way back from afar is at no limit, and so gets more."""
    cdef int size = likelihood.family.size, used = likelihood.evaluations
    cdef double start = extremity(space, size, estimate.theta)
    climb(likelihood, space, estimate, tolerance, LONG_STEPS)
    if estimate.status != OK and likelihood.evaluations - used > LONG_STEPS:
        if extremity(space, size, estimate.theta) < start / 10:
            climb(likelihood, space, estimate, tolerance, LONG_STEPS)


cdef void climb_to_edges(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil:
    """Climb; if a parameter runs into an observation, or a bound that it may take, try it there."""
    cdef const Family* family = likelihood.family
    cdef Estimate pinned
    cdef Space rest
    cdef double edge
    cdef int j, k
    if count_free(space, family.size) > 2:
        climb_far(likelihood, space, estimate, tolerance)
    else:
        climb(likelihood, space, estimate, tolerance, STEPS)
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


cdef double known_height(
    const Space* space, int size, const Findings* findings, const Candidate* ending
) noexcept nogil:
    """That of the best peak or limit, if an ending is all but there; else NaN."""
    cdef const Estimate* known = &findings.peak if ending.status == OK else &findings.limit
    cdef Candidate other
    other.loss, other.theta, other.status = -known.loglik, known.theta, known.status
    if ending.finished and ending.loss > other.loss - TIE and is_same(space, size, ending, &other):
        return known.loglik
    return NAN


cdef bint is_same_way(
    const Space* space, int size, const double* theta, const double* limit
) noexcept nogil:
    """Whether a point is far along the way to a slow limit, which lies at the end of the reach."""
    cdef double bend, here, there
    cdef bint follows = False
    cdef int j
    for j in range(size):
        if space.fixed >> j & 1:
            continue
        here = log(slope_of(space, j, theta[j], &bend))
        there = log(slope_of(space, j, limit[j], &bend))
        if fabs(there) > log(space.reach) - 1:
            follows = here * copysign(1, there) > FAR_OUT
            if not follows:
                return False
        elif max(fabs(here), fabs(there)) < ORDINARY and fabs(here - there) > SAME_WAY:
            return False
    return follows


cdef bint is_outdone(
    Likelihood* likelihood, const Space* space, const Findings* findings, Candidate* ending
) noexcept nogil:
    """Whether a slow climb outwards only repeats the best limit, or gains too little to pass it.

    Such climbs take most of a search's time. This one goes on in legs, and `ending` goes with it.
    """
    cdef Estimate estimate = findings.peak
    cdef Member member
    cdef double gain, before
    cdef bint is_going_out
    cdef int legs, used, size = likelihood.family.size
    for legs in range(LONG_STEPS // LEG, 0, -1):
        if not -INFINITY < -ending.loss < highest(findings):
            break
        estimate.theta, used = ending.theta, likelihood.evaluations
        climb(likelihood, space, &estimate, FINE, LEG)
        member = member_of(likelihood.family, estimate.theta)
        if estimate.status == NO_START or not is_accurate(&member, &likelihood.rows):
            break
        gain, before = estimate.loglik + ending.loss, extremity(space, size, ending.theta)
        ending.theta, ending.loss = estimate.theta, -estimate.loglik
        if likelihood.evaluations - used <= LEG or estimate.loglik > highest(findings):
            break
        is_going_out = extremity(space, size, ending.theta) > max(before, exp(FAR_OUT))
        if estimate.status == LIMIT and is_going_out:
            if estimate.loglik + gain * legs < highest(findings):
                return True
            if findings.limit.status == LIMIT and estimate.loglik < findings.limit.loglik:
                if is_same_way(space, size, ending.theta, findings.limit.theta):
                    return True
    return False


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
            break
        if estimate.status != NO_START and is_accurate(&member, &likelihood.rows):
            if is_spike(&member, &likelihood.rows):
                estimate.status = UNBOUNDED
            elif not is_rough(likelihood.family):  # so it has only stalled, as beside a cliff
                estimate.status = LIMIT
            break
    else:
        return False
    if count_free(space, likelihood.family.size) >= MANY_FREE and not is_rough(likelihood.family):
        if estimate.status != UNBOUNDED and is_on_a_pair(&member, &likelihood.rows):
            estimate.status = UNBOUNDED
    return True


cdef int follow_up(
    Likelihood* likelihood, const Space* space, const Candidate* endings, int count,
    Findings* findings,
) noexcept nogil:
    """Finish each distinct ending that might matter. Return how many led to the best of all."""
    cdef double[MAX_CANDIDATES] reached
    cdef Estimate estimate = findings.peak
    cdef Candidate ending
    cdef int size = likelihood.family.size, i, j, kind, agreed = 0, discarded = 0
    cdef bint keeps_peak = count_free(space, size) >= MANY_FREE
    cdef double to_beat, below, before = findings.limit.loglik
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
        if size > 2 and reached[i] != reached[i]:
            reached[i] = known_height(space, size, findings, &endings[i])
        if reached[i] == reached[i] or endings[i].status == NO_START:
            continue
        to_beat = highest(findings)
        if keeps_peak and endings[i].status == OK:
            to_beat = findings.peak.loglik
        if endings[i].finished and -endings[i].loss < to_beat - IN_REACH:
            continue
        kind = endings[i].status != LIMIT or not endings[i].finished
        if endings[i].status != OK:  # a slow climb may have far to go, and is dear to follow
            spare[kind] -= 1
            if spare[kind] < 0:
                continue
        ending = endings[i]
        if size > 2 and ending.status != OK and is_outdone(likelihood, space, findings, &ending):
            continue
        if not finish(likelihood, space, &ending, &estimate):
            continue
        if estimate.status == UNBOUNDED:
            spare[kind] += discarded < MOST_DISCARDED
            discarded += 1
            if estimate.loglik > findings.spike.loglik:
                findings.foot = endings[i].start
        record(findings, &estimate)
        reached[i] = estimate.loglik
    if size > 2 and before < findings.limit.loglik > findings.peak.loglik:
        draw_back(likelihood, space, endings, count, findings)
    cdef bint escapes = highest(findings) > findings.peak.loglik
    for i in range(count):
        if escapes:  # such climbs never meet
            below = findings.limit.loglik + endings[i].loss
            agreed += endings[i].status != OK and -TIE < below < NEAR_LIMIT
        else:
            agreed += fabs(reached[i] - findings.peak.loglik) < AGREEMENT
    return agreed


cdef void draw_back(
    Likelihood* likelihood, const Space* space, const Candidate* endings, int count,
    Findings* findings,
) noexcept nogil:
    """The highest ending at a limit has run needlessly far. Take the lowest, if it gets as high.

    That may also come to a peak just short of the limit.
    """
    cdef Estimate* limit = &findings.limit
    cdef Estimate nearer = limit[0]
    cdef int i
    for i in range(count - 1, 0, -1):
        if endings[i].status == LIMIT and fabs(limit.loglik + endings[i].loss) < SAME_BASIN:
            if not finish(likelihood, space, &endings[i], &nearer):
                return
            if nearer.status == OK:
                record(findings, &nearer)
            elif nearer.status == LIMIT and nearer.loglik > limit.loglik - AGREEMENT:
                limit[0] = nearer
            return


cdef void take_flank(
    Likelihood* likelihood, const Space* space, const Findings* findings, Estimate* best
) noexcept nogil:
    """If the likelihood rises to a spike from well above the best ending, say so.

    That ending is then no supremum, even among members with no spike. What stands for one is the
    highest point on the way within some reach: the widest at which it is not yet a spike. Any gain
    will do over a limit in which a whole term has vanished, since that term is what rises. A peak
    that is only a little below such a point stands, and is marked.
    """
    cdef Estimate flank = findings.spike
    cdef Space near = space[0]
    cdef Member member
    cdef double to_beat = max(best.loglik, best.limit) + OVER_LIMIT
    if best.status != OK:
        to_beat = findings.limit.loglik + OVER_LIMIT
        if findings.limit.loglik < findings.plateau + SAME_BASIN:
            to_beat = findings.limit.loglik + SAME_BASIN
    near.reach = MODERATE_REACH
    while flank.loglik > to_beat and near.reach > 3:
        climb(likelihood, &near, &flank, FINE, LONG_STEPS)
        if extremity(space, likelihood.family.size, flank.theta) > STUCK * near.reach:
            flank.theta = findings.foot
            climb(likelihood, &near, &flank, FINE, LONG_STEPS)
        member, near.reach = member_of(likelihood.family, flank.theta), near.reach ** 0.7
        if flank.loglik > to_beat and not (
            is_spike(&member, &likelihood.rows) or is_on_a_pair(&member, &likelihood.rows)
        ):
            if best.status != OK:
                best[0] = findings.spike
            elif flank.loglik < best.loglik + OVER_PEAK:
                best.has_spike = True
                return
            best.limit, best.limit_theta, best.is_flank = flank.loglik, flank.theta, True
            best.contest = max(best.contest, flank.loglik)
            return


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
