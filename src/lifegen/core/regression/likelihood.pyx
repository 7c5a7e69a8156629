"""A regression's log-likelihood, with its score and Hessian at a point (see layout.pxd)."""

from libc.math cimport NAN, isfinite, log
from libc.string cimport memset

from lifegen.core.likelihood.terms cimport Member, member_of
from lifegen.core.likelihood.total cimport has_cancelled
from lifegen.core.links cimport Ends, bend_in, slope_in, value_in
from lifegen.core.table cimport BLOCK, MAX_PARAMETERS, Family
from .blocks cimport SLOPES, Sums, add_group
from .history cimport Ages, add_pieces, close_ages, log_ages, open_ages

cdef enum:
    P = MAX_PARAMETERS


cdef bint sum_in_z(
    const Problem* problem, const Member* member, const double[P][2] slopes, const double* b,
    Py_ssize_t thinning, Sums* sums,
) noexcept nogil:
    """Sums in the parameters' positions. Return False if the general kernels are needed.

    Location and log scale are taken as linear in the positions. Where they are not, the Hessian
    lacks a term that vanishes at the maximum.
    """
    cdef double[2] standard, in_location, in_scale
    cdef double[6] back
    cdef int j, k, p = problem.terms, size = member.family.size, column = 1 + size
    member.family.standard.to_standard(member.theta, standard)
    add_group(problem, 0, member, standard, b, thinning, sums)
    cdef double* t = sums.terms
    if not isfinite(t[0] + t[1] + t[2] + t[3] + t[4] + t[5]):
        return False
    member.family.standard.from_standard(standard, back)
    cdef double scale = standard[1], determinant = back[1]*back[5] - back[2]*back[4]
    if size == 1:
        in_location[0], in_scale[0] = 1 / back[1], 0
    else:
        in_location = [back[5] / determinant, -back[2] / determinant]
        in_scale = [-back[4] / determinant, back[1] / determinant]
    for j in range(size):  # how z falls with each position: by in_location + z in_scale
        in_location[j] *= slopes[j][0] / scale
        in_scale[j] *= slopes[j][0] / scale
    cdef double a = t[1], s = t[2] + problem.exact, aa = t[3], sa = t[4] + t[1], ss = t[5] + t[2]
    t[0] -= problem.exact * log(scale)
    for j in range(size):
        t[1 + j] = -(a * in_location[j] + s * in_scale[j])
        for k in range(j + 1):
            t[column] = (
                (aa * in_location[j] + sa * in_scale[j]) * in_location[k]
                + (sa * in_location[j] + ss * in_scale[j]) * in_scale[k]
            )
            column += 1
    for k in range(p):
        a, aa, sa = sums.products[k], sums.products[p + k], sums.products[2*p + k]
        sums.products[k] = a / scale
        for j in range(size):
            sums.products[(1 + j)*p + k] = -(aa * in_location[j] + (sa + a) * in_scale[j]) / scale
        for j in range(k + 1):
            sums.squares[k*p + j] /= scale * scale
    return True


cdef void stretch(int size, int p, const double[P][2] slopes, Sums* sums) noexcept nogil:
    """From sums in the parameters to sums in their positions."""
    cdef int j, k, column = 1 + size
    for j in range(size):
        for k in range(j + 1):
            sums.terms[column] = sums.terms[column] * slopes[j][0] * slopes[k][0]
            column += 1
        sums.terms[column - 1] += sums.terms[1 + j] * slopes[j][1]
        sums.terms[1 + j] *= slopes[j][0]
        for k in range(p):
            sums.products[(1 + j)*p + k] *= slopes[j][0]


cdef inline int parameter_of(
    const Problem* problem, Py_ssize_t group, int j, double* rate
) noexcept nogil:
    """The parameter that coordinate j moves in a group, and how fast; -1 for a coefficient."""
    cdef int shape_term = j - problem.family.size - problem.terms
    if shape_term < 0:
        rate[0] = 1
        return j if j < problem.family.size else -1
    rate[0] = problem.shapes[group * problem.shape_terms + shape_term]
    return <int> problem.shaped[shape_term]


cdef void add_sums(
    const Problem* problem, Py_ssize_t group, const Sums* sums, double* out
) noexcept nogil:
    cdef int j, k, one, other, size = problem.family.size, p = problem.terms, m = problem.size
    cdef double rate, other_rate, entry
    out[0] += sums.terms[0]
    for j in range(m):
        one = parameter_of(problem, group, j, &rate)
        out[1 + j] += rate * sums.terms[1 + one] if one >= 0 else -sums.products[j - size]
        for k in range(j + 1):
            other = parameter_of(problem, group, k, &other_rate)
            if one < 0 and other < 0:
                entry = sums.squares[(j - size)*p + k - size]
            elif one < 0 or other < 0:
                entry = -sums.products[(1 + max(one, other))*p + (j if one < 0 else k) - size]
            else:
                entry = sums.terms[
                    1 + size + max(one, other) * (max(one, other) + 1) // 2 + min(one, other)
                ]
            out[1 + m + j*m + k] += rate * other_rate * entry
            out[1 + m + k*m + j] = out[1 + m + j*m + k]


cdef void add_history(
    const Problem* problem, const double* b, Ages* ages, double* out
) noexcept nogil:
    cdef int j, k, size = problem.family.size, p = problem.terms, m = problem.size
    cdef double* corner = out + 1 + m + size*m + size
    add_pieces(ages, b)
    out[0] += ages.value
    for j in range(p):
        out[1 + size + j] += ages.gradient[j]
        for k in range(j + 1):
            corner[j*m + k] += ages.hessian[j*p + k]
            corner[k*m + j] = corner[j*m + k]


cdef void log_lives(
    const Problem* problem, const double* b, Py_ssize_t first, Py_ssize_t count, double* out
) noexcept nogil:
    """The log times of some rows, with the stress taken out."""
    cdef double[BLOCK] inverse
    cdef Py_ssize_t i = 0
    cdef Ages ages
    cdef int j
    if problem.history and open_ages(&ages, problem.history, b):
        while i < count:
            log_ages(&ages, 0, first + i, min(count - i, BLOCK), out + i, inverse, ages.means)
            i += BLOCK
        close_ages(&ages)
        return
    for i in range(count):
        out[i] = problem.y[first + i]
        for j in range(problem.terms):
            out[i] -= b[j] * problem.x[j*problem.rows + first + i]


cdef void group_theta(
    const Problem* problem, Py_ssize_t group, const double* point, double* theta
) noexcept nogil:
    """Write the parameters of one group of rows."""
    cdef double rate
    cdef int j, moved, size = problem.family.size
    for j in range(size):
        theta[j] = point[j]
    for j in range(size + problem.terms, problem.size):
        moved = parameter_of(problem, group, j, &rate)
        theta[moved] += rate * point[j]
    for j in range(size):
        theta[j] = value_in(Ends(problem.low[j], problem.high[j]), theta[j])


cdef void evaluate(
    const Problem* problem, const double* point, Py_ssize_t thinning, double* scratch, double* out
) noexcept nogil:
    """Write the value, the score and the whole Hessian to `out`."""
    cdef const Family* family = problem.family
    cdef const double* b = point + family.size
    cdef double[P] theta
    cdef double[P][2] slopes
    cdef Member member
    cdef Ends ends
    cdef Py_ssize_t group
    cdef Sums sums
    cdef Ages ages
    cdef double truncation = 0
    cdef int j, size = family.size, m = problem.size
    sums.products, sums.squares = scratch, scratch + SLOPES * problem.terms
    memset(out, 0, (1 + m + m*m) * sizeof(double))
    out[0], sums.ages = problem.constant, &ages if problem.history else NULL
    if problem.history and not open_ages(&ages, problem.history, b):
        out[0] = NAN
        return
    for group in range(problem.groups):
        group_theta(problem, group, point, theta)
        for j in range(size):
            ends = Ends(problem.low[j], problem.high[j])
            slopes[j][0] = slope_in(ends, theta[j])
            slopes[j][1] = slopes[j][0] * bend_in(ends, theta[j])
        member = member_of(family, theta)
        if not (problem.in_z and sum_in_z(problem, &member, slopes, b, thinning, &sums)):
            add_group(problem, group, &member, NULL, b, thinning, &sums)
            stretch(size, problem.terms, slopes, &sums)
        add_sums(problem, group, &sums, out)
        truncation += sums.truncation
    if problem.history:
        add_history(problem, b, &ages, out)
        close_ages(&ages)
    if has_cancelled(out[0], truncation, problem.events):
        out[0] = NAN
