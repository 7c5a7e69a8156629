"""Sums over the rows of one group of a regression, a block at a time.

A row depends on the coefficients only through u = log time - b.x, so the chain rule needs just its
terms in the parameters and its slopes in u.
"""

from libc.math cimport INFINITY, NAN, exp
from libc.string cimport memset

from lifegen.core.likelihood.sums cimport add_columns, add_moments, extremes, interval_moments
from lifegen.core.likelihood.terms cimport interval_terms, point_terms
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOWER, RIGHT, kernel, output
from .layout cimport KINDS

cdef extern from "regression/products.h" nogil:
    void residuals "lg_residuals" (
        int, const double*, int, const double*, Py_ssize_t, const double*, double, double, double*
    )
    void add_products "lg_add_products" (
        int, const double*, const double*, const double*, const double*, int, const double*,
        Py_ssize_t, double*,
    )
    void add_squares "lg_add_squares" (
        int, const double*, const double*, int, const double*, Py_ssize_t, double*
    )

cdef struct Block:
    int kind, n
    Py_ssize_t first
    const double* w


cdef Py_ssize_t scratch_for(const Problem* problem) noexcept nogil:
    return <Py_ssize_t> problem.terms * (SLOPES + problem.terms) + 1


cdef kernel exponentials(int n, const double* u, output x) noexcept nogil:
    cdef int i
    for i in range(n):
        x[i] = exp(u[i])


cdef kernel add_end(
    int n, int size, double sign, const double* u, const double* density, const double* slope,
    const double* terms, output slopes,
) noexcept nogil:
    """An end at x moves the row's log probability at the rate x f(x)/P."""
    cdef double[BLOCK] rate
    cdef double change
    cdef int i, j
    for i in range(n):
        rate[i] = sign * exp(u[i] + density[i] - terms[i])
    for i in range(n):
        change = rate[i] * (1 + slope[i])
        slopes[i] += rate[i]
        slopes[(size + 1)*BLOCK + i] += change if rate[i] != 0 else 0
    for j in range(1, 1 + size):
        for i in range(n):
            change = rate[i] * (density[j*BLOCK + i] - terms[j*BLOCK + i])
            slopes[j*BLOCK + i] += change if rate[i] != 0 else 0


cdef double truncation_of(int n, const double* values, const double* w) noexcept nogil:
    """What the rows with negative weights, which are conditions, add to the log-likelihood."""
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += min(w[i], 0) * values[i]
    return total


cdef void add_block(
    const Problem* problem, const Member* member, const double* b, Block block, Sums* sums
) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms, density
    cdef double[SLOPES * BLOCK] slopes, own
    cdef double[2][BLOCK] u, times
    cdef const double* x = problem.x + block.first
    cdef int i, j, end, n = block.n, size = member.family.size, ends = 1 + (block.kind == LOWER)
    for end in range(ends):
        residuals(
            n, (problem.y_upper if end else problem.y) + block.first, problem.terms, x,
            problem.rows, b, 0, 1, u[end],
        )
        exponentials(n, u[end], times[end])
    if block.kind == LOWER:
        interval_terms(member, n, times[0], NULL, times[1], NULL, terms)
    else:
        point_terms(member, block.kind, n, times[0], NULL, terms)
    for j in range(size + 4):
        memset(&slopes[j * BLOCK], 0, n * sizeof(double))
    if block.kind == FAILURE:  # the density of the log time
        member.family.slopes(n, member.theta, times[0], slopes)
        for i in range(n):
            terms[i] += u[0][i]
            slopes[i] += 1
    else:
        for end in range(ends):
            point_terms(member, FAILURE, n, times[end], NULL, density)
            member.family.slopes(n, member.theta, times[end], own)
            add_end(
                n, size, 1 if end or block.kind == LEFT else -1, u[end], density, own, terms, slopes
            )
        for i in range(n):
            slopes[(size + 1)*BLOCK + i] -= slopes[i] * slopes[i]
    add_columns(n, member.columns, terms, block.w, sums.terms)
    if problem.w:
        sums.truncation += truncation_of(n, terms, block.w)
    for j in range(0, size + 1, 3):
        add_products(
            n, &slopes[j * BLOCK], &slopes[(j + 1) * BLOCK], &slopes[(j + 2) * BLOCK], block.w,
            problem.terms, x, problem.rows, sums.products + j * problem.terms,
        )
    add_squares(
        n, &slopes[(size + 1) * BLOCK], block.w, problem.terms, x, problem.rows, sums.squares
    )


cdef void add_block_in_z(
    const Problem* problem, const double* standard, const double* b, Block block, Sums* sums
) noexcept nogil:
    """The sums are in d/dz and z d/dz. The value becomes NaN if these kernels lose digits."""
    cdef double[2][3 * BLOCK] terms
    cdef double[2][BLOCK] z
    cdef double[7 * BLOCK] moments
    cdef const double* x = problem.x + block.first
    cdef const double* columns[3]
    cdef double least, most
    cdef int i, end, n = block.n, kind = RIGHT if block.kind == LOWER else block.kind
    for end in range(1 + (block.kind == LOWER)):
        residuals(
            n, (problem.y_upper if end else problem.y) + block.first, problem.terms, x,
            problem.rows, b, standard[0], 1 / standard[1], z[end],
        )
        problem.family.standard.terms[kind](n, z[end], terms[end])
        if problem.family.kernels[kind].floor > -INFINITY:
            extremes(n, terms[end], &least, &most)
            sums.terms[0] += 0 if least >= problem.family.kernels[kind].floor else NAN
    if block.kind == LOWER:
        interval_moments(n, z[0], z[1], 0, terms[0], terms[1], moments)
        add_columns(n, 6, moments, block.w, sums.terms)
        extremes(n, &moments[6 * BLOCK], &least, &most)
        sums.terms[0] += NAN if most else 0
        columns = [&moments[<int> BLOCK], &moments[3 * BLOCK], &moments[4 * BLOCK]]
    else:
        add_moments(n, z[0], 0, terms[0], block.w, sums.terms)
        if problem.w:
            sums.truncation += truncation_of(n, terms[0], block.w)
        for i in range(n):
            moments[i] = z[0][i] * terms[0][2*BLOCK + i]
        columns = [&terms[0][<int> BLOCK], &terms[0][2 * BLOCK], &moments[0]]
    add_products(
        n, columns[0], columns[1], columns[2], block.w, problem.terms, x, problem.rows,
        sums.products,
    )
    add_squares(n, columns[1], block.w, problem.terms, x, problem.rows, sums.squares)


cdef void add_group(
    const Problem* problem, Py_ssize_t group, const Member* member, const double* standard,
    const double* b, Py_ssize_t thinning, Sums* sums,
) noexcept nogil:
    """With `thinning`, one block in so many stands for the others."""
    cdef double[BLOCK] weights
    cdef Py_ssize_t first, last, step, taken
    cdef Block block
    cdef int i, kind
    sums.truncation = 0
    memset(sums.terms, 0, sizeof(sums.terms))
    memset(sums.products, 0, scratch_for(problem) * sizeof(double))
    for kind in range(KINDS):
        first, last = problem.starts[KINDS*group + kind], problem.starts[KINDS*group + kind + 1]
        step = BLOCK * max(1, min(thinning, (last - first) // (16 * BLOCK)))
        for i in range(min(last - first, BLOCK)):
            weights[i] = 1
        while first < last:
            block = Block(kind, min(last - first, BLOCK), first, &weights[0])
            if step > BLOCK:
                taken = min(last - first, step)
                for i in range(block.n):
                    weights[i] = (problem.w[first + i] if problem.w else 1.0) * taken / block.n
            elif problem.w:
                block.w = problem.w + first
            if standard:
                add_block_in_z(problem, standard, b, block, sums)
            else:
                add_block(problem, member, b, block, sums)
            first += step
