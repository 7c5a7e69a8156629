"""The time at which the cumulative hazard reaches a given value: by formula, or by Newton."""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan, log
from libc.stdint cimport INT64_MIN, int64_t
from libc.string cimport memcpy

from lifegen.core.special cimport log1mexp
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_TERMS, RIGHT
from .terms cimport point_terms

cdef enum:
    KNOTS = 193  # of the table that starts a long array: log hazard from -20 to 4


cdef void quantiles(
    const Member* member, Py_ssize_t n, const double* hazard, double* x
) noexcept nogil:
    cdef Py_ssize_t i, first = 0
    if member.family.quantile:
        while first < n:
            member.family.quantile(min(n - first, BLOCK), member.theta, hazard + first, x + first)
            first += BLOCK
    else:
        solve_all(member, n, hazard, x)
    for i in range(n):
        if not (0 < hazard[i] < INFINITY):
            x[i] = member.low if hazard[i] == 0 else member.high if hazard[i] > 0 else NAN


cdef void solve_all(
    const Member* member, Py_ssize_t n, const double* hazard, double* x
) noexcept nogil:
    cdef double[KNOTS] knots
    cdef double position, guess = NAN
    cdef bint tabled = n > 4 * KNOTS
    cdef Py_ssize_t i
    cdef int k
    for k in range(KNOTS if tabled else 0):
        knots[k] = guess = solve(member, exp(k/8.0 - 20), guess)
    for i in range(n):
        if not 0 < hazard[i] < INFINITY:
            continue
        position = 8 * (log(hazard[i]) + 20)
        if tabled and 1 <= position < KNOTS - 2:
            guess = cubic(&knots[<int> position - 1], position - <int> position)
        x[i] = guess = solve(member, hazard[i], guess)


cdef inline double cubic(const double* y, double t) noexcept nogil:
    """Lagrange's polynomial through y at -1, 0, 1 and 2."""
    return (
        t*(t - 1) * ((t + 1)*y[3] - (t - 2)*y[0]) / 6
        + (t + 1)*(t - 2) * ((t - 1)*y[1] - t*y[2]) / 2
    )


cdef inline int64_t rank_of(double x) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &x, 8)
    return INT64_MIN - bits if bits < 0 else bits


cdef inline double between(double low, double high) noexcept nogil:
    """The middle one of the doubles between two, so that bisection needs no scale."""
    cdef int64_t a = rank_of(low), b = rank_of(high)
    cdef int64_t bits = (a >> 1) + (b >> 1) + (a & b & 1)
    cdef double middle
    bits = INT64_MIN - bits if bits < 0 else bits
    memcpy(&middle, &bits, 8)
    return middle


cdef double solve(const Member* member, double hazard, double x) noexcept nogil:
    """Newton on the log of the smaller tail, kept inside a bracket."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef bint upper = hazard > 0.7
    cdef double target = -hazard if upper else log1mexp(-hazard)
    cdef double low = member.low, high = member.high, last_miss = INFINITY
    cdef double tail, miss, step, moved
    if not low < x < high:
        x = between(low, high)
    for _ in range(200):
        point_terms(member, RIGHT if upper else LEFT, 1, &x, NULL, terms)
        tail = terms[0]
        miss = target - tail if upper else tail - target  # rises with x
        if miss > 0 or (isnan(miss) and x > 0 and (member.low < 0 or x - member.low > 1)):
            high = x
        else:
            low = x
        point_terms(member, FAILURE, 1, &x, NULL, terms)
        step = -miss * exp(tail - terms[0])
        if fabs(miss) < 1e-9 and isfinite(step):
            # Where the density vanishes, one step is not enough.
            if fabs(miss) < 1e-15 or fabs(step) <= 1e-8 * fabs(x):
                return x + step if low <= x + step <= high else x
        moved = x + step
        if not upper and isfinite(member.low):  # near its end, a cdf is close to a power
            moved = member.low + (x - member.low) * exp(step / (x - member.low))
        if not (low < moved < high and fabs(miss) < 0.3 * last_miss):
            moved = between(low, high)
            last_miss = INFINITY
            if moved == low or moved == high:
                return NAN if isnan(miss) else high
        else:
            last_miss = fabs(miss)
        x = moved
    return NAN
