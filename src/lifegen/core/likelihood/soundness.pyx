"""Whether a member that a climb has reached can be believed. Far out, it may not be."""

from libc.math cimport INFINITY, exp, fabs, isfinite, isnan, log

from lifegen.core.links cimport Ends, position_in, slope_in, value_in
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOWER, MAX_TERMS, RIGHT

from .terms cimport point_terms

cdef double LOWER_TAIL = -0.1  # a log survival above which the cdf has more digits
cdef double LEAST_LOG = -600  # of a density: below it, a tail's probability may underflow
cdef double TINY = 1e-290  # a time whose neighbours and hazard may be no doubles
cdef double FALL = 1e-4  # in a tail's log, over which its slope is compared with the density
cdef double MISMATCH = 3e-5  # of those two: sound formulas agree fifteen times as well
cdef double ROUNDING = 1e-15  # relative, of a time and of its log
cdef double MOST_NOISE = 2e-5  # that this may make in a tail's log, as it does beside a cliff

cdef enum:
    RUNGS = 8  # on each side, each half as far out as the last


cdef bint is_coherent(const Member* member, double time) noexcept nogil:
    """Whether the density at a time is still the slope of the nearer tail's probability.

    Far out, a formula can cancel.
    """
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[2] times
    cdef int tail = RIGHT
    if member.family.piecewise or not member.low < time < member.high or 0 < fabs(time) < TINY:
        return True
    point_terms(member, RIGHT, 1, &time, NULL, block)
    if block[0] > 0:
        return False
    if block[0] > LOWER_TAIL:
        tail = LEFT
        point_terms(member, LEFT, 1, &time, NULL, block)
    cdef double log_tail = block[0]
    point_terms(member, FAILURE, 1, &time, NULL, block)
    if not isfinite(log_tail):
        return not block[0] > LEAST_LOG
    cdef double rate = exp(block[0] - log_tail)
    cdef double step = FALL * min(1 / rate, fabs(time), time - member.low, member.high - time)
    cdef bint is_sheer = rate * fabs(time) > FALL / ROUNDING  # so that no step is short enough
    step = 10 * ROUNDING * fabs(time) if is_sheer else step
    times = [time - step, time + step]
    point_terms(member, tail, 2, times, NULL, block)
    if is_sheer:
        return fabs(block[0] - block[1]) > min(step * rate, 1)
    cdef double expected = (times[1] - times[0]) * rate
    cdef double noise = ROUNDING * fabs(time) * rate * (1 + fabs(log(fabs(time)))) if time else 0
    cdef double allowed = MISMATCH * expected + min(noise, MOST_NOISE)
    cdef double fall = fabs(block[0] - block[1])
    cdef bint is_measurable = expected > 1e-9 or 1e-6 * (1 - log_tail) < fall < INFINITY
    return not (is_measurable and fabs(fall - expected) > allowed)


cdef bint is_accurate(const Member* member, const Rows* rows) noexcept nogil:
    """Whether it is coherent at the first and the last failure, or else time of another kind."""
    cdef int kind
    for kind in range(LOWER + 1):
        if rows.part[kind].n:
            return is_coherent(member, rows.part[kind].least) and is_coherent(
                member, rows.part[kind].most
            )
    return True


cdef double sharpest_mode(const Member* member, const Segment* failures, int free) noexcept nogil:
    """The greatest `sharpness` at the first failure, the last and the likeliest.

    A regression's `free` coefficients can bring so many more to the same time.
    """
    cdef double[MAX_TERMS * BLOCK] block
    cdef double top = -INFINITY, likeliest = failures.least
    cdef Py_ssize_t first = 0
    cdef int i, n
    if not failures.n:
        return 0
    while first < failures.n:
        n = min(failures.n - first, BLOCK)
        point_terms(member, FAILURE, n, failures.x + first, NULL, block)
        for i in range(n):
            if block[i] > top:
                top, likeliest = block[i], failures.x[first + i]
        first += n
    cdef double[3] times = [likeliest, failures.least, failures.most]
    top = 0
    for i in range(3):
        if i or failures.least < likeliest < failures.most:
            top = max(top, sharpness(member, times[i], nearest_to(failures, times[i], free)))
    return top


cdef double nearest_to(const Segment* failures, double time, int passed) noexcept nogil:
    """The nearest failure at another time, after some are `passed`; with none, a little later."""
    cdef double nearest = time, least
    cdef Py_ssize_t row
    for _ in range(passed + 1):
        least, nearest = fabs(nearest - time), INFINITY
        for row in range(failures.n):
            if least < fabs(failures.x[row] - time) < fabs(nearest - time):
                nearest = failures.x[row]
    return 1.2 * time if nearest == INFINITY else nearest


cdef double sharpness(const Member* member, double time, double nearest) noexcept nogil:
    """How far the log density falls on both sides, within a third of the way to the nearest time.

    It is 0 at a cliff, which falls on one side. For lives that start at 0 it takes the density of
    their logs, and between two fixed ends that of their logits.
    """
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[2*RUNGS + 1] times
    cdef double[2] falls = [0, 0]
    cdef Ends ends = Ends(0 if member.low == 0 else -INFINITY, INFINITY)
    cdef bint moves = member.family.moves[0] or member.family.moves[1]
    if isfinite(member.high - member.low) and not moves:
        ends = Ends(member.low, member.high)
    cdef double fall, position = position_in(ends, time)
    cdef double step = (position_in(ends, nearest) - position) * 2 / 3
    cdef int i
    times[2 * RUNGS] = time
    for i in range(2 * RUNGS):
        step *= -1 if i % 2 else -0.5
        times[i] = value_in(ends, position + step)
    point_terms(member, FAILURE, 2*RUNGS + 1, times, NULL, block)
    for i in range(2 * RUNGS):
        fall = block[2 * RUNGS] - block[i] + log(slope_in(ends, time) / slope_in(ends, times[i]))
        if isnan(block[i]):  # beyond a cliff, the formula has overflowed
            fall = INFINITY
        if fall > falls[i % 2]:
            falls[i % 2] = fall
    return min(falls[0], falls[1])
