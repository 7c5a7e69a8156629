"""Several likelihoods at once, each with its own rows and parameters, in the lanes of a vector.

A small sample cannot fill vectors by itself. The lane kernels know only the plain formulas, so a
lane that needs more, in a deep tail or beside an end of the support, is evaluated on its own.
"""

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from lifegen.core.table cimport (
    BLOCK, ENTRY, FAILURE, LEFT, LOWER, MAX_FEATURES, RIGHT, UPPER, Kernel, kernel, output,
)

from .rows cimport SQUARED_DISTANCE, Segment, is_paired, is_truncated, like, row_count, weight_of
from .sums cimport add_lanes, score_distance, subtract
from .terms cimport NARROW, NARROW_IN_CHAIN, early_tail, features_of, is_chain, is_narrow
from .total cimport Likelihood, attach, evaluate, take_means

cdef enum:
    DEPTH = BLOCK // LANES  # rows of each lane in a block
    MOST_ROWS = 1024  # of a kind; more fill the vectors by themselves
    FEW_ROWS = 200  # of one sample, beyond which its own rows fill them as well


cdef void open_lanes(LaneLikelihoods* lanes, const Family* family) noexcept nogil:
    memset(lanes, 0, sizeof(LaneLikelihoods))
    lanes.family, lanes.ends = family, [NAN, NAN]
    if not (family.moves[0] or family.moves[1]):
        family.support(lanes.theta, lanes.ends)


cdef void close_lanes(LaneLikelihoods* lanes) noexcept nogil:
    cdef int kind
    for kind in range(SEGMENTS):
        free(lanes.blocks[kind])


cdef inline int formula_of(int kind) noexcept nogil:
    """Left-censored rows are intervals from a survival of 1."""
    return FAILURE if kind == FAILURE else RIGHT


cdef inline double* block_of(const LaneLikelihoods* lanes, int kind, int row) noexcept nogil:
    cdef int columns = 1 + lanes.family.kernels[formula_of(kind)].feature_count
    return lanes.blocks[kind] + row // DEPTH * columns * BLOCK


cdef bint make_room(LaneLikelihoods* lanes, int kind, Py_ssize_t rows) noexcept nogil:
    cdef size_t row_size = (1 + lanes.family.kernels[formula_of(kind)].feature_count) * LANES * 8
    cdef int had = lanes.capacity[kind], wanted = (rows + DEPTH - 1) // DEPTH * DEPTH
    if wanted <= had:
        return True
    cdef char* grown = <char*> realloc(lanes.blocks[kind], wanted * row_size)
    if grown:
        memset(grown + had*row_size, 0, (wanted - had) * row_size)
        lanes.blocks[kind], lanes.capacity[kind] = <double*> grown, wanted
        lanes.kinds |= 1 << kind
    return grown != NULL


cdef void load(LaneLikelihoods* lanes, int lane, const Rows* rows) noexcept nogil:
    """`rows` must last until the lane is loaded again. NULL leaves it idle."""
    cdef bint loaded = rows != NULL and NULL not in (lanes.family.lanes[0], lanes.family.lanes[1])
    cdef bint steady = loaded and lanes.ends[0] < lanes.ends[1]
    cdef const Segment* segment
    cdef int kind, row, had, other
    lanes.rows[lane] = rows
    if loaded and rows.score:
        lanes.score, loaded = rows.score, is_paired(rows)
        steady &= loaded
    for kind in range(SEGMENTS):
        had, lanes.depth[kind][lane] = lanes.depth[kind][lane], 0
        if loaded and rows.part[kind].n:
            segment = &rows.part[kind]
            loaded = load_segment(lanes, lane, kind, segment)
            steady &= loaded & (lanes.ends[0] < segment.least) & (segment.most < lanes.ends[1])
        if had != lanes.depth[kind][lane]:
            for row in range(lanes.depth[kind][lane], had):
                block_of(lanes, kind, row)[row % DEPTH * LANES + lane] = 0
            lanes.deepest[kind] = 0
            for other in range(LANES):
                lanes.deepest[kind] = max(lanes.deepest[kind], lanes.depth[kind][other])
    segment = &rows.part[<int> LOWER] if loaded else NULL
    cdef bint is_apart = loaded and not is_chain(segment.x, (segment + 1).x, segment.n)
    lanes.unchained = lanes.unchained & ~(1 << lane) | is_apart << lane
    lanes.loaded = lanes.loaded & ~(1 << lane) | loaded << lane
    lanes.unsteady = lanes.unsteady & ~(1 << lane) | (rows != NULL and not steady) << lane


cdef bint load_segment(
    LaneLikelihoods* lanes, int lane, int kind, const Segment* segment
) noexcept nogil:
    cdef const Kernel* formula = &lanes.family.kernels[formula_of(kind)]
    cdef double[MAX_FEATURES * BLOCK] features
    cdef double sign = -1 if kind >= ENTRY else 1
    cdef double* slot
    cdef int first, n, row, j
    if segment.n > MOST_ROWS or not make_room(lanes, kind, segment.n):
        return False
    cdef bint is_affine = formula.affine and like(kind) < LEFT and not lanes.score
    if is_affine and take_means(formula, segment, features):
        lanes.depth[kind][lane], lanes.blocks[kind][lane] = 1, sign * segment.weight
        for j in range(formula.feature_count):
            lanes.blocks[kind][(1 + j)*BLOCK + lane] = features[j]
        return True
    first = 0
    while first < segment.n:
        n, slot = min(segment.n - first, DEPTH), block_of(lanes, kind, first) + lane
        features_of(formula, n, segment.x + first, features)
        for row in range(n):
            slot[row * LANES] = sign * weight_of(segment, first + row)
        for j in range(formula.feature_count):
            for row in range(n):
                slot[(1 + j)*BLOCK + row*LANES] = features[j*BLOCK + row]
        first += n
    lanes.depth[kind][lane] = segment.n
    return True


cdef void evaluate_lanes(LaneLikelihoods* lanes) noexcept nogil:
    """Set `totals` at `theta`, for each lane that is not idle."""
    cdef const Family* family = lanes.family
    cdef int kind = 0, lane, row, columns = (family.size + 1) * (family.size + 2) // 2
    cdef int plain = lanes.loaded
    cdef double check = 0
    memset(lanes.totals, 0, columns * LANES * sizeof(double))
    while lanes.kinds >> kind:
        row = 0
        while row < lanes.deepest[kind] and like(kind) != UPPER:
            plain &= add_block(lanes, kind, row, min(lanes.deepest[kind] - row, DEPTH), columns)
            row += DEPTH
        kind += 1
    for lane in range(LANES):
        check += lanes.totals[(columns - 1)*LANES + lane]
    if isfinite(check) and plain == lanes.loaded and not lanes.unsteady:
        return
    for lane in range(LANES):
        if lanes.rows[lane] and not (plain >> lane & 1 and is_settled(lanes, lane, columns)):
            evaluate_alone(lanes, lane, columns)


cdef inline int add_block(
    LaneLikelihoods* lanes, int kind, int row, int n, int columns
) noexcept nogil:
    """Return, as bits, the lanes for which the plain formulas served."""
    cdef const Family* family = lanes.family
    cdef double[MAX_TERMS * BLOCK] terms, first, second
    cdef double[LANES] least
    cdef double* block = block_of(lanes, kind, row)
    cdef double floor = family.kernels[formula_of(kind)].floor
    cdef int i, plain = (1 << LANES) - 1
    if lanes.score:
        return add_pairs(lanes, row, n, columns) if kind == RIGHT else plain
    if like(kind) < LEFT:
        family.lanes[formula_of(kind)](n, lanes.theta, block + BLOCK, terms)
        for i in range(LANES):
            least[i] = INFINITY
        add_lanes(n, columns, terms, block, lanes.totals, &least[0] if floor > -INFINITY else NULL)
        if floor > -INFINITY:
            for i in range(LANES):
                plain &= ~((not least[i] >= floor) << i)
        return plain
    cdef bint chained = kind == LOWER and not lanes.unchained
    family.lanes[<int> RIGHT](
        n, lanes.theta, block_of(lanes, kind + (like(kind) == LOWER), row) + BLOCK, second
    )
    if like(kind) == LEFT:
        for i in range(columns):
            memset(&first[i * BLOCK], 0, n * LANES * sizeof(double))
    else:
        family.lanes[<int> RIGHT](1 if chained else n, lanes.theta, block + BLOCK, first)
    if chained:
        for i in range(columns):
            memcpy(&first[i*BLOCK + LANES], &second[i * BLOCK], (n - 1) * LANES * sizeof(double))
    subtract(family.size, n * LANES, first, second, terms)
    add_lanes(n, columns, terms, block, lanes.totals, NULL)
    count_odd(
        n, block, first, second, floor, early_tail(family),
        NARROW_IN_CHAIN if chained else NARROW, least,
    )
    for i in range(LANES):
        plain &= ~((least[i] > 0) << i)
    return 0 if family.moves[1] else plain


cdef int add_pairs(LaneLikelihoods* lanes, int row, int n, int columns) noexcept nogil:
    """The same for the rows of a distance. A tail too deep for a formula adds nothing to a square."""
    cdef const Family* family = lanes.family
    cdef double[MAX_TERMS * BLOCK] terms
    cdef double[BLOCK] zeros
    cdef double[LANES] odd
    cdef double* block = block_of(lanes, RIGHT, row)
    cdef bint is_squared = lanes.score == SQUARED_DISTANCE
    cdef int lane, plain = (1 << LANES) - 1
    family.lanes[<int> RIGHT](n, lanes.theta, block + BLOCK, terms)
    if not is_squared:
        memset(zeros, 0, sizeof(zeros))
        count_odd(n, block, zeros, terms, family.kernels[<int> RIGHT].floor, early_tail(family), 0, odd)
        for lane in range(LANES):
            plain &= ~((odd[lane] > 0) << lane)
    score_distance(family.size, n * LANES, is_squared, block, block_of(lanes, LEFT, row), terms)
    add_lanes(n, columns, terms, block, lanes.totals, NULL)
    return plain


cdef kernel count_odd(
    int n, const double* weights, const double* first, const double* second, double floor,
    double early, double narrow, output counts,
) noexcept nogil:
    """Each lane's intervals that the difference of two log survivals does not serve."""
    cdef bint is_plain
    cdef int i, row, lane
    for lane in range(LANES):
        counts[lane] = 0
    for row in range(n):
        for lane in range(LANES):
            i = row*LANES + lane
            is_plain = (second[i] >= floor) & (second[i] >= first[i] - 700) & (second[i] <= early)
            is_plain &= not is_narrow(first[i], second[i], narrow)
            counts[lane] += 0.0 if is_plain | (weights[i] == 0) else 1.0


cdef inline void theta_of(const LaneLikelihoods* lanes, int lane, double* theta) noexcept nogil:
    cdef int j
    for j in range(lanes.family.size):
        theta[j] = lanes.theta[j*LANES + lane]


cdef inline bint is_settled(const LaneLikelihoods* lanes, int lane, int columns) noexcept nogil:
    """Whether the plain formulas hold, and no derivative of a finite value is lost."""
    if isfinite(lanes.totals[lane]) and not isfinite(lanes.totals[(columns - 1)*LANES + lane]):
        return False
    return not lanes.unsteady >> lane & 1 or is_within(lanes, lane)


cdef bint is_within(const LaneLikelihoods* lanes, int lane) noexcept nogil:
    cdef const Rows* rows = lanes.rows[lane]
    cdef double[MAX_PARAMETERS] theta
    cdef double[2] ends
    cdef int kind
    theta_of(lanes, lane, theta)
    lanes.family.support(theta, ends)
    for kind in range(SEGMENTS):
        if rows.part[kind].least <= ends[0] or rows.part[kind].most >= ends[1]:
            return False
    return ends[0] < ends[1]


cdef void evaluate_alone(LaneLikelihoods* lanes, int lane, int columns) noexcept nogil:
    cdef double[MAX_PARAMETERS] theta
    cdef double[MAX_TERMS] totals
    cdef Likelihood likelihood
    cdef int column
    theta_of(lanes, lane, theta)
    attach(&likelihood, lanes.family, lanes.rows[lane])
    evaluate(&likelihood, theta, totals)
    for column in range(columns):
        lanes.totals[column*LANES + lane] = totals[column]


cdef bint suits_lanes(const Rows* rows) noexcept nogil:
    """Whether lanes are quicker for one sample at many points, and as careful as `evaluate`."""
    return row_count(rows) <= FEW_ROWS and not is_truncated(rows)


cdef void values_in_lanes(
    const Family* family, const Rows* rows, Py_ssize_t count, const double* thetas, double* out
) noexcept nogil:
    """One sample's log-likelihood at each of `count` rows of parameters."""
    cdef LaneLikelihoods lanes
    cdef Py_ssize_t first = 0
    cdef int j, lane, size = family.size
    open_lanes(&lanes, family)
    for lane in range(LANES):
        load(&lanes, lane, rows)
    while first < count:
        for lane in range(LANES):
            for j in range(size):
                lanes.theta[j*LANES + lane] = thetas[min(first + lane, count - 1)*size + j]
        evaluate_lanes(&lanes)
        for lane in range(min(count - first, LANES)):
            out[first + lane] = lanes.totals[lane]
        first += LANES
    close_lanes(&lanes)
