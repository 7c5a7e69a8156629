"""The highest point at one level of a goal: Newton's method within that level's surface.

Each trial step is brought back to the surface before it is judged, so every value that is compared
is a true likelihood at that level, and a climb that runs off to a limit gives the supremum.
"""

from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, isinf, sqrt

from lifegen.core.likelihood.total cimport evaluate
from lifegen.core.table cimport MAX_TERMS
from .chart cimport Axis, Place, locate, to_jet
from .goals cimport gauge

cdef enum:
    P = MAX_PARAMETERS

cdef struct Frame:  # unit directions within the surface, conjugate under the Hessian
    int size
    double axes[P][P]
    double pulls[P][P]  # minus the Hessian, times each axis
    double curvature[P]
    double rise[P]


cdef inline double dot(int n, const double* one, const double* other) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += one[k] * other[k]
    return total


cdef void measure(Ridge* ridge, Point* point, double near) noexcept nogil:
    """Fill in the level at `point.where`; NaN if there is none."""
    cdef double[MAX_TERMS] terms
    cdef const Axis* axis
    cdef Place place
    cdef int k
    if ridge.followed >= 0:
        axis = &ridge.chart.axes[ridge.followed]
        point.level.value = axis.origin + axis.unit * point.where[ridge.followed]
        for k in range(ridge.chart.size):
            point.level.gradient[k] = axis.unit if k == ridge.followed else 0
        flatten(ridge.chart.size, point)
    elif locate(&ridge.chart, point.where, &place):
        point.curved = gauge(
            &ridge.goal, ridge.likelihood.family, place.theta, near, ridge.gain / 100, terms
        )
        if not to_jet(&ridge.chart, &place, terms, &point.level):
            point.curved = False
    else:
        point.level.value = NAN


cdef void flatten(int n, Point* point) noexcept nogil:
    cdef int i, k
    point.curved = True
    for i in range(n):
        for k in range(n):
            point.level.hessian[i][k] = 0


cdef void curve(Ridge* ridge, Point* point) noexcept nogil:
    """The level's Hessian, by differences of its gradient."""
    cdef Point ahead
    cdef double change
    cdef int i, k, n = ridge.chart.size
    flatten(n, point)
    for i in range(n if n > 1 else 0):
        ahead.where = point.where
        ahead.where[i] += 1e-4
        measure(ridge, &ahead, NAN)
        for k in range(n if isfinite(ahead.level.value) else 0):
            change = (ahead.level.gradient[k] - point.level.gradient[k]) / 2e-4
            if isfinite(change):
                point.level.hessian[i][k] += change
                point.level.hessian[k][i] += change


cdef bint restore(Ridge* ridge, Point* point, double level, const double* direction) noexcept nogil:
    """Move along a line to `level`."""
    cdef double move, size
    cdef int k, n = ridge.chart.size
    for _ in range(12):
        measure(ridge, point, level)
        move = (level - point.level.value) / dot(n, point.level.gradient, direction)
        size = fabs(move) * largest(n, direction)
        if not size < INFINITY:
            ridge.overflowed |= isinf(point.level.value) != 0
            return False
        if ridge.followed < 0 and size > 3:
            move *= min(1.0, (3 + largest(n, point.where) / 2) / size)
        for k in range(n):
            point.where[k] += move * direction[k]
        if size < ridge.miss or ridge.followed >= 0:  # that step was as good as exact
            point.level.value = level
            return True
    return False


cdef bint expand(Ridge* ridge, const double* where, Jet* jet) noexcept nogil:
    cdef double[MAX_TERMS] totals
    cdef Place place
    if not locate(&ridge.chart, where, &place):
        return False
    evaluate(ridge.likelihood, place.theta, totals)
    return to_jet(&ridge.chart, &place, totals, jet) and isfinite(jet.value)


cdef void set_frame(
    Frame* frame, int n, const Jet* loglik, const Jet* level, double slope
) noexcept nogil:
    """Gram-Schmidt under the Lagrangian's Hessian, stiffest first. `level` may be NULL."""
    cdef double share
    cdef int i, j, k, stiffest, pivot = 0 if level else -1
    for k in range(n if level else 0):
        if fabs(level.gradient[k]) > fabs(level.gradient[pivot]):
            pivot = k
    frame.size = 0
    for j in range(n):
        if j != pivot:
            for k in range(n):
                frame.axes[frame.size][k] = k == j
            if level:
                frame.axes[frame.size][pivot] = -level.gradient[j] / level.gradient[pivot]
            frame.size += 1
    for i in range(frame.size):
        stiffest = i
        for j in range(i, frame.size):
            share = 1 / sqrt(dot(n, frame.axes[j], frame.axes[j]))
            for k in range(n):
                frame.axes[j][k] *= share
            for k in range(n):
                frame.pulls[j][k] = -dot(n, loglik.hessian[k], frame.axes[j])
                if level:
                    frame.pulls[j][k] += slope * dot(n, level.hessian[k], frame.axes[j])
            frame.curvature[j] = dot(n, frame.pulls[j], frame.axes[j])
            if fabs(frame.curvature[j]) > fabs(frame.curvature[stiffest]):
                stiffest = j
        j = stiffest
        frame.curvature[i], frame.curvature[j] = frame.curvature[j], frame.curvature[i]
        for k in range(n):
            frame.axes[i][k], frame.axes[j][k] = frame.axes[j][k], frame.axes[i][k]
            frame.pulls[i][k], frame.pulls[j][k] = frame.pulls[j][k], frame.pulls[i][k]
        frame.rise[i] = dot(n, frame.axes[i], loglik.gradient)
        for j in range(i + 1, frame.size if frame.curvature[i] else 0):
            share = dot(n, frame.pulls[i], frame.axes[j]) / frame.curvature[i]
            for k in range(n):
                frame.axes[j][k] -= share * frame.axes[i][k]


cdef inline double firm(double curvature) noexcept nogil:
    return max(fabs(curvature), 1e-10)


cdef double propose(
    const Frame* frame, int n, double radius, double* step, double* gain
) noexcept nogil:
    """Newton's step, cut to `radius` along each axis on its own; return its largest part."""
    cdef double along, most = 0
    cdef int i, k
    gain[0] = 0
    for k in range(n):
        step[k] = 0
    for i in range(frame.size):
        along = fabs(frame.rise[i]) / firm(frame.curvature[i])
        along = radius if frame.curvature[i] < -1e-10 else min(along, radius)
        gain[0] += along * (fabs(frame.rise[i]) - along * frame.curvature[i] / 2)
        most = max(most, along)
        for k in range(n):
            step[k] += copysign(along, frame.rise[i]) * frame.axes[i][k]
    return most


cdef bint ascend(Ridge* ridge, Crest* crest, bint held) noexcept nogil:
    """Climb from `crest.point`, at its level if `held`. Return whether there was a way up."""
    cdef Point* point = &crest.point
    cdef Point trial
    cdef Jet here, there
    cdef Frame frame
    cdef double[P] step, across
    cdef double radius = 1, gain, most, tolerance, sag
    cdef int i, k, turn, n = ridge.chart.size
    if not expand(ridge, point.where, &here):
        return False
    for turn in range(100):
        if turn > 5 and here.value < ridge.floor:
            return False
        if held:
            most = largest(n, point.level.gradient)  # whose square may not be a double
            for k in range(n):
                step[k] = point.level.gradient[k] / most
            for k in range(n):
                across[k] = step[k] / dot(n, step, point.level.gradient)
            crest.slope = dot(n, here.gradient, across)
            if not isfinite(crest.slope):
                return False
            if not point.curved:
                curve(ridge, point)
        set_frame(&frame, n, &here, &point.level if held else NULL, crest.slope)
        tolerance = ridge.gain + 1e-14 * fabs(here.value)
        propose(&frame, n, 1, step, &gain)
        crest.settled = gain < 0.02
        if gain < tolerance:
            here.value += gain
            break
        while radius > 1e-9:
            most, sag = propose(&frame, n, radius, step, &gain), 0
            for k in range(n if held else 0):  # how far the surface curves away from the step
                sag += step[k] * dot(n, point.level.hessian[k], step) / 2
            if sag and not fabs(sag) * largest(n, across) < 2 * most:
                sag = 0
            for k in range(n):
                trial.where[k] = point.where[k] + step[k] - (sag * across[k] if sag else 0)
            if not held or restore(ridge, &trial, point.level.value, across):
                if expand(ridge, trial.where, &there) and there.value > here.value:
                    break
            radius = most / 4 if gain > tolerance / 10 else 0
        else:
            break
        point[0], here, radius = trial, there, min(max(radius, 2 * most), 16.0)
    crest.loglik, crest.flat = here.value, False
    for i in range(frame.size):
        crest.flat |= frame.curvature[i] < 4 * ridge.gain
    if held:
        crest.tangent, crest.curvature = across, 0
        for i in range(frame.size):
            most = dot(n, frame.pulls[i], across) / firm(frame.curvature[i])
            for k in range(n):
                crest.tangent[k] -= most * frame.axes[i][k]
        for k in range(n):
            crest.curvature -= crest.tangent[k] * dot(n, here.hessian[k], crest.tangent)
    return True
