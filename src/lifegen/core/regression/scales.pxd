cdef double natural(double position, double low, double high, double* slopes) noexcept nogil
