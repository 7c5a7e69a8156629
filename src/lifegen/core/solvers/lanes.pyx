"""Estimates from many samples of order statistics with one layout, a sample in each vector lane.

A small sample has too few rows to fill vectors, but the j-th times of a block of samples do. The
closed-form estimate is the answer, or the start from which Newton's method finds the MLE.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from .batch cimport Results
from .estimate cimport INVALID, NO_ROOT, OK, OUTSIDE, Estimate
from lifegen.core.kernels cimport Kernels
from .mle cimport known_support, set_fixed
from .concave cimport (
    A, AA, AB, B, BB, IMPRECISE, TOTALS, VALUE, Point, free_coordinates, newton_step, to_parameters,
)
from lifegen.core.likelihood.sums cimport interval_moments
from lifegen.core.table cimport (
    BLOCK, FAILURE, LEFT, LOCATION, RIGHT, SCALE, Family, Map, Standard, kernel, output,
)
from lifegen.core.likelihood.terms cimport Member

cnp.import_array()

cdef struct Problem:  # see estimation/closed_form/equations.py
    const Family* family
    Py_ssize_t seen, anchor
    const double* unseen
    const double* removals
    const double* weights
    const double* linear
    const double* square
    const double* cross
    const double* precision  # NULL for the observed information
    double leading, shift
    double location, scale  # where they are not free
    int varies

cdef struct Lanes:
    int n
    const double* times  # by samples
    double* y  # g(time) less the centre, by ranks: y[j*n + lane]
    double centre[BLOCK]
    double a[BLOCK]
    double b[BLOCK]
    double da[BLOCK]  # Newton's next step
    double db[BLOCK]
    double log_slopes[BLOCK]
    double totals[TOTALS * BLOCK]


cdef cnp.ndarray each(Map function, points, int inputs, int outputs):
    cdef cnp.ndarray given = as_doubles(points).reshape(-1, inputs)
    cdef cnp.ndarray result = new_doubles(outputs * len(given))
    cdef Py_ssize_t i
    for i in range(len(given)):
        function(doubles(given) + i*inputs, doubles(result) + i*outputs)
    return result.reshape(-1, outputs).T


cdef const Standard* standard_of(Kernels kernels) except NULL:
    if not kernels.family.standard:
        raise TypeError("this family has no `standardized`")
    return kernels.family.standard


def tangents(Kernels kernels not None, int kind, xi):
    """The five generated Taylor coefficients of one kind of row, along the first axis."""
    return each(standard_of(kernels).tangents[range(3)[kind]], xi, 1, 5)


def gap_tangents(Kernels kernels not None, points):
    """Those of gaps, as an array (3, 3, gaps); each point is xi, xi_below and the mass between."""
    return each(standard_of(kernels).gap_tangents, points, 3, 9).reshape(3, 3, -1)


def keeps_failure_exact(Kernels kernels not None):
    return standard_of(kernels).exact_failure


cdef kernel solve_equations(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Solve the linear equation for the location, and the quadratic for the scale."""
    cdef double[2 * BLOCK] block
    cdef double[BLOCK] x, middle, linear, constant
    cdef double* y = lanes.y
    cdef double first, second, third, root, scale, leading = problem.leading
    cdef int i, n = lanes.n
    cdef Py_ssize_t j, before
    for i in range(n):
        lanes.log_slopes[i] = middle[i] = linear[i] = constant[i] = 0
    for j in range(problem.seen):
        for i in range(n):
            x[i] = lanes.times[i*problem.seen + j]
        problem.family.standard.transform(n, x, block)
        for i in range(n):
            y[j*n + i] = block[i]
            lanes.log_slopes[i] += block[BLOCK + i]
    for i in range(n):
        x[i] = y[problem.anchor*n + i] if problem.varies & LOCATION else problem.location
    for j in range(problem.seen):
        first = problem.weights[j]
        for i in range(n):
            y[j*n + i] -= x[i]
            middle[i] += first * y[j*n + i]
    for j in range(problem.seen):
        first, second, third = problem.linear[j], problem.square[j], problem.cross[j]
        before = max(j - 1, 0)
        for i in range(n):
            y[j*n + i] -= middle[i]
        for i in range(n):
            linear[i] += first * y[j*n + i]
            constant[i] += y[j*n + i] * (second * y[j*n + i] + third * y[before*n + i])
    for i in range(n):
        # Of the two roots, the one at which the likelihood turns down, without cancellation.
        root = sqrt(linear[i]*linear[i] - 4*leading*constant[i])
        scale = (
            -2 * constant[i] / (linear[i] + root) if linear[i] > 0
            else (root - linear[i]) / (2 * leading)
        )
        lanes.b[i] = 1 / (scale if problem.varies & SCALE else problem.scale)
        lanes.centre[i], lanes.a[i] = x[i] + middle[i], problem.shift


cdef inline void terms_at(
    const Problem* problem, Lanes* lanes, int kind, Py_ssize_t j, output terms
) noexcept nogil:
    cdef double[BLOCK] z
    cdef double floor = problem.family.kernels[kind].floor
    cdef int i
    for i in range(lanes.n):
        z[i] = lanes.b[i] * lanes.y[j*lanes.n + i] - lanes.a[i]
    problem.family.standard.terms[kind](lanes.n, z, terms)
    for i in range(lanes.n if floor > -INFINITY else 0):
        lanes.totals[IMPRECISE*BLOCK + i] += terms[i] < floor


cdef kernel add_rows(
    int n, double weight, const double* y, const double* terms, output totals
) noexcept nogil:
    cdef double first, second
    cdef int i
    for i in range(n):
        first, second = weight * terms[BLOCK + i], weight * terms[2*BLOCK + i]
        totals[VALUE*BLOCK + i] += weight * terms[i]
        totals[A*BLOCK + i] += first
        totals[B*BLOCK + i] += first * y[i]
        totals[AA*BLOCK + i] += second
        totals[AB*BLOCK + i] += second * y[i]
        totals[BB*BLOCK + i] += second * y[i] * y[i]


cdef kernel evaluate(const Problem* problem, Lanes* lanes) noexcept nogil:
    cdef double[3 * BLOCK] terms, below
    cdef double[TOTALS * BLOCK] gap
    cdef double* totals = lanes.totals
    cdef double* y
    cdef double weight, seen = problem.seen
    cdef int i, column, n = lanes.n
    cdef Py_ssize_t j
    for i in range(n):
        totals[VALUE*BLOCK + i] = seen * log(lanes.b[i])
        totals[B*BLOCK + i] = seen / lanes.b[i]
        totals[BB*BLOCK + i] = -totals[B*BLOCK + i] / lanes.b[i]
        totals[A*BLOCK + i] = totals[AA*BLOCK + i] = totals[AB*BLOCK + i] = 0
        totals[IMPRECISE*BLOCK + i] = 0
    for j in range(problem.seen):
        y, weight = lanes.y + j*n, problem.unseen[j]
        terms_at(problem, lanes, FAILURE, j, terms)
        add_rows(n, 1, y, terms, totals)
        if problem.removals[j] or (j and weight):
            terms_at(problem, lanes, RIGHT, j, terms)
        if problem.removals[j]:
            add_rows(n, problem.removals[j], y, terms, totals)
        if weight and j == 0:
            terms_at(problem, lanes, LEFT, j, terms)
            add_rows(n, weight, y, terms, totals)
        elif weight:
            terms_at(problem, lanes, RIGHT, j - 1, below)
            interval_moments(n, y - n, y, 0, below, terms, gap)
            for i in range(n):
                if y[i] == y[i - n]:
                    tied_gap(problem, lanes, j, i, &gap[i])
            for column in range(TOTALS):
                for i in range(n):
                    totals[column*BLOCK + i] += weight * gap[column*BLOCK + i]


cdef void tied_gap(
    const Problem* problem, const Lanes* lanes, Py_ssize_t j, int lane, double* row
) noexcept nogil:
    """A failure missed between two equal times is a failure at that time."""
    cdef double[3 * BLOCK] terms
    cdef double y = lanes.y[j*lanes.n + lane], b = lanes.b[lane], z = b*y - lanes.a[lane]
    cdef int column
    problem.family.standard.transform(1, &lanes.times[lane*problem.seen + j], terms)
    cdef double log_slope = terms[<int> BLOCK]
    problem.family.standard.terms[<int> FAILURE](1, &z, terms)
    cdef double first = terms[<int> BLOCK], second = terms[2 * BLOCK]
    cdef double[TOTALS] moments = [
        terms[0] + log(b) + log_slope, first, first*y + 1/b,
        second, second*y, second*y*y - 1/(b*b), 0,
    ]
    for column in range(TOTALS):
        row[column * BLOCK] = moments[column]


cdef inline bint has_converged(const Lanes* lanes, int i) noexcept nogil:
    return (fabs(lanes.da[i]) < 1e-8) & (fabs(lanes.db[i]) < 1e-8 * lanes.b[i])


cdef kernel newton(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Plain steps, with no line search: a lane that does not converge is left for the caller."""
    cdef int varies = problem.varies
    cdef double moves
    cdef int i, busy
    for _ in range(10):
        evaluate(problem, lanes)
        busy = 0
        for i in range(lanes.n):
            newton_step(&lanes.totals[i], BLOCK, varies, &lanes.da[i], &lanes.db[i])
            moves = 0 if has_converged(lanes, i) else 1
            lanes.a[i] += moves * lanes.da[i]
            lanes.b[i] += moves * lanes.db[i]
            busy += (moves > 0) & (lanes.b[i] > 0)
        if busy <= lanes.n // 64:  # a straggler costs less on its own than another pass does
            break


cdef void finish(
    const Problem* problem, const Lanes* lanes, int i, const Member* support, int fixed,
    bint iterated, Estimate* estimate,
) noexcept nogil:
    cdef const double* times = lanes.times + i*problem.seen
    cdef Point point = Point(lanes.centre[i], lanes.a[i], lanes.b[i])
    cdef double[3] hessian
    cdef bint rising = isfinite(times[0]) and isfinite(times[problem.seen - 1])
    cdef Py_ssize_t j
    for j in range(1, problem.seen):
        rising &= times[j - 1] <= times[j]
    estimate.loglik = lanes.totals[VALUE*BLOCK + i] + lanes.log_slopes[i]
    for j in range(3):
        hessian[j] = lanes.totals[(AA + j)*BLOCK + i]
    estimate.status = NO_ROOT
    if not rising:
        estimate.status = INVALID
    elif not (support.low <= times[0] and times[problem.seen - 1] <= support.high):
        estimate.status = OUTSIDE
    elif not isfinite(lanes.y[i] + lanes.y[(problem.seen - 1)*lanes.n + i]):
        estimate.status = OUTSIDE
    elif iterated:
        if has_converged(lanes, i) and isfinite(estimate.loglik):
            if not lanes.totals[IMPRECISE*BLOCK + i]:
                point.a, point.b = point.a + lanes.da[i], point.b + lanes.db[i]
                to_parameters(problem.family, point, hessian, problem.varies, fixed, estimate)
    elif 0 < point.b < INFINITY:
        if is_outside(problem, lanes, i):
            estimate.loglik, hessian[0], hessian[2] = -INFINITY, NAN, NAN
        if problem.precision:
            point = Point(point.centre + point.a / point.b, 0, point.b)
            hessian[0], hessian[1] = -problem.precision[0], -problem.precision[1] / point.b
            hessian[2] = -problem.precision[3] / (point.b * point.b)
        to_parameters(problem.family, point, hessian, problem.varies, fixed, estimate)


cdef bint is_outside(const Problem* problem, const Lanes* lanes, int i) noexcept nogil:
    """Whether an estimated threshold lies beyond a failure, as a closed form's may."""
    cdef const Family* family = problem.family
    cdef double[2] given, theta, ends
    cdef double[6] natural
    if not (family.moves[0] or family.moves[1]):
        return False
    given = [lanes.centre[i] + lanes.a[i] / lanes.b[i], 1 / lanes.b[i]]
    family.standard.from_standard(given, natural)
    theta = [natural[0], natural[3]]
    family.support(theta, ends)
    cdef const double* times = lanes.times + i*problem.seen
    return times[0] < ends[0] or times[problem.seen - 1] > ends[1]


def fit_lanes(Kernels kernels not None, layout, equations, times, fixed, bint iterate):
    """Solve `equations` for each row of `times`; with `iterate`, go on to the MLE."""
    cdef const Standard* standard = standard_of(kernels)
    cdef const Family* family = kernels.family
    cdef cnp.ndarray matrix = as_doubles(times)
    cdef Py_ssize_t samples, seen, first = 0
    samples, seen = (<object> matrix).shape
    vectors = [sized(vector, seen) for vector in (*layout, *equations[:4])]
    precision = None if equations.precision is None else sized(equations.precision, 4)
    cdef Estimate estimate
    cdef int i, held = set_fixed(family, doubles(sized(fixed, family.size)), estimate.theta)
    cdef Member support = known_support(family, held, estimate.theta)
    cdef double[2] given
    standard.to_standard(estimate.theta, given)
    cdef Problem problem = Problem(
        family, seen, range(seen)[equations.anchor], doubles(vectors[0]), doubles(vectors[1]),
        doubles(vectors[2]), doubles(vectors[3]), doubles(vectors[4]), doubles(vectors[5]),
        doubles(precision), equations.leading, equations.shift, given[0], given[1],
        free_coordinates(family, held),
    )
    cdef int width = max(1, min(samples, BLOCK, (1 << 20) // seen))
    cdef cnp.ndarray scratch = new_doubles(width * seen)
    cdef Results results = Results(samples, family.size)
    cdef const double* start = doubles(matrix)
    cdef Lanes lanes
    lanes.y = doubles(scratch)
    with nogil:
        while first < samples:
            lanes.n, lanes.times = min(samples - first, width), start + first*seen
            solve_equations(&problem, &lanes)
            if iterate:
                newton(&problem, &lanes)
            else:
                evaluate(&problem, &lanes)
            for i in range(lanes.n):
                finish(&problem, &lanes, i, &support, held, iterate, &estimate)
                results.put(first + i, &estimate)
            first += width
    return results
