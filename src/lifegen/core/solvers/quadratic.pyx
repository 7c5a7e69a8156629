"""A quadratic model of the log-likelihood, and the best step on it within a radius."""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from .tuning cimport CONDITION, DEAD_GAIN, STIFF


cdef void analyse(Quadratic* local) noexcept nogil:
    """From `size`, `gradient` and `matrix`, set the rest. A clear peak needs no eigenvectors."""
    cdef double[P] diagonal
    cdef double scale, squares = 0
    cdef int i, j, k, n = local.size
    local.diagonalised, local.is_peak = False, invert(local)
    if not local.is_peak:
        for k in range(n):
            diagonal[k] = fabs(local.matrix[k][k])
        diagonalise(n, local.matrix, local.axes)
        local.diagonalised = local.is_peak = True
        for i in range(n):
            scale = 0
            for k in range(n):
                scale += local.axes[i][k] * local.axes[i][k] * diagonal[k]
            local.is_peak &= local.matrix[i][i] > max(1e-9, 1e-12 * scale)
        if local.is_peak:
            for j in range(n):
                for k in range(n):
                    local.inverse[j][k] = 0
                    for i in range(n):
                        local.inverse[j][k] += local.axes[i][j] * local.axes[i][k] / local.matrix[i][i]
    local.gain = 0
    if local.is_peak:
        for j in range(n):
            scale = 0
            for k in range(n):
                scale += local.inverse[j][k] * local.gradient[k]
            local.newton[j] = scale
            local.gain += scale * local.gradient[j] / 2
            squares += scale * scale
    local.length = sqrt(squares) if local.is_peak else INFINITY


cdef inline bint invert(Quadratic* local) noexcept nogil:
    """Gauss-Jordan. Return whether the matrix is positive definite with room to spare."""
    cdef double ratio, pivot, trace = 0, inverse_trace = 0
    cdef int i, j, k, n = local.size
    if n == 2:
        trace = local.matrix[0][0] + local.matrix[1][1]
        pivot = local.matrix[0][0] * local.matrix[1][1] - local.matrix[0][1] * local.matrix[0][1]
        ratio = 1 / pivot
        local.inverse[0][0], local.inverse[1][1] = ratio * local.matrix[1][1], ratio * local.matrix[0][0]
        local.inverse[0][1] = local.inverse[1][0] = -ratio * local.matrix[0][1]
        return trace > 0 and 0 < trace * ratio * (1 + trace) < CONDITION
    for j in range(n):
        trace += local.matrix[j][j]
        for k in range(n):
            local.inverse[j][k] = local.matrix[j][k]
    for i in range(n):
        if not local.inverse[i][i] > 0:
            return False
        pivot, local.inverse[i][i] = 1 / local.inverse[i][i], 1
        for k in range(n):
            local.inverse[i][k] *= pivot
        for j in range(n):
            if j != i:
                ratio, local.inverse[j][i] = local.inverse[j][i], 0
                for k in range(n):
                    local.inverse[j][k] -= ratio * local.inverse[i][k]
    for j in range(n):
        inverse_trace += local.inverse[j][j]
        for k in range(j):
            local.inverse[k][j] = local.inverse[j][k]
    return inverse_trace * (1 + trace) < CONDITION


cdef inline double rotation(double gap, double entry, double* cosine) noexcept nogil:
    """The tangent and cosine that clear an entry, with few roots and divisions in a chain."""
    if fabs(entry) < 1e-8 * fabs(gap):
        cosine[0] = 1
        return entry / (2 * gap)
    if not 1e-140 < fabs(entry) < 1e140:
        gap, entry = gap / entry, 1
    cdef double radius = sqrt(gap*gap + entry*entry)
    cosine[0] = sqrt((fabs(gap) + radius) / (2 * radius))
    return entry / (gap + copysign(radius, gap))


cdef void diagonalise(int n, double[P][P] matrix, double[P][P] axes) noexcept nogil:
    """Jacobi's rotations, which keep small eigenvalues accurate beside large ones."""
    cdef int i, j, k
    cdef double tangent, cosine, sine, one, other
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
                tangent = rotation((matrix[j][j] - matrix[i][i]) / 2, matrix[i][j], &cosine)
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


cdef double propose(Quadratic* local, double radius, double* step, double* gain) noexcept nogil:
    """Newton's step, cut to `radius` along each axis on its own; return its size.

    Cutting the whole step instead would let one flat direction stall all the others.
    """
    cdef double along, rise, curvature, largest = 0
    cdef int i, k
    if local.length < radius:
        for k in range(local.size):
            step[k] = local.newton[k]
        gain[0] = local.gain
        return local.length
    if not local.diagonalised:
        diagonalise(local.size, local.matrix, local.axes)
        local.diagonalised = True
    gain[0] = 0
    for k in range(local.size):
        step[k] = 0
    for i in range(local.size):
        rise, curvature = 0, local.matrix[i][i]
        for k in range(local.size):
            rise += local.axes[i][k] * local.gradient[k]
        along = fabs(rise / curvature)
        if curvature <= 0:
            along = max(along, radius / 2)
        elif local.size > 2 and fabs(rise) < DEAD_GAIN and curvature < DEAD_GAIN:
            continue  # it would only lead on to where the formulas cancel
        along = copysign(along if along < radius else radius, rise)
        gain[0] += along * (rise - along * curvature / 2)
        largest = max(largest, fabs(along))
        for k in range(local.size):
            step[k] += along * local.axes[i][k]
    return largest


cdef bint correct(
    const Quadratic* local, const double* gradient, double fall, double largest, double* step
) noexcept nogil:
    """Add to a step the way back to a curved ridge, from the `gradient` at its end.

    Return False, and leave it, unless that is short and promises to make up the `fall`.
    """
    cdef double[P] along
    cdef double rise, gain = 0
    cdef int i, k
    if not local.diagonalised:
        return False
    for i in range(local.size):
        rise = 0
        for k in range(local.size):
            rise += local.axes[i][k] * gradient[k]
        along[i] = rise / local.matrix[i][i] if local.matrix[i][i] > STIFF else 0
        gain += along[i] * rise / 2
        if not fabs(along[i]) < largest:
            return False
    if not gain > fall / 2:
        return False
    for i in range(local.size):
        for k in range(local.size):
            step[k] += along[i] * local.axes[i][k]
    return True
