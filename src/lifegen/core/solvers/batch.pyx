"""Maximum likelihood for many samples of any kind, one after another, in one call."""

cimport numpy as cnp
from libc.math cimport NAN

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from .estimate cimport INVALID, OK
from lifegen.core.kernels cimport Kernels
from .mle cimport maximise
from lifegen.core.likelihood.rows cimport Columns, Rows, classify, partition

cnp.import_array()


cdef class Results:
    """One row for each sample. Where the status is not OK, the numbers are NaN."""

    def __cinit__(self, cnp.npy_intp samples, int size):
        self.size = size
        self.theta = new_doubles(samples * size).reshape(samples, size)
        self.cov = new_doubles(samples * size * size).reshape(samples, size, size)
        self.loglik = new_doubles(samples)
        self.status = cnp.PyArray_EMPTY(1, &samples, cnp.NPY_UINT8, 0)
        self._theta, self._cov = doubles(self.theta), doubles(self.cov)
        self._loglik = doubles(self.loglik)
        self._status = <unsigned char*> cnp.PyArray_DATA(self.status)

    cdef void put(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil:
        cdef bint ok = estimate.status == OK
        cdef int j
        self._status[sample], self._loglik[sample] = estimate.status, estimate.loglik if ok else NAN
        for j in range(self.size):
            self._theta[sample*self.size + j] = estimate.theta[j] if ok else NAN
        for j in range(self.size * self.size):
            self._cov[sample*self.size*self.size + j] = estimate.cov[j] if ok else NAN


def fit_rows(Kernels kernels not None, lower, upper, count, entry, fixed):
    """The columns are matrices with a sample in each row; `entry` may be None."""
    cdef cnp.ndarray lows = as_doubles(lower)
    cdef cnp.npy_intp samples, n
    samples, n = (<object> lows).shape
    cdef cnp.ndarray highs = sized(upper, samples * n), counts = sized(count, samples * n)
    cdef cnp.ndarray entries = None if entry is None else sized(entry, samples * n)
    cdef cnp.ndarray held = sized(fixed, kernels.family.size)
    cdef cnp.ndarray scratch = new_doubles(7*n + 2)  # three weighted segments a row, and its kind
    cdef Columns given = Columns(
        n, doubles(lows), doubles(highs), doubles(counts), doubles(entries)
    )
    cdef const double* values = doubles(held)
    cdef double* storage = doubles(scratch)
    cdef unsigned char* kinds = <unsigned char*> (storage + 6*n + 1)
    cdef Results results = Results(samples, kernels.family.size)
    cdef Estimate estimate
    cdef Rows rows
    cdef Py_ssize_t sample
    with nogil:
        for sample in range(samples):
            estimate.status = INVALID
            if classify(&given, kinds, &rows) < 0:
                partition(&given, kinds, &rows, storage)
                maximise(kernels.family, &rows, values, NULL, &estimate)
            results.put(sample, &estimate)
            given.lower += n
            given.upper += n
            given.count += n
            if given.entry:
                given.entry += n
    return results
