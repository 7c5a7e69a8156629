from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport Family

from .estimate cimport Estimate
from .newton cimport Space


cdef void finish_large(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil
cdef bint finish_limit(
    Likelihood* likelihood, const Space* space, Estimate* estimate, int limit
) noexcept nogil


cdef inline bint is_rough(const Family* family) noexcept nogil:
    """Whether the density may jump or kink at a time that a smooth method cannot see."""
    return family.moves[0] or family.moves[1] or family.piecewise
