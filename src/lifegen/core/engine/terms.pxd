"""Terms are a value, its gradient and its Hessian's lower triangle by rows, in n variables."""

from libc.string cimport memcpy, memset


cdef inline Py_ssize_t term_count(Py_ssize_t n) noexcept nogil:
    return (n + 1) * (n + 2) // 2


cdef inline Py_ssize_t second(Py_ssize_t n, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
    """The place of the second derivative in variables j and k."""
    return 1 + n + max(j, k) * (max(j, k) + 1) // 2 + min(j, k)


cdef inline void clear(Py_ssize_t count, double* values) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline void copy(Py_ssize_t count, const double* source, double* values) noexcept nogil:
    memcpy(values, source, count * sizeof(double))


cdef inline double dot(int n, const double* one, const double* other) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += one[k] * other[k]
    return total


cdef inline double largest(int n, const double* vector) noexcept nogil:
    cdef double most = 0
    cdef int k
    for k in range(n):
        most = max(most, vector[k], -vector[k])
    return most


# Central differences: the centre, a step each way along each variable, and for a Hessian (order 2)
# a step each way along each pair.

cdef inline int stencil_size(int n, int order) noexcept nogil:
    return 1 + 2*n + (n * (n - 1) if order > 1 else 0)


cdef inline void stencil_point(
    int n, int index, const double* centre, const double* steps, double* point
) noexcept nogil:
    cdef int j = 1, move = (index - 1) // 2, sign = 1 if index % 2 else -1
    copy(n, centre, point)
    if index == 0:
        return
    if move >= n:
        move -= n
        while move >= j:
            move, j = move - j, j + 1
        point[j] += sign * steps[j]
    point[move] += sign * steps[move]


cdef inline void stencil_terms(
    int n, int order, const double* values, int stride, const double* steps, double* terms
) noexcept nogil:
    """From a function's values on the stencil, `stride` apart."""
    cdef const double* pair = values + (1 + 2*n) * stride
    cdef double centre = values[0], after, before
    cdef int j, k
    clear(term_count(n), terms)
    terms[0] = centre
    for j in range(n):
        after, before = values[(1 + 2*j) * stride] - centre, values[(2 + 2*j) * stride] - centre
        terms[1 + j], terms[second(n, j, j)] = (after - before) / (2 * steps[j]), after + before
    if order > 1:
        for j in range(n):
            for k in range(j):
                after = (pair[0] - centre) + (pair[stride] - centre)
                after -= terms[second(n, j, j)] + terms[second(n, k, k)]
                terms[second(n, j, k)] = after / steps[j] / steps[k] / 2
                pair += 2 * stride
    for j in range(n):
        terms[second(n, j, j)] = terms[second(n, j, j)] / steps[j] / steps[j]


cdef inline void in_units(int n, const double* units, double* terms) noexcept nogil:
    """Make the derivatives those for a change of so many units in each variable."""
    cdef int j, k
    for j in range(n):
        terms[1 + j] *= units[j]
        for k in range(j + 1):
            terms[second(n, j, k)] = terms[second(n, j, k)] * units[j] * units[k]
