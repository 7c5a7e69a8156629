"""Climb to a local maximum by Newton's method with a trust radius.

Each parameter moves on a log or logit scale of its range, so a step of 1 is large for any of them
and no step leaves the range.
"""

from libc.math cimport INFINITY, copysign, exp, fabs, isfinite, sqrt

from .estimate cimport LIMIT, NO_START, OK, UNBOUNDED
from lifegen.core.likelihood.total cimport evaluate
from lifegen.core.table cimport MAX_TERMS

cdef enum:
    P = MAX_PARAMETERS

cdef struct Quadratic:  # the log-likelihood near a point, in the free coordinates
    int size
    int index[P]
    double value
    double slope[P]  # of each parameter in its coordinate
    double curvature[P]  # eigenvalues of minus the Hessian
    double axes[P][P]  # its eigenvectors, by rows
    double rise[P]  # the gradient along each
    double diagonal[P]  # of minus the Hessian


cdef double moved_by(const Space* space, int j, double value, double step) noexcept nogil:
    cdef double low = space.low[j], high = space.high[j], below, above
    if isfinite(low) and isfinite(high):
        below, above = (value - low) * exp(step), high - value
        if below < above:
            return low + (high - low) * (below / (below + above))
        return high - (high - low) * (above / (below + above))
    if isfinite(low):
        return low + (value - low) * exp(step)
    if isfinite(high):
        return high - (high - value) * exp(-step)
    return value + step * (space.unit[j] + 0.1 * fabs(value - space.centre[j]))


cdef inline double slope_of(const Space* space, int j, double value, double* bend) noexcept nogil:
    """The derivative of `moved_by` at no step; `bend` is the second over the first."""
    cdef double low = space.low[j], high = space.high[j]
    if isfinite(low) and isfinite(high):
        bend[0] = ((high - value) - (value - low)) / (high - low)
        return (value - low) * ((high - value) / (high - low))
    bend[0] = 1 if isfinite(low) else -1 if isfinite(high) else 0
    if isfinite(low) or isfinite(high):
        return value - low if isfinite(low) else high - value
    return space.unit[j] + 0.1 * fabs(value - space.centre[j])


cdef void diagonalise(int n, double[P][P] matrix, double[P][P] axes) noexcept nogil:
    """Jacobi's rotations, which keep small eigenvalues accurate beside large ones."""
    cdef int i, j, k
    cdef double ratio, tangent, cosine, sine, one, other
    cdef bint rotated = True
    for i in range(n):
        for j in range(n):
            axes[i][j] = i == j
    for _ in range(30):
        if not rotated:
            break
        rotated = False
        for i in range(n):
            for j in range(i):
                if not matrix[i][j] * matrix[i][j] > 1e-32 * fabs(matrix[i][i] * matrix[j][j]):
                    continue
                rotated = True
                ratio = (matrix[j][j] - matrix[i][i]) / (2 * matrix[i][j])
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio*ratio + 1))
                cosine = 1 / sqrt(tangent*tangent + 1)
                sine = tangent * cosine
                matrix[i][i] -= tangent * matrix[i][j]
                matrix[j][j] += tangent * matrix[i][j]
                matrix[i][j] = matrix[j][i] = 0
                for k in range(n):
                    one, other = axes[i][k], axes[j][k]
                    axes[i][k], axes[j][k] = cosine*one - sine*other, sine*one + cosine*other
                    if k != i and k != j:
                        one, other = matrix[i][k], matrix[j][k]
                        matrix[i][k] = matrix[k][i] = cosine*one - sine*other
                        matrix[j][k] = matrix[k][j] = sine*one + cosine*other


cdef bint expand(
    Likelihood* likelihood, const Space* space, const double* theta, double at_least,
    Quadratic* local,
) noexcept nogil:
    """Fill in `local`, and return True, if the value is high enough and all is finite."""
    cdef double[MAX_TERMS] totals
    cdef double[P][P] matrix
    cdef double[P] gradient
    cdef double bend, check = 0
    cdef int i, j, k, n = 0, size = likelihood.family.size
    for j in range(size):
        if not (space.fixed >> j & 1 or space.low[j] < theta[j] < space.high[j]):
            return False
    evaluate(likelihood, theta, totals)
    if not at_least <= totals[0] < INFINITY or totals[0] == -INFINITY:
        return False
    for j in range(size):
        if space.fixed >> j & 1:
            continue
        local.index[n], local.slope[n] = j, slope_of(space, j, theta[j], &bend)
        gradient[n] = totals[1 + j] * local.slope[n]
        for k in range(n + 1):
            matrix[n][k] = matrix[k][n] = (
                -totals[1 + size + j*(j + 1)//2 + local.index[k]] * local.slope[n] * local.slope[k]
            )
            check += matrix[n][k]
        matrix[n][n] -= gradient[n] * bend
        local.diagonal[n] = matrix[n][n]
        check += gradient[n]
        n += 1
    local.size, local.value = n, totals[0]
    if not isfinite(check):
        return False
    diagonalise(n, matrix, local.axes)
    for i in range(n):
        local.curvature[i], local.rise[i] = matrix[i][i], 0
        for k in range(n):
            local.rise[i] += local.axes[i][k] * gradient[k]
    return True


cdef double propose(
    const Quadratic* local, double radius, double* step, double* gain
) noexcept nogil:
    """Newton's step, cut to `radius` along each axis on its own; return its largest part.

    Cutting the whole step instead would let one flat direction stall all the others.
    """
    cdef double along, largest = 0
    cdef int i, k
    gain[0] = 0
    for k in range(local.size):
        step[k] = 0
    for i in range(local.size):
        along = fabs(local.rise[i] / local.curvature[i])
        if local.curvature[i] <= 0:
            along = max(along, radius / 2)
        along = copysign(along if along < radius else radius, local.rise[i])
        gain[0] += along * (local.rise[i] - along * local.curvature[i] / 2)
        largest = max(largest, fabs(along))
        for k in range(local.size):
            step[k] += along * local.axes[i][k]
    return largest


cdef bint is_peak(const Quadratic* local) noexcept nogil:
    """Whether every direction curves down by more than rounding could fake."""
    cdef double scale
    cdef int i, k
    for i in range(local.size):
        scale = 0
        for k in range(local.size):
            scale += local.axes[i][k] * local.axes[i][k] * fabs(local.diagonal[k])
        if not local.curvature[i] > max(1e-9, 1e-12 * scale):
            return False
    return True


cdef void climb(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance, int limit
) noexcept nogil:
    """Move `estimate.theta` uphill for up to `limit` evaluations, and set the rest of it."""
    cdef Quadratic here, there
    cdef double[P] step, trial
    cdef double radius = 1.5, largest, gain, noise
    cdef int j, k, polished = 0, size = likelihood.family.size
    cdef bint close
    estimate.status, estimate.loglik, estimate.on_edge = NO_START, -INFINITY, 0
    for j in range(size):
        trial[j], estimate.moved[j] = estimate.theta[j], 0
    if not expand(likelihood, space, estimate.theta, -INFINITY, &here):
        return
    for _ in range(limit):
        largest = propose(&here, max(radius, 1e-3), step, &gain)
        noise = 1e-14 * fabs(here.value) + 1e-13
        # So close to a peak, the gradient is a better guide than a value with rounding errors.
        close = largest < 5e-4 and gain < 1e-3 and is_peak(&here)
        if close:
            polished += 1
        elif gain < noise and radius > 0.1 or radius < 1e-12:
            break
        else:
            largest = propose(&here, radius, step, &gain)
        for k in range(here.size):
            j = here.index[k]
            trial[j] = moved_by(space, j, estimate.theta[j], step[k])
        if not expand(
            likelihood, space, trial, here.value - (max(1e-4, noise) if close else 0), &there
        ):
            if close:
                break
            radius = largest / 4
            continue
        if largest >= radius and there.value - here.value > gain / 4:
            radius = min(2 * radius, 12)
        for k in range(here.size):
            estimate.theta[here.index[k]] = trial[here.index[k]]
            estimate.moved[here.index[k]] += step[k]
        here = there
        if close:
            largest = propose(&here, 1, step, &gain)
            # Rounding can keep the steps from shrinking further; then a looser limit decides.
            if largest < (tolerance if polished < 6 else 1e-6) and is_peak(&here):
                for k in range(here.size):
                    j = here.index[k]
                    estimate.theta[j] = moved_by(space, j, estimate.theta[j], step[k])
                estimate.status, estimate.loglik = OK, here.value + gain
                invert(&here, size, estimate.cov)
                return
            if polished > 12:
                break
    propose(&here, 1, step, &gain)
    estimate.status, estimate.loglik = LIMIT if gain < 0.02 else UNBOUNDED, here.value


cdef void invert(const Quadratic* local, int size, double* cov) noexcept nogil:
    cdef double total
    cdef int i, j, k
    for j in range(size * size):
        cov[j] = 0
    for j in range(local.size):
        for k in range(j + 1):
            total = 0
            for i in range(local.size):
                total += local.axes[i][j] * local.axes[i][k] / local.curvature[i]
            total *= local.slope[j] * local.slope[k]
            cov[local.index[j]*size + local.index[k]] = total
            cov[local.index[k]*size + local.index[j]] = total
