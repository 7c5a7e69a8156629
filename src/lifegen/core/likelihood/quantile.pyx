"""The time at which the cumulative hazard reaches a given value: by formula, or numerically."""

from libc.math cimport INFINITY, M_PI, NAN, cos, fabs, isfinite, isnan
from libc.stdint cimport INT64_MIN, int64_t
from libc.string cimport memcpy, memset

from lifegen.core.special cimport exp, log, log1mexp
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_TERMS, RIGHT, kernel, output
from .sums cimport extremes
from .terms cimport point_terms

cdef enum:  # for a long array, the quantile is a Chebyshev series on panels of the log hazard
    LONG = 600
    WIDE = 34  # panels of width 1/2, from -20 to -3
    PANELS = WIDE + 56  # then of width 1/8, where a quantile bends most
    ORDER = 10

cdef enum Panel:
    UNTRIED, SMOOTH, ROUGH


cdef void quantiles(
    const Member* member, Py_ssize_t n, const double* hazard, double* x
) noexcept nogil:
    cdef Py_ssize_t i, first = 0
    cdef double least, most
    if member.family.quantile:
        while first < n:
            member.family.quantile(min(n - first, BLOCK), member.theta, hazard + first, x + first)
            first += BLOCK
    else:
        solve_all(member, n, hazard, x)
    extremes(n, hazard, &least, &most)
    if not least > 0:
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
    cdef double[BLOCK] positions
    cdef double guess = NAN
    cdef Py_ssize_t first = 0
    cdef int i, k, size
    memset(series, 0, sizeof(series))
    for k in range(PANELS):
        panels[k] = UNTRIED
    while first < n:
        size = min(n - first, BLOCK)
        locate(size, hazard + first, n > LONG, positions)
        for i in range(size):
            k = <int> positions[i]
            if k >= 0 and panels[k] == UNTRIED:
                panels[k] = expand(member, k, &guess, series[k])
        if n > LONG:
            interpolate(member, size, positions, &series[0][0], x + first)
        for i in range(size):
            k = <int> positions[i]
            if (k < 0 or panels[k] == ROUGH) and 0 < hazard[first + i] < INFINITY:
                guess = solve(member, hazard[first + i], guess if k < 0 else x[first + i], 0)
                x[first + i] = guess
        first += size


cdef kernel locate(int n, const double* hazard, bint is_long, output positions) noexcept nogil:
    """The panel of each hazard, with the place in it as a fraction; or -1."""
    cdef double position, top = PANELS if is_long else 0
    cdef int i
    for i in range(n):
        position = log(hazard[i]) + 3
        position = WIDE + position * (2 if position < 0 else 8)
        positions[i] = position if (0 <= position) & (position < top) else -1


cdef kernel interpolate(
    const Member* member, int n, const double* positions, const double* series, output x
) noexcept nogil:
    """Clenshaw's recurrence, for all the rows at once."""
    cdef double[BLOCK] twice, last, before
    cdef double[ORDER * BLOCK] terms
    cdef double low = member.low, high = member.high, value
    cdef int i, k, panel
    for i in range(n):
        panel = max(<int> positions[i], 0)
        twice[i], last[i], before[i] = 4 * (positions[i] - panel) - 2, 0, 0
        for k in range(ORDER):
            terms[k*BLOCK + i] = series[panel*ORDER + k]
    for k in range(ORDER - 1, 0, -1):
        for i in range(n):
            last[i], before[i] = (terms[k*BLOCK + i] - before[i]) + twice[i] * last[i], last[i]
    for i in range(n):
        value = terms[i] - before[i] + twice[i] / 2 * last[i]
        x[i] = min(low + exp(value) if low > -INFINITY else value, high)


cdef Panel expand(const Member* member, int panel, double* guess, double* series) noexcept nogil:
    """Add to zeros the series of the log distance from a finite lower end, or of x.

    SMOOTH if it is exact.
    """
    cdef double node, value, before, basis, size = 1 if member.low > -INFINITY else 0
    cdef int j, k
    for j in range(ORDER):
        node = cos(M_PI * (j + 0.5) / ORDER)
        value = (panel - WIDE + (node + 1) / 2) / (2 if panel < WIDE else 8) - 3
        guess[0] = value = solve(member, exp(value), guess[0], 0)
        value = log(value - member.low) if member.low > -INFINITY else value
        before, basis = node, 1
        for k in range(ORDER):
            series[k] += value * basis * (2 if k else 1) / ORDER
            before, basis = basis, 2*node*basis - before
    size = size or fabs(series[0]) + fabs(series[1])
    return SMOOTH if fabs(series[ORDER - 1]) + fabs(series[ORDER - 2]) / 8 < 1e-13 * size else ROUGH


cdef inline int64_t rank_of(double x) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &x, 8)
    return INT64_MIN - bits if bits < 0 else bits


cdef double between(double low, double high) noexcept nogil:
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
