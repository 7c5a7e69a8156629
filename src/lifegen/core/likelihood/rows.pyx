"""Sort a sample's rows by kind, so that each kernel runs over one contiguous array."""

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite, isnan
from libc.stdlib cimport malloc
from libc.string cimport memset

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.solvers.estimate cimport NO_MEMORY, OK, OUTSIDE
from .sums cimport extremes
from lifegen.core.table cimport CLOSES, FAILURE, LEFT, LOWER, RIGHT, UPPER, kernel, output

cnp.import_array()

cdef extern from "likelihood/split.h" nogil:
    void lg_split(Py_ssize_t, const double*, const unsigned char*, Py_ssize_t, double*)

cdef enum:  # in `kinds`, beside FAILURE, RIGHT, LEFT and LOWER (an interval)
    EMPTY = 4  # says nothing
    BAD = 5


cdef kernel classify_block(
    int n, const double* lower, const double* upper, unsigned char* kinds, int* counts
) noexcept nogil:
    """Arithmetic in place of branches, which a processor cannot predict for censored data."""
    cdef int i, failure, right, left, interval, empty
    cdef int failures = 0, rights = 0, lefts = 0, intervals = 0, empties = 0
    cdef double low, high
    for i in range(n):
        low, high = lower[i], upper[i]
        failure = (low == high) & (low > -INFINITY) & (low < INFINITY)
        right = (low < high) & (low > -INFINITY) & (high == INFINITY)
        left = (low < high) & (low == -INFINITY) & (high < INFINITY)
        interval = (low < high) & (low > -INFINITY) & (high < INFINITY)
        empty = (low == -INFINITY) & (high == INFINITY)
        kinds[i] = BAD - 5*failure - 4*right - 3*left - 2*interval - empty
        failures += failure
        rights += right
        lefts += left
        intervals += interval
        empties += empty
    counts[0], counts[1], counts[2] = failures, rights, lefts
    counts[3], counts[4] = intervals, empties


cdef kernel classify_flags(
    Py_ssize_t n, const unsigned char* failed, unsigned char* kinds, Rows* rows
) noexcept nogil:
    cdef Py_ssize_t i, survivors = 0
    for i in range(n):
        kinds[i] = failed[i] == 0
        survivors += failed[i] == 0
    rows.part[<int> FAILURE].n, rows.part[<int> RIGHT].n = n - survivors, survivors


cdef Py_ssize_t classify(const Columns* given, unsigned char* kinds, Rows* rows) noexcept nogil:
    """Fill in `kinds` and each segment's length. Return the first invalid row, or -1."""
    cdef Py_ssize_t i, first = 0, valid = 0
    cdef int kind, n
    cdef int[5] counts
    cdef Py_ssize_t[SEGMENTS + 1] lengths
    cdef bint is_plain = not (given.entry or given.cutoff)
    memset(lengths, 0, sizeof(lengths))
    while first < given.n:
        n = min(given.n - first, 1 << 20)
        classify_block(n, given.lower + first, given.upper + first, kinds + first, counts)
        for kind in range(EMPTY):
            lengths[kind] += counts[kind]
            valid += counts[kind]
        valid += counts[<int> EMPTY]
        first += n
    if given.count:
        for i in range(given.n):
            is_plain &= (given.count[i] > 0) & (given.count[i] < INFINITY)
    if valid < given.n or not is_plain:
        memset(lengths, 0, sizeof(lengths))
        for i in range(given.n):
            kinds[i] = kind = adjusted_kind(given, i, kinds[i])
            if kind == BAD:
                return i
            if kind != EMPTY:
                lengths[kind] += 1
                lengths[truncation_kind(given, i)] += 1
    for kind in range(SEGMENTS):
        rows.part[kind].n, rows.part[kind].w = lengths[kind], NULL
    rows.part[<int> UPPER].n = rows.part[<int> LOWER].n
    rows.part[<int> CLOSES].n, rows.score = rows.part[<int> OPENS].n, LIKELIHOOD
    return -1


cdef inline int truncation_kind(const Columns* given, Py_ssize_t i) noexcept nogil:
    """ENTRY, CUTOFF or OPENS, or SEGMENTS if the row is not truncated."""
    cdef bint late = given.entry != NULL and given.entry[i] > -INFINITY
    if given.cutoff and given.cutoff[i] < INFINITY:
        return OPENS if late else CUTOFF
    return ENTRY if late else SEGMENTS


cdef inline int adjusted_kind(const Columns* given, Py_ssize_t i, int kind) noexcept nogil:
    if kind == BAD or (given.count and not 0 <= given.count[i] < INFINITY):
        return BAD
    if given.cutoff and given.cutoff[i] != INFINITY:
        if not given.upper[i] <= given.cutoff[i] or (given.entry and given.entry[i] >= given.cutoff[i]):
            return BAD
    if given.entry and given.entry[i] != -INFINITY and kind != EMPTY:
        if kind == FAILURE or kind == RIGHT:
            if not given.entry[i] <= given.lower[i]:
                return BAD
        elif given.entry[i] < given.upper[i]:
            kind = LOWER  # the unit was alive when it entered
        else:
            return BAD
    return EMPTY if given.count and given.count[i] == 0 else kind


cdef Py_ssize_t row_count(const Rows* rows) noexcept nogil:
    cdef Py_ssize_t total = 0
    cdef int kind
    for kind in range(SEGMENTS):
        total += rows.part[kind].n
    return total


cdef Py_ssize_t storage_for(const Rows* rows, bint weighted) noexcept nogil:
    """In doubles. `gather` writes one past the end."""
    return row_count(rows) * (2 if weighted else 1) + 1


cdef inline void gather(
    Py_ssize_t n, const double* values, const unsigned char* kinds, int kind, output out
) noexcept nogil:
    cdef Py_ssize_t i, taken = 0
    for i in range(n):
        out[taken] = values[i]
        taken += kinds[i] == kind


cdef void partition(
    const Columns* given, const unsigned char* kinds, Rows* rows, double* storage
) noexcept nogil:
    """Copy classified rows into `storage`."""
    cdef Segment* segment
    cdef Py_ssize_t i, taken
    cdef int kind, wanted
    for kind in range(SEGMENTS):
        segment = &rows.part[kind]
        segment.x = storage
        segment.w = storage + segment.n if given.count else NULL
        if segment.n and kind >= ENTRY:
            taken = 0
            for i in range(given.n):
                if kinds[i] != EMPTY and truncation_kind(given, i) == min(kind, OPENS):
                    storage[taken] = given.entry[i] if kind in (ENTRY, OPENS) else given.cutoff[i]
                    if given.count:
                        storage[segment.n + taken] = given.count[i]
                    taken += 1
        elif segment.n:
            wanted = LOWER if kind == UPPER else kind
            gather(
                given.n, given.upper if kind in (LEFT, UPPER) else given.lower, kinds, wanted,
                storage,
            )
            if given.count:
                gather(given.n, given.count, kinds, wanted, storage + segment.n)
            if given.entry and kind == LOWER:
                taken = 0
                for i in range(given.n):
                    if kinds[i] == LOWER:
                        storage[taken] = max(storage[taken], given.entry[i])
                        taken += 1
        storage += segment.n * (2 if given.count else 1)
        summarise(segment)


cdef void split(
    Py_ssize_t n, const double* times, const unsigned char* kinds, Rows* rows, output storage
) noexcept nogil:
    """`partition` in one pass, for failures and survivors with no counts."""
    cdef Py_ssize_t failures = rows.part[<int> FAILURE].n
    cdef int kind
    lg_split(n, times, kinds, failures, storage)
    for kind in range(SEGMENTS):
        rows.part[kind].x = storage + (0 if kind == FAILURE else failures)
        summarise(&rows.part[kind])


cdef inline void summarise(Segment* segment) noexcept nogil:
    cdef Py_ssize_t i
    cdef double weight = 0
    segment.least, segment.most = INFINITY, -INFINITY
    if segment.n == 1 and isfinite(segment.x[0]):
        segment.least = segment.most = segment.x[0]
    elif segment.n:
        extremes(segment.n, segment.x, &segment.least, &segment.most)
    if segment.w:
        for i in range(segment.n):
            weight += segment.w[i]
    segment.weight = weight if segment.w else segment.n


cdef bint is_inside(const Rows* rows, double low, double high) noexcept nogil:
    """Whether `restrict` would change nothing. A failure may lie on an end."""
    cdef int kind
    for kind in range(RIGHT, SEGMENTS):
        if rows.part[kind].least <= low or rows.part[kind].most >= high:
            return False
    return rows.part[<int> FAILURE].least >= low and rows.part[<int> FAILURE].most <= high


cdef inline void append(Segment* segment, double x, double weight) noexcept nogil:
    (<double*> segment.x)[segment.n] = x
    if segment.w:
        (<double*> segment.w)[segment.n] = weight
    segment.n += 1


cdef Status restrict(
    const Rows* rows, double low, double high, Rows* inside, double** storage, double* culprit
) noexcept nogil:
    """Read the rows within a support: (0, t] becomes left-censored, a survivor at 0 drops out."""
    cdef Py_ssize_t i, room, intervals = rows.part[<int> LOWER].n + rows.part[<int> OPENS].n
    cdef bint weighted = rows.part[<int> FAILURE].w != NULL
    cdef int kind, shift, copies = 2 if weighted else 1
    cdef double lower, upper, weight
    cdef double* free_space = <double*> malloc(
        (copies * (row_count(rows) + 4*intervals) + 1) * sizeof(double)
    )
    storage[0] = free_space
    if not free_space:
        return NO_MEMORY
    inside.part[<int> FAILURE] = rows.part[<int> FAILURE]
    for kind in range(RIGHT, SEGMENTS):
        room = rows.part[kind].n + (intervals if like(kind) <= LEFT else 0)
        inside.part[kind].x, inside.part[kind].n = free_space, 0
        inside.part[kind].w = free_space + room if weighted else NULL
        free_space += copies * room
    for kind in range(SEGMENTS):
        shift = kind - like(kind)
        for i in range(0 if like(kind) == UPPER else rows.part[kind].n):
            lower, weight = rows.part[kind].x[i], weight_of(&rows.part[kind], i)
            upper = rows.part[kind + 1].x[i] if like(kind) == LOWER else INFINITY
            if like(kind) == LEFT:
                lower, upper = -INFINITY, lower
            if (not low <= lower <= high) if kind == FAILURE else (lower >= high or upper <= low):
                culprit[0] = upper if upper <= low else lower
                return OUTSIDE
            if kind == FAILURE:
                continue
            if lower > low and upper < high:
                append(&inside.part[shift + LOWER], lower, weight)
                append(&inside.part[shift + UPPER], upper, weight)
            elif lower > low:
                append(&inside.part[shift + RIGHT], lower, weight)
            elif upper < high:
                append(&inside.part[shift + LEFT], upper, weight)
    for kind in range(RIGHT, SEGMENTS):
        summarise(&inside.part[kind])
    return OK


def valid_samples(lower, upper, count, entry, cutoff):
    """For each sample in the matrices of a batch, whether every row is valid."""
    cdef cnp.npy_intp i, samples, n
    samples, n = (<object> as_doubles(lower)).shape
    columns = [
        None if column is None else sized(column, samples * n)
        for column in (lower, upper, count, entry, cutoff)
    ]
    cdef cnp.ndarray kinds = cnp.PyArray_EMPTY(1, &n, cnp.NPY_UINT8, 0)
    cdef cnp.ndarray result = cnp.PyArray_EMPTY(1, &samples, cnp.NPY_BOOL, 0)
    cdef unsigned char* is_valid = <unsigned char*> cnp.PyArray_DATA(result)
    cdef const double* at[5]
    cdef Columns given
    cdef Rows rows
    cdef int j
    for i in range(samples):
        for j in range(5):
            at[j] = NULL if columns[j] is None else doubles(columns[j]) + i*n
        given = Columns(n, at[0], at[1], at[2], at[3], at[4])
        is_valid[i] = classify(&given, <unsigned char*> cnp.PyArray_DATA(kinds), &rows) < 0
    return result


cdef inline bint is_vector(values, int kind):
    return (
        cnp.PyArray_CheckExact(values)
        and cnp.PyArray_NDIM(values) == 1 and cnp.PyArray_TYPE(values) == kind
    )


cdef class Data:
    """A private, partitioned copy of one sample. It is empty if `bad_row` is not -1."""

    def __init__(self, lower, upper, count=None, entry=None, cutoff=None):
        cdef cnp.ndarray lows = as_doubles(lower)
        cdef Py_ssize_t n = cnp.PyArray_SIZE(lows)
        cdef cnp.ndarray highs = sized(upper, n)
        cdef cnp.ndarray counts = None if count is None else sized(count, n)
        cdef cnp.ndarray entries = None if entry is None else sized(entry, n)
        cdef cnp.ndarray cutoffs = None if cutoff is None else sized(cutoff, n)
        cdef Columns given = Columns(
            n, doubles(lows), doubles(highs), doubles(counts), doubles(entries), doubles(cutoffs)
        )
        self.bad_row = classify(&given, self.new_kinds(n), &self.rows)
        self.fill(&given)

    @staticmethod
    def from_flags(times, failed):
        """Failures and survivors; None unless given vectors of finite doubles and of bools."""
        if not (is_vector(times, cnp.NPY_DOUBLE) and is_vector(failed, cnp.NPY_BOOL)):
            return None
        cdef Data data = Data.__new__(Data)
        cdef cnp.ndarray lows = as_doubles(times)
        cdef cnp.ndarray flags = cnp.PyArray_FROMANY(
            failed, cnp.NPY_BOOL, 1, 1, cnp.NPY_ARRAY_CARRAY_RO
        )
        cdef Py_ssize_t n = cnp.PyArray_SIZE(lows)
        if cnp.PyArray_SIZE(flags) != n or not n:
            return None
        cdef unsigned char* kinds = data.new_kinds(n)
        classify_flags(n, <unsigned char*> cnp.PyArray_DATA(flags), kinds, &data.rows)
        data.bad_row, data.storage = -1, new_doubles(n)
        split(n, doubles(lows), kinds, &data.rows, doubles(data.storage))
        if isnan(data.rows.part[<int> FAILURE].least) or isnan(data.rows.part[<int> RIGHT].least):
            return None
        return data

    cdef unsigned char* new_kinds(self, cnp.npy_intp n) except NULL:
        self.kinds = cnp.PyArray_EMPTY(1, &n, cnp.NPY_UINT8, 0)
        return <unsigned char*> cnp.PyArray_DATA(self.kinds)

    cdef int fill(self, Columns* given) except -1:
        if self.bad_row >= 0:
            memset(&self.rows, 0, sizeof(Rows))
            given.n = 0
        self.storage = new_doubles(storage_for(&self.rows, given.count != NULL))
        partition(
            given, <unsigned char*> cnp.PyArray_DATA(self.kinds), &self.rows, doubles(self.storage)
        )
        return 0

    def scored(self, int score):
        """Set how new rows are scored, and return them."""
        self.rows.score = score
        return self

    def times(self, int kind):
        """The times of one segment, in the order of their rows."""
        if not 0 <= kind < SEGMENTS:
            raise IndexError(kind)
        first = self.rows.part[kind].x - doubles(self.storage)
        return self.storage[first:first + self.rows.part[kind].n].copy()

    def weights(self):
        """The number of units in each segment."""
        return [self.rows.part[kind].weight for kind in range(SEGMENTS)]
