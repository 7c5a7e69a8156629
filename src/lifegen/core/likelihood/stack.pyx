"""Read one sample of a batch as rows. For a small one, this must cost less than a Newton step."""

from libc.math cimport INFINITY

from lifegen.core.table cimport FAILURE, LEFT, LOWER, RIGHT, SEGMENTS, UPPER

from .rows cimport Segment, classify, partition


cdef Py_ssize_t room_for(const Stack* stack) noexcept nogil:
    """The doubles of storage that one sample may take: a time and a weight for five kinds."""
    return 10 * stack.first.n + 2


cdef bint read(const Stack* stack, Py_ssize_t sample, double* storage, Rows* rows) noexcept nogil:
    """Return whether it is valid. A pattern also fails to hold an interval between tied times."""
    cdef Columns given = stack.first
    cdef Py_ssize_t offset = sample * given.n
    given.lower += offset
    if stack.pattern:
        return read_times(stack.pattern, given.n, given.lower, storage, rows)
    given.upper += offset
    given.count += offset
    given.entry += offset if given.entry else 0
    given.cutoff += offset if given.cutoff else 0
    cdef unsigned char* kinds = <unsigned char*> (storage + 8*given.n + 1)
    if given.entry or given.cutoff or not read_plain(&given, storage, rows):
        if classify(&given, kinds, rows) >= 0:
            return False
        partition(&given, kinds, rows, storage)
    rows.score = stack.score
    return True


cdef inline bint read_times(
    const Rows* pattern, Py_ssize_t n, const double* times, double* storage, Rows* rows
) noexcept nogil:
    cdef bint valid = -INFINITY < times[0] and times[n - 1] < INFINITY
    cdef Segment* segment = &rows.part[<int> FAILURE]
    cdef Py_ssize_t i
    cdef int kind
    for i in range(1, n):
        valid &= times[i - 1] <= times[i]
    rows[0] = pattern[0]
    if segment.n:
        segment.x, segment.least, segment.most = times, times[0], times[n - 1]
    for kind in range(RIGHT, UPPER + 1):
        segment = &rows.part[kind]
        if segment.n:
            for i in range(segment.n):
                storage[i] = times[<Py_ssize_t> segment.x[i]]
            segment.x, segment.least, segment.most = storage, storage[0], storage[segment.n - 1]
            storage += segment.n
    for i in range(rows.part[<int> LOWER].n):
        valid &= rows.part[<int> LOWER].x[i] < rows.part[<int> UPPER].x[i]
    return valid


cdef inline bint read_plain(const Columns* given, double* storage, Rows* rows) noexcept nogil:
    """In one pass. Return False at a row that is invalid or says nothing."""
    cdef double lower, upper, count
    cdef Py_ssize_t i
    cdef int kind
    for kind in range(SEGMENTS):
        i = 2 * min(kind, UPPER) * given.n
        rows.part[kind] = Segment(storage + i, storage + i + given.n, 0, 0, INFINITY, -INFINITY)
    for i in range(given.n):
        lower, upper, count = given.lower[i], given.upper[i], given.count[i]
        if not (lower <= upper and 0 <= count < INFINITY):
            return False
        if not (-INFINITY < lower < INFINITY or (lower < upper < INFINITY)):
            return False
        if count == 0:
            continue
        if lower == upper:
            append(&rows.part[<int> FAILURE], lower, count)
        elif upper == INFINITY:
            append(&rows.part[<int> RIGHT], lower, count)
        elif lower == -INFINITY:
            append(&rows.part[<int> LEFT], upper, count)
        else:
            append(&rows.part[<int> LOWER], lower, count)
            append(&rows.part[<int> UPPER], upper, count)
    return True


cdef inline void append(Segment* segment, double x, double weight) noexcept nogil:
    (<double*> segment.x)[segment.n], (<double*> segment.w)[segment.n] = x, weight
    segment.n += 1
    segment.weight += weight
    segment.least, segment.most = min(segment.least, x), max(segment.most, x)
