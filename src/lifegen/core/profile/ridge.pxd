from .crest cimport Ridge


cdef double follow(Ridge* ridge, double peak, double root, double* theta) noexcept nogil
