"""What a simulation study keeps of its estimates and their intervals, in one pass."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isfinite, sqrt
from libc.string cimport memset

from .arrays cimport as_doubles, doubles, new_doubles, sized
from .special cimport exp
from .table cimport BLOCK, kernel, output

cnp.import_array()

cdef enum:  # as in inference/performance.py
    RUNS, ERROR, SQUARE, CUBE, FOURTH, INTERVALS, COVERING, BOUNDED, LENGTH, LENGTH_SQUARE, SUMS


cdef kernel wald(
    const double* estimate, const double* variance, double low, double high, double z,
    output lower, output upper,
) noexcept nogil:
    """Symmetric on the log or logit scale of the range."""
    cdef double end = low if isfinite(low) else high, near, far, factor
    cdef int i
    if isfinite(low) and isfinite(high):
        for i in range(BLOCK):
            near, far = estimate[i] - low, high - estimate[i]
            factor = exp(z * sqrt(variance[i]) * (high - low) / (near * far))
            lower[i] = low + (high - low) * near / (near + far * factor)
            upper[i] = low + (high - low) * near / (near + far / factor)
    elif isfinite(end):
        for i in range(BLOCK):
            near = estimate[i] - end
            factor = exp(z * sqrt(variance[i]) / near)
            lower[i], upper[i] = end + near / factor, end + near * factor
    else:
        for i in range(BLOCK):
            near = z * sqrt(variance[i])
            lower[i], upper[i] = estimate[i] - near, estimate[i] + near


cdef kernel add(
    const double* estimate, const double* lower, const double* upper, double truth, output sums
) noexcept nogil:
    """Each row of a block has sums of its own, so that the loop runs in vectors."""
    cdef double error, length
    cdef int i
    for i in range(BLOCK):
        error, length = estimate[i] - truth, upper[i] - lower[i]
        sums[RUNS*BLOCK + i] += 1.0 if error == error else 0.0
        error = error if error == error else 0.0
        sums[ERROR*BLOCK + i] += error
        sums[SQUARE*BLOCK + i] += error * error
        sums[CUBE*BLOCK + i] += (error * error) * error
        sums[FOURTH*BLOCK + i] += (error * error) * (error * error)
        sums[INTERVALS*BLOCK + i] += 1.0 if lower[i] <= upper[i] else 0.0
        sums[COVERING*BLOCK + i] += 1.0 if (lower[i] <= truth) & (truth <= upper[i]) else 0.0
        sums[BOUNDED*BLOCK + i] += 1.0 if length < INFINITY else 0.0
        length = length if length < INFINITY else 0.0
        sums[LENGTH*BLOCK + i] += length
        sums[LENGTH_SQUARE*BLOCK + i] += length * length


cdef inline double length_of(double lower, double upper) noexcept nogil:
    """As in the sums, an interval with both ends at one infinity is unbounded."""
    if not lower <= upper:
        return NAN
    return upper - lower if upper - lower < INFINITY else INFINITY


def tally(estimates, truths, spreads, ranges=None, double z=0, Py_ssize_t keep=0):
    """A row of sums for each column of `estimates`, and the values of the first `keep` runs.

    The sums leave out whatever is NaN. The values are the estimates and the intervals' lengths,
    in the shape (2, columns, runs); a length is NaN where there is no interval.

    With `ranges`, `spreads` holds each run's variances or its covariance matrix, for Wald
    intervals of `z` standard errors. Without, it holds bounds in the shape (runs, columns, 2).
    """
    cdef cnp.ndarray values = as_doubles(estimates), spread = as_doubles(spreads)
    cdef Py_ssize_t runs, columns, first, j, k, row
    runs, columns = (<object> values).shape
    cdef bint given = ranges is None
    cdef Py_ssize_t step = 2 if given else columns + 1 if cnp.PyArray_NDIM(spread) == 3 else 1
    cdef Py_ssize_t width = columns * (2 if given else max(step - 1, 1))
    cdef cnp.ndarray true = sized(truths, columns), result = new_doubles(columns * SUMS)
    cdef cnp.ndarray ends = None if given else sized(ranges, 2 * columns)
    cdef const double* estimate = doubles(values)
    cdef const double* second = doubles(sized(spread, runs * width))
    cdef const double* truth = doubles(true)
    cdef const double* end = doubles(ends)
    cdef double* out = doubles(result)
    keep = max(min(keep, runs), 0)
    cdef cnp.ndarray kept = new_doubles(2 * columns * keep)
    cdef double* kept_estimate = doubles(kept)
    cdef double* kept_length = kept_estimate + columns * keep
    cdef double[BLOCK] at, variance, lower, upper
    cdef double[SUMS * BLOCK] sums
    cdef int i, n
    with nogil:
        for j in range(columns):
            memset(sums, 0, sizeof(sums))
            first = 0
            while first < runs:
                n = min(runs - first, BLOCK)
                for i in range(n):
                    row = first + i
                    at[i], variance[i] = estimate[row*columns + j], second[row*width + j*step]
                if given:
                    for i in range(n):
                        lower[i], upper[i] = variance[i], second[(first + i)*width + 2*j + 1]
                for i in range(n, BLOCK):
                    at[i] = variance[i] = lower[i] = upper[i] = NAN
                if not given:
                    wald(at, variance, end[2*j], end[2*j + 1], z, lower, upper)
                add(at, lower, upper, truth[j], sums)
                for i in range(min(keep - first, n)):
                    kept_estimate[j*keep + first + i] = at[i]
                    kept_length[j*keep + first + i] = length_of(lower[i], upper[i])
                first += BLOCK
            for k in range(SUMS):
                out[j*SUMS + k] = 0
                for i in range(BLOCK):
                    out[j*SUMS + k] += sums[k*BLOCK + i]
    return result.reshape(columns, SUMS), kept.reshape(2, columns, keep)
