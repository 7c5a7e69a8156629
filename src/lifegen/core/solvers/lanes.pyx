"""Estimates from many samples of order statistics with one layout, a sample in each vector lane.

A small sample has too few rows to fill vectors, but the j-th times of a block of samples do. The
closed-form estimate is the answer, or the start from which Newton's method finds the maximum of
the likelihood or of the product of spacings, or the least distance.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles, sized
from .batch cimport Results
from .estimate cimport INVALID, NO_ROOT, OK, OUTSIDE, Estimate, Status
from lifegen.core.kernels cimport Kernels
from .mle cimport known_support, set_fixed
from .concave cimport (
    A, AA, AB, B, BB, IMPRECISE, TOTALS, VALUE, Point, free_coordinates, newton_step, to_parameters,
)
from lifegen.core.likelihood.rows cimport SQUARED_DISTANCE
from lifegen.core.likelihood.sums cimport interval_moments
from lifegen.core.special cimport exp, expm1, log
from lifegen.core.table cimport (
    BLOCK, FAILURE, LEFT, LOCATION, RIGHT, SCALE, Family, Map, RowMap, Standard, kernel, output,
)
from lifegen.core.likelihood.terms cimport Member
from .tuning cimport CLUSTER_COST, CONCAVE_STEP, LANE_STEPS, STRAGGLER_ONE_IN

cnp.import_array()

cdef struct Problem:  # see estimation/closed_form/equations.py
    const Family* family
    void* results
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
    bint is_spaced
    const double* pulls  # NULL; or for a distance, the units that are failed and then the running
    int score

cdef struct Lanes:
    int n
    const double* times  # by samples
    double* g  # g(time), by ranks: g[j*n + lane]
    double* y  # the same less the centre, with room for one more rank
    Status status[BLOCK]  # of the times: OK, OUTSIDE or INVALID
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
    return each(standard_of(kernels).tangents[checked_index(kind, 3)], xi, 1, 5)


def gap_tangents(Kernels kernels not None, points):
    """Those of gaps, as an array (3, 3, gaps); each point is xi, xi_below and the mass between."""
    return each(standard_of(kernels).gap_tangents, points, 3, 9).reshape(3, 3, -1)


def keeps_failure_exact(Kernels kernels not None):
    return standard_of(kernels).exact_failure


cdef kernel gather(const Problem* problem, Lanes* lanes, const Member* support) noexcept nogil:
    """Turn the times by ranks, and transform and check them."""
    cdef double[2 * BLOCK] block
    cdef double[BLOCK] x, before, falls
    cdef double first, last, ends
    cdef int i, n = lanes.n
    cdef Py_ssize_t j, seen = problem.seen
    cdef double* g = lanes.g
    for i in range(n):
        lanes.log_slopes[i], falls[i], before[i] = 0, 0, -INFINITY
    memcpy(lanes.y, lanes.times, n * seen * sizeof(double))  # memory is quickest when read in order
    for j in range(seen):
        for i in range(n):
            x[i] = lanes.y[i*seen + j]
        problem.family.standard.transform(n, x, block)
        for i in range(n):
            falls[i] += 0.0 if before[i] <= x[i] else 1.0
            g[j*n + i], before[i] = block[i], x[i]
            lanes.log_slopes[i] += block[BLOCK + i]
    for i in range(n):
        first, last, ends = lanes.times[i * seen], x[i], g[i] + g[(seen - 1)*n + i]
        if falls[i] or not (isfinite(first) and isfinite(last)):
            lanes.status[i] = INVALID
        elif support.low <= first and last <= support.high and isfinite(ends):
            lanes.status[i] = OK
        else:
            lanes.status[i] = OUTSIDE


cdef kernel solve_equations(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Solve the linear equation for the location, and the quadratic for the scale."""
    cdef double[BLOCK] x, middle, linear, constant
    cdef const double* g = lanes.g
    cdef double* y = lanes.y
    cdef double first, second, third, fourth, root, scale, v, w, leading = problem.leading
    cdef int i, n = lanes.n
    cdef Py_ssize_t j, k
    for i in range(n):
        x[i] = g[problem.anchor*n + i] if problem.varies & LOCATION else problem.location
        middle[i] = linear[i] = constant[i] = 0
    # Two ranks at a time spare half of the work on the sums. A last one is paired with itself.
    for j in range(0, problem.seen, 2):
        k = min(j + 1, problem.seen - 1)
        first, second = problem.weights[j], problem.weights[k] if k > j else 0
        for i in range(n):
            middle[i] += first * (g[j*n + i] - x[i]) + second * (g[k*n + i] - x[i])
    for j in range(0, problem.seen, 2):
        k = min(j + 1, problem.seen - 1)
        first, second = problem.linear[j], problem.linear[k] if k > j else 0
        third, fourth = problem.square[j], problem.square[k] if k > j else 0
        for i in range(n):
            v, w = (g[j*n + i] - x[i]) - middle[i], (g[k*n + i] - x[i]) - middle[i]
            linear[i] += first*v + second*w
            constant[i] += third*v*v + fourth*w*w
            y[j*n + i], y[(j + 1)*n + i] = v, w
    for j in range(problem.seen):
        third, k = problem.cross[j], max(j - 1, 0)
        if third:
            for i in range(n):
                constant[i] += third * y[j*n + i] * y[k*n + i]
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
    if floor > -INFINITY:
        for i in range(lanes.n):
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


cdef kernel add_curvatures(
    const Problem* problem, Lanes* lanes, int kind, double weight, Py_ssize_t first,
    Py_ssize_t count,
) noexcept nogil:
    """Add rows of one kind at `count` ranks to the Hessian alone, two ranks at a time."""
    cdef RowMap curvature = problem.family.standard.curvatures[kind]
    cdef double[2][BLOCK] z, second
    cdef const double* y
    cdef const double* after
    cdef double one, other, v, w
    cdef int i, n = lanes.n
    cdef Py_ssize_t j, last = first + count - 1
    for j in range(first, last + 1, 2):
        y, after = lanes.y + j*n, lanes.y + min(j + 1, last) * n
        for i in range(n):
            z[0][i], z[1][i] = lanes.b[i]*y[i] - lanes.a[i], lanes.b[i]*after[i] - lanes.a[i]
        curvature(n, z[0], second[0])
        if j < last:
            curvature(n, z[1], second[1])
        else:
            memset(second[1], 0, sizeof(second[1]))
        for i in range(n):
            one, other, v, w = second[0][i], second[1][i], y[i], after[i]
            lanes.totals[AA*BLOCK + i] += weight * (one + other)
            lanes.totals[AB*BLOCK + i] += weight * (one*v + other*w)
            lanes.totals[BB*BLOCK + i] += weight * (one*v*v + other*w*w)


cdef inline void add_rank(
    const Problem* problem, Lanes* lanes, int kind, double weight, Py_ssize_t j, bint whole
) noexcept nogil:
    cdef double[3 * BLOCK] terms
    if whole:
        terms_at(problem, lanes, kind, j, terms)
        add_rows(lanes.n, weight, lanes.y + j*lanes.n, terms, lanes.totals)
    else:
        add_curvatures(problem, lanes, kind, weight, j, 1)


cdef kernel evaluate(const Problem* problem, Lanes* lanes, bint whole) noexcept nogil:
    """Set the totals; unless `whole`, only the Hessian."""
    cdef double[3 * BLOCK] terms, below
    cdef double* totals = lanes.totals
    cdef double weight, seen = problem.seen
    cdef int i, n = lanes.n
    cdef Py_ssize_t j
    for i in range(n):
        totals[VALUE*BLOCK + i] = NAN
        totals[B*BLOCK + i] = seen / lanes.b[i]
        totals[BB*BLOCK + i] = -totals[B*BLOCK + i] / lanes.b[i]
        totals[A*BLOCK + i] = totals[AA*BLOCK + i] = totals[AB*BLOCK + i] = 0
        totals[IMPRECISE*BLOCK + i] = 0
    if whole:
        for i in range(n):
            totals[VALUE*BLOCK + i] = seen * log(lanes.b[i])
    if not whole:
        add_curvatures(problem, lanes, FAILURE, 1, 0, problem.seen)
    for j in range(problem.seen):
        weight = problem.unseen[j]
        if whole:
            add_rank(problem, lanes, FAILURE, 1, j, whole)
        if problem.removals[j]:
            add_rank(problem, lanes, RIGHT, problem.removals[j], j, whole)
        if weight and j == 0:
            add_rank(problem, lanes, LEFT, weight, j, whole)
        elif weight:
            terms_at(problem, lanes, RIGHT, j, terms)
            terms_at(problem, lanes, RIGHT, j - 1, below)
            add_gap(problem, lanes, weight, j, below, terms)


cdef kernel evaluate_spacings(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Set the totals of the log product of spacings. Neighbours share the terms of an end."""
    cdef double[2][3 * BLOCK] ends
    cdef double weight
    cdef Py_ssize_t j
    memset(lanes.totals, 0, sizeof(lanes.totals))
    add_rank(problem, lanes, LEFT, 1 + problem.unseen[0], 0, True)
    for j in range(problem.seen):
        terms_at(problem, lanes, RIGHT, j, ends[j % 2])
        if j:
            add_gap(problem, lanes, 1 + problem.unseen[j], j, ends[1 - j % 2], ends[j % 2])
        weight = problem.removals[j] + (j == problem.seen - 1)
        if weight:
            add_rows(lanes.n, weight, lanes.y + j*lanes.n, ends[j % 2], lanes.totals)


cdef kernel evaluate_distance(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Set the totals of minus a distance, but for its value; see estimation/distances.py.

    A sum of squares can have a second minimum, where a steep cdf fits only a cluster of failures
    and the others cost no more than their weights. So a lane whose fit is poor is not trusted.
    """
    cdef double[3 * BLOCK] terms
    cdef double[BLOCK] slope, bend, cost
    cdef double failed, running, survival, odds, miss
    cdef int i, n = lanes.n
    cdef Py_ssize_t j
    memset(lanes.totals, 0, sizeof(lanes.totals))
    memset(cost, 0, sizeof(cost))
    for j in range(problem.seen):
        failed, running = problem.pulls[j], problem.pulls[problem.seen + j]
        terms_at(problem, lanes, RIGHT, j, terms)
        if problem.score == SQUARED_DISTANCE:  # the derivatives in the log survival
            for i in range(n):
                survival = exp(terms[i])
                miss = running - (failed + running) * survival
                cost[i] += miss * miss * (1 / (failed + running))
                slope[i] = 2 * survival * miss
                bend[i] = slope[i] - 2 * (failed + running) * survival * survival
        else:
            for i in range(n):
                odds = 1 / expm1(-terms[i])
                slope[i], bend[i] = running - failed * odds, -failed * odds * (1 + odds)
        for i in range(n):
            terms[2*BLOCK + i] = slope[i] * terms[2*BLOCK + i] + bend[i] * terms[BLOCK + i] ** 2
            terms[BLOCK + i] *= slope[i]
        add_rows(n, 1, lanes.y + j*n, terms, lanes.totals)
    cdef double share = CLUSTER_COST * (1 if problem.varies == LOCATION | SCALE else 5)
    for i in range(n):
        lanes.totals[IMPRECISE*BLOCK + i] += 1.0 if cost[i] > share * problem.seen else 0.0


cdef kernel add_gap(
    const Problem* problem, Lanes* lanes, double weight, Py_ssize_t j, const double* below,
    const double* above,
) noexcept nogil:
    """Add the interval that ends at rank j, from the terms of the log survival at its ends."""
    cdef double[TOTALS * BLOCK] gap
    cdef const double* y = lanes.y + j*lanes.n
    cdef int i, column, n = lanes.n, ties = 0
    interval_moments(n, y - n, y, 0, below, above, gap)
    for i in range(n):
        ties += y[i] == y[i - n]
    if ties:
        for i in range(n):
            if y[i] == y[i - n]:
                tied_gap(problem, lanes, j, i, &gap[i])
    for column in range(TOTALS):
        for i in range(n):
            lanes.totals[column*BLOCK + i] += weight * gap[column*BLOCK + i]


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
    return (fabs(lanes.da[i]) < CONCAVE_STEP) & (fabs(lanes.db[i]) < CONCAVE_STEP * lanes.b[i])


cdef kernel newton(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Plain steps, with no line search: a lane that does not converge is left for the caller."""
    cdef int varies = problem.varies
    cdef double moves
    cdef int i, busy
    for _ in range(LANE_STEPS):
        if problem.is_spaced:
            evaluate_spacings(problem, lanes)
        elif problem.pulls:
            evaluate_distance(problem, lanes)
        else:
            evaluate(problem, lanes, True)
        busy = 0
        for i in range(lanes.n):
            newton_step(&lanes.totals[i], BLOCK, varies, &lanes.da[i], &lanes.db[i])
            moves = 0 if has_converged(lanes, i) else 1
            lanes.a[i] += moves * lanes.da[i]
            lanes.b[i] += moves * lanes.db[i]
            busy += (moves > 0) & (lanes.b[i] > 0)
        if busy <= lanes.n // STRAGGLER_ONE_IN:
            break


cdef void take_logliks(const Problem* problem, Lanes* lanes) noexcept nogil:
    """Replace the totals' value by the log-likelihood after the last step, and keep the rest."""
    cdef Lanes moved = lanes[0]
    cdef int i
    for i in range(lanes.n):
        moved.a[i], moved.b[i] = lanes.a[i] + lanes.da[i], lanes.b[i] + lanes.db[i]
    evaluate(problem, &moved, True)
    for i in range(lanes.n):
        lanes.totals[VALUE*BLOCK + i] = moved.totals[VALUE*BLOCK + i]
        lanes.totals[IMPRECISE*BLOCK + i] += moved.totals[IMPRECISE*BLOCK + i]


cdef inline void finish(
    const Problem* problem, const Lanes* lanes, int i, int fixed, bint iterated, Estimate* estimate
) noexcept nogil:
    cdef Point point = Point(lanes.centre[i], lanes.a[i], lanes.b[i])
    cdef double[3] hessian
    cdef int j
    estimate.loglik = lanes.totals[VALUE*BLOCK + i] + lanes.log_slopes[i]
    for j in range(3):
        hessian[j] = lanes.totals[(AA + j)*BLOCK + i]
    estimate.status = NO_ROOT
    if lanes.status[i] != OK:
        estimate.status = lanes.status[i]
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


cdef inline bint is_outside(const Problem* problem, const Lanes* lanes, int i) noexcept nogil:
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


def fit_lanes(
    Kernels kernels not None, layout, systems, times, fixed, bint iterate, bint loglik=True,
    bint spacings=False, pulls=None, int score=0,
):
    """A list of Results: those of each of the `systems` of equations, for each row of `times`.

    With `iterate`, go on to the MLE, to the maximum product of `spacings`, or to the least distance
    with these `pulls`. Without `loglik`, a closed form's log-likelihoods are NaN, and those of the
    last two mean nothing.
    """
    cdef const Standard* standard = standard_of(kernels)
    cdef const Family* family = kernels.family
    cdef cnp.ndarray matrix = as_doubles(times)
    cdef Py_ssize_t samples, seen, first = 0, k, count = len(systems)
    samples, seen = (<object> matrix).shape
    cdef Estimate estimate
    cdef int i, held = set_fixed(family, doubles(sized(fixed, family.size)), estimate.theta)
    cdef Member support = known_support(family, held, estimate.theta)
    cdef double[2] given
    standard.to_standard(estimate.theta, given)
    cdef cnp.ndarray room = new_doubles(count * sizeof(Problem) // sizeof(double))
    cdef Problem* problems = <Problem*> doubles(room)
    cdef cnp.ndarray pulled = None if pulls is None else sized(pulls, 2 * seen)
    kept, found = [], [Results(samples, family.size) for _ in systems]
    for k, equations in enumerate(systems):
        vectors = [sized(vector, seen) for vector in (*layout, *equations[:4])]
        precision = None if equations.precision is None else sized(equations.precision, 4)
        kept.append((vectors, precision))
        problems[k] = Problem(
            family, <void*> found[k], seen, checked_index(equations.anchor, seen),
            doubles(vectors[0]),
            doubles(vectors[1]), doubles(vectors[2]), doubles(vectors[3]), doubles(vectors[4]),
            doubles(vectors[5]), doubles(precision), equations.leading, equations.shift, given[0],
            given[1], free_coordinates(family, held), spacings, doubles(pulled), score,
        )
    cdef int width = max(1, min(samples, BLOCK, (1 << 20) // seen))
    cdef cnp.ndarray scratch = new_doubles(width * (2*seen + 1))
    cdef const double* start = doubles(matrix)
    cdef Lanes lanes
    lanes.g, lanes.y = doubles(scratch), doubles(scratch) + width*seen
    with nogil:
        while first < samples and count:
            lanes.n, lanes.times = min(samples - first, width), start + first*seen
            gather(problems, &lanes, &support)
            for k in range(count):
                solve_equations(&problems[k], &lanes)
                if iterate:
                    newton(&problems[k], &lanes)
                    if loglik and (spacings or problems[k].pulls):
                        take_logliks(&problems[k], &lanes)
                else:
                    evaluate(&problems[k], &lanes, loglik)
                for i in range(lanes.n):
                    finish(&problems[k], &lanes, i, held, iterate, &estimate)
                    (<Results> problems[k].results).put(first + i, &estimate)
            first += width
    return found
