"""A range, stretched over the whole line by the log of the distance to each finite end."""

from libc.math cimport INFINITY, exp, fabs, isinf, log


cdef struct Range:
    double low, high


cdef inline double position_in(Range range, double value) noexcept nogil:
    if not range.low < value < range.high:
        return -INFINITY if value <= range.low else INFINITY if value >= range.high else value
    if isinf(range.low):
        return value if isinf(range.high) else -log(range.high - value)
    return log(value - range.low) - (0 if isinf(range.high) else log(range.high - value))


cdef inline double value_in(Range range, double position) noexcept nogil:
    if isinf(range.low) and isinf(range.high):
        return position
    if fabs(position) > 709:
        return range.low if position < 0 else range.high
    if isinf(range.low) or isinf(range.high):
        return range.high - exp(-position) if isinf(range.low) else range.low + exp(position)
    cdef double near = (range.high - range.low) / (1 + exp(fabs(position)))
    return range.low + near if position < 0 else range.high - near


cdef inline double slope_in(Range range, double value) noexcept nogil:
    """The derivative of `value_in` there."""
    cdef double below = value - range.low, above = range.high - value
    if isinf(range.low):
        return 1 if isinf(range.high) else above
    return below if isinf(range.high) else below * (above / (below + above))


cdef inline double bend_in(Range range, double value) noexcept nogil:
    """Its second derivative over its first."""
    if isinf(range.low) or isinf(range.high):
        return (not isinf(range.low)) - (not isinf(range.high))
    return ((range.high - value) - (value - range.low)) / (range.high - range.low)
