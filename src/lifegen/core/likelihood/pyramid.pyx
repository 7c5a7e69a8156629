"""Stand-ins for a large sample that are exact near one place, for a density with a corner there.

The sorted rows are halved again and again, and each run has a Gauss rule of two points. A run stands
for its rows if it is narrow beside its distance from the place (as in Barnes and Hut 1986).
"""

from libc.math cimport sqrt
from libc.stdlib cimport malloc, qsort
from libc.string cimport memcpy

from lifegen.core.solvers.starts cimport ascending
from lifegen.core.table cimport LOWER

from .rows cimport Segment, like, weight_of, weights_from

cdef enum:
    MANY = 20_000  # rows of one kind; of fewer, a stand-in would keep too large a share
    SHORTEST = 16  # rows in a run that is not halved

cdef double NARROW = 1. / 32  # of that distance: a log of it then errs by about 3e-10 a row


cdef inline bint is_long(const Rows* rows, int kind) noexcept nogil:
    return like(kind) < LOWER and rows.part[kind].n > MANY


cdef inline Py_ssize_t storage_of(const Segment* segment) noexcept nogil:
    """The sorted rows, those that are seen, and a pair for up to 4n/SHORTEST runs."""
    return 4 * segment.n + 4 * (4 * segment.n // SHORTEST + 4)


cdef bint build(Pyramid* pyramid, const Rows* rows, Ends support) noexcept nogil:
    """Return whether there are enough rows, and so `pyramid.storage` to free."""
    cdef Py_ssize_t size = 0
    cdef Segment* segment
    cdef int kind
    for kind in range(SEGMENTS):
        size += storage_of(&rows.part[kind]) if is_long(rows, kind) else 0
    cdef double* room = <double*> malloc(size * sizeof(double)) if size else NULL
    pyramid.sorted, pyramid.support, pyramid.storage = rows[0], support, room
    if not room:
        return False
    for kind in range(SEGMENTS):
        segment, pyramid.pairs[kind] = &pyramid.sorted.part[kind], NULL
        if is_long(rows, kind):
            pyramid.seen[kind], pyramid.pairs[kind] = room + 2*segment.n, <Pair*> (room + 4*segment.n)
            sort(segment, room, pyramid.seen[kind])
            fill(segment, pyramid.pairs[kind], 1, 0, segment.n)
            room += storage_of(segment)
    return True


cdef void sort(Segment* segment, double* storage, double* scratch) noexcept nogil:
    cdef Py_ssize_t i, n = segment.n
    if segment.w:
        for i in range(n):
            scratch[2*i], scratch[2*i + 1] = segment.x[i], segment.w[i]
        qsort(scratch, n, 2 * sizeof(double), ascending)
        for i in range(n):
            storage[i], storage[n + i] = scratch[2*i], scratch[2*i + 1]
        segment.w = storage + n
    else:
        memcpy(storage, segment.x, n * sizeof(double))
        qsort(storage, n, sizeof(double), ascending)
    segment.x = storage


cdef void fill(
    const Segment* segment, Pair* pairs, Py_ssize_t run, Py_ssize_t first, Py_ssize_t end
) noexcept nogil:
    """The pairs of two halves have the moments of the whole run."""
    cdef Py_ssize_t middle = (first + end) // 2
    cdef double[4] x, w
    cdef int i
    if end - first <= SHORTEST:
        pairs[run] = pair_of(end - first, segment.x + first, weights_from(segment, first))
        return
    fill(segment, pairs, 2*run, first, middle)
    fill(segment, pairs, 2*run + 1, middle, end)
    for i in range(4):
        x[i], w[i] = pairs[2*run + i//2].x[i % 2], pairs[2*run + i//2].w[i % 2]
    pairs[run] = pair_of(4, x, w)


cdef Pair pair_of(int n, const double* x, const double* w) noexcept nogil:
    """The Gauss rule of some rows in order."""
    cdef double width = x[n - 1] - x[0], total = 0, mean = 0, variance = 0, lean = 0
    cdef double weight, offset, reach
    cdef Pair pair
    cdef int i
    width = width if width > 0 else 1
    for i in range(n):
        weight = w[i] if w else 1
        total += weight
        mean += weight * (x[i] - x[0]) / width
    mean /= total
    for i in range(n):
        weight, offset = (w[i] if w else 1) / total, (x[i] - x[0]) / width - mean
        variance += weight * offset * offset
        lean += weight * offset * offset * offset
    lean = lean / (2 * variance) if variance > 0 else 0
    reach = sqrt(variance + lean * lean)
    for i in range(2):
        offset = mean + lean + (2*i - 1) * reach
        pair.x[i] = min(max(x[0] + width * offset, x[0]), x[n - 1])
        pair.w[i] = total * (1 - (2*i - 1) * lean / reach if reach > 0 else 1) / 2
    return pair


cdef void seen_from(const Pyramid* pyramid, Ends place, Rows* rows) noexcept nogil:
    """Write the stand-in for a corner anywhere in `place`. It lasts until the next call."""
    cdef Py_ssize_t n
    cdef int kind
    rows[0] = pyramid.sorted
    for kind in range(SEGMENTS):
        if pyramid.pairs[kind]:
            n = rows.part[kind].n
            rows.part[kind].x, rows.part[kind].w = pyramid.seen[kind], pyramid.seen[kind] + n
            rows.part[kind].n = collect(pyramid, kind, place, 1, 0, n, 0)


cdef Py_ssize_t collect(
    const Pyramid* pyramid, int kind, Ends place, Py_ssize_t run, Py_ssize_t first, Py_ssize_t end,
    Py_ssize_t count,
) noexcept nogil:
    """Add what stands for a run to the `count` rows that are seen, and return their new number."""
    cdef const Segment* segment = &pyramid.sorted.part[kind]
    cdef const Pair* pair = &pyramid.pairs[kind][run]
    cdef double* x = pyramid.seen[kind] + count
    cdef double* w = x + segment.n
    cdef double least = segment.x[first], most = segment.x[end - 1]
    cdef double distance = max(least - place.high, place.low - most, 0)
    cdef Py_ssize_t i, middle = (first + end) // 2
    distance = min(distance, least - pyramid.support.low, pyramid.support.high - most)
    if most - least <= NARROW * distance:
        x[0], x[1], w[0], w[1] = pair.x[0], pair.x[1], pair.w[0], pair.w[1]
        return count + 2
    if end - first <= SHORTEST:
        for i in range(end - first):
            x[i], w[i] = segment.x[first + i], weight_of(segment, first + i)
        return count + end - first
    count = collect(pyramid, kind, place, 2*run, first, middle, count)
    return collect(pyramid, kind, place, 2*run + 1, middle, end, count)
