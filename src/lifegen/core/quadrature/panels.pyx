"""Adaptive quadrature of an `Integrand`, with tails that are summed to their end or found infinite.

The rule is Gauss-Lobatto: with nodes on its ends, no jump in a panel can go unseen. Nor can
a narrow peak or a distant one, since the cumulative hazard says how much there is to find.
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, copysign, expm1, fabs, isfinite, log, log1p, sqrt
from libc.stdlib cimport free, realloc

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.ranks.binomial cimport set_mixture
from .integrand cimport NODES, Integrand, Sampled, positions, sample, set_line, set_start
from lifegen.core.kernels cimport Kernels
from lifegen.core.special cimport exp
from lifegen.core.table cimport kernel
from lifegen.core.likelihood.terms cimport member_of

from numpy.polynomial import legendre

cnp.import_array()

cdef enum:
    COLUMNS = 36  # the triangle of an 8 by 8 matrix
    MAX_DEPTH = 48
    MAX_SPLITS = 3000
    MAX_PANELS = 500  # up to which a panel is halved to look for a peak

cdef double TOLERANCE = 1e-10
cdef double[NODES] POINTS, WEIGHTS
cdef double[2][NODES] ROUGHNESS  # the two highest Legendre coefficients of the interpolant


cdef void make_rule():
    global POINTS, WEIGHTS, ROUGHNESS
    slope = legendre.Legendre.basis(NODES - 1).deriv()
    inner = slope.roots()
    points = [-1.0, *(inner - slope(inner) / slope.deriv()(inner)), 1.0]
    basis = legendre.legvander(points, NODES - 1).T
    weights = 1 / (NODES * (NODES - 1) * basis[NODES - 1] ** 2)
    POINTS, WEIGHTS = [(point + 1) / 2 for point in points], list(weights)
    ROUGHNESS = [list(weights * row * NODES / 2) for row in basis[NODES - 2:]]


make_rule()


cdef struct Panel:
    double low, high
    double value[COLUMNS]
    double size[COLUMNS]  # the integral of the absolute value
    double error[COLUMNS]
    double ends[2][COLUMNS]  # the largest absolute value near each end
    double since[2]  # the cumulative hazard at each end
    double log_rates[2]  # there
    double missed  # about how many failures the nodes do not show


cdef struct Sum:
    Integrand integrand
    int columns, splits, count, room
    int pairs[COLUMNS][2]
    Panel* panels
    double span, few  # the range of the cumulative hazard; a number of failures that is negligible
    double scale[COLUMNS]
    double* value
    double* error


cdef kernel measure(const Sum* total, Panel* panel) noexcept nogil:
    cdef double[NODES] y, roots, product
    cdef Sampled at
    cdef double width = panel.high - panel.low, value, size, odd, even, found = 0
    cdef const double* one
    cdef const double* other
    cdef int i, column, broken
    for i in range(NODES):
        y[i] = panel.low + width * POINTS[i]
    sample(&total.integrand, NODES, y, &at)
    for i in range(NODES):  # each factor takes half of the weight, so that neither overflows
        roots[i] = exp(at.log_weights[i] / 2)
        product[i] = WEIGHTS[i] * exp(at.log_hazards[i])
    for i in range(NODES):
        found += product[i]
    panel.since = [at.since[0], at.since[NODES - 1]]
    panel.log_rates = [at.log_rates[0], at.log_rates[NODES - 1]]
    panel.missed = (panel.since[1] - panel.since[0]) * (1 - 1e-6) - width * found
    if panel.missed > 0:
        panel.missed = min(panel.missed, 1) * exp(max(panel.log_rates[0], panel.log_rates[1]))
    for column in range(total.columns):
        one = &at.factors[total.pairs[column][0] * NODES]
        other = &at.factors[total.pairs[column][1] * NODES]
        value = size = odd = even = broken = 0
        for i in range(NODES):
            product[i] = (one[i] * roots[i]) * (other[i] * roots[i])
            if not isfinite(product[i]):
                product[i] = 0
                broken += not roots[i] < 1e-50
            value += WEIGHTS[i] * product[i]
            size += WEIGHTS[i] * fabs(product[i])
            even += ROUGHNESS[0][i] * product[i]
            odd += ROUGHNESS[1][i] * product[i]
        panel.value[column], panel.size[column] = width * value, width * size
        panel.error[column] = width * (fabs(odd) + fabs(even)) if broken < 2 else INFINITY
        panel.ends[0][column] = max(fabs(product[0]), fabs(product[1]))
        panel.ends[1][column] = max(fabs(product[NODES - 1]), fabs(product[NODES - 2]))


cdef Panel* add_panel(Sum* total, double one_end, double other_end) except NULL nogil:
    """In parts, if it hides a peak. Gives the part at `other_end`."""
    cdef double middle = (one_end + other_end) / 2
    cdef Panel* panel
    cdef int column
    if total.count == total.room:
        panel = <Panel*> realloc(total.panels, (2 * total.room + 16) * sizeof(Panel))
        if not panel:
            with gil:
                raise MemoryError
        total.panels, total.room = panel, 2 * total.room + 16
    panel = &total.panels[total.count]
    total.count += 1
    panel.low, panel.high = min(one_end, other_end), max(one_end, other_end)
    measure(total, panel)
    if panel.missed > 1e3 * total.few and total.count < MAX_PANELS and panel.low + 1e-9 < middle:
        total.count -= 1
        add_panel(total, one_end, middle)
        return add_panel(total, middle, other_end)
    for column in range(total.columns):
        total.scale[column] += panel.size[column]
    return panel


cdef void refine(Sum* total, const Panel* panel, int depth) noexcept nogil:
    cdef Panel half
    cdef double middle = (panel.low + panel.high) / 2
    cdef bint rough = False
    cdef int column, side
    for column in range(total.columns):
        rough |= panel.error[column] > TOLERANCE * total.scale[column]
    if rough and depth < MAX_DEPTH and total.splits < MAX_SPLITS:
        total.splits += 1
        for side in range(2):
            half.low, half.high = (middle if side else panel.low), (panel.high if side else middle)
            measure(total, &half)
            refine(total, &half, depth + 1)
        return
    for column in range(total.columns):
        total.value[column] += panel.value[column]
        total.error[column] += panel.error[column] if rough else 0


cdef bint walk(Sum* total, double y, double end, double width, int side) except -1 nogil:
    """Add ever wider panels towards `end`. Return whether the integrand still matters there."""
    cdef Panel* panel
    cdef double after, beyond
    cdef bint matters = True
    cdef int column
    while matters and (y < end if side else y > end):
        after = min(y + width, end) if side else max(y - width, end)
        panel = add_panel(total, y, after)
        beyond = min(total.span - panel.since[1] if side else panel.since[0], 1)
        matters = beyond * exp(panel.log_rates[side]) > total.few
        for column in range(total.columns):
            matters |= panel.ends[side][column] * width > 1e-13 * total.scale[column]
        y, width = after, 2 * width
    return matters


cdef void add_tail(Sum* total, int side, bint matters) noexcept nogil:
    """Beyond reach, take the weight as exponential in y, and each factor as affine in one."""
    cdef double[3] y
    cdef Sampled at
    cdef const double* logs = at.log_weights
    cdef double[2] value, slope, growth
    cdef double rate, net, root, before, last, tail
    cdef const double* factor
    cdef int i, column
    for i in range(3):
        y[i] = total.integrand.reach[side] + (i - 2) * (1 if side else -1)
    sample(&total.integrand, 3, y, &at)
    rate, root = logs[1] - logs[2], exp(logs[2] / 2)
    if isfinite(rate):
        for column in range(total.columns):
            for i in range(2):
                factor = &at.factors[total.pairs[column][i] * NODES]
                before, last = factor[1] - factor[0], factor[2] - factor[1]
                value[i], slope[i], growth[i] = factor[2], 0, 0
                if last / before > 0 and fabs(last) > 1e-6 * fabs(factor[2]):
                    growth[i] = log(last / before)
                    slope[i] = last * (growth[i] / -expm1(-growth[i]) if growth[i] else 1)
            net = rate - max(growth[0], 0) - max(growth[1], 0)
            if net < 1e-5 and value[0] * value[1] != 0:
                total.value[column] += copysign(INFINITY, value[0]) * copysign(1, value[1])
            elif matters and net >= 1e-5:
                for i in range(2):
                    value[i], slope[i] = root * value[i], root * slope[i] / (rate - growth[i])
                tail = (
                    (value[0] + slope[0]) * (value[1] + slope[1])
                    + slope[0] * slope[1] * rate / (rate - growth[0] - growth[1])
                ) / rate
                total.value[column] += tail
                total.error[column] += fabs(tail * (logs[0] - logs[1] - rate)) / (net * net)


cdef inline double rank_hazard(double rank, double units, double deviations) noexcept nogil:
    """So many standard deviations from the mean cumulative hazard of a failure, roughly."""
    cdef double odds = (rank + 1) / (units - rank - 0.5)
    return log1p(odds) + deviations * sqrt(odds / (units + 0.5))


cdef int integrate(Sum* total, double start, double end) except -1 nogil:
    cdef Integrand* integrand = &total.integrand
    cdef double units = integrand.mixture.units, first = integrand.mixture.first
    cdef double last = min(rank_hazard(first + integrand.mixture.count - 1, units, 3), end - start)
    cdef double since = min(max(rank_hazard(first, units, -3), 0.1 / units), last / 2)
    cdef double[2] limits = [start, end], ends, edges, widths = [0, 0]
    cdef double hazard = start + since, y
    cdef int k, side
    cdef bint matters
    total.count = total.splits = 0
    for k in range(total.columns):
        total.scale[k] = total.value[k] = total.error[k] = 0
    if not (integrand.mixture.count and start < end):
        return 0
    total.span = end - start
    total.few = 1e-12 * integrand.mixture.largest * min(total.span, 1 / units)
    set_start(integrand, start)
    positions(integrand, 2, limits, ends)
    positions(integrand, 1, &hazard, &edges[0])
    edges[1] = edges[0]
    while since < last:  # panels too narrow to hide the density of any one failure
        since = min(since + min(8 * since, 7 * sqrt(min(expm1(since) / units, 1))), last)
        hazard = start + since
        positions(integrand, 1, &hazard, &y)
        add_panel(total, edges[1], y)
        widths[1] = y - edges[1] or widths[1]
        widths[0], edges[1] = widths[0] or widths[1], y

    for side in range(2):
        matters = walk(total, edges[side], ends[side], max(widths[side], 1e-9), side)
        if ends[side] == integrand.reach[side] and limits[side] == (INFINITY if side else 0):
            add_tail(total, side, matters)
    for k in range(total.count):
        refine(total, &total.panels[k], 0)
    return 0


def integrals(
    Kernels kernels not None, theta, int kind, pairs, double units, double first, weights, starts,
    double end, double centre=0, double spread=1, double power=1, metric=None, double rank=0,
    rival=None,
):
    """For each of `starts`, the integrals up to `end` of the products of `pairs` of factors.

    The array has the shape (starts, 3, pairs): values, errors, and integrals of absolute values.
    A `rival` is its kernels, its parameters and the offset of its time.
    """
    cdef cnp.ndarray mixed = as_doubles(weights), begins = as_doubles(starts)
    cdef Sum total
    cdef int k, one, other, size = kernels.family.size
    cdef int last = size if metric is None else size + 2
    cdef cnp.ndarray matrix = None if metric is None else sized(metric, size * size)
    cdef Py_ssize_t i, n = cnp.PyArray_SIZE(begins)
    total.columns, total.room, total.panels = len(pairs), 0, NULL
    if not (total.columns <= COLUMNS and 0 <= first <= units - cnp.PyArray_SIZE(mixed)):
        raise ValueError("too many pairs or weights")
    for k in range(total.columns):
        one, other = pairs[k]
        if not (0 <= one <= last and 0 <= other <= last):
            raise IndexError(pairs[k])
        total.pairs[k] = [one, other]
    cdef cnp.ndarray result = new_doubles(3 * n * total.columns)
    cdef double start
    total.integrand.member = member_of(kernels.family, doubles(sized(theta, size)))
    total.integrand.kind, total.integrand.centre = kind, centre
    total.integrand.spread, total.integrand.power = spread, power
    total.integrand.metric, total.integrand.rank = doubles(matrix), rank
    set_mixture(&total.integrand.mixture, units, first, cnp.PyArray_SIZE(mixed), doubles(mixed))
    set_line(&total.integrand)
    total.integrand.rival.family = NULL
    if rival is not None:
        kernels, theta, total.integrand.offset = rival
        total.integrand.rival = member_of(kernels.family, doubles(sized(theta, kernels.family.size)))
    try:
        for i in range(n):
            total.value, start = doubles(result) + 3 * i * total.columns, doubles(begins)[i]
            total.error = total.value + total.columns
            with nogil:
                integrate(&total, start, end)
            for k in range(total.columns):
                total.error[total.columns + k] = total.scale[k]
            PyErr_CheckSignals()
    finally:
        free(total.panels)
    return result.reshape(n, 3, total.columns)
