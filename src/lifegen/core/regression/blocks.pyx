"""Sums over the rows of one group of a regression, a block at a time.

A row depends on the coefficients only through u = log time - b.x, so the chain rule needs just its
terms in the parameters and its slopes in u. history.pyx gives u under a stress that changes.
"""

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from lifegen.core.likelihood.sums cimport add_columns, add_moments, extremes, interval_moments
from lifegen.core.likelihood.terms cimport interval_terms, point_terms
from lifegen.core.special cimport exp
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOWER, RIGHT, kernel, output
from .history cimport add_rows, clear_sums, log_ages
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


cdef struct End:  # of a block's rows
    double u[BLOCK]
    double inverse[BLOCK]  # of the ages, under a history
    const double* x  # minus the slopes of u in the coefficients
    Py_ssize_t stride


cdef kernel rescale(int n, double* values, double offset, double factor, output out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = factor * (values[i] - offset)


cdef void take_end(
    const Problem* problem, const double* b, Block block, int end, const Sums* sums, End* found
) noexcept nogil:
    cdef double* means
    if sums.ages:
        means = sums.ages.means + end * problem.terms * BLOCK
        log_ages(sums.ages, end, block.first, block.n, found.u, found.inverse, means)
        found.x, found.stride = means, BLOCK
        return
    found.x, found.stride = problem.x + block.first, problem.rows
    residuals(
        block.n, (problem.y_upper if end else problem.y) + block.first, problem.terms, found.x,
        found.stride, b, 0, 1, found.u,
    )


cdef void add_slopes(
    const Problem* problem, Block block, int end, const End* at, const double* slopes, Sums* sums
) noexcept nogil:
    cdef int j, size = problem.family.size
    for j in range(0, size + 1, 3):
        add_products(
            block.n, &slopes[j * BLOCK], &slopes[(j + 1) * BLOCK], &slopes[(j + 2) * BLOCK],
            block.w, problem.terms, at.x, at.stride, sums.products + j * problem.terms,
        )
    add_squares(
        block.n, &slopes[(size + 1) * BLOCK], block.w, problem.terms, at.x, at.stride, sums.squares
    )
    if sums.ages:
        add_rows(
            sums.ages, end, block.first, block.n, block.kind == FAILURE, block.w, at.u, at.inverse,
            at.x, slopes, 1,
        )


cdef void add_block(
    const Problem* problem, const Member* member, const double* b, Block block, Sums* sums
) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms, density
    cdef double[SLOPES * BLOCK] slopes, own
    cdef double[2][BLOCK] times
    cdef End[2] at
    cdef int i, j, end, n = block.n, size = member.family.size, ends = 1 + (block.kind == LOWER)
    # Under a history, an interval's ends have different slopes in the coefficients.
    cdef bint are_apart = ends > 1 and sums.ages != NULL
    cdef double* score = sums.ages.means + 2 * problem.terms * BLOCK if are_apart else NULL
    for end in range(ends):
        take_end(problem, b, block, end, sums, &at[end])
        exponentials(n, at[end].u, times[end])
    if block.kind == LOWER:
        interval_terms(member, n, times[0], NULL, times[1], NULL, terms)
    else:
        point_terms(member, block.kind, n, times[0], NULL, terms)
    for end in range(ends):
        for j in range(size + 4 if are_apart or not end else 0):
            memset(&slopes[j * BLOCK], 0, n * sizeof(double))
        if block.kind == FAILURE:  # the density of the log time
            member.family.slopes(n, member.theta, times[0], slopes)
            for i in range(n):
                terms[i] += at[0].u[i]
                slopes[i] += 1
            break
        point_terms(member, FAILURE, n, times[end], NULL, density)
        member.family.slopes(n, member.theta, times[end], own)
        add_end(
            n, size, 1 if end or block.kind == LEFT else -1, at[end].u, density, own, terms, slopes
        )
        if are_apart:
            add_slopes(problem, block, end, &at[end], slopes, sums)
            for j in range(problem.terms):
                for i in range(j * BLOCK, j*BLOCK + n):
                    score[i] = (score[i] if end else 0) + slopes[i - j*BLOCK] * at[end].x[i]
    add_columns(n, member.columns, terms, block.w, sums.terms)
    if problem.w:
        sums.truncation += truncation_of(n, terms, block.w)
    if are_apart:
        for i in range(n):
            own[i] = -1
        add_squares(n, own, block.w, problem.terms, score, BLOCK, sums.squares)
        return
    for i in range(n if block.kind != FAILURE else 0):
        slopes[(size + 1)*BLOCK + i] -= slopes[i] * slopes[i]
    add_slopes(problem, block, 0, &at[0], slopes, sums)


cdef void add_block_in_z(
    const Problem* problem, const double* standard, const double* b, Block block, Sums* sums
) noexcept nogil:
    """The sums are in d/dz and z d/dz. The value becomes NaN if these kernels lose digits."""
    cdef double[2][3 * BLOCK] terms
    cdef double[2][BLOCK] z
    cdef double[7 * BLOCK] moments
    cdef End at
    cdef const double* columns[3]
    cdef double least, most
    cdef int i, end, n = block.n, kind = RIGHT if block.kind == LOWER else block.kind
    at.x, at.stride = problem.x + block.first, problem.rows
    for end in range(1 + (block.kind == LOWER)):
        if sums.ages:
            take_end(problem, b, block, end, sums, &at)
            rescale(n, at.u, standard[0], 1 / standard[1], z[end])
        else:
            residuals(
                n, (problem.y_upper if end else problem.y) + block.first, problem.terms, at.x,
                at.stride, b, standard[0], 1 / standard[1], z[end],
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
        n, columns[0], columns[1], columns[2], block.w, problem.terms, at.x, at.stride,
        sums.products,
    )
    add_squares(n, columns[1], block.w, problem.terms, at.x, at.stride, sums.squares)
    if sums.ages:
        add_rows(
            sums.ages, 0, block.first, n, block.kind == FAILURE, block.w, at.u, at.inverse, at.x,
            columns[0], 1 / standard[1],
        )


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
    if sums.ages:
        clear_sums(sums.ages)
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
