"""Climb a regression's likelihood by Newton's method, damped to a trust radius (Levenberg 1944)."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.links cimport Ends, slope_in, value_in
from lifegen.core.solvers.estimate cimport LIMIT, NO_START, OK, UNBOUNDED
from .blocks cimport scratch_for
from .layout cimport Layout, Problem
from .likelihood cimport evaluate
from lifegen.core.solvers.tuning cimport (
    CLOSE_FALL, CLOSE_GAIN, CLOSE_STEP, FINE_IN_SUMS, FIRST_RADIUS, LARGEST_RADIUS, LEAST_NOISE,
    LEAST_RADIUS, LEVEL_GAIN, ON_SKETCH, OPEN_RADIUS, ROUNDED_STEP, ROUNDING, SLOW_POLISH,
    SUSPECT_VARIANCE,
)

cnp.import_array()

cdef enum:
    MOST_STEPS = 400  # damped steps are short, and a limit can be far
    MOST_CLOSE = 40  # of them; where the Hessian lacks a term, they converge only linearly
    ROUGH = 8192  # rows that give the start for several times as many

cdef struct Climb:
    const Problem* problem
    Py_ssize_t thinning
    int size
    const double* floor  # NaN for a coordinate that is held
    double* unit  # a large change in each coordinate
    double* point
    double* trial
    double* step
    double* here  # the value, the score and the Hessian
    double* there
    double* factor  # Cholesky's, of minus the damped Hessian
    double* scratch


cdef bint expand(Climb* climb, const double* point, double* out) noexcept nogil:
    """Return whether all is finite. A held coordinate is cut off from the others."""
    cdef int j, k, m = climb.size
    cdef double check = 0
    evaluate(climb.problem, point, climb.thinning, climb.scratch, out)
    for j in range(m):
        if not (point[j] > climb.floor[j] or point[j] == climb.floor[j] and out[1 + j] > 0):
            out[1 + j] = 0
            for k in range(m):
                if k != j:
                    out[1 + m + j*m + k] = out[1 + m + k*m + j] = 0
            k = 1 + m + j*m + j  # on its floor, its own curvature still tells its size
            out[k] = -fabs(out[k]) if 0 < fabs(out[k]) < INFINITY else -1
    for j in range(1 + m + m*m):
        check += out[j]
    return isfinite(check)


cdef bint factorise(Climb* climb, double damping) noexcept nogil:
    """Return whether every direction curves down by more than rounding could fake."""
    cdef int i, j, k, m = climb.size
    cdef const double* hessian = climb.here + 1 + m
    cdef double* factor = climb.factor
    cdef double entry, diagonal
    for i in range(m):
        diagonal = damping / (climb.unit[i] * climb.unit[i]) - hessian[i*m + i]
        for j in range(i + 1):
            entry = diagonal if j == i else -hessian[i*m + j]
            for k in range(j):
                entry -= factor[i*m + k] * factor[j*m + k]
            if j == i and not entry > 1e-11 * fabs(diagonal):
                return False
            factor[i*m + j] = sqrt(entry) if j == i else entry / factor[j*m + j]
    return True


cdef void solve(const double* factor, int m, double* vector) noexcept nogil:
    cdef int i, k
    for i in range(m):
        for k in range(i):
            vector[i] -= factor[i*m + k] * vector[k]
        vector[i] /= factor[i*m + i]
    for i in range(m - 1, -1, -1):
        for k in range(i + 1, m):
            vector[i] -= factor[k*m + i] * vector[k]
        vector[i] /= factor[i*m + i]


cdef double propose(Climb* climb, double radius, double* gain, double* damping) noexcept nogil:
    """The least damped step within `radius`; return its largest part."""
    cdef int j, m = climb.size
    cdef double largest = 0, steepest = 1e-300
    for j in range(m):
        steepest = max(steepest, fabs(climb.here[1 + j]) * climb.unit[j])
    damping[0] = 0
    while damping[0] < INFINITY:
        if factorise(climb, damping[0]):
            memcpy(climb.step, climb.here + 1, m * sizeof(double))
            solve(climb.factor, m, climb.step)
            largest = gain[0] = 0
            for j in range(m):
                largest = max(largest, fabs(climb.step[j]) / climb.unit[j])
                gain[0] += climb.step[j] * climb.here[1 + j] / 2
            if largest <= radius:
                return largest
        damping[0] = max(2.5 * damping[0], 0.01 * steepest / radius, 1e-14)
    gain[0] = 0
    memset(climb.step, 0, m * sizeof(double))
    return 0


cdef int ascend(Climb* climb, double tolerance) noexcept nogil:
    cdef int j, polished = 0, m = climb.size
    cdef double radius = FIRST_RADIUS, largest, gain = 0, damping, noise
    cdef double events = climb.problem.events
    cdef bint close
    if not expand(climb, climb.point, climb.here):
        return NO_START
    for j in range(m):
        if not 0 < climb.unit[j] < INFINITY:
            climb.unit[j] = sqrt(events / fabs(climb.here[1 + m + j*m + j]))
            climb.unit[j] = climb.unit[j] if 0 < climb.unit[j] < INFINITY else 1
    for _ in range(MOST_STEPS):
        largest = propose(climb, radius, &gain, &damping)
        noise = ROUNDING * fabs(climb.here[0]) + LEAST_NOISE
        # So close to a peak, the score is a better guide than a value with rounding errors.
        close = not damping and largest < CLOSE_STEP and gain < CLOSE_GAIN
        polished += close
        for j in range(m):
            climb.trial[j] = climb.point[j] + climb.step[j]
            if climb.trial[j] < climb.floor[j]:
                climb.trial[j] = climb.floor[j]
        # Rounding can keep the steps from shrinking further; then a looser limit decides.
        if not damping and (
            largest < tolerance and gain < 100 * tolerance * tolerance * events
            or close and polished > SLOW_POLISH and largest < ROUNDED_STEP
        ):
            memcpy(climb.point, climb.trial, m * sizeof(double))
            climb.here[0] += gain
            return OK
        if polished > MOST_CLOSE or not close and (
            gain < noise and radius > OPEN_RADIUS or radius < LEAST_RADIUS
        ):
            break
        if not (
            expand(climb, climb.trial, climb.there)
            and climb.there[0] >= climb.here[0] - (max(CLOSE_FALL, noise) if close else 0)
        ):
            radius = largest / 4
            continue
        if largest > radius / 3 and climb.there[0] - climb.here[0] > gain / 4:
            radius = min(2.5 * radius, LARGEST_RADIUS)
        climb.point, climb.trial = climb.trial, climb.point
        climb.here, climb.there = climb.there, climb.here
    propose(climb, 1, &gain, &damping)
    return LIMIT if gain < LEVEL_GAIN else UNBOUNDED


cdef cnp.ndarray prepare(Climb* climb, const Problem* problem, const double* floor):
    """Return the memory that the climb works in."""
    cdef int m = problem.size
    cdef Py_ssize_t terms = 1 + m + m*m
    cdef cnp.ndarray memory = new_doubles(4*m + 3*terms + scratch_for(problem))
    cdef double* free = doubles(memory)
    climb[0] = Climb(
        problem, 1, m, floor,
        free, free + m, free + 2*m, free + 3*m,
        free + 4*m, free + 4*m + terms, free + 4*m + 2*terms, free + 4*m + 3*terms,
    )
    return memory


cdef double invert(const Climb* climb, double* cov) noexcept nogil:
    """Write the covariance, and return the largest variance in its coordinate's unit."""
    cdef int j, m = climb.size
    cdef double widest = 0
    memset(cov, 0, m * m * sizeof(double))
    for j in range(m):
        cov[j*m + j] = climb.floor[j] == climb.floor[j]
        solve(climb.factor, m, cov + j*m)
        widest = max(widest, cov[j*m + j] / (climb.unit[j] * climb.unit[j]))
    return widest


cdef int climb_from(Climb* climb, const double* start, double* cov) noexcept nogil:
    """Return the status. If that is OK, write the covariance.

    Just off a level ridge that bends, the Hessian shows a faint peak. So a flat one must still be
    there after the last step.
    """
    cdef int status, m = climb.size
    memcpy(climb.point, start, m * sizeof(double))
    if climb.problem.rows > 4 * ROUGH:
        climb.thinning = climb.problem.rows // ROUGH
        if ascend(climb, ON_SKETCH) != OK:
            memcpy(climb.point, start, m * sizeof(double))
        climb.thinning = 1
    status = ascend(climb, FINE_IN_SUMS)
    if status != OK:
        return status
    cdef double widest = invert(climb, cov)
    if widest > SUSPECT_VARIANCE:
        if not (expand(climb, climb.point, climb.here) and factorise(climb, 0)):
            return LIMIT
        if not 0.8 < invert(climb, cov) / widest < 1.25:
            return LIMIT
    return OK


def maximise(Layout layout not None, start, floor, unit):
    """(status, point, value, cov), where cov is None unless the status is 0.

    A coordinate stays at or above its `floor`, and is held if that is NaN. `unit` is a large change
    in it, or 0 to take that from the curvature.
    """
    cdef int status, m = layout.problem.size
    cdef cnp.ndarray first = sized(start, m), floors = sized(floor, m), units = sized(unit, m)
    cdef cnp.ndarray point = new_doubles(m), cov = new_doubles(m * m)
    cdef const double* begin = doubles(first)
    cdef double* inverse = doubles(cov)
    cdef Climb climb
    _memory = prepare(&climb, &layout.problem, doubles(floors))
    memcpy(climb.unit, doubles(units), m * sizeof(double))
    with nogil:
        status = climb_from(&climb, begin, inverse)
    memcpy(doubles(point), climb.point, m * sizeof(double))
    if status != OK:
        return status, point, -INFINITY if status == NO_START else climb.here[0], None
    return status, point, climb.here[0], cov.reshape(m, m)


def maximise_each(Kernels kernels not None, ranges, rows, terms, centre, start, floor, unit):
    """Climb from one start for each of many samples: (is_peak, points, values, covariances).

    `rows` are matrices of lower ends, upper ends and weights, with a sample in each row; all share
    the `terms`. A coefficient's `unit` is for a term with a spread of 1. Results are off the links,
    and have a meaning only where the climb ended at a peak above every floor.
    """
    cdef Py_ssize_t i, samples, n
    samples, n = (<object> as_doubles(rows[0])).shape
    ones = [1.0] * n
    cdef Layout layout = Layout(kernels, ranges, (ones, ones, ones), terms, centre)
    cdef const Problem* problem = &layout.problem
    cdef int j, m = problem.size, size = problem.family.size
    given = [sized(each, samples * n) for each in rows]
    given += [sized(each, m) for each in (start, floor, unit)]
    cdef cnp.ndarray values = sized(terms, problem.terms * n)
    cdef const double* lower = doubles(given[0])
    cdef const double* upper = doubles(given[1])
    cdef const double* w = doubles(given[2])
    cdef const double* begin = doubles(given[3])
    cdef const double* units = doubles(given[5])
    cdef const double* x = doubles(values)
    cdef const double* middle = doubles(layout.centre)
    cdef double* spread = doubles(layout.spread)
    cdef cnp.npy_intp count = samples, width = n
    cdef cnp.ndarray order = cnp.PyArray_EMPTY(1, &width, cnp.NPY_INTP, 0)
    cdef cnp.ndarray peaks = cnp.PyArray_ZEROS(1, &count, cnp.NPY_BOOL, 0)
    cdef cnp.ndarray points = new_doubles(samples * m), heights = new_doubles(samples)
    cdef cnp.ndarray covs = new_doubles(samples * m * m)
    cdef Py_ssize_t* places = <Py_ssize_t*> cnp.PyArray_DATA(order)
    cdef unsigned char* is_peak = <unsigned char*> cnp.PyArray_DATA(peaks)
    cdef double* point = doubles(points)
    cdef double* height = doubles(heights)
    cdef double* cov = doubles(covs)
    cdef Climb climb
    _memory = prepare(&climb, problem, doubles(given[4]))
    with nogil:
        for i in range(samples):
            if not layout.refill(n, lower + i*n, upper + i*n, w + i*n, x, places, middle, spread):
                continue
            for j in range(m):
                climb.unit[j] = units[j]
                if j >= size:
                    climb.unit[j] = units[j] / spread[j - size] if spread[j - size] > 0 else 0
            if climb_from(&climb, begin, cov + i*m*m) == OK:
                is_peak[i], height[i] = off_links(&climb, point + i*m, cov + i*m*m), climb.here[0]
    return peaks, points.reshape(samples, m), heights, covs.reshape(samples, m, m)


cdef bint off_links(const Climb* climb, double* point, double* cov) noexcept nogil:
    """Write a peak, and change its covariance to suit. Return whether it is above every floor."""
    cdef int j, k, m = climb.size
    cdef Ends ends
    cdef double slope
    memcpy(point, climb.point, m * sizeof(double))
    for j in range(climb.problem.family.size):
        if point[j] == climb.floor[j]:
            return False
        ends = Ends(climb.problem.low[j], climb.problem.high[j])
        point[j] = value_in(ends, point[j])
        slope = slope_in(ends, point[j])
        for k in range(m):
            cov[j*m + k] *= slope
            cov[k*m + j] *= slope
    return True
