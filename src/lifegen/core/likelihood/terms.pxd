from libc.math cimport exp
from libc.string cimport memcmp

from lifegen.core.table cimport LEFT, MAX_PARAMETERS, Family, Kernel


cdef extern from *:
    const double NARROW "1e-3"  # an interval that would lose more digits is integrated
    const double NARROW_IN_CHAIN "1e-5"  # most samples have some spacings between these two

cdef struct Member:  # a family at given parameters
    const Family* family
    double theta[2 * MAX_PARAMETERS]  # and then their units, which are 1 unless they are set
    double low, high  # the support
    int columns  # of its terms

cdef Member member_of(const Family* family, const double* theta) noexcept nogil
cdef void features_of(const Kernel* formula, int n, const double* x, double* out) noexcept nogil
cdef void point_terms(
    const Member* member, int kind, int n, const double* x, const double* features, double* out
) noexcept nogil
cdef void interval_terms(
    const Member* member, int n, const double* lower, const double* lower_features,
    const double* upper, const double* upper_features, double* out,
) noexcept nogil
cdef void chain_terms(
    const Member* member, int n, const double* lower, const double* upper, double* out
) noexcept nogil


cdef inline void set_units(Member* member, const double* units) noexcept nogil:
    cdef int j
    for j in range(member.family.size):
        member.theta[member.family.size + j] = units[j]


cdef inline bint is_narrow(double first, double second, double share) noexcept nogil:
    """Whether the difference of two log probabilities is so small a share of them."""
    return first - second < min(-share * first, 0.05)


cdef inline bint is_chain(const double* lower, const double* upper, Py_ssize_t n) noexcept nogil:
    """Whether each of several intervals begins where the last one ends, as spacings do."""
    return n > 2 and not memcmp(lower + 1, upper, (n - 1) * sizeof(double))


cdef inline double early_tail(const Family* family) noexcept nogil:
    """The log survival above which an interval is better taken from the cdf."""
    return -max(1e-6, exp(family.kernels[<int> LEFT].floor))
