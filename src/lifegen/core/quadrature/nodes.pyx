"""The factors of a gap's `Integrand` at given times, for rules whose nodes are fixed."""

cimport numpy as cnp

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.terms cimport member_of
from .integrand cimport GAP_SCORE, NODES, Integrand, Sampled, evaluate, set_start_time

cnp.import_array()


def gap_factors(Kernels kernels not None, theta, double n, gaps, starts, times, metric=None):
    """Shape (factors, gaps, starts, times). A gap is a rank among `n`, and the number then missed.

    Each gap has a row of `starts`, times of the failure of its rank; each of those a row of `times`
    for the failure that closes the gap.
    """
    cdef cnp.ndarray closing = as_doubles(times)
    cdef Py_ssize_t count, outer, inner
    count, outer, inner = (<object> closing).shape
    cdef cnp.ndarray opening = sized(starts, count * outer), pairs = sized(gaps, 2 * count)
    cdef int j, k, rows, size = kernels.family.size
    cdef int columns = size + (1 if metric is None else 3)
    cdef cnp.ndarray matrix = None if metric is None else sized(metric, size * size)
    cdef Py_ssize_t i, first, points = count * outer * inner
    cdef cnp.ndarray result = new_doubles(columns * points)
    cdef const double* gap = doubles(pairs)
    cdef const double* start = doubles(opening)
    cdef const double* x = doubles(closing)
    cdef double* out = doubles(result)
    cdef Sampled sampled
    cdef Integrand integrand
    integrand.member = member_of(kernels.family, doubles(sized(theta, size)))
    integrand.kind, integrand.metric = GAP_SCORE, doubles(matrix)
    with nogil:
        for i in range(count * outer):
            integrand.rank, integrand.mixture.first = gap[i // outer * 2], gap[i // outer * 2 + 1]
            integrand.mixture.units = n - integrand.rank
            set_start_time(&integrand, start[i])
            first = i * inner
            while first < (i + 1) * inner:
                rows = min((i + 1) * inner - first, <Py_ssize_t> NODES)
                evaluate(&integrand, rows, x + first, &sampled)
                for j in range(columns):
                    for k in range(rows):
                        out[j*points + first + k] = sampled.factors[j*NODES + k]
                first += rows
    return result.reshape(columns, count, outer, inner)
