from .estimate cimport Estimate, Status
from .guide cimport Guide
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.table cimport Family
from lifegen.core.likelihood.terms cimport Member


cdef void maximise(
    const Family* family, const Rows* rows, const double* given, const double* start,
    Estimate* estimate,
) noexcept nogil
cdef int set_fixed(const Family* family, const double* given, double* theta) noexcept nogil
cdef Member known_support(const Family* family, int fixed, const double* theta) noexcept nogil
cdef void maximise_near(
    const Family* family, const Rows* rows, const double* given, const double* start, bint local,
    Estimate* estimate,
) noexcept nogil
cdef void maximise_guided(
    const Family* family, const Rows* rows, const double* given, Guide* guide, Estimate* estimate
) noexcept nogil
cdef Status admit(const Member* member, Rows* rows, double** storage, double* culprit) noexcept nogil
cdef Status spread_of(const Rows* rows, double* failed_by) noexcept nogil
