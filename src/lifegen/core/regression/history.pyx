"""Ages under a stress that changes, and what they add to a regression's derivatives.

A row's u is the log of its age, the sum over its pieces of length times exp(-b.x). So its slope in
b is minus the mean of x over that age, which stands in for a constant stress's x. Its curvature is
the covariance of x, and the rows' shares of that are gathered by piece, from the last to the first.
The work is thus linear in rows and in pieces. A failure's density also gains its rate of ageing.
"""

cimport numpy as cnp
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles
from lifegen.core.likelihood.sums cimport add_columns
from lifegen.core.special cimport exp, log
from lifegen.core.table cimport BLOCK, kernel, output

cnp.import_array()

cdef extern from "regression/products.h" nogil:
    void add_squares "lg_add_squares" (
        int, const double*, const double*, int, const double*, Py_ssize_t, double*
    )

cdef double LEAST_AGE = 1e-300  # the first instant of a ramp from nothing may age a unit by less


cdef kernel exponentials(Py_ssize_t n, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] = exp(values[i])


cdef bint open_ages(Ages* ages, const History* history, const double* b) noexcept nogil:
    """Return False if there is too little memory; otherwise `close_ages` must follow."""
    cdef Py_ssize_t h, k, pieces = history.pieces
    cdef int j, p = history.terms
    cdef double dose
    cdef double* before
    ages.history = history
    ages.rates = <double*> malloc((pieces * (4 + p) + p * (3*BLOCK + 1 + p)) * sizeof(double))
    if not ages.rates:
        return False
    ages.before = ages.rates + pieces
    ages.means = ages.before + pieces * (1 + p)
    ages.pulls = ages.means + 3 * p * BLOCK
    ages.gradient = ages.pulls + 2*pieces
    ages.hessian = ages.gradient + p
    for k in range(pieces):
        ages.rates[k] = 0
        for j in range(p):
            ages.rates[k] -= b[j] * history.x[k*p + j]
    exponentials(pieces, ages.rates)
    for h in range(history.count):
        before = ages.before + history.firsts[h] * (1 + p)
        memset(before, 0, (1 + p) * sizeof(double))
        for k in range(history.firsts[h], history.firsts[h + 1] - 1):
            dose = history.lengths[k] * ages.rates[k] if history.lengths[k] else 0
            before[1 + p] = before[0] + dose
            for j in range(p):
                before[2 + p + j] = before[1 + j] + dose * history.x[k*p + j]
            before += 1 + p
    return True


cdef void close_ages(Ages* ages) noexcept nogil:
    free(ages.rates)


cdef void clear_sums(Ages* ages) noexcept nogil:
    cdef Py_ssize_t p = ages.history.terms
    ages.value = 0
    memset(ages.pulls, 0, (2*ages.history.pieces + p + p*p) * sizeof(double))


cdef kernel take_ages(
    int n, int p, const Py_ssize_t* piece, const double* since, const double* rates,
    const double* before, const double* x, output u, output inverse, output means,
) noexcept nogil:
    cdef double[BLOCK] doses
    cdef int i, j
    for i in range(n):
        doses[i] = since[i] * rates[piece[i]]
        u[i] = before[piece[i] * (1 + p)] + doses[i]
    for i in range(n):
        u[i] = LEAST_AGE if u[i] < LEAST_AGE else u[i]
        inverse[i] = 1 / u[i]
    for i in range(n):
        u[i] = log(u[i])
    for j in range(p):
        for i in range(n):
            means[j*BLOCK + i] = inverse[i] * (
                before[piece[i] * (1 + p) + 1 + j] + doses[i] * x[piece[i]*p + j]
            )


cdef void log_ages(
    const Ages* ages, int end, Py_ssize_t first, int n, double* u, double* inverse, double* means
) noexcept nogil:
    """For a block of rows: the log of each age, its inverse, and each term's mean over it."""
    cdef const History* history = ages.history
    take_ages(
        n, history.terms, history.piece[end] + first, history.since[end] + first, ages.rates,
        ages.before, history.x, u, inverse, means,
    )


cdef kernel weigh(
    int n, const double* w, const double* slopes, double factor, double less, const double* inverse,
    output falls, output pulls,
) noexcept nogil:
    cdef int i
    for i in range(n):
        falls[i] = less - factor * slopes[i]
        pulls[i] = -w[i] * falls[i] * inverse[i]


cdef void add_rows(
    Ages* ages, int end, Py_ssize_t first, int n, bint failed, const double* w, const double* u,
    const double* inverse, const double* means, const double* slopes, double factor,
) noexcept nogil:
    """`factor` times `slopes` is each row's slope in u, with a failure's density that of u."""
    cdef const Py_ssize_t* piece = ages.history.piece[end] + first
    cdef const double* since = ages.history.since[end] + first
    cdef double[BLOCK] falls, pulls
    cdef double logs = 0
    cdef int i, p = ages.history.terms
    weigh(n, w, slopes, factor, failed, inverse, falls, pulls)
    for i in range(n):
        ages.pulls[2*piece[i]] += pulls[i]
        ages.pulls[2*piece[i] + 1] += pulls[i] * since[i]
    add_squares(n, falls, w, p, means, BLOCK, ages.hessian)
    if failed:
        add_columns(n, 1, u, w, &logs)
        add_columns(n, p, means, w, ages.gradient)
        ages.value -= logs


cdef void add_pieces(Ages* ages, const double* b) noexcept nogil:
    """Complete the sums, once every row is in."""
    cdef const History* history = ages.history
    cdef Py_ssize_t h, k
    cdef int i, j, p = history.terms
    cdef double later, weight
    for j in range(p):
        ages.value -= b[j] * history.failed[j]
        ages.gradient[j] -= history.failed[j]
    for h in range(history.count):
        later = 0
        for k in range(history.firsts[h + 1] - 1, history.firsts[h] - 1, -1):
            weight = ages.pulls[2*k + 1] + (later * history.lengths[k] if later else 0)
            later += ages.pulls[2 * k]
            if weight:
                weight *= ages.rates[k]
                for j in range(p):
                    for i in range(j + 1):
                        ages.hessian[j*p + i] += weight * history.x[k*p + j] * history.x[k*p + i]


def sums_before(doses, firsts):
    """For each row of doses, the sum of those before each, within its own history."""
    cdef cnp.ndarray given = as_doubles(doses), begins = as_doubles(firsts)
    cdef Py_ssize_t rows, pieces, i, h, k, last, count = len(begins)
    rows, pieces = (<object> given).shape
    cdef cnp.ndarray result = new_doubles(rows * pieces)
    cdef const double* dose = doubles(given)
    cdef const double* first = doubles(begins)
    cdef double* out = doubles(result)
    cdef double total
    for h in range(count):
        checked_index(<Py_ssize_t> first[h], pieces)
    for i in range(rows):
        for h in range(count):
            total, last = 0, <Py_ssize_t> first[h + 1] if h + 1 < count else pieces
            for k in range(i*pieces + <Py_ssize_t> first[h], i*pieces + last):
                out[k] = total
                total += dose[k]
    return result.reshape(rows, pieces)
