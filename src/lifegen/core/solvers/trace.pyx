"""The highest peak in one or two parameters, by following the ridge of each lane's likelihood.

A lane climbs along the profile to a peak or a limit. It then walks on, both ways, until that has
fallen by DEPTH or has levelled off, and climbs whatever might be higher. Where it is unsure it says
so, and the caller searches.
"""

from libc.math cimport INFINITY, copysign, log, sqrt
from libc.string cimport memset

from lifegen.core.likelihood.vectorised cimport evaluate_lanes
from lifegen.core.special cimport fabs
from lifegen.core.table cimport kernel, output

from .estimate cimport LIMIT, NO_START, OK
from .ridge cimport FIELDS, move, open_ridge, survey
from .tuning cimport (
    CAREFUL, CLOSE_TRACE_STEPS, DEAD, FAINT, FAST_RATE, GENTLE, IN_SIGHT, LEVELLED_SLOPE,
    MOST_STUMBLES, OVERSHOOT, SHRINKING, SLOPING, STEADY, STEADY_RATE, TELLING, TRACE_STEPS,
)

cdef const double TOLERANCE = 1e-7  # of the last step, which is taken too and leaves its square
cdef const double DEPTH = 3  # below the best, which is outside the 95% confidence region
cdef const double STRIDE = 1.5  # the longest step where the profile has a shape
cdef const double SHORT = 0.4  # the same near the top, at the CLOSE pace
cdef const double SHAPELESS = 3e-3  # slope and curvature together, where only a limit is left
cdef const double NEAR = 0.4  # to the profile, from where its slope and height can be judged
cdef const double FLATTEST = 5e-5  # curvature of a peak that is clearly no limit
cdef const double TIE = 1e-5  # between two endings that a lane cannot rank

cdef enum:  # what a trial point leaves to be decided
    NOTHING, WALKED, STUMBLED, PEAKED, LEVELLED


cdef void open_tracer(Tracer* tracer, const Space* space, int size, Pace pace) noexcept nogil:
    memset(tracer, 0, sizeof(Tracer))
    open_ridge(&tracer.ridge, space, size)
    tracer.pace = pace


cdef void begin_trace(
    Tracer* tracer, LaneLikelihoods* lanes, int lane, const double* theta
) noexcept nogil:
    cdef Ridge* ridge = &tracer.ridge
    cdef Trace* trace = &tracer.traces[lane]
    cdef int j
    for j in range(ridge.size):
        lanes.theta[j*LANES + lane] = theta[j]
    for j in range(ridge.free):
        ridge.base[j][lane], ridge.step[j][lane] = theta[ridge.index[j]], 0
    trace.status, trace.walks = NO_START, 0
    trace.loglik = trace.second = trace.contest = -INFINITY
    tracer.here.along[0][lane] = tracer.here.along[1][lane] = ridge.held[lane] = 0
    tracer.left[lane] = CLOSE_TRACE_STEPS if tracer.pace == CLOSE else TRACE_STEPS
    tracer.origin.height[lane] = -INFINITY
    start_climbing(tracer, lane)


cdef void conclude_trace(const Tracer* tracer, int lane, Estimate* estimate) noexcept nogil:
    """`estimate` already holds the fixed values, and zeros in their covariances."""
    cdef const Ridge* ridge = &tracer.ridge
    cdef const Trace* trace = &tracer.traces[lane]
    cdef int j, k
    estimate.status, estimate.loglik, estimate.second = trace.status, trace.loglik, trace.second
    estimate.contest = max(trace.contest, trace.second)
    for j in range(ridge.free):
        estimate.theta[ridge.index[j]] = trace.theta[j]
        for k in range(ridge.free):
            estimate.cov[ridge.index[j]*ridge.size + ridge.index[k]] = trace.cov[j + k]


cdef int trace_in_lanes(LaneLikelihoods* lanes, Tracer* tracer) noexcept nogil:
    """Go on in each lane that is not idle until some have ended. Return those as bits."""
    cdef int[LANES] undecided
    cdef int i, lane, count, busy = 0, ended = 0
    for lane in range(LANES):
        busy |= (lanes.rows[lane] != NULL) << lane
    while busy and not ended:
        move(&tracer.ridge, lanes.theta)
        evaluate_lanes(lanes)
        survey(&tracer.ridge, lanes.totals, &tracer.here)
        climb(tracer)
        count = 0
        for lane in range(LANES):
            undecided[count] = lane
            count += busy >> lane & (<int> tracer.event[lane] != NOTHING)
        for i in range(count):
            ended |= (not decide(tracer, undecided[i])) << undecided[i]
    return ended


cdef inline bint decide(Tracer* tracer, int lane) noexcept nogil:
    """Like each function that it calls, return whether there is a new point to evaluate."""
    cdef int event = <int> tracer.event[lane]
    if tracer.left[lane] < 0:
        return give_up(tracer, lane)
    if event == WALKED:
        return walk(tracer, lane)
    if event == PEAKED:
        return reach_peak(tracer, lane)
    if event == LEVELLED:
        return try_limit(tracer, lane)
    if tracer.traces[lane].stumbles == MOST_STUMBLES or tracer.here.height[lane] == -INFINITY:
        return give_up(tracer, lane)
    return step_back(tracer, lane)


cdef inline bint give_up(Tracer* tracer, int lane) noexcept nogil:
    tracer.traces[lane].status = NO_START
    return False


cdef inline void copy(const Points* source, Points* target, int lane) noexcept nogil:
    cdef int field
    for field in range(FIELDS):
        (<double*> target)[field*LANES + lane] = (<const double*> source)[field*LANES + lane]


cdef inline void turn(Points* at, int lane) noexcept nogil:
    at.along[0][lane], at.along[1][lane] = -at.along[0][lane], -at.along[1][lane]
    at.rise[lane] = -at.rise[lane]


cdef inline bint step_from(
    Tracer* tracer, int lane, const Points* at, double stride
) noexcept nogil:
    cdef int i
    for i in range(2):
        tracer.ridge.base[i][lane] = at.theta[i][lane]
        tracer.ridge.step[i][lane] = at.across[i][lane] + stride * at.along[i][lane]
    return True


cdef inline bint step_back(Tracer* tracer, int lane) noexcept nogil:
    tracer.ridge.step[0][lane] /= 3
    tracer.ridge.step[1][lane] /= 3
    tracer.stride[lane] /= 3
    tracer.radius[lane] = max(fabs(tracer.stride[lane]), tracer.radius[lane] / 3)
    tracer.traces[lane].stumbles += 1
    return True


cdef inline bint is_even(const Tracer* tracer, int lane) noexcept nogil:
    """Whether the profile from `here` to the trial point keeps its direction.

    So says, at three points, the quintic with the height, slope and curvature of both ends.
    """
    cdef const Points* at = &tracer.ridge.trial
    cdef const Points* here = &tracer.here
    cdef double stride = tracer.stride[lane], gain = at.height[lane] - here.height[lane]
    cdef double a = here.rise[lane] * stride, da = -here.curve[lane] * stride * stride
    cdef double b = at.rise[lane] * stride, db = -at.curve[lane] * stride * stride
    cdef double mean = (a + b) / 2, bulge = gain - mean - (da - db) * (1./12)
    cdef double middle = mean + (da - db) / 8 + 15./8 * bulge
    cdef double sides = mean + 3./32 * (da - db) + 135./128 * bulge
    cdef double tilt = 11./32 * (a - b) + 3./64 * (da + db)
    return (middle * gain > 0.1 * gain * gain) & (sides * gain > fabs(tilt * gain))


# ---- Climbing

cdef inline void start_climbing(Tracer* tracer, int lane) noexcept nogil:
    tracer.traces[lane].stumbles, tracer.traces[lane].rate = 0, 0
    tracer.here.height[lane] = -INFINITY
    tracer.here.slack[lane] = tracer.here.lift[lane] = 0
    tracer.stride[lane] = tracer.bend[lane] = tracer.uneven[lane] = 0
    tracer.climbing[lane] = tracer.radius[lane] = tracer.length[lane] = 1


cdef inline bint is_no_lower(const Points* at, const Points* here, int lane) noexcept nogil:
    """Judged by the points themselves, or by their profiles if the new one is near its own."""
    cdef double height = at.height[lane], lift = at.lift[lane]
    cdef double floor = here.height[lane] - here.slack[lane] - 1e-9 - 1e-14 * fabs(height)
    return (at.off[lane] >= 0) & (
        (height - lift >= here.height[lane] - here.lift[lane])
        | ((height + at.slack[lane] >= floor) & (lift < 2))
    )


cdef inline double bend_of(const Tracer* tracer, int lane) noexcept nogil:
    """How fast the ridge's direction turns, from the last long step. It straightens at a limit."""
    cdef const Points* at = &tracer.ridge.trial
    cdef const Points* here = &tracer.here
    cdef double stride = tracer.stride[lane], slope = fabs(at.rise[lane]), known = tracer.bend[lane]
    cdef double bend = (
        (at.along[0][lane] - here.along[0][lane]) + (at.along[1][lane] - here.along[1][lane])
    ) / stride
    cdef double fading = min(1, 2 * slope / fabs(here.rise[lane]))
    bend *= fading if slope < SLOPING else 1
    return (bend if fabs(stride) > 0.2 else known) if at.pivot[lane] == here.pivot[lane] else 0


cdef inline double radius_after(const Tracer* tracer, int lane, double longest) noexcept nogil:
    """It grows after a full step, and shrinks after one that went past the peak."""
    cdef const Points* at = &tracer.ridge.trial
    cdef double stride = tracer.stride[lane], rise = at.rise[lane], old = tracer.radius[lane]
    cdef double grown = min(2 * fabs(stride), STRIDE if fabs(rise) > GENTLE else 2 * STRIDE)
    cdef double radius = grown if fabs(stride) >= old else old
    radius = min(old, max(fabs(stride) / 2, CAREFUL)) if rise * stride < 0 else radius
    return min(radius, longest) if fabs(rise) + fabs(at.curve[lane]) > SHAPELESS else radius


cdef inline bint is_at_peak(const Points* at, int lane, double length, double free) noexcept nogil:
    """The covariance is taken here, so a flat peak or a weak correlation needs a closer point."""
    cdef double lean = fabs(at.along[0][lane] * at.along[1][lane]) + (2 - free)
    cdef double tolerance = TOLERANCE * min(1, max(30 * lean, 0.01))
    cdef double flatness = min(1, 10 * at.curve[lane])
    return (at.off[lane] < tolerance * flatness) & (length < tolerance * max(flatness, 0.1))


cdef kernel climb(Tracer* tracer) noexcept nogil:
    """Move each climbing lane to its trial point if that is no lower, and set its next step."""
    cdef const Points* at = &tracer.ridge.trial
    cdef Ridge* ridge = &tracer.ridge
    cdef double[LANES] moves, begins
    cdef double first, second, lift, rise, slope, curve, bend, length, last, stride, radius, event
    cdef double hurried, swerve, free = ridge.free
    cdef double longest = SHORT if tracer.pace == CLOSE else INFINITY
    cdef bint climbs, higher, creeps, uneven, has_origin
    cdef int lane
    for lane in range(LANES):
        first, second, lift = at.across[0][lane], at.across[1][lane], at.lift[lane]
        rise, slope, last = at.rise[lane], fabs(at.rise[lane]), fabs(tracer.stride[lane])
        climbs, has_origin = tracer.climbing[lane] > 0, tracer.origin.height[lane] > -INFINITY
        higher = climbs & is_no_lower(at, &tracer.here, lane)
        bend, radius = bend_of(tracer, lane), radius_after(tracer, lane, longest)
        uneven = (rise * tracer.stride[lane] < 0) | (
            has_origin & (last > TELLING) & (not is_even(tracer, lane))
        )

        # Off the profile of a ridge that bends, the curvature is not the profile's own.
        curve = at.curve[lane] - (2 * lift * bend / (first + second) if lift > 0 else 0)
        length = slope / curve if curve > 0 else INFINITY
        # Towards a limit, Newton's steps do not shrink.
        creeps = (rise * tracer.stride[lane] > 0) & (
            length > max(SHRINKING * tracer.length[lane], 0.1)
        )
        event = LEVELLED if creeps & (slope < LEVELLED_SLOPE) else NOTHING
        event = PEAKED if is_at_peak(at, lane, length, free) else event
        event = (event if higher else STUMBLED) if climbs else WALKED

        hurried = min(max(length, 2 * last), 4 * length) if slope > FAINT else 4 * length
        stride = hurried if creeps & (slope < SLOPING) else length
        stride = copysign(min(stride, radius if at.off[lane] < NEAR else CAREFUL), rise)
        swerve = bend * stride * stride / 2
        first += stride * at.along[0][lane] + (swerve if at.pivot[lane] > 0 else 0)
        second += stride * at.along[1][lane] + (0 if at.pivot[lane] > 0 else swerve)

        tracer.left[lane] -= 1
        tracer.event[lane] = STUMBLED if tracer.left[lane] < 0 else event
        tracer.last[lane], tracer.decay[lane] = last, fabs(tracer.here.rise[lane]) / slope
        tracer.uneven[lane] += 1.0 if higher & uneven else 0.0
        tracer.length[lane] = min(length, 1) if higher else tracer.length[lane]
        tracer.bend[lane] = bend if higher else tracer.bend[lane]
        tracer.radius[lane] = radius if higher else tracer.radius[lane]
        tracer.stride[lane] = stride if higher else tracer.stride[lane]
        ridge.step[0][lane] = first if higher else ridge.step[0][lane]
        ridge.step[1][lane] = second if higher else ridge.step[1][lane]
        moves[lane] = 1.0 if higher else 0.0
        begins[lane] = 1.0 if higher & (lift < 0.3) & (not has_origin) else 0.0
    blend(2, moves, &at.theta[0][0], &ridge.base[0][0])
    blend(FIELDS, moves, <const double*> at, <double*> &tracer.here)
    blend(FIELDS, begins, <const double*> at, <double*> &tracer.origin)


cdef inline void blend(
    int rows, const double* chosen, const double* source, output target
) noexcept nogil:
    cdef double new, old
    cdef int row, lane
    for row in range(rows):
        for lane in range(LANES):
            new, old = source[row*LANES + lane], target[row*LANES + lane]
            target[row*LANES + lane] = new if chosen[lane] > 0 else old


cdef bint record(Trace* trace, Status status, double loglik) noexcept nogil:
    """Return whether it is the best so far."""
    cdef bint is_best = loglik > trace.loglik
    trace.second = max(trace.second, min(loglik, trace.loglik))
    if is_best:
        trace.status, trace.loglik = status, loglik
    return is_best


cdef inline bint reach_peak(Tracer* tracer, int lane) noexcept nogil:
    cdef const Ridge* ridge = &tracer.ridge
    cdef Trace* trace = &tracer.traces[lane]
    cdef Points* here = &tracer.here
    cdef double a = ridge.matrix[0][lane], b = ridge.matrix[1][lane], c = ridge.matrix[2][lane]
    cdef double first = ridge.slopes[0][lane], second = ridge.slopes[1][lane]
    cdef double inverse = 1 / ((a if here.pivot[lane] > 0 else c) * here.curve[lane])
    cdef int i
    if here.curve[lane] < FLATTEST or fabs(here.height[lane] - trace.loglik) < TIE:
        return give_up(tracer, lane)
    if record(trace, OK, here.height[lane]):
        for i in range(2):
            trace.theta[i] = here.theta[i][lane] + ridge.slopes[i][lane] * ridge.step[i][lane]
        trace.cov[0], trace.cov[1] = c * inverse * first * first, -b * inverse * first * second
        trace.cov[2] = a * inverse * second * second
    if tracer.pace == CONCAVE:
        return False
    here.rise[lane] = 0
    if not trace.walks:
        trace.walks = 1
        copy(here, &tracer.origin, lane)
        turn(&tracer.origin, lane)
    return walk_on(tracer, lane)


cdef bint try_limit(Tracer* tracer, int lane) noexcept nogil:
    """At a limit the slope dies away at a steady rate. Short of a far peak, ever faster."""
    cdef Trace* trace = &tracer.traces[lane]
    cdef const Points* here = &tracer.here
    cdef double slope = fabs(here.rise[lane]), rate = log(tracer.decay[lane]) / tracer.last[lane]
    cdef bint is_steady = tracer.last[lane] > TELLING and tracer.decay[lane] > 2
    is_steady &= fabs(rate * slope / here.curve[lane] - 1) < STEADY
    is_steady &= rate < FAST_RATE or fabs(rate / trace.rate - 1) < STEADY_RATE
    trace.rate = rate
    if not is_steady:
        return slope > DEAD or give_up(tracer, lane)
    cdef double loglik = here.height[lane] + slope / rate
    if trace.status == OK and fabs(loglik - trace.loglik) < TIE:
        return give_up(tracer, lane)
    if trace.walks and (here.rise[lane] < 0 or tracer.uneven[lane]):
        return give_up(tracer, lane)
    record(trace, LIMIT, loglik)
    if not trace.walks:
        trace.walks = 1
        if tracer.pace == CLOSE or tracer.uneven[lane] or tracer.origin.height[lane] == -INFINITY:
            copy(here, &tracer.origin, lane)  # so walk back over all that was climbed
        if here.rise[lane] > 0:
            turn(&tracer.origin, lane)
    return next_walk(tracer, lane)


# ---- Walking

cdef inline bint next_walk(Tracer* tracer, int lane) noexcept nogil:
    if tracer.traces[lane].walks == 2:
        return False
    tracer.traces[lane].walks = 2
    copy(&tracer.origin, &tracer.here, lane)
    return walk_on(tracer, lane)


cdef inline bint walk_on(Tracer* tracer, int lane) noexcept nogil:
    """Step as far as a parabola would need to fall well below the depth."""
    cdef const Points* here = &tracer.here
    cdef Trace* trace = &tracer.traces[lane]
    cdef double drop = here.height[lane] - (trace.loglik - OVERSHOOT * DEPTH)
    cdef double fall = max(-here.rise[lane], 0), curve = max(here.curve[lane], 0)
    if here.height[lane] + here.slack[lane] < trace.loglik - DEPTH:
        return next_walk(tracer, lane)
    tracer.ridge.held[lane], tracer.climbing[lane], trace.stumbles = here.pivot[lane], 0, 0
    tracer.stride[lane] = min(2 * drop / (fall + sqrt(fall*fall + 2*curve*drop)), STRIDE)
    if tracer.pace == CLOSE and here.height[lane] > trace.loglik - 2:
        if fabs(here.rise[lane]) + fabs(here.curve[lane]) > SHAPELESS:
            tracer.stride[lane] = min(tracer.stride[lane], SHORT)
    return step_from(tracer, lane, here, tracer.stride[lane])


cdef inline bint step_short(Tracer* tracer, int lane) noexcept nogil:
    tracer.stride[lane] /= 2
    return step_from(tracer, lane, &tracer.here, tracer.stride[lane])


cdef inline bint walk(Tracer* tracer, int lane) noexcept nogil:
    cdef const Points* at = &tracer.ridge.trial
    cdef const Points* here = &tracer.here
    cdef Trace* trace = &tracer.traces[lane]
    cdef double off = at.off[lane], height = at.height[lane], slack = at.slack[lane]
    cdef double rise = at.rise[lane], curve = at.curve[lane], gap = trace.loglik - (height + slack)
    cdef double stride = tracer.stride[lane], life = fabs(rise) + fabs(curve)
    cdef double expected = stride * (max(here.curve[lane], 0) * stride / 2 - here.rise[lane])
    cdef bint may_recover = here.height[lane] > trace.loglik - 1 or here.curve[lane] < 0
    if may_recover and here.height[lane] - (height + slack) > 1 + 2 * expected and stride > 0.1:
        return step_short(tracer, lane)  # so sudden a fall may be the outside of a bend
    if gap > DEPTH and off < IN_SIGHT:
        return next_walk(tracer, lane)
    if not off < 2 * STRIDE:  # no profile is in sight
        return next_walk(tracer, lane) if trace.stumbles == 3 else step_back(tracer, lane)
    if (off > NEAR and not (off < IN_SIGHT and slack < 0.01 * gap)) or 0 < rise < 2 * at.lift[lane]:
        return step_from(tracer, lane, at, 0)
    if rise > 0 or height - slack > here.height[lane] + here.slack[lane]:
        trace.contest = max(trace.contest, height)
        if gap < (2 * STRIDE if rise > 0 else stride) * (fabs(rise) + max(-curve, 0)):
            start_climbing(tracer, lane)
            return step_from(tracer, lane, at, 0)
    elif gap < 1 and stride > CAREFUL and not is_even(tracer, lane):
        return step_short(tracer, lane)
    if life < SHRINKING * (fabs(here.rise[lane]) + fabs(here.curve[lane])) and rise * curve > 0:
        # It levels off, and no tail that dies away like this could regain the top.
        if (30 if tracer.pace == CLOSE else 3) * life < gap and 4 * rise * rise < gap * fabs(curve):
            trace.contest = max(trace.contest, height + 4 * max(rise, 0) * rise / curve)
            return next_walk(tracer, lane)
    if life < DEAD:
        return give_up(tracer, lane)
    copy(at, &tracer.here, lane)
    return walk_on(tracer, lane)
