"""Starts that serve all the samples of a batch, in place of a search's lattice.

Like samples have their peaks and limits along the same few ridges, and at the same cliffs. Full
searches of some pilots show where those lie. Each other sample then climbs from there alone, and
gives up any climb that joins an earlier one or cannot catch up with it.
"""

from libc.math cimport INFINITY, fabs, isfinite, log
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from lifegen.core.likelihood.rows cimport LIKELIHOOD, Rows, Segment, is_truncated
from lifegen.core.likelihood.terms cimport Member, member_of, point_terms
from lifegen.core.likelihood.total cimport attach, evaluate
from lifegen.core.links cimport Ends, position_in
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOWER, MAX_TERMS, RIGHT, Family

from .estimate cimport NO_START, OK, UNBOUNDED
from .findings cimport SCOUTING_STEPS, extremity, follow_up, is_same
from .large cimport is_rough
from .newton cimport Ascent, begin, climb, moved_by, slope_of, take_step
from .starts cimport FIRST, LAST, MIDDLE, ascending, place, rescale, start_at
from .subnormals cimport flush_subnormals, restore_subnormals
from .tuning cimport (
    BESIDE_SPIKE, FAR_PEAK, FAR_PILOT, FINE, GUIDE_DEPTH, GUIDED_RADIUS, HOPE, HOPELESS,
    IDLE_CURVATURE, JOINED, LEVEL_GAIN, LEVEL_WITH, LOPSIDED, NARROW_GAP, NUDGE, ON_RIDGE, OUTLYING,
    QUICK_LIMIT, SCAN_TOLERANCE, SCOUTING, STATION_GAP, STATION_STEP, STATION_STEPS, TOO_LEVEL,
    UNLIKE, VANISHING, WARM_STEPS,
)

cdef enum:
    TRAIL = 256

cdef struct Trail:  # the points on a ridge that a sample's climbs passed on the way to a peak
    int count
    double heights[TRAIL]
    double positions[TRAIL][MAX_PARAMETERS]


cdef void locate(const Space* space, int size, const double* theta, double* out) noexcept nogil:
    """The position of a point on the solver's scales."""
    cdef int j
    for j in range(size):
        if space.fixed >> j & 1:
            out[j] = 0
        elif isfinite(space.low[j]) or isfinite(space.high[j]):
            out[j] = position_in(Ends(space.low[j], space.high[j]), theta[j])
        else:
            out[j] = theta[j] / space.unit[j]


cdef inline double distance(int size, const double* one, const double* other) noexcept nogil:
    cdef double most = 0
    cdef int j
    for j in range(size):
        most = max(most, fabs(one[j] - other[j]))
    return most


cdef inline double failures_in(const Rows* rows) noexcept nogil:
    return (
        rows.part[<int> FAILURE].weight + rows.part[<int> LEFT].weight
        + rows.part[<int> LOWER].weight
    )


cdef double gap_at(const Rows* rows, int side) noexcept nogil:
    """From a detection limit to the FIRST failure, or from the LAST to the end of the test.

    It is in mean spacings of the failures, and infinite if there is none. A cliff in a narrow gap
    can make a peak, which a typical pilot does not show and only a few of many starts reach.
    """
    cdef const Segment* failures = &rows.part[<int> FAILURE]
    cdef double gap = rows.part[<int> RIGHT].most - failures.most
    if side == FIRST:
        gap = failures.least - rows.part[<int> LEFT].least
    if not (gap > 0 and failures.most > failures.least):
        return INFINITY
    return gap * failures.weight / (failures.most - failures.least)


# ---- Learning from pilots

cdef void learn_ridges(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const Estimate* peak,
) noexcept nogil:
    """Begin a guide with a peak, and stations along each parameter's profile, the nearest first.

    A walk ends where its profile has fallen far, or has levelled off. The guide stays empty if
    the family has a term to spare, or if the walks would begin too far out to come back.
    """
    cdef Estimate[2 * MAX_PARAMETERS] walks
    cdef Estimate* walk
    cdef Space rest = space[0]
    cdef double stride, before
    cdef int j, step, way, anchor, size = likelihood.family.size
    if extremity(space, size, peak.theta) > FAR_PILOT:
        return
    if has_spare_term(likelihood, space, peak.theta):
        return
    guide.starts[0], guide.count = start_at(space, summary, peak.theta, MIDDLE), 1
    guide.failures = failures_in(&likelihood.rows)
    for way in range(2 * size):
        walks[way] = peak[0]
    for step in range(STATION_STEPS):
        stride = STATION_STEP * max(1, step / 6.0)
        for way in range(2 * size):
            walk, j = &walks[way], way // 2
            if space.fixed >> j & 1 or walk.status != OK or guide.count == MOST_STARTS // 2:
                continue
            rest.fixed, before = space.fixed | 1 << j, walk.loglik
            walk.theta[j] = moved_by(space, j, walk.theta[j], stride if way % 2 else -stride)
            climb(likelihood, &rest, walk, SCAN_TOLERANCE, WARM_STEPS)
            if walk.status != OK or not walk.loglik > peak.loglik - GUIDE_DEPTH:
                walk.status = NO_START
            elif not is_covered(guide, likelihood.family, space, summary, walk.theta):
                anchor = anchor_of(likelihood, walk.theta, walk.loglik)
                guide.starts[guide.count] = start_at(space, summary, walk.theta, anchor)
                guide.count += 1
            if step > STATION_STEPS // 3 and fabs(walk.loglik - before) < LEVEL_WITH:
                walk.status = NO_START


cdef bint has_spare_term(
    Likelihood* likelihood, const Space* space, const double* theta
) noexcept nogil:
    """Whether a parameter can take a whole term away, so that another has no effect.

    Such a term, as in a mixture or a sum of hazards, can fit any chance cluster of lives. The
    peaks of one sample then say little of another's.
    """
    cdef double[MAX_TERMS] totals
    cdef double[MAX_PARAMETERS] moved
    cdef double slope, bend, curvature
    cdef int way, j, k, idle, size = likelihood.family.size
    cdef Likelihood timed
    cdef Rows rows = likelihood.rows
    if rows.score:  # a distance is also level where the whole density has vanished
        rows.part[<int> FAILURE], rows.score = rows.part[<int> LEFT], LIKELIHOOD
        rows.part[<int> LEFT].n = rows.part[<int> RIGHT].n = 0
        attach(&timed, likelihood.family, &rows)
        likelihood = &timed
    for way in range(2 * size):
        j, idle = way // 2, 0
        if space.fixed >> j & 1:
            continue
        memcpy(moved, theta, sizeof(moved))
        moved[j] = moved_by(space, j, theta[j], VANISHING if way % 2 else -VANISHING)
        evaluate(likelihood, moved, totals)
        for k in range(size):
            slope = slope_of(space, k, moved[k], &bend)
            curvature = totals[1 + size + k*(k + 3)//2] * slope * slope
            idle |= (fabs(totals[1 + k] * slope) + fabs(curvature) < IDLE_CURVATURE) << k
        if isfinite(totals[0]) and idle >> j & 1 and idle & ~(space.fixed | 1 << j):
            return True
    return False


cdef bint is_covered(
    const Guide* guide, const Family* family, const Space* space, const Summary* summary,
    const double* theta,
) noexcept nogil:
    """Whether a start lies near a point. Nearness is looser in a parameter that has come far."""
    cdef double[MAX_PARAMETERS] here, there, start, gaps
    cdef bint is_near
    cdef int i, j
    locate(space, family.size, theta, here)
    memcpy(start, theta, sizeof(start))
    for j in range(family.size):
        gaps[j] = STATION_GAP
    for i in range(guide.count):
        if place(family, space, summary, &guide.starts[i], start):
            is_near = True
            locate(space, family.size, start, there)
            for j in range(family.size):
                is_near &= fabs(here[j] - there[j]) < gaps[j]
                if i == 0:
                    gaps[j] = max(gaps[j], fabs(here[j] - there[j]) / 2 - STATION_GAP)
            if is_near:
                return True
    return False


cdef int anchor_of(Likelihood* likelihood, const double* theta, double loglik) noexcept nogil:
    """FIRST or LAST if a member has a cliff there, so that one way of rescaling costs far more."""
    cdef const Family* family = likelihood.family
    cdef double[MAX_TERMS] totals
    cdef double[MAX_PARAMETERS] moved
    cdef double[2] falls
    cdef int side
    if not family.rescale:
        return MIDDLE
    for side in range(2):
        rescale(family, 1 / NUDGE if side else NUDGE, theta, moved)
        evaluate(likelihood, moved, totals)
        falls[side] = loglik - totals[0] if isfinite(totals[0]) else INFINITY
    if falls[0] > LOPSIDED * falls[1]:
        return FIRST
    return LAST if falls[1] > LOPSIDED * falls[0] else MIDDLE


cdef void learn_cliffs(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const Candidate* endings, int count, double best,
) noexcept nogil:
    """Add the cliffs from which a climb did not end beside another start."""
    cdef const Candidate* ending
    cdef int i, k, side, anchor, size = likelihood.family.size
    for i in range(count):
        ending = &endings[i]
        side = LAST if ending.number % 2 else FIRST
        if ending.status == NO_START or not fabs(best + ending.loss) < GUIDE_DEPTH:
            continue  # one that seems far higher has only stopped on a steep wall
        anchor = anchor_of(likelihood, ending.theta, -ending.loss)
        if ending.status == OK and anchor != MIDDLE:
            guide.has_gap_peak[anchor] |= gap_at(&likelihood.rows, anchor) < NARROW_GAP
        if ending.status == OK or anchor != side:
            if is_covered(guide, likelihood.family, space, summary, ending.theta):
                continue
        for k in range(count):
            if guide.has_cliff[endings[k].number] and is_same(space, size, ending, &endings[k]):
                break
        else:
            if guide.count < MOST_STARTS:
                guide.starts[guide.count] = start_at(space, summary, ending.start, side)
                guide.has_cliff[ending.number], guide.count = True, guide.count + 1


# ---- Fitting the other samples

cdef bint follow_guide(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    Findings* findings,
) noexcept nogil:
    """Climb from the starts. Set `findings` only if they are clear, and return whether so."""
    cdef Candidate[MOST_STARTS] endings
    cdef Findings found = findings[0]
    cdef Candidate* ending
    cdef Ascent ascent
    cdef Trail trail
    cdef double best = -INFINITY, typical = -INFINITY
    cdef int i, count = 0, size = likelihood.family.size
    if needs_search(guide, &likelihood.rows):
        guide.doubts += 1
        return False
    cdef unsigned mode = flush_subnormals()
    trail.count = 0
    for i in range(guide.count):
        ending = &endings[count]
        ending.start = found.peak.theta
        if not place(likelihood.family, space, summary, &guide.starts[i], ending.start):
            continue
        begin(&ascent, space, size, ending.start, SCOUTING, SCOUTING_STEPS)
        ascent.radius = GUIDED_RADIUS
        if climb_apart(likelihood, &ascent, &trail, best) and ascent.status != NO_START:
            ending.theta, ending.loss, ending.status = ascent.theta, -ascent.loglik, ascent.status
            ending.finished = ascent.left >= 0
            count += 1
            if ascent.status == OK or not is_rough(likelihood.family):  # else it may be a spike
                best = max(best, ascent.here.value)
        if ascent.status != NO_START:
            typical = max(typical, ascent.first)
    restore_subnormals(mode)
    if best - typical < UNLIKE and 2 * failures_in(&likelihood.rows) > guide.failures:
        qsort(endings, count, sizeof(Candidate), ascending)
        follow_up(likelihood, space, endings, count, &found)
        if is_clear(guide, likelihood, space, summary, &found):
            findings[0] = found
            return True
    guide.doubts += 1
    return False


cdef bint needs_search(const Guide* guide, const Rows* rows) noexcept nogil:
    cdef int side
    for side in range(FIRST, LAST + 1):
        if guide.has_gap_peak[side] and gap_at(rows, side) < NARROW_GAP:
            return True
    return is_truncated(rows)  # then limits win that lie along no typical ridge


cdef bint climb_apart(
    Likelihood* likelihood, Ascent* ascent, Trail* trail, double best
) noexcept nogil:
    """Return False as soon as the climb is hopeless, or heads for a higher point of the trail, or
    for a threshold's spike.
    """
    cdef const Space* space = ascent.space
    cdef double[MAX_PARAMETERS] here, ahead
    cdef double bend, height = -INFINITY
    cdef int i, earlier = trail.count
    cdef int end = max(likelihood.family.lower_end, likelihood.family.upper_end)
    locate(space, ascent.size, ascent.trial, ahead)
    while take_step(likelihood, ascent):
        here = ahead
        locate(space, ascent.size, ascent.trial, ahead)
        if ascent.loglik == height:  # the last step was refused, so its promise says little
            continue
        height = ascent.loglik
        if trail.count < TRAIL and ascent.gain < ON_RIDGE:
            trail.heights[trail.count], trail.positions[trail.count] = height, here
            trail.count += 1
        if height + HOPE * ascent.gain / min(ascent.radius, 1) < best - HOPELESS:
            return False
        if end >= 0 and not space.fixed >> end & 1 and ascent.gain > LEVEL_GAIN:
            if slope_of(space, end, ascent.theta[end], &bend) < BESIDE_SPIKE * space.unit[end]:
                return False
        for i in range(earlier):
            if trail.heights[i] > height:
                if distance(ascent.size, ahead, trail.positions[i]) < JOINED:
                    return False
    if ascent.status != OK:  # on its way to a limit, it may have stepped over a peak
        trail.count = earlier
    return True


cdef bint is_clear(
    const Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const Findings* found,
) noexcept nogil:
    """Whether other starts would lead to the same.

    Not so beside a spike, nor with an outlier, nor beyond the last start. Nor far out, where a flat
    peak and a limit differ by a climb's last steps, and a search may not come upon a limit at all.
    """
    cdef const Family* family = likelihood.family
    cdef double lead = found.peak.loglik - found.limit.loglik
    if found.spike.status == UNBOUNDED and not is_rough(family):
        return False
    if lead > LEVEL_WITH:
        if has_outlier(likelihood, found.peak.theta):
            return False
        return found.peak.on_edge or (
            extremity(space, family.size, found.peak.theta) < FAR_PEAK
            and is_covered(guide, family, space, summary, found.peak.theta)
        )
    if not lead < -LEVEL_WITH or is_rough(family) or guide.keeps_limits:
        return False
    cdef double far = extremity(space, family.size, found.limit.theta)
    if far > QUICK_LIMIT and (far < space.reach or found.peak.status == OK):
        return False
    return not may_hide_peak(guide, likelihood, space, summary, found.limit.theta)


cdef bint has_outlier(Likelihood* likelihood, const double* theta) noexcept nogil:
    """Whether the first or last failure is so unlikely that it may have a peak of its own."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef const Segment* failures = &likelihood.rows.part[<int> FAILURE]
    cdef Member member = member_of(likelihood.family, theta)
    if not failures.n:
        return False
    cdef double least = log(OUTLYING / failures.weight)
    point_terms(&member, LEFT, 1, &failures.least, NULL, block)
    if block[0] < least:
        return True
    point_terms(&member, RIGHT, 1, &failures.most, NULL, block)
    return block[0] < least


cdef bint may_hide_peak(
    const Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const double* theta,
) noexcept nogil:
    """Whether there may be a peak just short of a limit: so if the way up from that leads inwards.

    A cliff beyond the times is too level to tell. The nearest time then decides its last slope,
    and unless that is a failure, the failures further in can make a faint peak.
    """
    cdef const Segment* failures = &likelihood.rows.part[<int> FAILURE]
    cdef double[MAX_PARAMETERS] typical, middle, here, ahead
    cdef Ascent ascent
    cdef int size = likelihood.family.size
    memcpy(typical, theta, sizeof(typical))
    place(likelihood.family, space, summary, &guide.starts[0], typical)
    begin(&ascent, space, size, theta, FINE, 1)
    cdef bint is_going = take_step(likelihood, &ascent)
    if ascent.gain < TOO_LEVEL and (
        failures.least > summary.statistics[3] or failures.most < summary.statistics[4]
    ):
        return True
    locate(space, size, typical, middle)
    locate(space, size, theta, here)
    locate(space, size, ascent.trial, ahead)
    return is_going and distance(size, ahead, middle) < distance(size, here, middle) - JOINED
