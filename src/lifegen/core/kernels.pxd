from .table cimport Family


cdef class Kernels:
    cdef const Family* family
    cdef object capsule
