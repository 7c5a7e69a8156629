from .estimate cimport Estimate


cdef class Results:
    cdef readonly object theta, cov, loglik, status
    cdef readonly object at_limit  # whether the likelihood is highest at a limit; None if never
    cdef bint keeps_limits  # as estimates
    cdef unsigned char* _at_limit
    cdef int size
    cdef double* _theta
    cdef double* _cov
    cdef double* _loglik
    cdef unsigned char* _status

    cdef void put(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil
    cdef void put_limit(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil
