"""A log-likelihood and a target's level, along axes on which a step of 1 is large.

A coordinate moves on its link's scale, unless it may lie on an end. Then its distance from that
end is the square of sinh(u). So u = 0 is a smooth peak while the likelihood presses against the
end, and a saddle that a climb can leave once it does not.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, asinh, fabs, fmax, isfinite, isinf, log, sinh, sqrt
from libc.stdlib cimport calloc, free, malloc

from lifegen.core.arrays cimport checked_index
from lifegen.core.links cimport Ends, bend_in, is_line, position_in, slope_in, unit_for, value_in
from .likelihoods cimport Coordinate
from .targets cimport COORDINATE
from .terms cimport (
    clear, copy, largest, second, stencil_point, stencil_size, stencil_terms, term_count
)

cnp.import_array()

cdef enum:
    MOST_CURVED = 10  # axes, up to which the barrier has its whole Hessian

CLEAR = 0.3
LARGEST_POSITION = 330  # of a log link; a little further, 1/x^2 leaves the range of doubles
# An estimate out there shows that its likelihood takes units, and so can go as far as doubles do.
cdef double OVERFLOWING = 355, LAST_POSITION = 690
cdef double FAR = 5  # along an axis: from here on, the formulas are checked for lost digits
cdef double RESOLUTION = 1e-10  # relative: so near to an end, the distance keeps six digits
cdef double MARGIN_STEP = 1e-4  # along an axis, for differences
cdef double LEVEL_SHARE = 0.01  # of `gain`: the relative tolerance of a level that is an integral


cdef class Objective:
    """`moving` lists the coordinates that may move. There is room for `spare` more numbers."""

    def __init__(
        self, Likelihood likelihood not None, Target target not None, moving, Py_ssize_t spare
    ):
        cdef int k, n = len(moving), size = likelihood.size
        cdef int stencil = stencil_size(n, 2 if n <= MOST_CURVED else 1) + 2*n + term_count(n)
        if not n or target.life.size != size:
            raise ValueError("nothing can move, or the target is another likelihood's")
        self.kept, self.likelihood, self.target = likelihood, <void*> likelihood, target
        self.n, self.size, self.followed = n, size, -1
        self.axes = <Transform*> calloc(n, sizeof(Transform))
        self.memory = self.unused = <double*> malloc(
            (2*size + term_count(size) + likelihood.scratch_size + stencil + spare) * sizeof(double)
        )
        if not (self.axes and self.memory):
            raise MemoryError
        self.point, self.terms = self.take(size), self.take(term_count(size))
        self.units = self.take(size)
        for k in range(size):
            self.units[k] = 1
        self.scratch, self.stencil = self.take(likelihood.scratch_size), self.take(stencil)
        for k in range(n):
            self.axes[k].index = checked_index(moving[k], size)
            if target.kind == COORDINATE and self.axes[k].index == target.argument:
                self.followed = k

    def __dealloc__(self):
        free(self.axes)
        free(self.memory)

    cdef double* take(self, Py_ssize_t count) noexcept nogil:
        self.unused += count
        return self.unused - count

    cdef Jet new_jet(self) noexcept nogil:
        return Jet(NAN, self.take(self.n), self.take(self.n * self.n))

    cdef Iterate new_iterate(self) noexcept nogil:
        """Its arrays lie together, in the order of the struct."""
        cdef Iterate iterate
        iterate.where = self.take(self.n)
        iterate.tangent = self.take(self.n)
        iterate.level.gradient = self.take(self.n)
        iterate.level.hessian = self.take(self.n * self.n)
        iterate.loglik, iterate.margin, iterate.strain = -INFINITY, INFINITY, 0
        return iterate

    cdef void assign(self, Iterate* to, const Iterate* source) noexcept nogil:
        cdef Iterate own = to[0]
        copy(self.n * (3 + self.n), source.where, to.where)
        to[0] = source[0]
        to.where, to.tangent = own.where, own.tangent
        to.level.gradient, to.level.hessian = own.level.gradient, own.level.hessian

    cdef void centre_on(self, const double* point, double nudge) noexcept nogil:
        """Set the axes, and leave their origin in `self.point`.

        A coordinate on an end goes inside it, by as much as lowers the likelihood by about `nudge`.
        """
        cdef double failures = max(1.0, (<Likelihood> self.likelihood).failures)
        cdef double curvature, reach, slope
        cdef Transform* axis
        cdef int j, k
        copy(self.size, point, self.point)
        for k in range(self.n):
            self.axes[k].fold = 0 if k == self.followed else self.fold_of(self.axes[k].index)
        (<Likelihood> self.likelihood).evaluate(point, self.terms, self.scratch)
        self.stiffness = 1
        for k in range(self.n):
            axis, j = &self.axes[k], self.axes[k].index
            axis.room, axis.unit = (<Likelihood> self.likelihood).coordinate(j).range, 1
            curvature = fabs(self.terms[second(self.size, j, j)])
            reach = 1 / fmax(fabs(self.terms[1 + j]), sqrt(curvature))
            reach = min(reach if 0 < reach < INFINITY else 1, axis.room.high - axis.room.low)
            if point[j] == axis.room.low or point[j] == axis.room.high:
                self.point[j] += nudge * reach * (1 if point[j] == axis.room.low else -1)
            if axis.fold:
                axis.unit = reach if isinf(axis.room.high) else axis.room.high - axis.room.low
            elif is_line(axis.room) and 0 < curvature < INFINITY:
                axis.unit = sqrt(failures / curvature)
            slope = slope_in(axis.room, self.point[j]) * (1 if axis.fold else axis.unit)
            self.stiffness = fmax(self.stiffness, curvature * slope * slope)
        self.set_rooms(self.point)

    cdef int fold_of(self, int j) noexcept nogil:
        """Of a bounded range, the nearer of the ends at which the likelihood is smooth."""
        cdef Coordinate own = (<Likelihood> self.likelihood).coordinate(j)
        cdef double value = self.point[j]
        cdef int side = -1 if value - own.range.low < own.range.high - value else 1
        if own.is_closed:
            return -1
        if isinf(own.range.high - own.range.low) or own.is_threshold:
            return 0
        for _ in range(2):
            self.point[j] = own.range.low if side < 0 else own.range.high
            (<Likelihood> self.likelihood).evaluate(self.point, self.terms, self.scratch)
            self.point[j] = value
            if isfinite(self.terms[0] + self.terms[1 + j] + self.terms[second(self.size, j, j)]):
                return side
            side = -side
        return 0

    cdef void set_rooms(self, const double* origin) noexcept nogil:
        """Suit the axes to the present likelihood's rows."""
        cdef Transform* axis
        cdef int k
        for k in range(self.n):
            axis = &self.axes[k]
            axis.room = (<Likelihood> self.likelihood).coordinate(axis.index).room
            if not (axis.fold or is_line(axis.room)):
                axis.unit = 1
            axis.origin = position_on(axis, origin[axis.index])
            axis.least = min(-resolved_position(axis.room, axis.room.low), axis.origin)
            axis.most = max(resolved_position(axis.room, axis.room.high), axis.origin)
            if fabs(axis.origin) > OVERFLOWING and isinf(axis.room.high - axis.room.low):
                axis.least = min(axis.least, -LAST_POSITION)
                axis.most = max(axis.most, LAST_POSITION)
        if self.followed >= 0:
            self.target.ends = self.axes[self.followed].room

    cdef bint place(self, const double* point, double* where) noexcept nogil:
        """Find a point along the axes, and take its other coordinates as they are."""
        cdef const Transform* axis
        cdef double check = 0
        cdef int k
        for k in range(self.n):
            axis = &self.axes[k]
            where[k] = position_on(axis, point[axis.index])
            if isinf(where[k]):  # from the end itself, no climb could start
                where[k] = axis.origin + FAR * (1 if where[k] > 0 else -1)
            where[k] = (where[k] - axis.origin) / (1 if axis.fold else axis.unit)
            check += where[k]
        copy(self.size, point, self.point)
        return isfinite(check)

    cdef bint locate(self, const double* where) noexcept nogil:
        """Set `self.point`. Return whether doubles still tell it from the ends of its room."""
        cdef Transform* axis
        cdef double value
        cdef bint is_inside = True
        cdef int k
        self.has_units = False
        for k in range(self.n):
            axis = &self.axes[k]
            self.units[axis.index] = 1
            if axis.fold:
                value = unfold(axis, axis.origin + where[k])
            else:
                value = value_in(axis.room, axis.origin + axis.unit * where[k])
                axis.first = slope_in(axis.room, value) * axis.unit
                self.units[axis.index] = unit_for(axis.first)
                if self.units[axis.index] != 1:
                    axis.first, self.has_units = axis.first > 0, True
                axis.second = axis.first * bend_in(axis.room, value) * axis.unit
            self.point[axis.index] = value
            is_inside &= isfinite(value) and (axis.fold != 0 or axis.first > 0)
        return is_inside

    cdef bint to_jet(self, const double* terms, Jet* jet) noexcept nogil:
        """Turn terms in the point into a jet. Return whether its Hessian is finite."""
        cdef double check = 0
        cdef int i, j, k, n = self.n
        jet.value = terms[0]
        for i in range(n):
            j = self.axes[i].index
            jet.gradient[i] = terms[1 + j] * self.axes[i].first
            for k in range(i + 1):
                jet.hessian[i*n + k] = jet.hessian[k*n + i] = (
                    terms[second(self.size, j, self.axes[k].index)]
                    * self.axes[i].first * self.axes[k].first
                )
                check += jet.hessian[i*n + k]
            jet.hessian[i*n + i] += terms[1 + j] * self.axes[i].second
            check += jet.hessian[i*n + i]
        return isfinite(check)

    cdef void measure(self, Iterate* iterate, double near, int order) noexcept nogil:
        """Fill in the level at `iterate.where`; NaN if there is none."""
        cdef const Transform* axis
        iterate.curved = True
        if self.followed >= 0:
            axis = &self.axes[self.followed]
            clear(self.n * (1 + self.n), iterate.level.gradient)
            iterate.level.value = axis.origin + axis.unit * iterate.where[self.followed]
            iterate.level.gradient[self.followed] = axis.unit
        elif self.locate(iterate.where):
            iterate.curved = self.target.terms_in(
                self.point, self.units if self.has_units else NULL, near, self.gain * LEVEL_SHARE,
                order, self.terms,
            )
            if not self.to_jet(self.terms, &iterate.level):
                clear(self.n * self.n, iterate.level.hessian)
        else:
            iterate.level.value = NAN

    cdef bint expand(self, const double* where, Jet* jet) noexcept nogil:
        """Fill in the log-likelihood, less its barriers. Return whether the place is allowed."""
        cdef double excess
        cdef int k
        self.has_lost_digits = False
        if not self.locate(where):
            return False
        if self.has_units:
            (<Likelihood> self.likelihood).evaluate_in(
                self.point, self.units, self.terms, self.scratch
            )
        else:
            (<Likelihood> self.likelihood).evaluate(self.point, self.terms, self.scratch)
        if not (self.to_jet(self.terms, jet) and isfinite(jet.value)):
            return False
        self.margin, self.strain = INFINITY, 0
        if largest(self.n, where) + self.head_start > FAR:
            if not (<Likelihood> self.likelihood).is_accurate(self.point, self.scratch):
                self.has_lost_digits = True
                return False
        if self.has_units or largest(self.n, where) > FAR:
            for k in range(self.n):  # a spring lets a climb slide along the range of doubles
                if k != self.followed and not (self.axes[k].fold or is_line(self.axes[k].room)):
                    excess = beyond_doubles(&self.axes[k], where[k])
                    jet.value -= excess * excess / 2
                    jet.gradient[k] -= excess
                    jet.hessian[k*self.n + k] -= excess != 0
                    self.strain += fabs(excess) * LARGEST_POSITION
        return not (<Likelihood> self.likelihood).has_spikes or self.add_barrier(where, jet)

    cdef bint add_barrier(self, const double* where, Jet* jet) noexcept nogil:
        """Add a log barrier in the margin from a spike, which is smoothly 0 from CLEAR on."""
        cdef int i, k, n = self.n, order = 2 if self.n <= MOST_CURVED else 1
        cdef double* steps = self.stencil
        cdef double* moved = steps + n
        cdef double* terms = moved + n
        cdef double* values = terms + term_count(n)
        cdef double margin = (<Likelihood> self.likelihood).margin(self.point, self.scratch)
        self.margin = values[0] = margin
        if not 0 < margin < CLEAR:
            return margin > 0
        for k in range(n):
            steps[k] = MARGIN_STEP
        for i in range(1, stencil_size(n, order)):
            stencil_point(n, i, where, steps, moved)
            self.locate(moved)
            values[i] = (<Likelihood> self.likelihood).margin(self.point, self.scratch)
        stencil_terms(n, order, values, 1, steps, terms)
        cdef double force = self.barrier * (1 / margin - 1 / CLEAR)
        jet.value += self.barrier * (log(margin / CLEAR) + 1 - margin / CLEAR)
        for i in range(n):
            jet.gradient[i] += force * terms[1 + i]
            for k in range(n):
                jet.hessian[i*n + k] += force * terms[second(n, i, k)] - (
                    self.barrier * (terms[1 + i] / margin) * (terms[1 + k] / margin)
                )
        return True


cdef double resolved_position(Ends room, double end) noexcept nogil:
    """The size of a position towards one end, up to which the value still has its digits."""
    if isinf(room.high - room.low) or not end:
        return LARGEST_POSITION
    return min(LARGEST_POSITION, max(FAR, log((room.high - room.low) / fabs(end) / RESOLUTION)))


cdef inline double beyond_doubles(const Transform* axis, double where) noexcept nogil:
    """How far a log or logit axis is past the positions that doubles resolve, with its sign."""
    cdef double position = axis.origin + where
    return position - min(max(position, axis.least), axis.most)


cdef double position_on(const Transform* axis, double value) noexcept nogil:
    if not axis.fold:
        return position_in(axis.room, value)
    cdef double near = value - axis.room.low if axis.fold < 0 else axis.room.high - value
    return asinh(sqrt(near / (1 - near / (axis.room.high - axis.room.low)) / axis.unit))


cdef double unfold(Transform* axis, double u) noexcept nogil:
    """The distance from the end is w/(1 + w/width), for w = unit sinh(u)**2."""
    cdef double width = axis.room.high - axis.room.low, stretched = sinh(u)
    cdef double square = stretched * stretched, w = axis.unit * square
    cdef double rise = 2 * axis.unit * stretched * sqrt(1 + square), left = 1 / (1 + w / width)
    cdef double near = axis.room.low if axis.fold < 0 else axis.room.high
    axis.first = -axis.fold * rise * left * left
    axis.second = -axis.fold * left * left * (2*axis.unit + 4*w - 2 * rise * left * (rise / width))
    if left < 0.5:
        return (axis.room.high if axis.fold < 0 else axis.room.low) + axis.fold * width * left
    return near - axis.fold * w * left
