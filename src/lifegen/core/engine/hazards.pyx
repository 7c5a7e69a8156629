"""The hazard of a series system, its inverse and its mean, with terms in all the parameters.

Each counts from an `age` that the unit is known to have reached, or from birth if that is -inf.
"""

from libc.math cimport INFINITY, NAN, ceil, exp, fabs, isfinite, isnan, log

from lifegen.core.likelihood.quantile cimport between, quantiles
from lifegen.core.likelihood.terms cimport point_terms
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_TERMS, RIGHT
from .terms cimport clear, second, term_count

cdef enum:
    NODES = 8
    BREAKS = 26
    MOST_PANELS = 64  # between two breaks
    KINKED_PANELS = 16  # the least, for a density whose formula changes
    MOST_BISECTIONS = 200  # a double has 64 bits, and Newton's steps come between

cdef double NEARLY_SURE = -1e-5  # a log survival above which the cdf has more digits
cdef double NEGLIGIBLE = 1e-13  # as a share of the mean
cdef double PANEL_WIDTH = 2.5  # in log time, over which 8 nodes integrate to 1e-10
cdef double[NODES] GAUSS_NODES = [
    0.019855071751231884, 0.10166676129318664, 0.2372337950418355, 0.4082826787521751,
    0.591717321247825, 0.7627662049581645, 0.8983332387068134, 0.9801449282487681,
]
cdef double[NODES] GAUSS_WEIGHTS = [
    0.05061426814518813, 0.11119051722668724, 0.15685332293894363, 0.181341891689181,
    0.181341891689181, 0.15685332293894363, 0.11119051722668724, 0.05061426814518813,
]
# Each part's cumulative hazards at which a panel ends, so that its survival is gentle within each.
cdef double[BREAKS] BREAK_HAZARDS = [
    1e-12, 1e-10, 1e-8, 1e-6, 2e-5, 2e-4, 1.5e-3, 0.008, 0.03, 0.1, 0.25, 0.55, 1.1, 2.1, 3.8, 6.5,
    10.5, 16, 24, 36, 55, 85, 130, 210, 360, 600,
]


cdef Py_ssize_t series_scratch(int count, int parameters) noexcept nogil:
    cdef Py_ssize_t for_hazards = 3 * count * MAX_TERMS, for_breaks = count * (BREAKS + 2)
    return for_hazards + for_breaks + NODES * (count * MAX_TERMS + parameters) + 2 * term_count(
        parameters
    )


cdef void part_terms(
    const Member* member, double time, double* cumulative, double* rate
) noexcept nogil:
    """The terms of one part's log cumulative hazard and, unless `rate` is NULL, its log hazard."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef double first, curve, share
    cdef int j, k, size = member.family.size, column = 1 + size
    point_terms(member, RIGHT, 1, &time, NULL, block)
    if block[0] < NEARLY_SURE:
        cumulative[0], first, curve = log(-block[0]), 1 / block[0], -1
    else:
        point_terms(member, LEFT, 1, &time, NULL, block)
        share = exp(block[0])
        cumulative[0] = block[0] + share * (0.5 + share * 5 / 24)
        first, curve = 1 + share/2, share/2
    for j in range(1, 1 + size):
        cumulative[j] = first * block[j * BLOCK]
        for k in range(1, j + 1):
            cumulative[column] = first * block[column*BLOCK] + curve * cumulative[j] * cumulative[k]
            column += 1
    if not rate:
        return
    point_terms(member, FAILURE, 1, &time, NULL, block)
    share, column = exp(cumulative[0]), 1 + size
    rate[0] = block[0] + share
    for j in range(1, 1 + size):
        rate[j] = block[j * BLOCK] + share * cumulative[j]
        for k in range(1, j + 1):
            curve = cumulative[column] + cumulative[j] * cumulative[k]
            rate[column] = block[column * BLOCK] + share * curve
            column += 1


cdef void log_sum(
    const Series* series, const double* added, const double* taken, double* terms
) noexcept nogil:
    """The terms of the log of a sum over the parts, less another sum unless `taken` is NULL."""
    cdef const double* own
    cdef double top = -INFINITY, total = 0, share
    cdef int i, j, k, side, size, first = 0, n = series.parameters
    clear(term_count(n), terms)
    for i in range(series.count):
        if not added[i * MAX_TERMS] <= top:
            top = added[i * MAX_TERMS]
        if isnan(top):
            break
    if not isfinite(top):
        terms[0] = top
        return
    for i in range(series.count):
        size = series.members[i].family.size
        for side in range(2 if taken else 1):
            own = (taken if side else added) + i*MAX_TERMS
            share = exp(own[0] - top) * (-1 if side else 1)
            if not share:
                continue
            total += share
            for j in range(size):
                terms[1 + first + j] += share * own[1 + j]
                for k in range(j + 1):
                    terms[second(n, first + j, first + k)] += share * (
                        own[second(size, j, k)] + own[1 + j] * own[1 + k]
                    )
        first += size
    terms[0] = top + log(max(total, 0))
    for j in range(n):
        terms[1 + j] /= total
        for k in range(j + 1):
            terms[second(n, j, k)] = terms[second(n, j, k)] / total - terms[1 + j] * terms[1 + k]


cdef void hazard_terms(
    const Series* series, double age, double time, double* cumulative, double* rate
) noexcept nogil:
    """The terms of the log cumulative hazard from `age` to `time`, and of the log hazard then.

    `rate` may be NULL.
    """
    cdef double* now = series.scratch
    cdef double* rates = now + series.count * MAX_TERMS
    cdef double* then = rates + series.count * MAX_TERMS if isfinite(age) else NULL
    cdef int i
    if series.count == 1 and not then:
        part_terms(series.members, time, cumulative, rate)
        return
    for i in range(series.count):
        part_terms(
            &series.members[i], time, now + i*MAX_TERMS, rates + i*MAX_TERMS if rate else NULL
        )
        if then:
            part_terms(&series.members[i], age, then + i*MAX_TERMS, NULL)
    log_sum(series, now, then, cumulative)
    if rate:
        log_sum(series, rates, NULL, rate)


cdef double log_term(const Member* member, int kind, double time) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] block
    point_terms(member, kind, 1, &time, NULL, block)
    return block[0]


cdef inline double hazard_by(const Member* member, double age) noexcept nogil:
    return -log_term(member, RIGHT, age) if isfinite(age) else 0


cdef double time_at(const Series* series, double age, double hazard) noexcept nogil:
    """The time by which the cumulative hazard has grown by `hazard`: Newton's, in a bracket."""
    cdef double low = INFINITY, high = INFINITY, passed = 0, time, miss, rate, log_survival
    cdef double[2] wanted, times
    cdef int i
    for i in range(series.count):  # no part takes more than all, and some part takes its share
        miss = hazard_by(&series.members[i], age)
        wanted = [miss + hazard, miss + hazard / series.count]
        quantiles(&series.members[i], min(series.count, 2), wanted, times)
        if isnan(times[0]) or not isfinite(miss):
            return NAN
        high, low, passed = min(high, times[0]), min(low, times[series.count > 1]), passed + miss
    if series.count == 1 or not low < high:
        return high
    time = between(low, high)
    for _ in range(MOST_BISECTIONS):
        miss, rate = -passed, 0
        for i in range(series.count):
            log_survival = log_term(&series.members[i], RIGHT, time)
            miss -= log_survival
            rate += exp(log_term(&series.members[i], FAILURE, time) - log_survival)
        rate, miss = rate / miss, log(miss / hazard)
        if fabs(miss) < 1e-9 and rate > 0:  # the next step squares that
            return time - miss / rate
        low, high = (low, time) if miss > 0 else (time, high)
        time = time * exp(-miss / (rate * time)) if low > 0 else time - miss / rate
        if not low < time < high:
            time = between(low, high)
            if time == low or time == high:
                break
    return high


cdef double add_panel(
    const Series* series, double start, double end, double passed, double* terms, double* scratch
) noexcept nogil:
    """Add the integral of the survival from `start` to `end`, and return it."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[NODES] times, weights, logs
    cdef double* slopes = scratch + NODES * series.count * MAX_TERMS
    cdef double total = 0, width = log(end / start) if start > 0 else 0
    cdef int i, j, k, node, size, first = 0, n = series.parameters
    for node in range(NODES):
        if width:
            times[node] = start * exp(width * GAUSS_NODES[node])
        else:
            times[node] = start + (end - start) * GAUSS_NODES[node]
        weights[node] = GAUSS_WEIGHTS[node] * (width * times[node] if width else end - start)
        logs[node] = passed
    for i in range(series.count):
        point_terms(&series.members[i], RIGHT, NODES, times, NULL, block)
        size = series.members[i].family.size
        for node in range(NODES):
            logs[node] += block[node]
            for j in range(series.members[i].columns):
                scratch[(node*series.count + i)*MAX_TERMS + j] = block[j*BLOCK + node]
            for j in range(size):
                slopes[node*n + first + j] = block[(1 + j)*BLOCK + node]
        first += size
    for node in range(NODES):
        weights[node] *= exp(logs[node])
        if weights[node] == 0:
            continue
        total, first = total + weights[node], 0
        for j in range(n):
            terms[1 + j] += weights[node] * slopes[node*n + j]
            for k in range(j + 1):
                terms[second(n, j, k)] += weights[node] * slopes[node*n + j] * slopes[node*n + k]
        for i in range(series.count):
            size = series.members[i].family.size
            for j in range(size):
                for k in range(j + 1):
                    terms[second(n, first + j, first + k)] += weights[node] * scratch[
                        (node*series.count + i)*MAX_TERMS + second(size, j, k)
                    ]
            first += size
    terms[0] += total
    return total


cdef void add_power_tail(
    const Series* series, double time, double passed, double* terms, double* scratch
) noexcept nogil:
    """Past `time`, take the survival to fall as a power, whose index is time times hazard."""
    cdef int j, k, n = series.parameters
    cdef double* cumulative = scratch
    cdef double* rate = scratch + term_count(n)
    hazard_terms(series, -INFINITY, time, cumulative, rate)
    cdef double hazard = exp(cumulative[0]), index = time * exp(rate[0])
    cdef double tail = exp(log(time) + passed - hazard) / (index - 1), ratio = index / (index - 1)
    if not index > 1:
        terms[0] = INFINITY
        return
    terms[0] += tail
    for j in range(n):
        for k in range(j + 1):
            terms[second(n, j, k)] += tail * (
                (hazard * cumulative[1 + j] + ratio * rate[1 + j])
                * (hazard * cumulative[1 + k] + ratio * rate[1 + k])
                - hazard * (cumulative[second(n, j, k)] + cumulative[1 + j] * cumulative[1 + k])
                - ratio * (rate[second(n, j, k)] + (1 - ratio) * rate[1 + j] * rate[1 + k])
            )
        terms[1 + j] -= tail * (hazard * cumulative[1 + j] + ratio * rate[1 + j])


cdef void survival_integral(const Series* series, double age, double* terms) noexcept nogil:
    """The terms of the mean life that remains, by Gauss's rule between the parts' quantiles."""
    cdef double* breaks = series.scratch + 3 * series.count * MAX_TERMS
    cdef double* scratch = breaks + series.count * (BREAKS + 2)
    cdef double[BREAKS] hazards
    cdef double start = INFINITY, end, passed = 0, own, latest = INFINITY, last = INFINITY, width
    cdef int i, j, panels, least = 1, n = series.parameters
    clear(term_count(n), terms)
    for i in range(series.count):
        own = hazard_by(&series.members[i], age)
        for j in range(BREAKS):
            hazards[j] = own + BREAK_HAZARDS[j]
        quantiles(&series.members[i], BREAKS, hazards, breaks + i*BREAKS)
        passed, start = passed + own, min(start, breaks[i * BREAKS])
        last = min(last, series.members[i].high)
        least = KINKED_PANELS if series.members[i].family.piecewise else least
    if not isfinite(start + passed):
        terms[0] = start if isfinite(passed) else NAN
        return
    start = max(start, age)
    cdef double certain = start - age if isfinite(age) else start  # the life that all units have
    while not latest < NEGLIGIBLE * terms[0]:
        end = INFINITY
        for i in range(series.count * BREAKS):
            end = breaks[i] if start < breaks[i] < end else end
        if end == INFINITY:
            if last == INFINITY:
                add_power_tail(series, start, passed, terms, scratch)
            break
        width = log(end / start) if start > 0 else 0
        panels, latest = max(least, <int> min(ceil(width / PANEL_WIDTH), MOST_PANELS)), 0
        for i in range(panels, 0, -1):
            own = end
            if i > 1:
                own = start * exp(width / panels) if width else start + (end - start) / i
            latest += add_panel(series, start, own, passed, terms, scratch)
            start = own
        # Two parts' breaks can all but meet, so the survival itself must have become small.
        own = exp(passed - total_hazard(series, start))
        latest = max(latest, own * max(terms[0], fabs(start)))
        if isnan(terms[0]):
            return
    if isfinite(age):
        condition_on(series, age, terms, scratch)
    terms[0] += certain


cdef double total_hazard(const Series* series, double time) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(series.count):
        total += hazard_by(&series.members[i], time)
    return total


cdef void condition_on(
    const Series* series, double age, double* terms, double* cumulative
) noexcept nogil:
    """Add the derivatives of the factor 1/S(age), whose value `terms` has already."""
    cdef int j, k, n = series.parameters
    hazard_terms(series, -INFINITY, age, cumulative, NULL)
    cdef double hazard = exp(cumulative[0])
    if not hazard:
        return
    for j in range(n):
        for k in range(j + 1):
            terms[second(n, j, k)] += hazard * (
                terms[1 + j] * cumulative[1 + k] + terms[1 + k] * cumulative[1 + j] + terms[0] * (
                    cumulative[second(n, j, k)]
                    + (1 + hazard) * cumulative[1 + j] * cumulative[1 + k]
                )
            )
    for j in range(n):
        terms[1 + j] += terms[0] * hazard * cumulative[1 + j]
