from .estimate cimport Estimate
from .rows cimport Rows
from .table cimport Family
from .terms cimport Member


cdef void maximise(
    const Family* family, const Rows* rows, const double* given, const double* start,
    Estimate* estimate,
) noexcept nogil
cdef int set_fixed(const Family* family, const double* given, double* theta) noexcept nogil
cdef Member known_support(const Family* family, int fixed, const double* theta) noexcept nogil
