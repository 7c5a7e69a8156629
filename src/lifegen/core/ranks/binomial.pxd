cdef enum:
    SHORT = 256  # units, up to which a mixture is summed as a plain polynomial


cdef struct Mixture:  # the sum over j of weight[j - first] P(j of the units have failed)
    double units, first, largest
    Py_ssize_t count
    const double* weights
    double polynomial[SHORT + 1]


cdef double log_binomial(double failed, double units, double hazard) noexcept nogil
cdef double spread(
    Py_ssize_t units, double hazard, double chance, bint with_entropy, double* survivors
) noexcept nogil
cdef void set_mixture(
    Mixture* mixture, double units, double first, Py_ssize_t count, const double* weights
) noexcept nogil
cdef void log_mixture(
    const Mixture* mixture, int n, const double* hazard, double* out
) noexcept nogil
