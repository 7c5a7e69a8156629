"""Parameters on scales that stretch their ranges over the line, and under a change of time scale."""

cimport numpy as cnp
from libc.math cimport ceil, exp, fabs, isfinite, log

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.table cimport MAX_PARAMETERS

cnp.import_array()


cdef double natural(double position, double low, double high, double* slopes) noexcept nogil:
    """The parameter at a position. `slopes` takes its two derivatives."""
    cdef double share, rest
    if isfinite(low) and isfinite(high):
        share, rest = 1 / (1 + exp(-position)), 1 / (1 + exp(position))
        slopes[0] = (high - low) * share * rest
        slopes[1] = slopes[0] * (rest - share)
        return low + (high - low) * share if position < 0 else high - (high - low) * rest
    if isfinite(low):
        slopes[0] = slopes[1] = exp(position)
        return low + slopes[0]
    if isfinite(high):
        slopes[0] = exp(-position)
        slopes[1] = -slopes[0]
        return high - slopes[0]
    slopes[0], slopes[1] = 1, 0
    return position


def positions(theta, ranges):
    """The inverse of `members`, at no change of scale."""
    cdef double value, low, high
    found = []
    for value, (low, high) in zip(theta, ranges):
        if isfinite(low) or isfinite(high):
            value = (
                (log(value - low) if isfinite(low) else 0)
                - (log(high - value) if isfinite(high) else 0)
            )
        found.append(value)
    return found


def can_rescale(Kernels kernels not None):
    return kernels.family.rescale != NULL


def members(Kernels kernels not None, ranges, points):
    """Parameters for each row of `points`: their positions, then the log of a factor on life."""
    cdef int j, steps, size = kernels.family.size
    cdef cnp.ndarray given = as_doubles(points).reshape(-1, size + 1), ends = sized(ranges, 2*size)
    cdef cnp.ndarray result = new_doubles(len(given) * size)
    cdef const double* point = doubles(given)
    cdef double* out = doubles(result)
    cdef double[MAX_PARAMETERS + 1] theta
    cdef double[2] slopes
    if not kernels.family.rescale:
        raise TypeError("this family has no scale")
    for _ in range(len(given)):
        for j in range(size):
            out[j] = natural(point[j], doubles(ends)[2*j], doubles(ends)[2*j + 1], slopes)
        # In steps, since a log location can lie beyond the range of the factor itself.
        steps = <int> ceil(fabs(point[size]) / 600) if fabs(point[size]) < 1e8 else 1
        theta[size] = exp(point[size] / steps)
        while steps:
            for j in range(size):
                theta[j] = out[j]
            kernels.family.rescale(theta, out)
            steps -= 1
        point += size + 1
        out += size
    return result.reshape(-1, size)
