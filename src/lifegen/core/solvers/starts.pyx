"""Starting values for a family that gives none.

A candidate is an arbitrary member, rescaled and shifted until its quantiles match the data's. The
generator has found which parameters do that, so candidates follow the data's unit.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, log1p, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from .newton cimport moved_by
from .tuning cimport REACH
from lifegen.core.likelihood.quantile cimport quantiles, rough_quantile
from lifegen.core.likelihood.rows cimport weight_of
from lifegen.core.table cimport FAILURE, LEFT, LOWER, RIGHT, UPPER
from lifegen.core.likelihood.terms cimport Member, member_of

# Fractional parts of square roots of primes: their multiples fill a cube evenly (Weyl 1916).
cdef double[MAX_PARAMETERS] STRIDES = [
    0.414213562, 0.732050808, 0.236067977, 0.645751311,
    0.316624790, 0.605551275, 0.123105626, 0.358898944,
]

cdef int[MAX_PARAMETERS] MULTIPLIERS = [1, 19, 7, 29, 13, 37, 11, 31]

cdef int STEEP = 7  # the log of a shape that is past any peak beside a cliff
cdef int VAST = 100  # the same for one that acts only through its log

cdef struct Weighted:
    double time, weight


cdef int ascending(const void* first, const void* second) noexcept nogil:
    cdef double one = (<const double*> first)[0], other = (<const double*> second)[0]
    return (one > other) - (one < other)


cdef Summary summarise(const Rows* rows) noexcept nogil:
    cdef Weighted[3 * FEW] events
    cdef Summary summary
    cdef double total = 0, mean = 0, squares = 0, seen = 0, least = INFINITY, most = -INFINITY
    cdef Py_ssize_t row
    cdef int kind, i, taken, n = 0, k = 0
    for kind in range(UPPER + 1):
        least, most = min(least, rows.part[kind].least), max(most, rows.part[kind].most)
        taken = 0 if kind == RIGHT or kind == UPPER else min(rows.part[kind].n, FEW)
        for i in range(taken):
            row = i * rows.part[kind].n // taken
            events[n].time = rows.part[kind].x[row]
            events[n].weight = weight_of(&rows.part[kind], row) * rows.part[kind].n / taken
            if kind == LOWER:
                events[n].time = (events[n].time + rows.part[<int> UPPER].x[row]) / 2
            total += events[n].weight
            mean += events[n].weight * events[n].time
            n += 1
    qsort(events, n, sizeof(Weighted), ascending)
    mean /= total
    for i in range(n):
        squares += events[i].weight * (events[i].time - mean) * (events[i].time - mean)
        seen += events[i].weight
        while k < 3 and seen >= total * (k + 1) / 4:
            summary.quartiles[k] = events[i].time
            k += 1
    summary.statistics = [mean, sqrt(squares / total), summary.quartiles[1], least, most]
    summary.share = total / (total + rows.part[<int> RIGHT].weight)
    summary.spread = summary.quartiles[2] - summary.quartiles[0]
    if not summary.spread > 0:
        summary.spread = (most - least) / 2 if most > least else fabs(most) if most else 1
    summary.guide = NULL
    return summary


cdef Space space_for(
    const Family* family, const Rows* rows, const Summary* summary, int fixed
) noexcept nogil:
    """The ranges of the parameters; an end of the support must leave every row possible."""
    cdef Space space
    cdef double[MAX_PARAMETERS + 1] given
    cdef double[MAX_PARAMETERS] at_one, at_zero
    cdef int j, k, size = family.size
    space.fixed, space.reach, space.is_guarded = fixed, REACH, False
    for j in range(size):
        space.low[j], space.high[j] = family.low[j], family.high[j]
        space.unit[j], space.centre[j] = 1, 0
        if family.rescale:
            for k in range(size):
                given[k] = 1
            given[size] = summary.spread
            family.rescale(given, at_one)
            given[j] = 0
            family.rescale(given, at_zero)
            if 0 < fabs(at_one[j] - at_zero[j]) < INFINITY:
                space.unit[j] = fabs(at_one[j] - at_zero[j])
        if j in (family.shift, family.lower_end, family.upper_end, family.corner):
            space.unit[j], space.centre[j] = summary.spread, summary.quartiles[1]
    if family.lower_end >= 0:
        space.high[family.lower_end] = min(
            family.high[family.lower_end], rows.part[<int> FAILURE].least,
            rows.part[<int> LEFT].least, rows.part[<int> UPPER].least,
        )
    if family.upper_end >= 0:
        space.low[family.upper_end] = max(
            family.low[family.upper_end], rows.part[<int> FAILURE].most,
            rows.part[<int> RIGHT].most, rows.part[<int> LOWER].most,
        )
    return space


cdef double arbitrary(
    const Space* space, int j, double low, double high, double step
) noexcept nogil:
    """A value `step` away from the middle of a range, on the solver's scale."""
    cdef Space plain
    plain.low[0], plain.high[0], plain.unit[0], plain.centre[0] = low, high, 1, 0
    cdef double unit = space.unit[j] if space else 1
    if isfinite(low) and isfinite(high):
        return moved_by(&plain, 0, (low + high) / 2, step)
    if isfinite(low) or isfinite(high):
        return moved_by(&plain, 0, low + unit if isfinite(low) else high - unit, step)
    return step


cdef void candidate(
    const Family* family, const Space* space, const Summary* summary, int number, int strata,
    double* theta,
) noexcept nogil:
    """Set the free entries of `theta`. Candidate 0 takes the spec's own [start].

    The first `strata`, a multiple of 8, are a lattice on which each parameter visits each of as
    many even steps.
    """
    cdef double[MAX_PARAMETERS + 1] member
    cdef double[MAX_PARAMETERS] steps, given
    cdef double width = 1.5 + (number % 3) * (1 + number / 40.0)
    cdef int j
    for j in range(family.size):
        steps[j] = width * (2 * ((0.5 + number * STRIDES[j]) % 1) - 1)
        if number < strata:
            steps[j] = 4 - 8.0 * ((number * MULTIPLIERS[j] + strata // 2) % strata) / strata
        elif not family.rescale and number % 2:  # any parameter may carry the unit of time
            steps[j] *= 1 + fabs(log(summary.spread))
        member[j] = arbitrary(NULL, j, family.low[j], family.high[j], steps[j])
        if space.fixed >> j & 1:
            member[j] = theta[j]
    if family.rescale or family.shift >= 0:
        match(family, summary, member)
    family.start(summary.statistics, given)
    for j in range(family.size):
        if space.fixed >> j & 1:
            continue
        theta[j] = given[j] if number == 0 and isfinite(given[j]) else member[j]
        if not space.low[j] < theta[j] < space.high[j]:
            theta[j] = arbitrary(space, j, space.low[j], space.high[j], steps[j])
    if has_wall(family):
        cover(family, space, summary, theta)


cdef bint cliff_candidate(
    const Family* family, const Space* space, const Summary* summary, int number, double* theta
) noexcept nogil:
    """A member with one shape large and another small, which just takes in the first or last time.

    Such a pair often makes a cliff, as in a Pareto or a power law. Its basin is too narrow for a
    start that is matched to the median. Return whether this number gives a member. Below twice the
    square of the family's size they are steep; in the next so many, the large one is vast. A real
    shape has no log, so it is vast in both, once with each sign.
    A shape that is paired with itself is large or small alone, and is matched to the median.
    """
    cdef double[MAX_PARAMETERS + 1] member, rescaled
    cdef int j, size = family.size, side = number % 2, large = number // 2 % size
    cdef int step, small = number // 2 // size % size
    cdef int rise = VAST if number >= 2 * size * size else STEEP
    if not family.rescale or space.fixed & (1 << large | 1 << small):
        return False
    if large == small and rise == VAST:
        return False
    if rise == STEEP and family.low[large] == -INFINITY and family.high[large] == INFINITY:
        rise = -VAST
    for j in range(size):
        step = rise * (j == large) - STEEP * (j == small)
        if j == large == small:
            step = STEEP if side else -STEEP
        member[j] = arbitrary(NULL, j, family.low[j], family.high[j], step)
        if space.fixed >> j & 1:
            member[j] = theta[j]
    cdef Member model = member_of(family, member)
    member[size] = summary.statistics[3 + side] / rough_quantile(&model, 9 if side else 1e-4, NAN)
    if large == small:
        median = rough_quantile(&model, -log1p(-summary.share / 2), NAN)
        member[size] = summary.quartiles[1] / median
    family.rescale(member, rescaled)
    if family.shift >= 0 and not space.fixed >> family.shift & 1:  # then no ratio of times matters
        memcpy(rescaled, member, sizeof(rescaled))
        match(family, summary, rescaled)
    for j in range(size):
        if (j in (large, small) or space.fixed >> j & 1) and rescaled[j] != member[j]:
            return False
        if not (space.fixed >> j & 1 or space.low[j] < rescaled[j] < space.high[j]):
            return False
    for j in range(size):
        theta[j] = rescaled[j]
    return True


cdef void rescale(
    const Family* family, double unit, const double* theta, double* out
) noexcept nogil:
    cdef double[MAX_PARAMETERS + 1] given
    cdef int j
    for j in range(family.size):
        given[j] = theta[j]
    given[family.size] = unit
    family.rescale(given, out)


cdef inline double anchor_time(const Summary* summary, int anchor) noexcept nogil:
    if anchor == MIDDLE or summary.statistics[3] <= 0:
        return typical_life(summary)
    return summary.statistics[3 if anchor == FIRST else 4]


cdef Start start_at(
    const Space* space, const Summary* summary, const double* theta, int anchor
) noexcept nogil:
    cdef Start start
    memcpy(start.theta, theta, sizeof(start.theta))
    start.anchor, start.time = anchor, anchor_time(summary, anchor)
    start.low, start.high = space.low, space.high
    return start


cdef bint place(
    const Family* family, const Space* space, const Summary* summary, const Start* start,
    double* theta,
) noexcept nogil:
    """Set the free entries of `theta` to another sample's start. Return whether they are valid.

    An end of the support keeps its distance from the nearest time.
    """
    cdef double[MAX_PARAMETERS] moved = start.theta
    cdef double unit = anchor_time(summary, start.anchor) / start.time
    cdef int j, size = family.size
    if family.rescale:
        rescale(family, unit, start.theta, moved)
    for j in range(size):
        if not family.rescale or (space.fixed >> j & 1 and moved[j] != start.theta[j]):
            moved, unit = start.theta, 1
            break
    for j in range(size):
        if space.fixed >> j & 1:
            continue
        theta[j] = moved[j]
        if j == family.lower_end:
            theta[j] = space.high[j] - unit * (start.high[j] - start.theta[j])
        elif j == family.upper_end:
            theta[j] = space.low[j] + unit * (start.theta[j] - start.low[j])
        if not space.low[j] < theta[j] < space.high[j]:
            return False
    if has_wall(family):
        cover(family, space, summary, theta)
    return True


cdef inline bint has_wall(const Family* family) noexcept nogil:
    """Whether an end of the support moves, and is no parameter itself."""
    return (family.moves[0] and family.lower_end < 0) or (family.moves[1] and family.upper_end < 0)


cdef inline bint covers(
    const Family* family, const Summary* summary, const double* theta
) noexcept nogil:
    cdef double[2] ends
    family.support(theta, ends)
    return ends[0] < summary.statistics[3] and summary.statistics[4] < ends[1]


cdef void cover(
    const Family* family, const Space* space, const Summary* summary, double* theta
) noexcept nogil:
    """If the support leaves out a time, move one parameter as little as will take it in."""
    cdef double value, step = 0.25
    cdef int j
    while step < 64 and not covers(family, summary, theta):
        for j in range(2 * family.size):
            if space.fixed >> j // 2 & 1:
                continue
            value = theta[j // 2]
            theta[j // 2] = moved_by(space, j // 2, value, step if j % 2 else -step)
            if covers(family, summary, theta):
                return
            theta[j // 2] = value
        step *= 2


cdef void match(const Family* family, const Summary* summary, double* theta) noexcept nogil:
    cdef Member member = member_of(family, theta)
    cdef double[MAX_PARAMETERS] rescaled
    cdef double[3] hazards, times
    cdef double unit = 1
    cdef int j
    for j in range(3):
        hazards[j] = -log1p(-summary.share * (j + 1) / 4)
    if family.shift >= 0:
        quantiles(&member, 3, hazards, times)
        unit = summary.spread / (times[2] - times[0])
    else:
        times[1] = rough_quantile(&member, hazards[1], NAN)
        unit = fabs(summary.quartiles[1] / times[1])
        if not unit > 0:
            unit = summary.spread / fabs(times[1])
    if family.rescale and 0 < unit < INFINITY:
        theta[family.size] = unit
        family.rescale(theta, rescaled)
        for j in range(family.size):
            theta[j] = rescaled[j]
        times[1] *= unit
    if family.shift >= 0 and isfinite(times[1]):
        theta[family.shift] += summary.quartiles[1] - times[1]
