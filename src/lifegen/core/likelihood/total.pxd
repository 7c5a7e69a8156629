from .rows cimport Rows, Segment
from .terms cimport Member
from lifegen.core.table cimport BLOCK, MAX_FEATURES, SEGMENTS, Family, Kernel


cdef struct Likelihood:
    const Family* family
    Rows rows
    double* features[SEGMENTS]  # by blocks; NULL if they are not kept
    double means[SEGMENTS][MAX_FEATURES]
    bint collapsed[SEGMENTS]  # to `means`
    bint is_paired
    int evaluations

cdef void attach(Likelihood* likelihood, const Family* family, const Rows* rows) noexcept nogil
cdef bint take_means(const Kernel* formula, const Segment* segment, double* means) noexcept nogil
cdef void prepare(Likelihood* likelihood, const Family* family, const Rows* rows) noexcept nogil
cdef void release(Likelihood* likelihood) noexcept nogil
cdef void evaluate(Likelihood* likelihood, const double* theta, double* totals) noexcept nogil
cdef void evaluate_member(
    Likelihood* likelihood, const Member* member, double* totals
) noexcept nogil


cdef inline bint has_cancelled(double loglik, double truncation, double units) noexcept nogil:
    """Whether the truncation's part of a log-likelihood is so large that under six digits are left.

    The formulas' own rounding can be a hundred times that of a double.
    """
    return truncation > 1e8 * (units + (loglik if loglik > 0 else -loglik))
