"""Follow the likelihood's ridge along a goal, until it has fallen by a given amount.

The level steps outwards from the last crest known to be inside, so the ridge is never lost.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt

from .chart cimport Place, locate
from .crest cimport Crest, ascend, largest, measure, restore
from .goals cimport value_at


cdef double follow(Ridge* ridge, double peak, double root, double* theta) noexcept nogil:
    """The goal's value where the signed root of twice the fall from `peak` reaches `root`.

    It starts at the chart's origin. `theta` gets the parameters there, or the last on the way.
    It is NaN if the goal has no level at the origin.
    """
    cdef Crest last
    cdef Place place
    cdef int k
    for k in range(ridge.chart.size):
        last.point.where[k] = 0
    measure(ridge, &last.point, NAN)
    ridge.floor, ridge.overflowed = peak - 100 - root * root, False
    cdef double level = last.point.level.value
    if not isfinite(level):
        level = NAN
    elif root:
        level = walk(ridge, peak, fabs(root), 1 if root > 0 else -1, &last)
    locate(&ridge.chart, last.point.where, &place)
    for k in range(ridge.chart.parameters):
        theta[k] = place.theta[k]
    return value_at(&ridge.goal, level)


cdef inline double depth_of(const Crest* crest, double peak) noexcept nogil:
    return sqrt(max(2 * (peak - crest.loglik), 0.0))


cdef double walk(Ridge* ridge, double peak, double root, int way, Crest* here) noexcept nogil:
    cdef Crest there
    cdef double start = here.point.level.value, level, depth, fall, more, chord, value, reach
    cdef int k, n = ridge.chart.size
    if not ascend(ridge, here, True):
        return way * INFINITY
    cdef double scale = 1 / largest(n, here.tangent)
    cdef double se = min(1 / sqrt(here.curvature), scale) if here.curvature > 0 else scale
    cdef double step = se * max(root - depth_of(here, peak), 1e-3)
    for _ in range(300):
        level, depth = here.point.level.value + way * step, INFINITY
        for k in range(n):
            there.point.where[k] = here.point.where[k] + way * step * here.tangent[k]
        if restore(ridge, &there.point, level, here.point.level.gradient):
            if ascend(ridge, &there, True):
                depth = depth_of(&there, peak)
        if depth > 2 * root + 2:
            step /= 2.5
        else:
            # The root of twice the fall is close to linear in the level.
            fall = -way * there.slope / max(depth, 1e-9)
            more = (root - depth) / fall if fall > 0 else INFINITY
            if fabs(more) < 1e-5 * se and fabs(root - depth) < 1e-3:
                here[0] = there
                return level + way * more
            if depth > root:
                chord = (root - depth_of(here, peak)) / (depth - depth_of(here, peak))
                step = step + more if 0.1 * step < step + more < step else step * max(chord, 0.1)
            else:
                value = value_at(&ridge.goal, level)
                if not ridge.goal.range.low < value < ridge.goal.range.high or (
                    fabs(level - start) > 3 * se
                    and fall_to_come(here, &there, way) < (root*root - depth*depth) / 200
                ):
                    return way * INFINITY
                here[0] = there
                reach = 1.5 + largest(n, here.point.where) / 3
                step = min(more, 2 * step, reach / largest(n, here.tangent))
        if step < 1e-9 * se + 1e-14 * fabs(level):
            break
    # The likelihood or the goal ends here, unless it is only the range of doubles that does.
    if depth_of(here, peak) < root - 1e-3 and (
        ridge.overflowed
        or largest(n, here.point.where) > 25 and largest(n, here.tangent) * scale < 1e6
    ):
        return way * INFINITY
    return here.point.level.value


cdef double fall_to_come(const Crest* before, const Crest* last, int way) noexcept nogil:
    """How much further the profile falls, if its slope goes on dying away as it has."""
    cdef double step = fabs(last.point.level.value - before.point.level.value)
    cdef double earlier = -way * before.slope, later = -way * last.slope
    if 0 < later < earlier / 1.2:
        return later * step / log(earlier / later)
    if later * step > 1e-9 or 0 < 2 * earlier < later:
        return INFINITY
    return 10 * step * max(fabs(earlier), fabs(later))
