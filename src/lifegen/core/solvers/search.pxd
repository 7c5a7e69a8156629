from .estimate cimport Estimate
from lifegen.core.likelihood.total cimport Likelihood
from .newton cimport Space
from .starts cimport Summary


cdef void search(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil
