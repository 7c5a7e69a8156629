from .estimate cimport Estimate


cdef class Results:
    cdef readonly object theta, cov, loglik, status
    cdef int size
    cdef double* _theta
    cdef double* _cov
    cdef double* _loglik
    cdef unsigned char* _status

    cdef void put(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil
