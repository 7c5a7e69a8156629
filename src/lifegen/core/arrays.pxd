"""NumPy arrays as C pointers. Typed memoryviews would cost more than a small fit does."""

cimport numpy as cnp


cdef inline cnp.ndarray as_doubles(object values):
    if cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE:
        if cnp.PyArray_ISCARRAY_RO(values):
            return values
    return cnp.PyArray_FROMANY(values, cnp.NPY_DOUBLE, 0, 0, cnp.NPY_ARRAY_CARRAY_RO)


cdef inline double* doubles(cnp.ndarray array) noexcept:
    return NULL if array is None else <double*> cnp.PyArray_DATA(array)


cdef inline cnp.ndarray new_doubles(cnp.npy_intp n):
    return cnp.PyArray_EMPTY(1, &n, cnp.NPY_DOUBLE, 0)


cdef inline cnp.ndarray sized(object values, Py_ssize_t size):
    cdef cnp.ndarray array = as_doubles(values)
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"expected {size} numbers, not {cnp.PyArray_SIZE(array)}")
    return array


cdef inline Py_ssize_t checked_index(Py_ssize_t index, Py_ssize_t size) except -1:
    """The index, from the end if it is negative. C arrays have no such check of their own."""
    if not -size <= index < size:
        raise IndexError(f"index {index} is outside an array of {size}")
    return index + size if index < 0 else index
