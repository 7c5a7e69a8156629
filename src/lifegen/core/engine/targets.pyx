"""What an interval is for, as a function of a likelihood's point.

A target's level is its value on a scale that has no ends: its link's, or for a survival, minus the
log cumulative hazard. Only the curvature within a surface of constant level matters to a profile,
so a level's Hessian may be off by any multiple of its gradient's outer product. That spares the
derivatives in time.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isinf, log
from libc.stdlib cimport free, malloc

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles, sized
from lifegen.core.likelihood.terms cimport point_terms, set_units
from lifegen.core.links cimport Link, position_in, slope_in, value_in
from lifegen.core.table cimport BLOCK, FAILURE, MAX_PARAMETERS, MAX_TERMS
from .hazards cimport hazard_terms, series_scratch, survival_integral, time_at
from .life cimport quartiles_of
from .mean cimport mean_terms
from .terms cimport (
    clear, copy, dot, in_units, second, stencil_point, stencil_size, stencil_terms, term_count,
)

cnp.import_array()

cdef double EXACTLY = 1e-12  # the relative tolerance of a mean that is reported
cdef double STEP = 1e-4  # of a large change: it balances the two errors of a second difference
cdef double LEAST_RATE = 1e-30  # of the log cumulative hazard, in a gap that a quantile leaps


cdef class Target:
    """`age` is -inf for a new unit.

    `weights` has an entry for each coordinate. For a LINEAR target it is the coefficient. For a
    FUNCTION, any that is not 0 is a step for differences: `function` then takes whole points, and
    otherwise the life's parameters, as the rows of a matrix.
    """

    def __init__(
        self, Kind kind, double argument, double age, Link link not None, Life life not None,
        weights=None, function=None,
    ):
        self.kind, self.argument, self.age, self.ends = kind, argument, age, link.ends
        self.life, self.function = life, function
        if kind == COORDINATE or kind == PARAMETER:
            checked_index(<int> argument, life.size if kind == COORDINATE else life.parameters)
        if kind == LINEAR or weights is not None:
            self.kept = sized(weights, life.size)
            self.weights = doubles(self.kept)
        cdef Py_ssize_t terms = term_count(life.parameters), chain = life.scratch_size()
        self.members = <Member*> malloc(life.count * sizeof(Member))
        self.own = <double*> malloc(
            (3*terms + chain + series_scratch(life.count, life.parameters)) * sizeof(double)
        )
        if not (self.members and self.own):
            raise MemoryError
        self.scratch = self.own + 3*terms
        self.series = Series(self.members, life.count, life.parameters, self.scratch + chain)

    def __dealloc__(self):
        free(self.members)
        free(self.own)

    cdef double value_at(self, double level) noexcept nogil:
        return exp(-exp(-level)) if self.kind == SURVIVAL else value_in(self.ends, level)

    cdef bint level_terms(
        self, const double* point, double near, double tolerance, int order, double* terms
    ) noexcept nogil:
        """Fill in the level's terms, and return whether they include a Hessian.

        Close to the level `near`, which may be NaN, the error can be the square of the distance.
        """
        cdef int j, n = self.life.size, m = self.life.parameters
        cdef double* own = terms if self.life.is_identity or self.weights else self.own
        cdef double* rate = self.own + term_count(m)
        if self.kind == COORDINATE or self.kind == LINEAR:
            clear(term_count(n), terms)
            if self.kind == LINEAR:
                terms[0] = dot(n, self.weights, point)
                copy(n, self.weights, terms + 1)
            else:
                j = <int> self.argument
                terms[0] = position_in(self.ends, point[j])
                terms[1 + j] = 1 / slope_in(self.ends, point[j])
            return True
        self.life.members_at(point, self.members)
        if self.units:
            set_units(self.members, self.units)
        if self.kind == SURVIVAL:
            hazard_terms(&self.series, self.age, self.argument + origin(self.age), own, NULL)
            for j in range(term_count(m)):
                own[j] = -own[j]
        elif self.kind == HAZARD:
            hazard_terms(&self.series, -INFINITY, self.argument, rate, own)
        elif self.kind == QUANTILE:
            if self.life.count == 1 and self.members.family.quantile:
                near = NAN
            if not self.quantile_terms(near, own):
                self.quantile_terms(NAN, own)
        else:
            if self.kind == FUNCTION:
                self.call(point, order, own)
            else:
                self.natural_terms(tolerance, own)
            near = slope_in(self.ends, own[0])
            own[0] = position_in(self.ends, own[0])
            for j in range(1, term_count(n if self.weights else m)):
                own[j] /= near
        if own != terms:
            self.life.chain(point, own, terms, self.scratch)
        return order > 1 or self.kind != FUNCTION

    cdef bint terms_in(
        self, const double* point, const double* units, double near, double tolerance, int order,
        double* terms,
    ) noexcept nogil:
        """The same, with derivatives for a change of so many `units`, unless that is NULL."""
        cdef bint curved, by_kernels = self.kind in (SURVIVAL, HAZARD, QUANTILE)
        self.units = units if by_kernels and self.life.is_identity and self.life.count == 1 else NULL
        curved = self.level_terms(point, near, tolerance, order, terms)
        if units and not self.units:
            in_units(self.life.size, units, terms)
        self.units = NULL
        return curved

    cdef bint quantile_terms(self, double level, double* terms) noexcept nogil:
        """Differentiate log H(time) = constant, at `level` or else at the quantile itself.

        Return False if no Newton step can be taken from `level`.
        """
        cdef int j, k, n = self.life.parameters
        cdef double* cumulative = self.own + term_count(n)
        cdef double* pull = cumulative + term_count(n)  # the gradient of the log of `rate`
        cdef double life = value_in(self.ends, level), miss, rate
        cdef bint exact = not isfinite(level)
        if exact:
            life = time_at(&self.series, self.age, self.argument) - origin(self.age)
            level = position_in(self.ends, life)
        hazard_terms(&self.series, self.age, life + origin(self.age), cumulative, pull)
        miss = 0 if exact else log(self.argument) - cumulative[0]
        rate = exp(pull[0] - cumulative[0] + log(slope_in(self.ends, life)))  # in the level
        if not exact and not (isfinite(miss) and rate < INFINITY):
            return False
        rate = max(rate, LEAST_RATE / (1 if isfinite(self.ends.low) else fabs(life)))
        terms[0] = level + (miss / rate if miss else 0)
        for j in range(n):
            terms[1 + j] = -cumulative[1 + j] / rate
            pull[1 + j] -= cumulative[1 + j]
            for k in range(j + 1):
                terms[second(n, j, k)] = (
                    -cumulative[second(n, j, k)] / rate
                    - pull[1 + j] * terms[1 + k] - pull[1 + k] * terms[1 + j]
                )
        return True

    cdef void natural_terms(self, double tolerance, double* terms) noexcept nogil:
        """The terms of a mean or a parameter itself."""
        cdef int k = 0, j = <int> self.argument
        if self.kind == PARAMETER:
            while j >= self.members[k].family.size:
                j, k = j - self.members[k].family.size, k + 1
            clear(term_count(self.life.parameters), terms)
            terms[0], terms[1 + <int> self.argument] = self.members[k].theta[j], 1
        elif self.life.count > 1 or isfinite(self.age) or not mean_terms(
            self.members.family, self.members.theta, &self.nodes, tolerance, terms
        ):
            survival_integral(&self.series, self.age, terms)

    cdef void stencil(
        self, const double* point, int order, double* rows, double* memory
    ) noexcept nogil:
        """Write the function's own row, and then those of its differences.

        `memory` receives the centre of those, and then their steps.
        """
        cdef int i, j, k, n = self.life.size if self.weights else self.life.parameters
        cdef double[MAX_PARAMETERS] centre, steps
        if self.weights:
            copy(n, point, rows)
            copy(n, point, memory)
            copy(n, self.weights, memory + n)
        for i in range(self.life.count):
            steps_for(&self.members[i], centre, steps)
            for j in range(self.members[i].family.size):
                k = self.life.parts[i].places[j] if self.weights else self.life.parts[i].first + j
                rows[k], memory[k], memory[n + k] = self.members[i].theta[j], centre[j], steps[j]
        for i in range(stencil_size(n, order)):
            stencil_point(n, i, memory, memory + n, rows + (1 + i)*n)

    cdef cnp.ndarray called(self, Py_ssize_t count, const double* points, int order):
        """For each point: the function's values on its `stencil`, and then that one's memory."""
        cdef Py_ssize_t i, n = self.life.size if self.weights else self.life.parameters
        cdef Py_ssize_t each = stencil_size(n, order) + 1, width = each + 2*n
        cdef cnp.ndarray rows = new_doubles(count * each * n), found = new_doubles(count * width)
        for i in range(count):
            self.life.members_at(points + i * self.life.size, self.members)
            self.stencil(
                points + i * self.life.size, order, doubles(rows) + i*each*n,
                doubles(found) + i*width + each,
            )
        values = sized(self.function(rows.reshape(count * each, n)), count * each)
        found.reshape(count, width)[:, :each] = values.reshape(count, each)
        return found

    cdef void call(self, const double* point, int order, double* terms) noexcept with gil:
        """Difference the function, unless that is `ready`. Its first error waits in `error`."""
        cdef int j, n = self.life.size if self.weights else self.life.parameters
        cdef int each = stencil_size(n, order) + 1
        cdef const double* values = self.ready
        cdef cnp.ndarray found
        for j in range(term_count(n)):
            terms[j] = NAN
        if self.error is not None:
            return
        if values:
            self.ready += each + 2*n
        else:
            try:
                found = self.called(1, point, order)
            except BaseException as error:
                self.error = error
                return
            values = doubles(found)
        stencil_terms(n, order, values + 1, 1, values + each + n, terms)
        terms[0] = values[0]

    cdef int check(self) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        return 0

    def value(self, double level):
        """The value at a level."""
        return self.value_at(level)

    def levels(self, points):
        """For each row of points: the level, and then its gradient."""
        cdef int n = self.life.size
        cdef cnp.ndarray given = as_doubles(points).reshape(-1, n)
        cdef Py_ssize_t i, rows = len(given)
        cdef cnp.ndarray result = new_doubles(rows * (n + 1)), terms = new_doubles(term_count(n))
        cdef const double* point = doubles(given)
        cdef double* out = doubles(result)
        cdef double* all = doubles(terms)
        cdef cnp.ndarray ready = self.called(rows, point, 1) if self.kind == FUNCTION and rows else None
        self.ready = doubles(ready)
        with nogil:
            for i in range(rows):
                self.nodes.width = 0
                self.level_terms(point + i*n, NAN, EXACTLY, 1, all)
                copy(n + 1, all, out + i*(n + 1))
        self.ready = NULL
        self.check()
        return result.reshape(rows, n + 1)

    def values(self, points):
        """The value at each row of points."""
        cdef int n = self.life.size
        cdef cnp.ndarray given = as_doubles(points).reshape(-1, n)
        if self.kind == FUNCTION:
            return self.function(given if self.weights else self.life.thetas(given))
        if self.kind == COORDINATE:
            return given[:, <int> self.argument]
        cdef Py_ssize_t i, rows = len(given)
        cdef cnp.ndarray result = new_doubles(rows)
        cdef const double* point = doubles(given)
        cdef double* out = doubles(result)
        cdef double* rate = self.own + term_count(self.life.parameters)
        cdef double start = origin(self.age)
        with nogil:
            for i in range(rows):
                self.life.members_at(point + i*n, self.members)
                if self.kind == LINEAR:
                    out[i] = self.value_at(dot(n, self.weights, point + i*n))
                elif self.kind == QUANTILE:
                    out[i] = time_at(&self.series, self.age, self.argument) - start
                elif self.kind == SURVIVAL:
                    hazard_terms(&self.series, self.age, self.argument + start, self.own, NULL)
                    out[i] = self.value_at(-self.own[0])
                elif self.kind == HAZARD:
                    hazard_terms(&self.series, -INFINITY, self.argument, self.own, rate)
                    out[i] = exp(rate[0])
                else:
                    self.nodes.width = 0
                    self.natural_terms(EXACTLY, self.own)
                    out[i] = self.own[0]
        return result

    def times(self, point, hazards):
        """The times at which the life's cumulative hazard takes these values."""
        cdef cnp.ndarray given = as_doubles(hazards)
        cdef Py_ssize_t i, count = cnp.PyArray_SIZE(given)
        cdef cnp.ndarray result = new_doubles(count)
        cdef const double* hazard = doubles(given)
        cdef double* out = doubles(result)
        self.life.members_at(doubles(sized(point, self.life.size)), self.members)
        with nogil:
            for i in range(count):
                out[i] = time_at(&self.series, self.age, hazard[i])
        return result.reshape((<object> given).shape)


cdef inline double origin(double age) noexcept nogil:
    """The time from which a life is counted."""
    return age if isfinite(age) else 0


cdef void steps_for(const Member* member, double* centre, double* steps) noexcept nogil:
    """A small step in each parameter, and a centre from which it stays within the range.

    A large change is one that moves the log density at a quartile by 1.
    """
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[3] times
    cdef double low, high, value, reach
    cdef int i, j
    quartiles_of(member, times)
    point_terms(member, FAILURE, 3, times, NULL, block)
    for j in range(member.family.size):
        low, high, value = member.family.low[j], member.family.high[j], member.theta[j]
        reach = high - low
        if isinf(low) and isinf(high):
            reach = max(fabs(value), times[2] - times[0], 1)
        elif isinf(reach) and not member.family.closed >> j & 1:
            reach = min(value - low, high - value)
        for i in range(3):
            if fabs(block[(1 + j)*BLOCK + i]) < INFINITY:
                reach = min(reach, 1 / fabs(block[(1 + j)*BLOCK + i]))
        steps[j] = STEP * (reach if isfinite(reach) else 1)
        centre[j] = min(max(value, low + steps[j]), high - steps[j])
