from lifegen.core.table cimport Family


cdef void multiply_lives(const Family* family, double* theta, double log_factor) noexcept nogil
