"""What planning integrates: products of a family's factors, weighted by a binomial mixture.

The weight is for each unit of cumulative hazard, but the variable is y, which stretches the support
over the whole line. So no node needs a quantile, and power laws in time are exponentials in y.
"""

from libc.math cimport INFINITY, asinh, copysign, expm1, fabs, isfinite

from lifegen.core.ranks.binomial cimport log_mixture
from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.special cimport exp, log, sinh
from lifegen.core.table cimport BLOCK, FAILURE, MAX_PARAMETERS, MAX_TERMS, RIGHT, kernel, output
from lifegen.core.likelihood.terms cimport point_terms

cdef double FARTHEST = 320  # so that the square of a time is finite
cdef double RESOLUTION = 1e-9  # the least distance from an end of the support, as a share of it


cdef void set_line(Integrand* integrand) noexcept nogil:
    cdef double low = integrand.member.low, high = integrand.member.high
    cdef double[3] hazards = [0.7, 0.3, 1.4], times
    cdef bint bounded = isfinite(low) or isfinite(high)
    cdef int i
    for _ in range(300):  # some units may never fail
        quantiles(&integrand.member, 1 if bounded else 3, hazards, times)
        if times[0 if bounded else 2] != INFINITY:
            break
        for i in range(3):
            hazards[i] /= 8
    integrand.middle = times[0]
    if not bounded:
        integrand.unit = times[2] - times[1]
    elif isfinite(high - low):
        integrand.unit = high - low
    else:
        integrand.unit = times[0] - low if isfinite(low) else high - times[0]
    cdef double farthest = min(FARTHEST, max(690 - fabs(log(integrand.unit)), 20))
    integrand.reach = [-farthest, farthest]
    if isfinite(low):
        integrand.reach[0] = max(-farthest, log(RESOLUTION * fabs(low) / integrand.unit))
    if isfinite(high):
        integrand.reach[1] = min(farthest, -log(RESOLUTION * fabs(high) / integrand.unit))


cdef void set_start(Integrand* integrand, double hazard) noexcept nogil:
    cdef double time
    if integrand.kind == GAP_SCORE or integrand.metric:
        quantiles(&integrand.member, 1, &hazard, &time)
        set_start_time(integrand, time)
    integrand.start = hazard


cdef void set_start_time(Integrand* integrand, double time) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double pull
    cdef int j, size = integrand.member.family.size
    point_terms(&integrand.member, RIGHT, 1, &time, NULL, terms)
    integrand.start = -terms[0]
    for j in range(integrand.member.columns):
        integrand.at_start[j] = terms[j * BLOCK]
    for j in range(size):
        integrand.past[j] = 0
    if integrand.metric and integrand.rank:
        point_terms(&integrand.member, FAILURE, 1, &time, NULL, terms)
        pull = integrand.mixture.units - (integrand.rank - 1) / expm1(integrand.start)
        for j in range(size):
            integrand.past[j] = terms[(1 + j) * BLOCK] + pull * integrand.at_start[1 + j]


cdef void positions(
    const Integrand* integrand, int n, const double* hazard, double* y
) noexcept nogil:
    """The y at one or two cumulative hazards, kept within reach. With a rival they are rough."""
    cdef double low = integrand.member.low, high = integrand.member.high, unit = integrand.unit
    cdef double[2] rivals
    cdef int i
    quantiles(&integrand.member, n, hazard, y)
    if integrand.rival.family:
        quantiles(&integrand.rival, n, hazard, rivals)
        for i in range(n):
            y[i] = min(y[i], rivals[i] - integrand.offset)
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


cdef void sample(const Integrand* integrand, int n, const double* y, Sampled* out) noexcept nogil:
    """Up to NODES points."""
    cdef double[NODES] x, log_slopes
    cdef int i
    times_at(integrand, n, y, x, log_slopes)
    evaluate(integrand, n, x, out)
    if integrand.rival.family:
        add_rival(integrand, n, x, out)
    log_mixture(&integrand.mixture, n, out.since, out.log_rates)
    for i in range(n):
        out.log_hazards[i] += log_slopes[i]
        if out.log_weights[i] != -INFINITY:
            out.log_weights[i] += out.log_rates[i] + log_slopes[i]


cdef void add_rival(
    const Integrand* integrand, int n, const double* x, Sampled* out
) noexcept nogil:
    """Add its hazard to the hazards, but not to the weights."""
    cdef double[MAX_TERMS * BLOCK] failure, right
    cdef double[NODES] times
    cdef int i
    for i in range(n):
        times[i] = x[i] + integrand.offset
    point_terms(&integrand.rival, FAILURE, n, times, NULL, failure)
    point_terms(&integrand.rival, RIGHT, n, times, NULL, right)
    for i in range(n):
        out.since[i] -= right[i]
        if right[i] < -1e6:
            out.log_weights[i] = -INFINITY
        elif failure[i] > -INFINITY:
            out.log_hazards[i] = log(exp(out.log_hazards[i]) + exp(failure[i] - right[i]))


cdef void evaluate(const Integrand* integrand, int n, const double* x, Sampled* out) noexcept nogil:
    """At up to NODES times: all but the rates, which the weights still lack."""
    cdef double* log_weights = out.log_weights
    cdef double* factors = out.factors
    cdef double[MAX_TERMS * BLOCK] failure, right
    cdef double missed = integrand.mixture.first, pull = 0, bend = 0, slope, odds
    cdef int i, j, size = integrand.member.family.size, kind = integrand.kind
    point_terms(&integrand.member, FAILURE, n, x, NULL, failure)
    point_terms(&integrand.member, RIGHT, n, x, NULL, right)
    for i in range(n):
        out.since[i] = max(-right[i] - integrand.start, 0)
        out.log_hazards[i] = failure[i] - right[i]
        log_weights[i] = 0 if kind == LOG_SURVIVAL else out.log_hazards[i]
        factors[size * NODES + i] = 1
        if kind == TIME:
            factors[i] = x[i] - integrand.centre
        elif kind == LOG_DENSITY:
            factors[i] = failure[i]
        elif kind == POWER:
            slope = x[i] - integrand.centre
            factors[i] = copysign(1, slope) if integrand.power % 2 else 1
            log_weights[i] += integrand.power * log(fabs(slope) / integrand.spread)
        elif kind == LOG_SURVIVAL:
            for j in range(size):
                factors[j * NODES + i] = right[(1 + j)*BLOCK + i]
        else:
            if kind == GAP_SCORE:  # the wait's log density has derivatives -pull and bend
                odds = 1 / expm1(out.since[i]) if missed else 0
                pull = (integrand.mixture.units - missed) - missed * odds
                bend = -missed * odds * (1 + odds)
            for j in range(size):
                slope = failure[(1 + j)*BLOCK + i]
                if kind != SCORE:
                    slope -= right[(1 + j)*BLOCK + i]
                if fabs(slope) < 1e-12 * fabs(right[(1 + j)*BLOCK + i]):
                    slope = 0  # what is left is rounding
                if kind == GAP_SCORE:
                    slope += pull * (right[(1 + j)*BLOCK + i] - integrand.at_start[1 + j])
                factors[j * NODES + i] = slope
            if integrand.metric:
                contract(integrand, &failure[i], &right[i], pull, bend, &factors[i])
        if right[i] < -1e6:
            log_weights[i] = -INFINITY


cdef inline void contract(
    const Integrand* integrand, const double* failure, const double* right, double pull,
    double bend, double* factors,
) noexcept nogil:
    """The two factors that need the metric, at one point."""
    cdef double[MAX_PARAMETERS] change, past
    cdef double curvature = 0, drift = 0, noise = 0, entry, second, square
    cdef int j, k, size = integrand.member.family.size, column = 1 + size
    cdef bint is_gap = integrand.kind == GAP_SCORE
    for j in range(size):
        change[j] = right[(1 + j) * BLOCK] - integrand.at_start[1 + j]
        past[j] = integrand.past[j] if is_gap else -change[j]
    for j in range(size):
        for k in range(j + 1):
            entry = integrand.metric[j*size + k] * (1 if k < j else 0.5)
            if entry:  # a fixed parameter's derivatives need not be finite
                second = failure[column * BLOCK] - right[column * BLOCK]
                if is_gap:
                    second += pull * (right[column * BLOCK] - integrand.at_start[column])
                    second += bend * change[j] * change[k]
                square = factors[j * NODES] * factors[k * NODES]
                curvature -= entry * (second + square)
                noise += fabs(entry) * (fabs(right[column * BLOCK]) + fabs(square))
                drift += entry * (factors[j * NODES] * past[k] + factors[k * NODES] * past[j])
            column += 1
    factors[(size + 1) * NODES] = 0 if fabs(curvature) < 1e-13 * noise else curvature
    factors[(size + 2) * NODES] = drift
