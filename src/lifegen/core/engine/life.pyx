"""The distribution of one unit's life, as a function of a likelihood's point.

The unit fails by the first of its parts. A plain fit has one part, whose parameters are the point;
a regression moves them to a condition; and each failure mode is a part.
"""

cimport numpy as cnp
from libc.math cimport expm1, fabs, isfinite, log1p
from libc.stdlib cimport calloc, free

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.likelihood.terms cimport member_of, point_terms
from lifegen.core.links cimport Ends, bend_in, is_line, position_in, slope_in, value_in
from lifegen.core.regression.scales cimport multiply_lives
from lifegen.core.table cimport BLOCK, MAX_TERMS, RIGHT
from .terms cimport clear, dot, second, stencil_point, stencil_size, stencil_terms, term_count

cnp.import_array()

cdef enum:
    P = MAX_PARAMETERS
    INPUTS = P + 1  # of the map to a condition: the parameters, and the log factor
    INPUT_TERMS = (INPUTS + 1) * (INPUTS + 2) // 2
    STENCIL = 1 + INPUTS + INPUTS * INPUTS

cdef double STEP = 1e-4  # relative: it balances the two errors of a second difference
cdef double LAST_TIME = 1e300  # by which every life that ends has ended


cdef class Life:
    """`parts` has, for each: its kernels, its parameters' places, and its offsets or None."""

    def __init__(self, int size, parts):
        cdef Kernels kernels
        cdef Part* part
        cdef int j, k
        self.size, self.count, self.kept, self.is_identity = size, len(parts), [], True
        self.parts = <Part*> calloc(self.count, sizeof(Part))
        if not self.parts:
            raise MemoryError
        for k, (kernels, places, offsets) in enumerate(parts):
            part = &self.parts[k]
            part.family, part.first = kernels.family, self.parameters
            self.parameters += part.family.size
            for j in range(part.family.size):
                part.places[j] = checked_index(places[j], size)
                self.is_identity &= offsets is None and part.places[j] == part.first + j
            if offsets is not None:
                if not part.family.rescale:
                    raise TypeError("this family has no scale")
                offsets = sized(offsets, (part.family.size + 1) * size)
                part.offsets = doubles(offsets)
            self.kept.append((kernels, offsets))
        self.is_identity &= self.parameters == size

    def __dealloc__(self):
        free(self.parts)

    cdef void theta_of(self, int k, const double* point, double* theta) noexcept nogil:
        cdef const Part* part = &self.parts[k]
        cdef double shift
        cdef int j, size = part.family.size
        for j in range(size):
            theta[j] = point[part.places[j]]
        if part.offsets:
            for j in range(size):
                shift = dot(self.size, part.offsets + j*self.size, point)
                if shift:
                    shift += position_in(ends_of(part, j), theta[j])
                    theta[j] = value_in(ends_of(part, j), shift)
            multiply_lives(part.family, theta, dot(self.size, part.offsets + size*self.size, point))

    cdef void members_at(self, const double* point, Member* members) noexcept nogil:
        cdef double[P] theta
        cdef int k
        for k in range(self.count):
            self.theta_of(k, point, theta)
            members[k] = member_of(self.parts[k].family, theta)

    cdef Py_ssize_t scratch_size(self) noexcept nogil:
        return 0 if self.is_identity else <Py_ssize_t> (self.parameters + INPUTS + 1) * self.size

    cdef void chain(
        self, const double* point, const double* terms, double* out, double* scratch
    ) noexcept nogil:
        """Turn terms in the parameters of the parts into terms in the point."""
        cdef double* jacobian = scratch
        cdef double* spare = scratch + self.parameters * self.size
        cdef const Part* part
        cdef int j, k, n = self.size
        clear(term_count(n), out)
        clear(self.parameters * n, jacobian)
        for k in range(self.count):
            part = &self.parts[k]
            if part.offsets:
                differentiate(
                    part, n, point, terms + 1 + part.first, jacobian + part.first*n, out, spare
                )
            else:
                for j in range(part.family.size):
                    jacobian[(part.first + j)*n + part.places[j]] = 1
        out[0] = terms[0]
        for k in range(self.parameters):
            for j in range(n):
                out[1 + j] += terms[1 + k] * jacobian[k*n + j]
        add_hessian(self.parameters, terms, n, jacobian, out, spare)

    def thetas(self, points):
        """The parameters of all parts, one after the other, for each row of points."""
        cdef cnp.ndarray given = as_doubles(points).reshape(-1, self.size)
        cdef Py_ssize_t i, rows = len(given)
        cdef cnp.ndarray result = new_doubles(rows * self.parameters)
        cdef int k
        for i in range(rows):
            for k in range(self.count):
                self.theta_of(
                    k, doubles(given) + i*self.size,
                    doubles(result) + i*self.parameters + self.parts[k].first,
                )
        return result.reshape(rows, self.parameters)


cdef inline Ends ends_of(const Part* part, int j) noexcept nogil:
    return Ends(part.family.low[j], part.family.high[j])


cdef void differentiate(
    const Part* part, int n, const double* point, const double* gradient, double* jacobian,
    double* out, double* scratch,
) noexcept nogil:
    """Fill in a part's Jacobian, and add its curvature along `gradient` to the Hessian in `out`.

    The generated change of scale has no derivatives, so they are differences in its few inputs.
    """
    cdef double[INPUTS] inputs, steps, moved
    cdef double[STENCIL * P] values
    cdef double[INPUT_TERMS] terms, combined
    cdef bint[INPUTS] shifted
    cdef double* slopes = scratch + n  # of each input in the point
    cdef double value
    cdef int i, j, k, size = part.family.size, count = size + 1
    for j in range(count):
        shifted[j] = False
        for k in range(n):
            slopes[j*n + k] = part.offsets[j*n + k]
            shifted[j] |= slopes[j*n + k] != 0
        inputs[j], steps[j] = dot(n, slopes + j*n, point), STEP
        if j == size:
            break
        value = point[part.places[j]]
        if shifted[j]:
            inputs[j] += position_in(ends_of(part, j), value)
            slopes[j*n + part.places[j]] = 1 / slope_in(ends_of(part, j), value)
        else:
            inputs[j], slopes[j*n + part.places[j]] = value, 1
            steps[j] *= max(fabs(value), 1) if part.family.low[j] < 0 else value or 1
    for i in range(stencil_size(count, 2)):
        stencil_point(count, i, inputs, steps, moved)
        for j in range(size):
            values[i*P + j] = value_in(ends_of(part, j), moved[j]) if shifted[j] else moved[j]
        multiply_lives(part.family, &values[i * P], moved[size])
    clear(term_count(count), combined)
    for j in range(size):
        stencil_terms(count, 2, &values[j], P, steps, terms)
        for i in range(count):
            for k in range(n):
                jacobian[j*n + k] += terms[1 + i] * slopes[i*n + k]
        if gradient[j]:
            for i in range(term_count(count)):
                combined[i] += gradient[j] * terms[i]
    add_hessian(count, combined, n, slopes, out, scratch)
    for j in range(size):
        if shifted[j] and not is_line(ends_of(part, j)):
            k = part.places[j]
            value = slopes[j*n + k] * bend_in(ends_of(part, j), point[k]) * slopes[j*n + k]
            out[second(n, k, k)] -= combined[1 + j] * value


cdef void add_hessian(
    int m, const double* terms, int n, const double* jacobian, double* out, double* row
) noexcept nogil:
    """Add J'HJ to the Hessian in `out`, where H is that of `terms` and J has m rows of n."""
    cdef double entry
    cdef int a, b, j, k
    for a in range(m):
        clear(n, row)
        for b in range(m):
            entry = terms[second(m, a, b)]
            if entry:
                for k in range(n):
                    row[k] += entry * jacobian[b*n + k]
        for j in range(n):
            if jacobian[a*n + j]:
                for k in range(j + 1):
                    out[second(n, j, k)] += jacobian[a*n + j] * row[k]


cdef void quartiles_of(const Member* member, double* times) noexcept nogil:
    """The three quartiles of those lives that end."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[3] hazards
    cdef int j
    point_terms(member, RIGHT, 1, &LAST_TIME, NULL, block)
    cdef double ending = -expm1(block[0]) if isfinite(block[0]) else 1
    for j in range(3):
        hazards[j] = -log1p(-ending * (j + 1) / 4)
    quantiles(member, 3, hazards, times)
