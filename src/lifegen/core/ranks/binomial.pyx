"""Binomial probabilities for units that each fail with probability 1 - exp(-hazard)."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, exp, expm1, fabs, floor, lgamma, log, log1p

from lifegen.core cimport special
from lifegen.core.arrays cimport as_doubles, doubles
from lifegen.core.table cimport BLOCK, kernel, output

cnp.import_array()


cdef inline double stirling_error(double n) noexcept nogil:
    cdef double s = 1 / (n * n)
    if n < 20:
        return lgamma(n + 1) - (n + 0.5) * log(n) + n - 0.5 * log(2 * M_PI)
    return (1. / 12 - s * (1. / 360 - s * (1. / 1260 - s * (1. / 1680 - s / 1188)))) / n


cdef inline double deviance(double count, double units, double p, double log_p) noexcept nogil:
    cdef double mean = units * p, excess = count - mean
    if fabs(excess) < mean / 2:
        return count * log1p(excess / mean) - excess
    return count * (log(count / units) - log_p) - excess


cdef double log_binomial(double failed, double units, double hazard) noexcept nogil:
    """By the saddle-point form (Loader 2000), whose terms stay small however many the units."""
    cdef double p = -expm1(-hazard), rest = units - failed
    if failed == 0:
        return -units * hazard if units else 0
    if rest == 0:
        return units * (log(p) if p < 0.5 else log1p(-exp(-hazard)))
    return (
        stirling_error(units) - stirling_error(failed) - stirling_error(rest)
        - deviance(failed, units, p, log(p)) - deviance(rest, units, exp(-hazard), -hazard)
        + 0.5 * log(units / (2 * M_PI * failed * rest))
    )


cdef inline double mode(double units, double hazard) noexcept nogil:
    return min(floor((units + 1) * -expm1(-hazard)), units)


cdef void set_mixture(
    Mixture* mixture, double units, double first, Py_ssize_t count, const double* weights
) noexcept nogil:
    cdef double ways = 1
    cdef Py_ssize_t j
    while count and weights[count - 1] == 0:
        count -= 1
    while count and weights[0] == 0:
        count, first, weights = count - 1, first + 1, weights + 1
    mixture.units, mixture.first, mixture.count = units, first, count
    mixture.weights, mixture.largest = weights, 0
    for j in range(count):
        mixture.largest = max(mixture.largest, weights[j])
    if units <= SHORT:
        for j in range(<Py_ssize_t> first + count):
            if j >= first:
                mixture.polynomial[j - <Py_ssize_t> first] = ways * weights[j - <Py_ssize_t> first]
            ways *= (units - j) / (j + 1)


cdef kernel by_horner(
    const Mixture* mixture, int n, const double* hazard, output out
) noexcept nogil:
    cdef double[BLOCK] p, q, power
    cdef double first = mixture.first, rest = mixture.units - (first + mixture.count - 1), weight
    cdef int i, j
    for i in range(n):
        p[i], q[i], power[i], out[i] = -special.expm1(-hazard[i]), special.exp(-hazard[i]), 1, 0
    for j in range(mixture.count):
        weight = mixture.polynomial[j]
        for i in range(n):
            out[i] = out[i] * q[i] + weight * power[i]
            power[i] = power[i] * p[i] if power[i] > 1e-150 else 0  # subnormals are slow
    for i in range(n):
        out[i] = special.log(out[i]) + first * special.log(p[i] if first else 1) - rest * hazard[i]


cdef double from_the_mode(const Mixture* mixture, double hazard) noexcept nogil:
    cdef double units = mixture.units, first = mixture.first, odds = expm1(hazard), term = 1
    cdef Py_ssize_t j, last = mixture.count - 1
    cdef Py_ssize_t top = <Py_ssize_t> min(max(mode(units, hazard) - first, 0), last)
    cdef double total = mixture.weights[top]
    for j in range(top + 1, mixture.count):
        term *= odds * ((units - first - j + 1) / (first + j))
        total += term * mixture.weights[j]
        if term * mixture.largest <= 1e-18 * total:
            break
    term = 1
    for j in range(top - 1, -1, -1):
        term *= (first + j + 1) / ((units - first - j) * odds)
        total += term * mixture.weights[j]
        if term * mixture.largest <= 1e-18 * total:
            break
    return log(total) + log_binomial(first + top, units, hazard)


cdef void log_mixture(
    const Mixture* mixture, int n, const double* hazard, double* out
) noexcept nogil:
    cdef int i
    if mixture.units <= SHORT:
        by_horner(mixture, n, hazard, out)
        return
    for i in range(n):
        out[i] = from_the_mode(mixture, hazard[i]) if hazard[i] < INFINITY else -INFINITY


def survive(chances, double hazard, bint with_entropy):
    """From the chances of 0, 1, ... units on test, those of as many surviving `hazard`.

    Also the expected entropy of the number that fail, if it is wanted.
    """
    cdef cnp.ndarray before = as_doubles(chances)
    cdef cnp.npy_intp units, size = cnp.PyArray_SIZE(before)
    cdef cnp.ndarray after = cnp.PyArray_ZEROS(1, &size, cnp.NPY_DOUBLE, 0)
    cdef const double* given = doubles(before)
    cdef double* out = doubles(after)
    cdef double entropy = 0
    for units in range(size):
        if given[units] > 1e-20:
            with nogil:
                entropy += given[units] * spread(units, hazard, given[units], with_entropy, out)
            PyErr_CheckSignals()
    return after, entropy


cdef double spread(
    Py_ssize_t units, double hazard, double chance, bint with_entropy, double* survivors
) noexcept nogil:
    cdef Py_ssize_t failed, top = <Py_ssize_t> mode(units, hazard)
    cdef double peak = exp(log_binomial(top, units, hazard)), odds = expm1(hazard)
    cdef double term, entropy = 0
    cdef int way
    for way in range(-1, 2, 2):
        term, failed = peak, top
        while chance * term > 1e-24:
            if way > 0 or failed < top:
                survivors[units - failed] += chance * term
                entropy -= term * log(term) if with_entropy else 0
            if failed == (units if way > 0 else 0):
                break
            if way > 0:
                term *= odds * (units - failed) / (failed + 1)
            else:
                term *= failed / (odds * (units - failed + 1))
            failed += way
    return entropy
