"""Climb to a local maximum by Newton's method with a trust radius.

Each parameter moves on a log or logit scale of its range, so a step of 1 is large for any of them
and no step leaves the range. An `Ascent` only says where to look next, so the same steps serve one
climb or several that are evaluated at once, in vector lanes.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isfinite, log

from lifegen.core.likelihood.vectorised cimport evaluate_lanes
from lifegen.core.likelihood.soundness cimport is_accurate
from lifegen.core.likelihood.terms cimport Member, member_of, set_units
from lifegen.core.likelihood.total cimport evaluate_member
from lifegen.core.links cimport unit_for
from lifegen.core.table cimport LANES, MAX_TERMS

from .estimate cimport LIMIT, NO_START, OK, UNBOUNDED
from .quadratic cimport analyse, correct, propose
from .tuning cimport (
    CLOSE_FALL, CLOSE_GAIN, CLOSE_STEP, FAR_UNIT, FIRST_RADIUS, FLAT_VARIANCE, IDLE_RADIUS,
    IDLE_WAY, LARGEST_RADIUS, LEAST_NOISE, LEAST_RADIUS, LEFT_TO_GAIN, LEVEL_GAIN,
    MOST_CORRECTIONS, MOST_POLISH, OPEN_RADIUS, PROGRESS, ROUGH_GAIN, ROUGH_IDLE_WAY, ROUNDED_STEP,
    ROUNDING, SLOW_POLISH, UNSHRUNK,
)

cdef double ROUGHLY = 1e-2  # a tolerance from which a climb only looks for the basin

cdef struct Trial:
    double value
    double slope[MAX_PARAMETERS]
    double gradient[MAX_PARAMETERS]
    double hessian[MAX_TERMS]
    double strain  # what the spring has taken from the value


cdef inline double growth(double step) noexcept nogil:
    """exp(step). Most steps are so small that a few terms are exact to 1e-11."""
    if fabs(step) > 0.03:
        return exp(step)
    return 1 + step * (1 + step * (1./2 + step * (1./6 + step * (1./24 + step * (1./120)))))


cdef double moved_by(const Space* space, int j, double value, double step) noexcept nogil:
    cdef double low = space.low[j], high = space.high[j], below, above
    if isfinite(low) and isfinite(high):
        below, above = (value - low) * growth(step), high - value
        if below < above:
            return low + (high - low) * (below / (below + above))
        return high - (high - low) * (above / (below + above))
    if isfinite(low):
        return low + (value - low) * growth(step)
    if isfinite(high):
        return high - (high - value) * growth(-step)
    return value + step * (space.unit[j] + FAR_UNIT * fabs(value - space.centre[j]))


cdef double slope_of(const Space* space, int j, double value, double* bend) noexcept nogil:
    """The derivative of `moved_by` at no step; `bend` is the second over the first."""
    cdef double low = space.low[j], high = space.high[j]
    if isfinite(low) and isfinite(high):
        bend[0] = ((high - value) - (value - low)) / (high - low)
        return (value - low) * ((high - value) / (high - low))
    bend[0] = 1 if isfinite(low) else -1 if isfinite(high) else 0
    if isfinite(low) or isfinite(high):
        return value - low if isfinite(low) else high - value
    return space.unit[j] + FAR_UNIT * fabs(value - space.centre[j])


cdef bint is_flat(const Space* space, int size, const Estimate* estimate) noexcept nogil:
    """Whether it is a peak with wide standard errors, on the scales of `moved_by`."""
    cdef double slope, bend, variance = 0
    cdef int j
    if estimate.status == OK:
        for j in range(size):
            if not space.fixed >> j & 1:
                slope = slope_of(space, j, estimate.theta[j], &bend)
                variance += estimate.cov[j*size + j] / (slope * slope)
    return variance > FLAT_VARIANCE


cdef void begin(
    Ascent* ascent, const Space* space, int size, const double* theta, double tolerance, int limit
) noexcept nogil:
    cdef int j, n = 0
    ascent.space, ascent.size, ascent.tolerance, ascent.left = space, size, tolerance, limit
    ascent.status, ascent.loglik, ascent.at_least = NO_START, -INFINITY, -INFINITY
    ascent.radius, ascent.largest, ascent.polished, ascent.close = FIRST_RADIUS, 0, 0, False
    ascent.anchor, ascent.idle, ascent.corrected, ascent.strain = -INFINITY, 0, 0, 0
    for j in range(size):
        ascent.theta[j] = ascent.trial[j] = theta[j]
        ascent.unit[j] = 1
        if not space.fixed >> j & 1:
            ascent.index[n], ascent.step[n] = j, 0
            n += 1
    ascent.here.size = n


cdef inline bint on_links(
    const Ascent* ascent, const double* totals, int stride, Trial* trial
) noexcept nogil:
    """Take the terms at the trial point to the solver's scales. Return whether all is finite.

    A spring at the end of the reach lets a climb slide along it.
    """
    cdef const Space* space = ascent.space
    cdef double[MAX_PARAMETERS] scale
    cdef double bend, excess, check = totals[0]
    cdef int i, j, k, entry = 0
    trial.strain = 0
    for i in range(ascent.here.size):
        j = ascent.index[i]
        if not space.low[j] < ascent.trial[j] < space.high[j]:
            return False
        scale[i] = trial.slope[i] = slope_of(space, j, ascent.trial[j], &bend)
        if ascent.unit[j] != 1:
            scale[i] = 1
        trial.gradient[i] = totals[(1 + j) * stride] * scale[i]
        for k in range(i + 1):
            trial.hessian[entry] = (
                totals[(1 + ascent.size + j*(j + 1)//2 + ascent.index[k]) * stride]
                * scale[i] * scale[k] + (trial.gradient[i] * bend if k == i else 0)
            )
            check += trial.hessian[entry]
            entry += 1
        check += trial.gradient[i]
        if not (trial.slope[i] <= space.reach and trial.slope[i] * space.reach >= 1) and bend:
            excess = fabs(log(trial.slope[i])) - log(space.reach)
            trial.strain += max(excess * excess / 2, DBL_MIN)  # any marks a limit, not a peak
            trial.gradient[i] -= copysign(excess, trial.slope[i] - 1) * bend
            trial.hessian[entry - 1] -= 1
    trial.value = totals[0] - trial.strain
    return isfinite(check)


cdef inline void accept(Ascent* ascent, const Trial* trial) noexcept nogil:
    cdef Quadratic* here = &ascent.here
    cdef int i, j, k, entry = 0
    for i in range(here.size):
        j = ascent.index[i]
        ascent.theta[j], ascent.slope[i] = ascent.trial[j], trial.slope[i]
        here.gradient[i] = trial.gradient[i]
        for k in range(i + 1):
            here.matrix[i][k] = here.matrix[k][i] = -trial.hessian[entry]
            entry += 1
    here.value, ascent.strain = trial.value, trial.strain
    analyse(here)


cdef inline void set_trial(Ascent* ascent) noexcept nogil:
    cdef int j, k
    for k in range(ascent.here.size):
        j = ascent.index[k]
        ascent.trial[j] = moved_by(ascent.space, j, ascent.theta[j], ascent.step[k])


cdef double distance_out(const Ascent* ascent) noexcept nogil:
    """The largest size of a parameter's log."""
    cdef double most = 1
    cdef int k
    for k in range(ascent.here.size):
        most = max(most, ascent.slope[k], 1 / ascent.slope[k])
    return log(most)


cdef bint is_idle(Ascent* ascent, bint rough) noexcept nogil:
    """Whether the climb has long gained next to nothing, and has no more to come.

    Followed much further, a limit ends where a formula cancels and fakes a higher value. But some
    are neared as slowly as 1/distance, and then the slope times the distance is still to gain.
    """
    if ascent.here.value > ascent.anchor + PROGRESS:
        ascent.anchor, ascent.idle = ascent.here.value, 0
        return False
    cdef double far = 0 if rough else distance_out(ascent), gain = 0
    ascent.idle += ascent.largest
    ascent.radius = min(ascent.radius, max(IDLE_RADIUS, far / 20))
    if not (ascent.idle > ROUGH_IDLE_WAY and ascent.here.length > UNSHRUNK):
        return False
    if not rough:
        propose(&ascent.here, 1, ascent.step, &gain)
    if rough or ascent.idle > IDLE_WAY:
        return gain * far < LEFT_TO_GAIN
    return ascent.here.size > 2 and gain * far < LEFT_TO_GAIN / 100


cdef bint advance(Ascent* ascent, const double* totals, int stride) noexcept nogil:
    """Take the terms at `trial`, and return whether there is a new one to evaluate."""
    cdef Quadratic* here = &ascent.here
    cdef double noise, last_step, before = ascent.loglik
    cdef bint rough = ascent.tolerance >= ROUGHLY
    cdef Trial trial
    cdef bint is_finite = on_links(ascent, totals, stride, &trial)
    cdef int j, k
    if is_finite and ascent.at_least <= trial.value:
        accept(ascent, &trial)
        ascent.status, ascent.loglik = UNBOUNDED, here.value
        if before == -INFINITY:
            ascent.first = here.value
        if ascent.largest >= ascent.radius and here.value - before > ascent.gain / 4:
            ascent.radius = min(2 * ascent.radius, LARGEST_RADIUS)
        # Rounding can keep the steps from shrinking further; then a looser limit decides.
        last_step = ROUNDED_STEP if ascent.polished > SLOW_POLISH else 0
        if (ascent.close or rough) and here.length < max(ascent.tolerance, last_step):
            for k in range(here.size):
                j = ascent.index[k]
                ascent.theta[j] = moved_by(ascent.space, j, ascent.theta[j], here.newton[k])
            ascent.status, ascent.loglik = LIMIT if ascent.strain else OK, here.value + here.gain
            return False
        if is_idle(ascent, rough):
            return level_off(ascent)
    elif ascent.status == NO_START:
        return False
    elif ascent.close:
        return level_off(ascent)
    elif is_finite and here.size > 2 and ascent.corrected < MOST_CORRECTIONS and correct(
        here, trial.gradient, ascent.at_least - trial.value, ascent.largest, ascent.step
    ):
        ascent.corrected, ascent.left = ascent.corrected + 1, ascent.left - 1
        set_trial(ascent)
        return True
    else:
        ascent.radius = ascent.largest / 4
    ascent.left, ascent.corrected = ascent.left - 1, 0
    noise = ROUNDING * fabs(here.value) + LEAST_NOISE
    # So close to a peak, the gradient is a better guide than a value with rounding errors.
    ascent.close = here.length < CLOSE_STEP and here.gain < CLOSE_GAIN
    ascent.polished += ascent.close
    ascent.largest = propose(here, 1 if ascent.close else ascent.radius, ascent.step, &ascent.gain)
    if ascent.left < 0 or ascent.polished > MOST_POLISH or ascent.radius < LEAST_RADIUS:
        return level_off(ascent)
    if not ascent.close and ascent.radius > OPEN_RADIUS and ascent.gain < (
        ROUGH_GAIN if rough and here.is_peak and here.length > UNSHRUNK else noise
    ):
        return level_off(ascent)
    ascent.at_least = here.value - (max(CLOSE_FALL, noise) if ascent.close else 0)
    set_trial(ascent)
    return True


cdef bint level_off(Ascent* ascent) noexcept nogil:
    propose(&ascent.here, 1, ascent.step, &ascent.gain)
    ascent.status = LIMIT if ascent.gain < LEVEL_GAIN else UNBOUNDED
    return False


cdef void conclude(const Ascent* ascent, Estimate* estimate) noexcept nogil:
    cdef int j, k, size = ascent.size
    cdef double product
    estimate.status, estimate.loglik, estimate.on_edge = ascent.status, ascent.loglik, 0
    estimate.loglik += ascent.strain
    for j in range(size):
        estimate.theta[j] = ascent.theta[j]
    for j in range(size * size):
        estimate.cov[j] = 0
    if ascent.status == OK:
        for j in range(ascent.here.size):
            for k in range(j + 1):
                product = ascent.slope[j] * ascent.slope[k]
                estimate.cov[ascent.index[j]*size + ascent.index[k]] = estimate.cov[
                    ascent.index[k]*size + ascent.index[j]
                ] = ascent.here.inverse[j][k] * (product if 1e-290 < product < 1e290 else NAN)


cdef bint settle(Ascent* ascent) noexcept nogil:
    """The last step towards a limit has left the ridge a little. Set a last trial back on it."""
    cdef int k
    if ascent.status != LIMIT or ascent.strain:
        return False
    for k in range(ascent.here.size):
        ascent.step[k] = 0
    if not correct(&ascent.here, ascent.here.gradient, LEAST_NOISE, 1, ascent.step):
        return False
    ascent.at_least, ascent.left, ascent.close = ascent.here.value, 0, True
    ascent.tolerance, ascent.polished = 0, 0
    set_trial(ascent)
    return True


cdef bint take_step(Likelihood* likelihood, Ascent* ascent) noexcept nogil:
    """Evaluate the trial point, and return whether there is a new one."""
    cdef double[MAX_TERMS] totals
    cdef Member member = member_of(likelihood.family, ascent.trial)
    cdef double bend
    cdef int j, k
    for k in range(ascent.here.size):
        j = ascent.index[k]
        ascent.unit[j] = unit_for(slope_of(ascent.space, j, ascent.trial[j], &bend))
    set_units(&member, ascent.unit)
    evaluate_member(likelihood, &member, totals)
    if ascent.space.is_guarded and totals[0] >= ascent.at_least:
        totals[0] = totals[0] if is_accurate(&member, &likelihood.rows) else NAN
    return advance(ascent, totals, 1)


cdef void climb(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance, int limit
) noexcept nogil:
    """Move `estimate.theta` uphill for up to `limit` evaluations, and set the rest of it."""
    cdef Ascent ascent
    cdef bint is_settled = not limit or tolerance >= ROUGHLY
    begin(&ascent, space, likelihood.family.size, estimate.theta, tolerance, limit)
    while True:
        if not take_step(likelihood, &ascent):
            if is_settled or not settle(&ascent):
                break
            is_settled = True
    conclude(&ascent, estimate)


cdef int climb_in_lanes(LaneLikelihoods* lanes, Ascent* ascents) noexcept nogil:
    """Climb in each lane that is not idle until some have ended. Return those as bits."""
    cdef int j, lane, busy = 0, ended = 0
    for lane in range(LANES):
        busy |= (lanes.rows[lane] != NULL) << lane
    while busy and not ended:
        for lane in range(LANES):
            if busy >> lane & 1:
                for j in range(lanes.family.size):
                    lanes.theta[j*LANES + lane] = ascents[lane].trial[j]
        evaluate_lanes(lanes)
        for lane in range(LANES):
            if busy >> lane & 1 and not advance(&ascents[lane], &lanes.totals[lane], LANES):
                ended |= 1 << lane
    return ended
