"""Small stand-ins for a large sample, on which a solver takes all but its last steps."""

from libc.math cimport INFINITY, exp, sqrt
from libc.stdlib cimport malloc
from libc.string cimport memset

from .rows cimport is_truncated, weight_of, weights_from
from lifegen.core.special cimport log
from .sums cimport add_to_bins
from lifegen.core.table cimport BLOCK, LOWER, OPENS, SEGMENTS, UPPER, kernel, output

cdef enum:
    LEAST_BINS = 12
    ROWS_A_BIN = 24
    INTERVAL_SHARE = 16  # one in so many is kept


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
                by_moments(&condensed.part[kind], origin, counts[kind] // 2, storage + size)
    return storage


cdef kernel log_distances(int n, const double* x, double origin, output out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = log(x[i] - origin)


cdef void by_moments(Segment* segment, double origin, int bins, double* storage) noexcept nogil:
    """Condense one segment, into `storage` of four doubles a bin."""
    cdef double[4 * (MOST_BINS + 1)] sums
    cdef double[BLOCK] logs
    cdef bint in_logs = -INFINITY < origin < segment.least
    cdef double low = log(segment.least - origin) if in_logs else segment.least
    cdef double high = log(segment.most - origin) if in_logs else segment.most
    cdef double width = (high - low) / (bins - 1)
    cdef double* weights = storage + 2 * bins
    cdef double total, mean, variance, lean, reach, offset
    cdef Py_ssize_t first = 0
    cdef int b, n, way
    width = width if 1e-300 < width < INFINITY else 1
    memset(sums, 0, 4 * bins * sizeof(double))
    while first < segment.n:
        n = min(segment.n - first, BLOCK)
        if in_logs:
            log_distances(n, segment.x + first, origin, logs)
        add_to_bins(
            n, &logs[0] if in_logs else segment.x + first, weights_from(segment, first), low,
            1 / width, bins, sums,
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
            storage[n] = origin + exp(offset) if in_logs else offset
            storage[n] = min(max(storage[n], segment.least), segment.most)
            weights[n] = total * (1 - way * lean / reach) / 2 if variance > 1e-8 else total
            n += 1
    segment.x, segment.w, segment.n = storage, weights, n
