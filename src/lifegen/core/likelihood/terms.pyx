"""The log probability of each row of a block, with derivatives, right at every x.

A generated kernel knows one formula, valid inside the support. This module adds the rest: rows
outside it or on its ends, tails where the formula cancels, and intervals.
"""

from libc.math cimport INFINITY, NAN, exp, expm1, fabs, isfinite, isnan, log
from libc.string cimport memcpy

from .sums cimport subtract
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_FEATURES, MAX_TERMS, RIGHT, kernel

cdef double[4] GAUSS_NODES = [
    0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262
]
cdef double[4] GAUSS_WEIGHTS = [
    0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692
]


cdef Member member_of(const Family* family, const double* theta) noexcept nogil:
    cdef Member member
    cdef double[2] ends
    cdef int j
    for j in range(family.size):
        member.theta[j], member.theta[family.size + j] = theta[j], 1
    family.support(theta, ends)
    member.family, member.low, member.high = family, ends[0], ends[1]
    member.columns = (family.size + 1) * (family.size + 2) // 2
    return member


cdef inline int whole(int n) noexcept nogil:
    return n if n % 8 < 2 else n + 8 - n % 8


cdef inline int rows_for(const Family* family, int kind, int n) noexcept nogil:
    """A tail may be an integral that takes each row by itself, so a few are not padded."""
    return whole(n) if kind == FAILURE or (n > 8 and family.lanes[0] != NULL) else n


cdef void features_of(const Kernel* formula, int n, const double* x, double* out) noexcept nogil:
    """Padded to whole vectors with the last row, which is quicker than a scalar remainder."""
    cdef double[BLOCK] padded
    cdef int i
    if whole(n) == n:
        formula.features(n, x, out)
        return
    for i in range(whole(n)):
        padded[i] = x[min(i, n - 1)]
    formula.features(whole(n), padded, out)


cdef void formula_terms(
    const Member* member, int kind, int n, const double* x, double* out
) noexcept nogil:
    cdef double[MAX_FEATURES * BLOCK] features
    features_of(&member.family.kernels[kind], n, x, features)
    member.family.kernels[kind].terms(rows_for(member.family, kind, n), member.theta, features, out)


cdef void point_terms(
    const Member* member, int kind, int n, const double* x, const double* features, double* out
) noexcept nogil:
    """The log pdf, log survival or log cdf. `features` are from `features_of`, or NULL."""
    cdef const Kernel* formula = &member.family.kernels[kind]
    cdef double low = member.low, high = member.high, floor = formula.floor
    cdef int i
    if features:
        formula.terms(rows_for(member.family, kind, n), member.theta, features, out)
    else:
        formula_terms(member, kind, n, x, out)
    if n >= 8:
        count_unusual(n, x, out, low, high, floor, &i)
        if not i:
            return
    for i in range(n):
        if not (low < x[i] < high and out[i] >= floor):
            mend(member, kind, x[i], out + i)
        elif out[i] == 0 and kind != FAILURE and isnan(out[(member.columns - 1)*BLOCK + i]):
            set_constant(member, 0, out + i)  # the other tail has rounded to nothing


cdef kernel count_unusual(
    int n, const double* x, const double* values, double low, double high, double floor, int* count
) noexcept nogil:
    """The rows at which `point_terms` must look: in vectors, since there are seldom any."""
    cdef Py_ssize_t found = 0
    cdef int i
    for i in range(n):
        found += not ((low < x[i]) & (x[i] < high) & (values[i] >= floor) & (values[i] != 0))
    count[0] = found


cdef void set_constant(const Member* member, double value, double* row) noexcept nogil:
    cdef int column
    row[0] = value
    for column in range(1, member.columns):
        row[column * BLOCK] = 0


cdef void copy_row(const Member* member, const double* source, double* row) noexcept nogil:
    cdef int column
    for column in range(member.columns):
        row[column * BLOCK] = source[column * BLOCK]


cdef void mend(const Member* member, int kind, double x, double* row) noexcept nogil:
    if isnan(x):
        set_constant(member, NAN, row)
    elif member.low < x < member.high:
        if kind != FAILURE and member.family.kernels[kind].floor > -INFINITY:
            integrate_tail(member, kind, x, row)
    elif kind != FAILURE:
        set_constant(member, 0 if (x <= member.low) == (kind == RIGHT) else -INFINITY, row)
    elif x < member.low or x > member.high or not isfinite(x):
        set_constant(member, -INFINITY, row)
    elif isnan(row[0]):
        density_limit(member, x, row)


cdef void density_limit(const Member* member, double end, double* row) noexcept nogil:
    """The log pdf at an end of the support, from two points that close in on it."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[2] x
    cdef double inwards = 1 if end == member.low else -1
    x[0] = end + inwards * max(1e-12 * fabs(end), 1e-100)
    x[1] = end + inwards * max(1e-15 * fabs(end), 1e-140)
    formula_terms(member, FAILURE, 2, x, terms)
    if fabs(terms[1] - terms[0]) < 1e-7:
        copy_row(member, &terms[1], row)
    else:
        set_constant(member, INFINITY if terms[1] > terms[0] else -INFINITY, row)


cdef void mix(
    const Member* member, int n, const double* log_weights, const double* terms, double* row
) noexcept nogil:
    """The terms of log(sum of weight * density), leaving out nodes that add nothing."""
    cdef double[BLOCK] shares
    cdef double largest = -INFINITY, total = 0
    cdef int i, j, k, column, size = member.family.size
    for i in range(n):
        shares[i] = log_weights[i] + terms[i]
        if isfinite(shares[i]):
            largest = max(largest, shares[i])
    for i in range(n):
        shares[i] = exp(shares[i] - largest) if largest - 45 < shares[i] < INFINITY else 0
        total += shares[i]
    set_constant(member, largest + log(total), row)
    for i in range(n):
        shares[i] /= total
        if shares[i] > 0:
            for j in range(1, 1 + size):
                row[j * BLOCK] += shares[i] * terms[j*BLOCK + i]
    for i in range(n):
        column = 1 + size
        if shares[i] > 0:
            for j in range(1, 1 + size):
                for k in range(1, j + 1):
                    row[column * BLOCK] += shares[i] * (
                        terms[column*BLOCK + i]
                        + (terms[j*BLOCK + i] - row[j * BLOCK]) * (terms[k*BLOCK + i] - row[k * BLOCK])
                    )
                    column += 1


cdef double outwards(double x, double end, double distance, double* log_slope) noexcept nogil:
    """The point at `distance` from x towards `end`; towards a finite end, in e-folds."""
    if isfinite(end):
        log_slope[0] = log(fabs(end - x)) - distance
        return end + (x - end) * exp(-distance)
    log_slope[0] = 0
    return x + distance if end > 0 else x - distance


cdef void integrate_tail(const Member* member, int kind, double x, double* row) noexcept nogil:
    """A tail probability as the integral of the pdf, by a double-exponential rule (Mori 1985)."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[BLOCK] nodes, log_weights
    cdef double end = member.high if kind == RIGHT else member.low
    cdef double fall, position, stretched, length = 1e-3 if isfinite(end) else 1e-6*fabs(x) + 1e-290
    cdef int i
    if member.family.moves[kind == RIGHT]:
        return  # the integral's derivatives would lack a term for the end
    for _ in range(60):  # find the length over which the integrand falls by a factor of e
        for i in range(2):
            nodes[i] = outwards(x, end, i * length, &log_weights[i])
        formula_terms(member, FAILURE, 2, nodes, terms)
        fall = terms[0] + log_weights[0] - terms[1] - log_weights[1]
        if 1e-3 < fall < 2:
            break
        length *= 100 if fall <= 1e-3 else 0.03
    else:
        return
    length /= fall
    for i in range(BLOCK):
        position = (i - 46) * 0.08
        stretched = exp(position - exp(-position))
        nodes[i] = outwards(x, end, length * expm1(stretched), &log_weights[i])
        log_weights[i] += stretched + log(0.08 * length * stretched * (1 + exp(-position)))
    formula_terms(member, FAILURE, BLOCK, nodes, terms)
    mix(member, BLOCK, log_weights, terms, row)


cdef void interval_terms(
    const Member* member, int n, const double* lower, const double* lower_features,
    const double* upper, const double* upper_features, double* out,
) noexcept nogil:
    """log(S(lower) - S(upper)). The features are those of the RIGHT kernel, or NULL."""
    cdef double[MAX_TERMS * BLOCK] first, second
    point_terms(member, RIGHT, n, lower, lower_features, first)
    point_terms(member, RIGHT, n, upper, upper_features, second)
    between(member, n, lower, upper, first, second, NARROW, out)


cdef void chain_terms(
    const Member* member, int n, const double* lower, const double* upper, double* out
) noexcept nogil:
    """The same for under BLOCK intervals, each of which begins where the last one ends."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[BLOCK] ends
    ends[0] = lower[0]
    memcpy(&ends[1], upper, n * sizeof(double))
    point_terms(member, RIGHT, n + 1, ends, NULL, terms)
    between(member, n, lower, upper, terms, &terms[1], NARROW_IN_CHAIN, out)


cdef void between(
    const Member* member, int n, const double* lower, const double* upper, const double* first,
    const double* second, double narrow, double* out,
) noexcept nogil:
    """The terms of intervals, from those of the log survival at their ends."""
    cdef double lower_tail = early_tail(member.family)
    cdef int i
    subtract(member.family.size, n, first, second, out)
    for i in range(n):
        if second[i] > lower_tail:
            interval_by_cdf(member, lower[i], upper[i], out + i)
        elif first[i] == -INFINITY or second[i] < first[i] - 700:
            copy_row(member, &first[i], out + i)
        elif member.family.moves[1] and -30 < first[i] < -3:  # log S is steep in a moving end
            interval_by_cdf(member, lower[i], upper[i], out + i)
        elif is_narrow(first[i], second[i], narrow):
            interval_by_density(member, lower[i], upper[i], out + i)


cdef void interval_by_cdf(
    const Member* member, double lower, double upper, double* row
) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[2] ends = [upper, lower]
    point_terms(member, LEFT, 2, ends, NULL, terms)
    cdef double difference = terms[1] - terms[0]
    if terms[0] == -INFINITY or difference < -700:
        copy_row(member, terms, row)
        return
    subtract(member.family.size, 1, terms, &terms[1], row)
    if is_narrow(terms[0], terms[1], NARROW):
        interval_by_density(member, lower, upper, row)


cdef void interval_by_density(
    const Member* member, double lower, double upper, double* row
) noexcept nogil:
    """Four-point Gauss-Legendre, unless the density varies too much for it."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[4] nodes, log_weights
    cdef int i
    if lower < member.low or upper > member.high:
        return
    for i in range(4):
        nodes[i] = lower + (upper - lower) * GAUSS_NODES[i]
        log_weights[i] = log((upper - lower) * GAUSS_WEIGHTS[i])
    formula_terms(member, FAILURE, 4, nodes, terms)
    for i in range(1, 4):
        if not fabs(terms[i] - terms[0]) < 0.1:
            return
    mix(member, 4, log_weights, terms, row)
