cimport numpy as cnp
from libc.string cimport memcmp

from lifegen.core.solvers.estimate cimport Status
from lifegen.core.table cimport CUTOFF, ENTRY, LEFT, LOWER, OPENS, RIGHT, SEGMENTS


cdef enum:  # how rows are scored; see estimation/distances.py
    LIKELIHOOD
    LOG_DISTANCE  # the same, but they are pairs: a LEFT and a RIGHT row at each failure
    SQUARED_DISTANCE  # such pairs, and a probability P scores -(1 - P)**2 in place of log P

cdef struct Segment:  # the rows of one kind
    const double* x
    const double* w  # NULL for all ones
    Py_ssize_t n
    double weight, least, most

cdef struct Rows:
    Segment part[SEGMENTS]  # LOWER and UPPER are the two ends of the same intervals
    int score

cdef struct Columns:  # a sample as given; count, entry and cutoff may be NULL
    Py_ssize_t n
    const double* lower
    const double* upper
    const double* count
    const double* entry
    const double* cutoff


cdef inline double weight_of(const Segment* segment, Py_ssize_t row) noexcept nogil:
    return segment.w[row] if segment.w else 1.0


cdef inline const double* weights_from(const Segment* segment, Py_ssize_t row) noexcept nogil:
    return segment.w + row if segment.w else NULL


cdef inline int like(int kind) noexcept nogil:
    """The kind of row whose log probability a segment adds, or from ENTRY on subtracts."""
    return kind if kind < ENTRY else kind - ENTRY + RIGHT


cdef inline int kernel_of(int kind) noexcept nogil:
    return like(kind) if like(kind) < LOWER else RIGHT


cdef inline bint is_truncated(const Rows* rows) noexcept nogil:
    return rows.part[<int> ENTRY].n or rows.part[<int> CUTOFF].n or rows.part[<int> OPENS].n


cdef inline bint is_paired(const Rows* rows) noexcept nogil:
    """Whether the rows of a distance are still pairs, as they are unless condensed."""
    cdef const Segment* left = &rows.part[<int> LEFT]
    cdef const Segment* right = &rows.part[<int> RIGHT]
    if not (rows.score and left.n == right.n and left.w and right.w):
        return False
    return not memcmp(left.x, right.x, left.n * sizeof(double))


cdef Py_ssize_t classify(const Columns* given, unsigned char* kinds, Rows* rows) noexcept nogil
cdef Py_ssize_t storage_for(const Rows* rows, bint weighted) noexcept nogil
cdef void partition(
    const Columns* given, const unsigned char* kinds, Rows* rows, double* storage
) noexcept nogil
cdef Py_ssize_t row_count(const Rows* rows) noexcept nogil
cdef bint is_inside(const Rows* rows, double low, double high) noexcept nogil
cdef Status restrict(
    const Rows* rows, double low, double high, Rows* inside, double** storage, double* culprit
) noexcept nogil


cdef class Data:
    cdef Rows rows
    cdef cnp.ndarray storage
    cdef readonly cnp.ndarray kinds
    cdef readonly Py_ssize_t bad_row

    cdef unsigned char* new_kinds(self, cnp.npy_intp n) except NULL
    cdef int fill(self, Columns* given) except -1
