from .estimate cimport Estimate
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.table cimport Family


cdef enum Outcome:
    FAILED  # the general search must decide
    ROUGH  # a start for the general solver
    EXACT

cdef struct Point:  # z = b (g(x) - centre) - a
    double centre, a, b

cdef int free_coordinates(const Family* family, int fixed) noexcept nogil
cdef Outcome fit_standard(
    const Family* family, const Rows* rows, int fixed, Estimate* estimate
) noexcept nogil
cdef bint to_parameters(
    const Family* family, Point point, const double* hessian, int varies, int fixed,
    Estimate* estimate,
) noexcept nogil
