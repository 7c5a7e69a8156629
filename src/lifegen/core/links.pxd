"""The link that stretches a range over the whole line: the log of the distance to each finite end."""

from libc.math cimport INFINITY, exp, fabs, isinf, log


cdef struct Ends:
    double low, high

cdef enum:
    LARGEST_LOG = 709  # of a double


cdef class Link:
    cdef Ends ends


cdef inline bint is_line(Ends ends) noexcept nogil:
    return isinf(ends.low) and isinf(ends.high)


cdef inline double position_in(Ends ends, double value) noexcept nogil:
    if not ends.low < value < ends.high:
        return -INFINITY if value <= ends.low else INFINITY if value >= ends.high else value
    if isinf(ends.low):
        return value if isinf(ends.high) else -log(ends.high - value)
    return log(value - ends.low) - (0 if isinf(ends.high) else log(ends.high - value))


cdef inline double value_in(Ends ends, double position) noexcept nogil:
    if is_line(ends):
        return position
    if fabs(position) > LARGEST_LOG:
        return ends.low if position < 0 else ends.high
    if isinf(ends.low) or isinf(ends.high):
        return ends.high - exp(-position) if isinf(ends.low) else ends.low + exp(position)
    cdef double near = (ends.high - ends.low) / (1 + exp(fabs(position)))
    return ends.low + near if position < 0 else ends.high - near


cdef inline double slope_in(Ends ends, double value) noexcept nogil:
    """The derivative of `value_in`, where it gives this value."""
    cdef double below = value - ends.low, above = ends.high - value
    if isinf(ends.low):
        return 1 if isinf(ends.high) else above
    return below if isinf(ends.high) else below * (above / (below + above))


cdef inline double bend_in(Ends ends, double value) noexcept nogil:
    """Its second derivative over its first."""
    if isinf(ends.low) or isinf(ends.high):
        return (not isinf(ends.low)) - (not isinf(ends.high))
    return ((ends.high - value) - (value - ends.low)) / (ends.high - ends.low)


cdef inline double unit_for(double slope) noexcept nogil:
    """The unit in which to take derivatives: 1, unless their squares could leave the doubles."""
    return 1 if 1e-60 < slope < 1e60 else slope
