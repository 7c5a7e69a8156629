"""What planning integrates: products of a family's factors, weighted by a binomial mixture.

The weight is for each unit of cumulative hazard, but the variable is y, which stretches the support
over the whole line. So no node needs a quantile, and power laws in time are exponentials in y.
"""

from libc.math cimport INFINITY, asinh, expm1, fabs, isfinite, sinh

from lifegen.core.ranks.binomial cimport log_mixture
from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.special cimport exp, log
from lifegen.core.table cimport BLOCK, FAILURE, MAX_TERMS, RIGHT, kernel, output
from lifegen.core.likelihood.terms cimport point_terms

cdef double FARTHEST = 320  # so that the square of a time is finite
cdef double RESOLUTION = 1e-9  # the least distance from an end of the support, as a share of it


cdef void set_line(Integrand* integrand) noexcept nogil:
    cdef double low = integrand.member.low, high = integrand.member.high
    cdef double[3] hazards = [0.7, 0.3, 1.4], times
    cdef bint bounded = isfinite(low) or isfinite(high)
    quantiles(&integrand.member, 1 if bounded else 3, hazards, times)
    integrand.middle = times[0]
    if not bounded:
        integrand.unit = times[2] - times[1]
    elif isfinite(high - low):
        integrand.unit = high - low
    else:
        integrand.unit = times[0] - low if isfinite(low) else high - times[0]
    integrand.reach = [-FARTHEST, FARTHEST]
    if isfinite(low):
        integrand.reach[0] = max(-FARTHEST, log(RESOLUTION * fabs(low) / integrand.unit))
    if isfinite(high):
        integrand.reach[1] = min(FARTHEST, -log(RESOLUTION * fabs(high) / integrand.unit))


cdef void set_start(Integrand* integrand, double hazard) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double time
    cdef int j
    integrand.start = hazard
    if integrand.kind == GAP_SCORE:
        quantiles(&integrand.member, 1, &hazard, &time)
        point_terms(&integrand.member, RIGHT, 1, &time, NULL, terms)
        for j in range(integrand.member.family.size):
            integrand.slopes[j] = terms[(1 + j) * BLOCK]


cdef void positions(
    const Integrand* integrand, int n, const double* hazard, double* y
) noexcept nogil:
    """The y at these cumulative hazards, kept within reach."""
    cdef double low = integrand.member.low, high = integrand.member.high, unit = integrand.unit
    cdef int i
    quantiles(&integrand.member, n, hazard, y)
    for i in range(n):
        if isfinite(low):
            y[i] = log(max(y[i] - low, 0) / (max(high - y[i], 0) if isfinite(high) else unit))
        elif isfinite(high):
            y[i] = -log(max(high - y[i], 0) / unit)
        else:
            y[i] = asinh((y[i] - integrand.middle) / unit)
        y[i] = min(max(y[i], integrand.reach[0]), integrand.reach[1])


cdef kernel times_at(
    const Integrand* integrand, int n, const double* y, output x, output log_slopes
) noexcept nogil:
    cdef double low = integrand.member.low, high = integrand.member.high, unit = integrand.unit
    cdef double log_unit = log(unit), way = 1 if isfinite(low) else -1, end, near
    cdef int i
    if isfinite(high - low):
        for i in range(n):
            near = 1 / (1 + exp(fabs(y[i])))
            x[i] = low + unit * near if y[i] < 0 else high - unit * near
            log_slopes[i] = log_unit + log(near * (1 - near))
    elif isfinite(low) or isfinite(high):
        end = low if isfinite(low) else high
        for i in range(n):
            x[i], log_slopes[i] = end + way * unit * exp(way * y[i]), log_unit + way * y[i]
    else:
        for i in range(n):
            x[i] = integrand.middle + unit * sinh(y[i])
            log_slopes[i] = log_unit + log((exp(y[i]) + exp(-y[i])) / 2)


cdef void sample(
    const Integrand* integrand, int n, const double* y, double* log_weights, double* factors
) noexcept nogil:
    """Up to NODES points. Factor j of point i is at j*NODES + i, and the last factor is 1."""
    cdef double[MAX_TERMS * BLOCK] failure, right
    cdef double[NODES] x, log_slopes, since
    cdef double missed = integrand.mixture.first, pull, slope
    cdef int i, j, size = integrand.member.family.size
    times_at(integrand, n, y, x, log_slopes)
    point_terms(&integrand.member, FAILURE, n, x, NULL, failure)
    point_terms(&integrand.member, RIGHT, n, x, NULL, right)
    for i in range(n):
        since[i] = max(-right[i] - integrand.start, 0)
    log_mixture(&integrand.mixture, n, since, log_weights)
    for i in range(n):
        log_weights[i] += log_slopes[i]
        if integrand.kind != LOG_SURVIVAL:
            log_weights[i] += failure[i] - right[i]
        if right[i] < -1e6:
            log_weights[i] = -INFINITY
        factors[size * NODES + i] = 1
        if integrand.kind == TIME:
            factors[i] = x[i] - integrand.centre
            continue
        if integrand.kind == LOG_SURVIVAL:
            for j in range(size):
                factors[j * NODES + i] = right[(1 + j)*BLOCK + i]
            continue
        if integrand.kind == GAP_SCORE:
            pull = (integrand.mixture.units - missed) - missed / expm1(since[i])
        for j in range(size):
            slope = failure[(1 + j)*BLOCK + i]
            if integrand.kind != SCORE:
                slope -= right[(1 + j)*BLOCK + i]
            if fabs(slope) < 1e-12 * fabs(right[(1 + j)*BLOCK + i]):
                slope = 0  # what is left is rounding
            if integrand.kind == GAP_SCORE:
                slope += pull * (right[(1 + j)*BLOCK + i] - integrand.slopes[j])
            factors[j * NODES + i] = slope
