from lifegen.core.table cimport MAX_PARAMETERS, Family


cdef struct Member:  # a family at given parameters
    const Family* family
    double theta[MAX_PARAMETERS]
    double low, high  # the support
    int columns  # of its terms

cdef Member member_of(const Family* family, const double* theta) noexcept nogil
cdef void point_terms(
    const Member* member, int kind, int n, const double* x, const double* features, double* out
) noexcept nogil
cdef void interval_terms(
    const Member* member, int n, const double* lower, const double* lower_features,
    const double* upper, const double* upper_features, double* out,
) noexcept nogil
