from lifegen.core.likelihood.total cimport Likelihood

from .estimate cimport Estimate
from .newton cimport Space
from .starts cimport Summary


cdef struct Plain:  # the same problem, with a typical life as the unit of time
    double unit
    Likelihood likelihood
    Space space
    Summary summary
    double* storage

cdef bint to_plain(
    const Likelihood* likelihood, const Space* space, const Summary* summary, const double* theta,
    Plain* plain,
) noexcept nogil
cdef bint from_plain(
    Plain* plain, Likelihood* likelihood, const Space* space, Estimate* estimate
) noexcept nogil
