from libc.math cimport isfinite

from lifegen.core.table cimport Family
from .estimate cimport Estimate
from lifegen.core.likelihood.total cimport Likelihood
from .newton cimport Space
from .starts cimport Summary


cdef void climb_to_edges(
    Likelihood* likelihood, const Space* space, Estimate* estimate, double tolerance
) noexcept nogil
cdef void search(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil


cdef inline bint holds_ends(const Family* family, int j) noexcept nogil:
    """Whether a parameter may lie on the finite ends of its range."""
    return family.closed >> j & 1 or isfinite(family.high[j] - family.low[j])
