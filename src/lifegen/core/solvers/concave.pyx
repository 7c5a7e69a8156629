"""Maximum likelihood for a log-concave location-scale family.

In a = location/scale and b = 1/scale the log-likelihood is concave (Pratt 1981), so Newton's method
needs no search. The data enter as g(x) less a centre, so their unit and origin cannot matter.
"""

from libc.math cimport INFINITY, fabs, isfinite, log, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from lifegen.core.likelihood.rows cimport Segment, is_truncated, row_count, weight_of, weights_from
from lifegen.core.likelihood.sketch cimport condense
from lifegen.core.likelihood.sums cimport (
    add_columns, add_moments, extremes, interval_moments, standardise,
)
from lifegen.core.table cimport (
    BLOCK, ENTRY, FAILURE, LEFT, LOCATION, LOWER, RIGHT, SCALE, SEGMENTS, UPPER, Standard,
)
from .tuning cimport CONCAVE_ROUGH, CONCAVE_STEP, CONCAVE_STEPS, HIGHEST_Z, WIDEST_Z

cdef enum:
    ON_STACK = 2048  # rows
    LARGE = 300  # rows, from which a condensed sample gives the start


cdef int free_coordinates(const Family* family, int fixed) noexcept nogil:
    """Which of LOCATION and SCALE are free, or -1 if a fixed parameter mixes the two."""
    cdef int j, varies = family.standard.varies
    for j in range(family.size):
        if fixed >> j & 1:
            if family.standard.determines[j] == LOCATION | SCALE:
                return -1
            varies &= ~family.standard.determines[j]
    return varies


cdef Outcome fit_standard(
    const Family* family, const Rows* rows, int fixed, Estimate* estimate
) noexcept nogil:
    """`estimate.theta` holds the fixed values, and any valid values for the others."""
    cdef const Standard* standard = family.standard
    cdef double[ON_STACK] small
    cdef double[TOTALS] totals
    cdef double[2] given
    cdef Rows transformed
    cdef Point point
    cdef int varies = free_coordinates(family, fixed)
    if varies < 0 or not standard.concave or family.moves[0] or family.moves[1]:
        return FAILED
    if is_truncated(rows):
        return FAILED  # truncation spoils the concavity
    cdef Py_ssize_t n = row_count(rows)
    cdef double* y = &small[0] if n <= ON_STACK else <double*> malloc(n * sizeof(double))
    if not y:
        return FAILED
    cdef double log_slopes = transform(standard, rows, &transformed, y)
    standard.to_standard(estimate.theta, given)
    point = Point(given[0], 0, 1 / given[1])
    cdef bint converged = solve(family, &transformed, varies, &point, totals, estimate)
    if y != small:
        free(y)
    estimate.loglik = totals[<int> VALUE] + log_slopes
    if not (converged and isfinite(estimate.loglik)):
        return FAILED
    if not to_parameters(family, point, &totals[<int> AA], varies, fixed, estimate):
        return FAILED
    return ROUGH if totals[<int> IMPRECISE] else EXACT


cdef double transform(
    const Standard* standard, const Rows* rows, Rows* transformed, double* y
) noexcept nogil:
    """Apply g to every time. Return the sum of log g' over the failures."""
    cdef double[2 * BLOCK] block
    cdef double[2] ends
    cdef const Segment* segment
    cdef double log_slopes = 0
    cdef Py_ssize_t first
    cdef int kind, n
    transformed[0] = rows[0]
    for kind in range(SEGMENTS):
        segment, first = &rows.part[kind], 0
        transformed.part[kind].x = y
        if segment.n and row_count(rows) >= LARGE:  # for `condense`; g is increasing
            ends = [segment.least, segment.most]
            standard.transform(2, ends, block)
            transformed.part[kind].least, transformed.part[kind].most = block[0], block[1]
        while first < segment.n:
            n = min(segment.n - first, BLOCK)
            standard.transform(n, segment.x + first, block)
            memcpy(y, block, n * sizeof(double))
            if kind == FAILURE:
                add_columns(n, 1, &block[<int> BLOCK], weights_from(segment, first), &log_slopes)
            y += n
            first += n
    return log_slopes


cdef inline bint terms_at(
    const Family* family, int kind, int n, const double* y, Point point, double* terms
) noexcept nogil:
    """Return whether any lies below the floor of its formula."""
    cdef double[BLOCK] z
    cdef double least, most
    cdef int i, padded = (n + 3) & ~3  # whole vectors are quicker than a scalar remainder
    standardise(n, y, point.centre, point.a, point.b, z)
    for i in range(n, padded):
        z[i] = z[0]
    family.standard.terms[kind](padded, z, terms)
    if family.kernels[kind].floor == -INFINITY:
        return False
    extremes(n, terms, &least, &most)
    return not least >= family.kernels[kind].floor


cdef void evaluate(
    const Family* family, const Rows* rows, Point point, double* totals
) noexcept nogil:
    cdef double[3 * BLOCK] terms, upper_terms
    cdef double[TOTALS * BLOCK] moments
    cdef const Segment* segment
    cdef const double* y
    cdef const double* upper
    cdef double failures = rows.part[<int> FAILURE].weight
    cdef Py_ssize_t first
    cdef int kind, n
    for kind in range(TOTALS):
        totals[kind] = 0
    for kind in range(UPPER):
        segment, first = &rows.part[kind], 0
        while first < segment.n:
            n, y = min(segment.n - first, BLOCK), segment.x + first
            totals[<int> IMPRECISE] += terms_at(
                family, RIGHT if kind == LOWER else kind, n, y, point, terms
            )
            if kind == LOWER:
                upper = rows.part[<int> UPPER].x + first
                totals[<int> IMPRECISE] += terms_at(family, RIGHT, n, upper, point, upper_terms)
                interval_moments(n, y, upper, point.centre, terms, upper_terms, moments)
                add_columns(n, TOTALS, moments, weights_from(segment, first), totals)
            else:
                add_moments(n, y, point.centre, terms, weights_from(segment, first), totals)
            first += n
    totals[<int> VALUE] += failures * log(point.b)
    totals[<int> B] += failures / point.b
    totals[<int> BB] -= failures / (point.b * point.b)


cdef void start(
    const Standard* standard, const Rows* rows, int varies, Point* point
) noexcept nogil:
    """Match the moments of the times, keeping every |z| moderate."""
    cdef const Segment* segment
    cdef double least = INFINITY, most = -INFINITY, events = 0, total = 0, mean = 0, squares = 0
    cdef double weight, y, reach, median = standard.quartiles[1]
    cdef Py_ssize_t i
    cdef int kind
    for kind in range(ENTRY):
        segment = &rows.part[kind]
        if kind != RIGHT:
            for i in range(segment.n):
                mean += weight_of(segment, i) * segment.x[i]
        events += segment.weight if kind != RIGHT else 0
        total += segment.weight
    mean /= events
    for kind in range(ENTRY):
        segment = &rows.part[kind]
        for i in range(segment.n):
            y, weight = segment.x[i], weight_of(segment, i)
            least, most = min(least, y), max(most, y)
            squares += weight * (y - mean) * (y - mean)
    if varies & LOCATION:
        point.centre, point.a = mean, -median
    reach = max(most - point.centre, point.centre - least)
    if varies == LOCATION | SCALE:
        point.b = (standard.quartiles[2] - standard.quartiles[0]) / sqrt(1.8 * squares / total)
        point.b = min(point.b, WIDEST_Z / reach)
    elif varies == SCALE:
        point.b = 1 / sqrt(squares/total + (mean - point.centre) * (mean - point.centre))
        point.b = min(point.b, WIDEST_Z / reach)
    else:
        point.a += max(0, point.b * (most - mean) - HIGHEST_Z)


cdef bint solve(
    const Family* family, const Rows* rows, int varies, Point* point, double* totals,
    Estimate* estimate,
) noexcept nogil:
    cdef Rows fewer
    cdef Point rough = point[0]
    cdef double* storage = condense(rows, -INFINITY, &fewer) if row_count(rows) >= LARGE else NULL
    estimate.evaluations = 0
    if storage:
        start(family.standard, &fewer, varies, &rough)
    if storage and newton(
        family, &fewer, varies, &rough, totals, CONCAVE_ROUGH, &estimate.evaluations
    ):
        point[0] = rough
    else:
        start(family.standard, rows, varies, point)
    free(storage)
    estimate.evaluations = 0
    return newton(family, rows, varies, point, totals, CONCAVE_STEP, &estimate.evaluations)


cdef bint newton(
    const Family* family, const Rows* rows, int varies, Point* point, double* totals,
    double tolerance, int* evaluations,
) noexcept nogil:
    cdef double da = 0, db = 0, best = -INFINITY, shrink
    while evaluations[0] < CONCAVE_STEPS:
        evaluations[0] += 1
        evaluate(family, rows, point[0], totals)
        if not totals[<int> VALUE] >= best - 1e-10 * (fabs(best) + 1) or not isfinite(totals[0]):
            if best == -INFINITY:
                return False
            da, db = da / 2, db / 2
            point.a, point.b = point.a - da, point.b - db
            continue
        best = totals[<int> VALUE]
        if not newton_step(totals, 1, varies, &da, &db):
            return False
        # The scale changes by a factor of 4 or 5 at most.
        shrink = max(1, fabs(da) / (HIGHEST_Z + fabs(point.a)), -db/(0.75*point.b), db/(4*point.b))
        da, db = da / shrink, db / shrink
        point.a, point.b = point.a + da, point.b + db
        if fabs(da) < tolerance and fabs(db) < tolerance * point.b:
            return True
    return False
