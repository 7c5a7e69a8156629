from lifegen.core.links cimport Ends
from .likelihoods cimport Likelihood
from .targets cimport Target


cdef struct Transform:  # from an axis of the search to one coordinate of the likelihood
    int index
    Ends room
    int fold  # -1 or 1 if it may lie on the low or the high end of its room
    double origin, unit
    double least, most  # the positions on a log or logit link that doubles resolve well
    double first, second  # derivatives of the coordinate, where it was last located

cdef struct Jet:  # a function near a place, along the axes
    double value
    double* gradient
    double* hessian

cdef struct Iterate:
    double* where
    double* tangent  # how the maximum moves with the level
    Jet level
    bint curved  # whether the level's Hessian is filled in
    double loglik
    double slope, curvature  # of the profile, in the level; the second holds only at the peak
    double margin  # from a spike
    double strain  # what the log-likelihood would gain if doubles reached further
    bint settled  # it is a peak or a limit, and was not still rising
    bint flat  # in some direction, as on the way to a limit


cdef class Objective:
    cdef void* likelihood
    cdef Target target
    cdef object kept
    cdef bint has_lost_digits  # whether that is why the last place was refused
    cdef int n, size
    cdef int followed  # the target's axis, or -1 unless it is a coordinate
    cdef Transform* axes
    cdef double head_start  # how far along its axes the origin itself counts as being
    cdef double stiffness  # the log-likelihood's greatest curvature along an axis
    cdef double barrier  # the weight of the log barrier before a spike
    cdef double gain, miss  # tolerances: in the log-likelihood, and along the axes
    cdef double floor  # a log-likelihood that is not worth climbing from
    cdef double margin, strain  # where the log-likelihood was last expanded
    cdef bint overflowed  # some level was infinite
    cdef double* memory
    cdef double* unused
    cdef double* point
    cdef double* units  # of its coordinates, in which `first` and `second` are given
    cdef bint has_units  # other than 1
    cdef double* terms
    cdef double* scratch
    cdef double* stencil

    cdef double* take(self, Py_ssize_t count) noexcept nogil
    cdef Jet new_jet(self) noexcept nogil
    cdef Iterate new_iterate(self) noexcept nogil
    cdef void assign(self, Iterate* to, const Iterate* source) noexcept nogil
    cdef void centre_on(self, const double* point, double nudge) noexcept nogil
    cdef int fold_of(self, int j) noexcept nogil
    cdef void set_rooms(self, const double* point) noexcept nogil
    cdef bint place(self, const double* point, double* where) noexcept nogil
    cdef bint locate(self, const double* where) noexcept nogil
    cdef bint to_jet(self, const double* terms, Jet* jet) noexcept nogil
    cdef void measure(self, Iterate* iterate, double near, int order) noexcept nogil
    cdef bint expand(self, const double* where, Jet* jet) noexcept nogil
    cdef bint add_barrier(self, const double* where, Jet* jet) noexcept nogil


cdef double CLEAR  # a margin beyond which the barrier does not act
cdef double LARGEST_POSITION
