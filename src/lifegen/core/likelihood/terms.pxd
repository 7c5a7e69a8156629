from libc.math cimport exp

from lifegen.core.table cimport LEFT, MAX_PARAMETERS, Family, Kernel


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
cdef void subtract(
    int size, int n, const double* first, double* second, const double* logs, double* out
) noexcept nogil


cdef inline void set_units(Member* member, const double* units) noexcept nogil:
    cdef int j
    for j in range(member.family.size):
        member.theta[member.family.size + j] = units[j]


cdef inline bint is_narrow(double first, double second) noexcept nogil:
    """Whether a difference of two log probabilities loses more than three digits."""
    return first - second < min(-1e-3 * first, 0.05)


cdef inline double early_tail(const Family* family) noexcept nogil:
    """The log survival above which an interval is better taken from the cdf."""
    return -max(1e-6, exp(family.kernels[<int> LEFT].floor))
