from lifegen.core.likelihood.terms cimport Member
from lifegen.core.table cimport MAX_PARAMETERS, Family


cdef struct Part:  # how the parameters of one family follow from a likelihood's point
    const Family* family
    int first  # its place among the parameters of all parts
    int places[MAX_PARAMETERS]  # of its parameters in the point
    # NULL, or rows that multiply the point: one to add to each parameter's position, and the last
    # for the log of a factor on life.
    const double* offsets


cdef class Life:
    cdef Part* parts
    cdef readonly int count, size, parameters  # of parts; of a point; of all parts together
    cdef bint is_identity
    cdef list kept

    cdef void theta_of(self, int k, const double* point, double* theta) noexcept nogil
    cdef void members_at(self, const double* point, Member* members) noexcept nogil
    cdef Py_ssize_t scratch_size(self) noexcept nogil
    cdef void chain(
        self, const double* point, const double* terms, double* out, double* scratch
    ) noexcept nogil


cdef void quartiles_of(const Member* member, double* times) noexcept nogil
