"""Running sums along short rows, where NumPy's `cumsum` spends most of its time between rows."""

cimport numpy as cnp

from .arrays cimport as_doubles, doubles

cnp.import_array()


def accumulate(waits):
    """The running sums along each row of a matrix, which is overwritten if it holds doubles."""
    cdef cnp.ndarray matrix = as_doubles(waits)
    cdef double* row = doubles(matrix)
    cdef double total
    cdef Py_ssize_t rows, width, j
    rows, width = (<object> matrix).shape
    with nogil:
        for _ in range(rows):
            total = 0
            for j in range(width):
                row[j] = total = total + row[j]
            row += width
    return matrix
