from .rows cimport Columns, Rows


cdef struct Stack:  # the samples of a batch
    Py_ssize_t count
    Columns first  # with a `pattern`, only `n` and `lower`: the first sample's times
    const Rows* pattern  # the rows that every sample has, with the index of each time; or NULL
    int score  # of the rows

cdef Py_ssize_t room_for(const Stack* stack) noexcept nogil
cdef bint read(const Stack* stack, Py_ssize_t sample, double* storage, Rows* rows) noexcept nogil
