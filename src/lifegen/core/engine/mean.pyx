"""The mean life and its derivatives from a few dozen densities, where that can be shown to do.

In log(x - low), or in x on the whole line, the integrand is usually a smooth bell. For that the
trapezoid rule converges geometrically. Anything else is left to the adaptive quadrature.
"""

from libc.math cimport INFINITY, NAN, expm1, fabs, isfinite, isinf, sqrt

from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.likelihood.terms cimport Member, member_of, point_terms
from lifegen.core.special cimport cosh, exp, log, sinh
from lifegen.core.table cimport BLOCK, FAILURE, MAX_PARAMETERS, MAX_TERMS, kernel, output

cdef enum:
    TABLE = 768
    STRIDE = 16  # the longest

cdef struct Sums:
    double terms[MAX_TERMS]
    double mass, first, second  # the moments of the offsets
    double ripple  # the difference of the two rules of half the nodes
    double weights[TABLE + 1]

# A bell that is narrower than this in log(x - low) lies far from `low`. Its mean is then summed
# about its centre, so that the error is relative to its spread and not to that distance.
cdef double NARROW = 0.01
cdef double[TABLE + 1] OFFSETS, LOG_WEIGHTS  # in widths from the centre, out to 150
cdef int node
for node in range(TABLE + 1):
    OFFSETS[node] = 3 * sinh(0.012 * (node - TABLE // 2))
    LOG_WEIGHTS[node] = log(0.036 * cosh(0.012 * (node - TABLE // 2)))


cdef bint mean_terms(
    const Family* family, const double* theta, Nodes* nodes, double tolerance, double* terms
) noexcept nogil:
    """Return whether the rule reached the relative `tolerance`, and then fill in `terms`.

    With a loose tolerance they are NaN for a distribution that is all but a point.
    """
    cdef double[MAX_PARAMETERS] plain
    cdef double[2] hazards = [0.7, 2.0], times
    cdef double shift, spread
    cdef bint covered, resolved
    cdef int j
    cdef Sums sums
    for j in range(family.size):
        plain[j] = 0 if j == family.shift else theta[j]
    cdef Member member = member_of(family, plain)
    if family.piecewise or not isinf(member.high) or family.moves[1]:
        return False
    if family.moves[0] and (family.shift < 0 or family.lower_end != family.shift):
        return False
    for _ in range(16):
        if not nodes.width > 0:
            quantiles(&member, 2, hazards, times)
            if isinf(member.low):
                nodes.centre, nodes.width = times[0], times[1] - times[0]
            else:
                nodes.centre = log(times[1] - member.low)
                nodes.width = min(nodes.centre - log(times[0] - member.low), 2.0)
            nodes.first, nodes.last, nodes.stride = 10 * STRIDE, TABLE - 14 * STRIDE, STRIDE
            # A simulated climb can run to a spike so narrow that its density is mostly rounding.
            # The adaptive quadrature would take minutes to fail there too.
            if tolerance > 1e-8 and isfinite(member.low) and not isinf(times[1]):
                if not nodes.width > 1e-4 and times[0] != member.low:
                    for j in range(member.columns):
                        terms[j] = NAN
                    nodes.width = 0
                    return True
        add_nodes(&member, nodes, &sums)
        shift = sums.first / sums.mass
        spread = sqrt(max(sums.second / sums.mass - shift * shift, 0.01))
        if not isfinite(shift + spread) or (
            tolerance > 1e-8 and isfinite(member.low) and nodes.width * spread < 1e-5
        ):
            nodes.width = 0
            continue
        sums.terms[0] += nodes.centre if isinf(member.low) else member.low
        if isfinite(member.low) and nodes.width < NARROW:
            sums.terms[0] += exp(nodes.centre)
        nodes.centre += shift * nodes.width
        nodes.width *= spread
        covered = cover(nodes, &sums, tolerance * sums.mass / 100)
        resolved = fabs(sums.ripple) < sqrt(tolerance) * sums.mass  # half the step, half the digits
        if covered and resolved:
            if fabs(sums.ripple) < tolerance * sums.mass and nodes.stride < STRIDE:
                nodes.stride *= 2
            for j in range(member.columns):
                terms[j] = sums.terms[j]
            if family.shift >= 0:
                add_shift(family, theta[family.shift], terms)
            return True
        if fabs(shift) < 0.5 and 0.7 < spread < 1.4:
            if nodes.stride == 1 or max(sums.weights[0], sums.weights[<int> TABLE]) > (
                tolerance * sums.mass / 100
            ):
                break
            nodes.stride //= 1 if resolved or not covered else 2
    nodes.width = 0
    return False


cdef bint cover(Nodes* nodes, const Sums* sums, double small) noexcept nogil:
    """Return whether the outermost weights were `small`, and suit the range to the next time."""
    cdef int first = nodes.first, last = nodes.last
    if sums.weights[first] > small:
        nodes.first = max(first - 3 * STRIDE, 0)
    elif first < TABLE // 3 and sums.weights[first + 2 * STRIDE] < small:
        nodes.first += STRIDE
    if sums.weights[last] > small:
        nodes.last = min(last + 3 * STRIDE, <int> TABLE)
    elif last > 2 * TABLE // 3 - STRIDE and sums.weights[last - 2 * STRIDE] < small:
        nodes.last -= STRIDE
    return not (sums.weights[first] > small or sums.weights[last] > small)


cdef void add_shift(const Family* family, double shift, double* terms) noexcept nogil:
    cdef int j, k, column = 1 + family.size
    terms[0] += shift
    terms[1 + family.shift] = 1
    for j in range(family.size):
        for k in range(j + 1):
            if j == family.shift or k == family.shift:
                terms[column] = 0
            column += 1


cdef void add_nodes(const Member* member, const Nodes* nodes, Sums* sums) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[BLOCK] x, logs, weights
    cdef double weight, offset, scale = log(nodes.width * nodes.stride)
    cdef int i, j, k, column, rows, at = nodes.first, stride = nodes.stride
    cdef int size = member.family.size
    cdef bint whole = isinf(member.low)
    sums.mass = sums.first = sums.second = sums.ripple = 0
    sums.weights[0] = sums.weights[<int> TABLE] = 0
    for column in range(member.columns):
        sums.terms[column] = 0
    while at <= nodes.last:
        rows = min((nodes.last - at) // stride + 1, <int> BLOCK)
        for i in range(rows):
            logs[i] = nodes.centre + nodes.width * OFFSETS[at + i*stride]
            x[i] = logs[i]
        if not whole:
            exponentials(rows, logs, member.low, x)
        point_terms(member, FAILURE, rows, x, NULL, terms)
        for i in range(rows):
            logs[i] = (0 if whole else 2 * logs[i]) + terms[i] + LOG_WEIGHTS[at + i*stride] + scale
            logs[i] = max(logs[i], -700.0)
        exponentials(rows, logs, 0, weights)
        for i in range(rows):
            weight, offset = weights[i], OFFSETS[at + i*stride]
            # Beyond the range of doubles nothing is known, so the rule cannot end there.
            sums.weights[at + i*stride] = weight if x[i] < INFINITY else INFINITY
            if not (weight > 1e-18 * sums.mass and logs[i] > -700):
                continue
            sums.mass += weight
            sums.first += weight * offset
            sums.second += weight * offset * offset
            sums.ripple += weight if i & 1 else -weight
            if whole:
                weight *= offset * nodes.width
            elif nodes.width < NARROW:
                weight *= -expm1(-offset * nodes.width)
            sums.terms[0] += weight
            column = 1 + size
            for j in range(1, 1 + size):
                sums.terms[j] += weight * terms[j*BLOCK + i]
                for k in range(1, j + 1):
                    sums.terms[column] += weight * (
                        terms[column*BLOCK + i] + terms[j*BLOCK + i] * terms[k*BLOCK + i]
                    )
                    column += 1
        at += rows * stride


cdef kernel exponentials(int n, const double* logs, double base, output out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = base + exp(logs[i])
