"""Small stand-ins for a large sample, on which a solver takes all but its last steps."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport calloc, free, malloc

from lifegen.core.arrays cimport doubles, new_doubles
from lifegen.core.links cimport is_line, value_in
from .rows cimport Data, is_truncated, like, weight_of, weights_from
from lifegen.core.special cimport log
from .sums cimport add_to_bins
from lifegen.core.table cimport BLOCK, LOWER, OPENS, SEGMENTS, UPPER, kernel, output

cnp.import_array()

cdef enum:
    LEAST_BINS = 12
    ROWS_A_BIN = 24
    INTERVAL_SHARE = 16  # one in so many is kept
    VERY_MANY = 40_000  # rows of one kind, of which a fine rule keeps about a tenth or fewer

cdef double BEYOND = 1e-6  # how far outside the extreme rows, relatively, a fine rule's bins crowd


cdef double* thin(const Rows* rows, Py_ssize_t limit, Rows* thinned) noexcept nogil:
    """Keep up to `limit` rows of each kind, with that kind's whole weight and its extremes.

    Return storage to free, or NULL if `thinned` is simply `rows`. Truncated rows are never thinned:
    apart from its row, an entry time can make the likelihood unbounded.
    """
    cdef Py_ssize_t longest = 0
    cdef double* storage
    cdef int kind
    thinned[0] = rows[0]
    for kind in range(SEGMENTS):
        longest = max(longest, rows.part[kind].n)
    if longest <= limit or is_truncated(rows):
        return NULL
    storage = <double*> malloc(2 * SEGMENTS * limit * sizeof(double))
    if storage:
        for kind in range(SEGMENTS):
            if rows.part[kind].n > limit:
                pick(&thinned.part[kind], limit, storage + 2*kind*limit)
    return storage


cdef void pick(Segment* segment, Py_ssize_t count, double* storage) noexcept nogil:
    cdef double kept = 0, stride = <double> segment.n / count
    cdef double* weights = storage + count
    cdef Py_ssize_t i, row
    for i in range(count):
        row = <Py_ssize_t> ((i + 0.5) * stride)
        storage[i], weights[i] = segment.x[row], weight_of(segment, row)
        kept += weights[i]
    for i in range(count):
        weights[i] *= segment.weight / kept
    segment.x, segment.w, segment.n = storage, weights, count


cdef double* condense(const Rows* rows, double origin, Rows* condensed) noexcept nogil:
    """Replace the rows in each of some even bins by two, which have the same first four moments.

    That is a Gauss rule: its error goes as the fourth power of the bins' width, where a subsample's
    goes as a square root. With a finite `origin`, the bins are even in the log of the distance from
    it. Intervals have two ends, and are subsampled. Return storage to free, or NULL for no change.
    """
    cdef Py_ssize_t[SEGMENTS] counts
    cdef Py_ssize_t size = 0
    cdef double* storage
    cdef int kind
    condensed[0] = rows[0]
    for kind in range(SEGMENTS):
        if kind == LOWER or kind == UPPER:
            counts[kind] = max(rows.part[kind].n // INTERVAL_SHARE, 2 * LEAST_BINS)
        else:
            counts[kind] = 2 * min(max(rows.part[kind].n // ROWS_A_BIN, LEAST_BINS), MOST_BINS)
        counts[kind] *= rows.part[kind].n >= 4 * counts[kind]
        size += 2 * counts[kind]
    if not size or rows.part[<int> OPENS].n or (is_truncated(rows) and counts[<int> LOWER]):
        return NULL
    storage = <double*> malloc(size * sizeof(double))
    if storage:
        for kind in range(SEGMENTS):
            size -= 2 * counts[kind]
            if counts[kind] and (kind == LOWER or kind == UPPER):
                pick(&condensed.part[kind], counts[kind], storage + size)
            elif counts[kind]:
                by_moments(
                    &condensed.part[kind], Ends(origin, INFINITY), counts[kind] // 2, storage + size
                )
    return storage


cdef Py_ssize_t fine_storage(const Rows* rows) noexcept nogil:
    """The doubles that `condense_finely` needs; 0 if it would change nothing."""
    cdef Py_ssize_t size = 0
    cdef int kind
    for kind in range(SEGMENTS):
        if like(kind) < LOWER and rows.part[kind].n > VERY_MANY:
            size += 4 * FINE_BINS
    return size


cdef void condense_finely(
    const Rows* rows, int bins, Rows* condensed, double* storage
) noexcept nogil:
    """Make a Gauss rule of very many rows that is all but exact, for any family with no corner.

    Its bins are even in the logit between the first row and the last. So they are narrow beside
    their distance from any threshold or cliff, and the extreme rows stay as they are. Intervals,
    and kinds with fewer rows, are kept whole. There are up to FINE_BINS `bins`.
    """
    cdef Segment* segment
    cdef Ends ends
    cdef int kind
    condensed[0] = rows[0]
    for kind in range(SEGMENTS):
        segment = &condensed.part[kind]
        if like(kind) < LOWER and segment.n > VERY_MANY:
            ends.low = segment.least - BEYOND * fabs(segment.least or 1e-9 * segment.most or 1)
            ends.high = segment.most + BEYOND * fabs(segment.most or 1e-9 * segment.least or 1)
            by_moments(segment, ends, bins, storage)
            storage += 4 * FINE_BINS


cdef class Condensed(Data):
    """The fine rule of some data, for likelihoods alone: it has no rows of a sample to list.

    One that is `halved` has half the bins, and so shows the other's error.
    """

    cdef Data whole

    def __init__(self, Data data not None, bint halved=False):
        self.whole, self.bad_row = data, data.bad_row
        self.storage = new_doubles(fine_storage(&data.rows) + 1)
        condense_finely(&data.rows, FINE_BINS >> halved, &self.rows, doubles(self.storage))

    def times(self, int kind):
        raise TypeError("condensed rows cannot be listed")


def can_condense(Data data not None):
    return fine_storage(&data.rows) > 0


cdef kernel take_positions(int n, const double* x, Ends ends, output out) noexcept nogil:
    """The logs of the distances from the lower end; with two ends, the logits."""
    cdef int i
    if ends.high < INFINITY:
        for i in range(n):
            out[i] = log((x[i] - ends.low) / (ends.high - x[i]))
    else:
        for i in range(n):
            out[i] = log(x[i] - ends.low)


cdef void by_moments(Segment* segment, Ends ends, int bins, double* storage) noexcept nogil:
    """Condense one segment, into `storage` of four doubles a bin; or with no memory, leave it.

    The bins are even on the link of `ends`, if the rows lie within those.
    """
    cdef double* sums = <double*> calloc(4 * bins, sizeof(double))
    cdef double[BLOCK] positions
    cdef double[2] extremes = [segment.least, segment.most]
    if not sums:
        return
    if -INFINITY < ends.low < segment.least and segment.most < ends.high:
        take_positions(2, extremes, ends, positions)
    else:
        ends, positions[0], positions[1] = Ends(-INFINITY, INFINITY), segment.least, segment.most
    cdef double low = positions[0], width = (positions[1] - positions[0]) / (bins - 1)
    cdef double* weights = storage + 2 * bins
    cdef double total, mean, variance, lean, reach, offset
    cdef Py_ssize_t first = 0
    cdef int b, n, way
    width = width if 1e-300 < width < INFINITY else 1
    while first < segment.n:
        n = min(segment.n - first, BLOCK)
        if not is_line(ends):
            take_positions(n, segment.x + first, ends, positions)
        add_to_bins(
            n, segment.x + first if is_line(ends) else &positions[0], weights_from(segment, first),
            low, 1 / width, bins, sums,
        )
        first += n
    n = 0
    for b in range(bins):
        total = sums[4 * b]
        if not total > 0:
            continue
        mean = sums[4*b + 1] / total
        variance = sums[4*b + 2] / total - mean * mean
        lean = (sums[4*b + 3] / total - mean * (3*variance + mean*mean)) / (2 * variance)
        reach = sqrt(variance + lean * lean)
        for way in range(-1, 2 if variance > 1e-8 else 0, 2):
            offset = low + width * (b + mean + (lean + way * reach if variance > 1e-8 else 0))
            storage[n] = min(max(value_in(ends, offset), segment.least), segment.most)
            weights[n] = total * (1 - way * lean / reach) / 2 if variance > 1e-8 else total
            n += 1
    segment.x, segment.w, segment.n = storage, weights, n
    free(sums)
