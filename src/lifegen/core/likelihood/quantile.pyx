"""The time at which the cumulative hazard reaches a given value: by formula, or numerically."""

from libc.math cimport INFINITY, M_PI, NAN, cos, exp, fabs, isfinite, isnan, log
from libc.stdint cimport INT64_MIN, int64_t
from libc.string cimport memcpy

from lifegen.core.special cimport log1mexp
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_TERMS, RIGHT
from .terms cimport point_terms

cdef enum:  # for a long array, the quantile is a Chebyshev series on panels of the log hazard
    LONG = 600
    PANELS = 48  # of width 1/2, from -20
    ORDER = 10

cdef enum Panel:
    UNTRIED, SMOOTH, ROUGH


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


cdef double rough_quantile(const Member* member, double hazard, double guess) noexcept nogil:
    """Good to a few per cent of the tail's probability."""
    if member.family.quantile or not 0 < hazard < INFINITY:
        quantiles(member, 1, &hazard, &guess)
        return guess
    return solve(member, hazard, guess, 0.1)


cdef void solve_all(
    const Member* member, Py_ssize_t n, const double* hazard, double* x
) noexcept nogil:
    cdef double[PANELS][ORDER] series
    cdef Panel[PANELS] panels
    cdef double position, value, guess = NAN
    cdef Py_ssize_t i
    cdef int k
    for k in range(PANELS):
        panels[k] = UNTRIED
    for i in range(n):
        if not 0 < hazard[i] < INFINITY:
            continue
        position = 2 * (log(hazard[i]) + 20)
        if n > LONG and 0 <= position < PANELS:
            k = <int> position
            if panels[k] == UNTRIED:
                panels[k] = expand(member, k, guess, series[k])
            value = clenshaw(series[k], 2 * (position - k) - 1)
            guess = min(member.low + exp(value) if member.low > -INFINITY else value, member.high)
            if panels[k] == SMOOTH:
                x[i] = guess
                continue
        x[i] = guess = solve(member, hazard[i], guess, 0)


cdef Panel expand(const Member* member, int panel, double guess, double* series) noexcept nogil:
    """The series of the log distance from a finite lower end, or of x. SMOOTH if it is exact."""
    cdef double node, value, before, basis, size = 1 if member.low > -INFINITY else 0
    cdef int j, k
    for k in range(ORDER):
        series[k] = 0
    for j in range(ORDER):
        node = cos(M_PI * (j + 0.5) / ORDER)
        guess = solve(member, exp((panel + (node + 1) / 2) / 2 - 20), guess, 0)
        value = log(guess - member.low) if member.low > -INFINITY else guess
        before, basis = node, 1
        for k in range(ORDER):
            series[k] += value * basis * (2 if k else 1) / ORDER
            before, basis = basis, 2*node*basis - before
    size = size or fabs(series[0]) + fabs(series[1])
    return SMOOTH if fabs(series[ORDER - 1]) + fabs(series[ORDER - 2]) / 8 < 1e-13 * size else ROUGH


cdef inline double clenshaw(const double* series, double t) noexcept nogil:
    cdef double last = 0, before = 0
    cdef int k
    for k in range(ORDER - 1, 0, -1):
        last, before = (series[k] - before) + 2*t*last, last
    return series[0] - before + t*last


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


cdef double solve(const Member* member, double hazard, double x, double slack) noexcept nogil:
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
        if fabs(miss) < slack:
            return x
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
