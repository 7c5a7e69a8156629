from lifegen.core.likelihood.total cimport Likelihood

from .estimate cimport Estimate
from .newton cimport Space


cdef void finish_large(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil
