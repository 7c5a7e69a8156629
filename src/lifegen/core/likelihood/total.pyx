"""The log-likelihood of a sample, with its score and Hessian, in the family's own parameters."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdlib cimport free, malloc

from .rows cimport SQUARED_DISTANCE, is_paired, is_truncated, kernel_of, like, weights_from
from .sums cimport add_columns, score_distance
from lifegen.core.table cimport CLOSES, ENTRY, LEFT, LOWER, MAX_TERMS, RIGHT, UPPER
from .terms cimport (
    chain_terms, early_tail, features_of, interval_terms, is_chain, member_of, point_terms,
)

cdef enum:
    KEPT_FEATURES = 3  # for each row of a long segment; more are computed again, to bound memory
    LONG = 1 << 18


cdef void attach(Likelihood* likelihood, const Family* family, const Rows* rows) noexcept nogil:
    """Enough for a few evaluations: nothing is kept, and nothing need be released."""
    cdef int kind
    likelihood.family, likelihood.rows, likelihood.evaluations = family, rows[0], 0
    likelihood.is_paired = is_paired(rows)
    for kind in range(SEGMENTS):
        likelihood.features[kind], likelihood.collapsed[kind] = NULL, False


cdef void prepare(Likelihood* likelihood, const Family* family, const Rows* rows) noexcept nogil:
    """Do the work that depends on the data alone."""
    cdef const Segment* segment
    cdef const Kernel* formula
    cdef Py_ssize_t block, blocks
    cdef double* features
    cdef int kind
    attach(likelihood, family, rows)
    for kind in range(SEGMENTS):
        segment, formula = &rows.part[kind], &family.kernels[kernel_of(kind)]
        likelihood.collapsed[kind] = like(kind) < LOWER and not rows.score and take_means(
            formula, segment, likelihood.means[kind]
        )
        if not segment.n or likelihood.collapsed[kind]:
            continue
        if segment.n > LONG and formula.feature_count > KEPT_FEATURES:
            continue
        blocks = (segment.n + BLOCK - 1) // BLOCK
        features = <double*> malloc(blocks * BLOCK * formula.feature_count * sizeof(double))
        likelihood.features[kind] = features
        if features:
            for block in range(blocks):
                features_of(
                    formula, min(segment.n - block*BLOCK, BLOCK), segment.x + block*BLOCK,
                    features + block * BLOCK * formula.feature_count,
                )


cdef bint take_means(const Kernel* formula, const Segment* segment, double* means) noexcept nogil:
    """Return whether the means of the features can stand for all the rows."""
    cdef double[MAX_FEATURES * BLOCK] features
    cdef Py_ssize_t first = 0
    cdef int j, n
    if not (segment.n > 1 and formula.affine and formula.floor == -INFINITY):
        return False
    for j in range(formula.feature_count):
        means[j] = 0
    while first < segment.n:
        n = min(segment.n - first, BLOCK)
        features_of(formula, n, segment.x + first, features)
        add_columns(n, formula.feature_count, features, weights_from(segment, first), means)
        first += BLOCK
    for j in range(formula.feature_count):
        means[j] /= segment.weight
        if not isfinite(means[j]):
            return False
    return True


cdef void release(Likelihood* likelihood) noexcept nogil:
    cdef int kind
    for kind in range(SEGMENTS):
        free(likelihood.features[kind])


cdef inline const double* features_at(
    const Likelihood* likelihood, int kind, Py_ssize_t first
) noexcept nogil:
    if not likelihood.features[kind]:
        return NULL
    return (
        likelihood.features[kind] + first * likelihood.family.kernels[kernel_of(kind)].feature_count
    )


cdef void evaluate(Likelihood* likelihood, const double* theta, double* totals) noexcept nogil:
    """Write the value, the score and the Hessian's lower triangle to `totals`."""
    cdef Member member = member_of(likelihood.family, theta)
    evaluate_member(likelihood, &member, totals)


cdef void evaluate_member(
    Likelihood* likelihood, const Member* member, double* totals
) noexcept nogil:
    """The same, in the member's units."""
    cdef int kind, column
    likelihood.evaluations += 1
    for column in range(member.columns):
        totals[column] = 0
    if likelihood.is_paired and add_pairs(likelihood, member, totals):
        return
    if is_truncated(&likelihood.rows):
        for kind in range(ENTRY, CLOSES):
            add_segment(likelihood, member, kind, totals)
        for column in range(member.columns):
            totals[column] = -totals[column]
    cdef double truncation = totals[0], units = 0
    for kind in range(UPPER):
        if likelihood.rows.part[kind].n:
            add_segment(likelihood, member, kind, totals)
            units += likelihood.rows.part[kind].weight
    if has_cancelled(totals[0], truncation, units):
        totals[0] = NAN


cdef bint add_pairs(
    const Likelihood* likelihood, const Member* member, double* totals
) noexcept nogil:
    """Take a distance from the log survival alone. Return False if a log cdf needs more digits."""
    cdef double[MAX_TERMS * BLOCK] terms
    cdef const Segment* running = &likelihood.rows.part[<int> RIGHT]
    cdef const double* failed = likelihood.rows.part[<int> LEFT].w
    cdef bint is_squared = likelihood.rows.score == SQUARED_DISTANCE
    cdef Py_ssize_t first = 0
    cdef int n
    while first < running.n:
        n = min(running.n - first, BLOCK)
        point_terms(member, RIGHT, n, running.x + first, features_at(likelihood, RIGHT, first), terms)
        if not (first or is_squared or terms[0] <= early_tail(member.family)):
            return False  # the times rise, so the first is the worst
        score_distance(member.family.size, n, is_squared, running.w + first, failed + first, terms)
        add_columns(n, member.columns, terms, running.w + first, totals)
        first += n
    return True


cdef void add_segment(
    const Likelihood* likelihood, const Member* member, int kind, double* totals
) noexcept nogil:
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[MAX_FEATURES * BLOCK] means
    cdef const Segment* segment = &likelihood.rows.part[kind]
    cdef const Kernel* formula = &member.family.kernels[kernel_of(kind)]
    cdef Py_ssize_t first = 0
    cdef int j, n
    if likelihood.collapsed[kind] and member.low < segment.least and segment.most < member.high:
        for j in range(formula.feature_count):
            means[j * BLOCK] = likelihood.means[kind][j]
        formula.terms(1, member.theta, means, terms)
        for j in range(member.columns):
            totals[j] += segment.weight * terms[j * BLOCK]
        return
    cdef const double* upper = likelihood.rows.part[kind + (like(kind) == LOWER)].x
    cdef bint chained = like(kind) == LOWER and is_chain(segment.x, upper, segment.n)
    while first < segment.n:
        n = min(segment.n - first, BLOCK - chained)
        if chained:
            chain_terms(member, n, segment.x + first, upper + first, terms)
        elif like(kind) == LOWER:
            interval_terms(
                member, n, segment.x + first, features_at(likelihood, kind, first), upper + first,
                features_at(likelihood, kind + 1, first), terms,
            )
        else:
            point_terms(
                member, kernel_of(kind), n, segment.x + first,
                features_at(likelihood, kind, first), terms,
            )
        if likelihood.rows.score == SQUARED_DISTANCE:
            score_distance(member.family.size, n, True, NULL, NULL, terms)
        add_columns(n, member.columns, terms, weights_from(segment, first), totals)
        first += n
