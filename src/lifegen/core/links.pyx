"""The link of a parameter or a target, for numbers and arrays."""

cimport numpy as cnp

from .arrays cimport as_doubles, doubles, new_doubles

cnp.import_array()

ctypedef double (*Function)(Ends, double) noexcept nogil


cdef object apply(Function function, Ends ends, values):
    if isinstance(values, float | int):
        return function(ends, values)
    cdef cnp.ndarray given = as_doubles(values), result = new_doubles(cnp.PyArray_SIZE(given))
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(given)):
        doubles(result)[i] = function(ends, doubles(given)[i])
    return result.reshape((<object> given).shape)


cdef class Link:
    """The range from `low` to `high`, mapped onto the line by a log, a logit or nothing."""

    def __init__(self, double low=-INFINITY, double high=INFINITY):
        self.ends = Ends(low, high)

    @property
    def low(self):
        return self.ends.low

    @property
    def high(self):
        return self.ends.high

    @property
    def is_identity(self):
        return is_line(self.ends)

    def end(self, int way):
        """The low end for a negative `way`, and else the high one."""
        return self.ends.low if way < 0 else self.ends.high

    def position(self, values):
        """Where values of the range lie on the line."""
        return apply(position_in, self.ends, values)

    def value(self, positions):
        """The inverse of `position`."""
        return apply(value_in, self.ends, positions)

    def slope(self, values):
        """The derivative of `value`, where it gives these values."""
        return apply(slope_in, self.ends, values)

    def bend(self, values):
        """The second derivative of `value` over the first."""
        return apply(bend_in, self.ends, values)

    def __iter__(self):
        return iter((self.ends.low, self.ends.high))

    def __reduce__(self):
        return Link, tuple(self)
