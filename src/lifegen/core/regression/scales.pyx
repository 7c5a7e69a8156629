"""A family's parameters on the scales of their links, and under a change of time scale."""

cimport numpy as cnp
from libc.math cimport ceil, exp, fabs, isfinite

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.links cimport LARGEST_LOG, Ends, position_in, slope_in, value_in
from lifegen.core.table cimport MAX_PARAMETERS

cnp.import_array()

cdef double LONGEST_STEP = 600  # of a log factor, whose exponential is then a double
cdef double MOST_STEPS = 1e5


cdef void multiply_lives(const Family* family, double* theta, double log_factor) noexcept nogil:
    """In steps, since a log location can lie beyond the range of the factor itself."""
    cdef double[MAX_PARAMETERS + 1] given
    cdef double needed = ceil(fabs(log_factor) / LONGEST_STEP)
    cdef int j, steps = <int> needed if needed < MOST_STEPS else 1
    given[family.size] = exp(log_factor / steps)
    for _ in range(steps):
        for j in range(family.size):
            given[j] = theta[j]
        family.rescale(given, theta)


def can_rescale(Kernels kernels not None):
    return kernels.family.rescale != NULL


def members(Kernels kernels not None, ranges, points):
    """Parameters for each row of `points`: their positions, then the log of a factor on life."""
    cdef int j, size = kernels.family.size
    cdef cnp.ndarray given = as_doubles(points).reshape(-1, size + 1), links = sized(ranges, 2*size)
    cdef cnp.ndarray result = new_doubles(len(given) * size)
    cdef const Ends* ends = <const Ends*> doubles(links)
    cdef const double* point = doubles(given)
    cdef double* out = doubles(result)
    if not kernels.family.rescale:
        raise TypeError("this family has no scale")
    for _ in range(len(given)):
        for j in range(size):
            out[j] = value_in(ends[j], point[j])
        multiply_lives(kernels.family, out, point[size])
        point += size + 1
        out += size
    return result.reshape(-1, size)


def relinked(ranges, point, cov, bint to_positions):
    """A point and its covariance, which may be None, with the parameters moved through their links.

    An end of a bounded range gets a finite position, which gives exactly that end again.
    """
    cdef cnp.ndarray moved = as_doubles(point).copy()
    cdef int j = 0, k, n = len(moved)
    cdef cnp.ndarray spread = None if cov is None else sized(cov, n * n).copy()
    cdef double* values = doubles(moved)
    cdef double slope
    cdef Ends ends
    for ends.low, ends.high in ranges[:n]:
        if to_positions:
            slope, values[j] = 1 / slope_in(ends, values[j]), position_in(ends, values[j])
            if isfinite(ends.high - ends.low):
                values[j] = min(max(values[j], -LARGEST_LOG - 1), LARGEST_LOG + 1)
        else:
            values[j] = value_in(ends, values[j])
            slope = slope_in(ends, values[j])
        if spread is not None:
            for k in range(n):
                doubles(spread)[j*n + k] *= slope
                doubles(spread)[k*n + j] *= slope
        j += 1
    return moved, None if spread is None else spread.reshape(n, n)
