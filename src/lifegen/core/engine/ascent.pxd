from .objective cimport Iterate, Jet, Objective


cdef class Ascent(Objective):
    # Unit directions within a level's surface, conjugate under the Lagrangian's Hessian.
    cdef int directions
    cdef double* frame
    cdef double* pulls  # minus the Hessian, times each direction
    cdef double* curvature
    cdef double* rise
    cdef double* step
    cdef double* across  # the shortest way to raise the level by 1
    cdef Py_ssize_t steps  # that all climbs have taken
    cdef double level_unit  # the change in the level along one axis, at the origin; or infinite
    cdef double limit_gain  # at which a climb stops, once it is on its way to a limit
    cdef Iterate trial
    cdef Jet here, there

    cdef bint restore(self, Iterate* iterate, double level, const double* direction) noexcept nogil
    cdef double eased(self, const Jet* level, int k) noexcept nogil
    cdef void set_frame(self, const Jet* level, double slope) noexcept nogil
    cdef double propose(self, double radius, double* gain) noexcept nogil
    cdef bint ascend(self, Iterate* iterate, bint held) noexcept nogil
    cdef bint maximise(self, Iterate* iterate, bint held, double wanted) noexcept nogil
    cdef bint lower_barrier(self, const Iterate* iterate) noexcept nogil


cdef double FIRST_BARRIER, NEAR_LIMIT
