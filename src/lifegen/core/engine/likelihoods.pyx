"""The three likelihoods: of one sample, of a regression, and a sum that may share parameters.

A point holds a family's parameters, then any coefficients. Terms are as in terms.pxd. A likelihood
never changes, so threads may share one.
"""

cimport numpy as cnp
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, exp
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood cimport total
from lifegen.core.likelihood.rows cimport (
    Columns, Data, Rows, Segment, classify, partition, storage_for,
)
from lifegen.core.likelihood.soundness cimport SHARP, is_accurate, is_coherent, sharpest_mode
from lifegen.core.likelihood.terms cimport Member, member_of, set_units
from lifegen.core.links cimport bend_in, is_line, position_in, slope_in
from lifegen.core.regression cimport likelihood as regression
from lifegen.core.regression.blocks cimport scratch_for
from lifegen.core.regression.layout cimport KINDS, Layout, Problem
from lifegen.core.solvers.mle cimport set_fixed
from lifegen.core.solvers.newton cimport Space
from lifegen.core.likelihood.vectorised cimport LANE_POINTS, suits_lanes, values_in_lanes
from lifegen.core.solvers.starts cimport Summary, candidate, space_for, summarise
from lifegen.core.table cimport FAILURE, LEFT, LOWER, Family
from .terms cimport clear, copy, in_units, second, term_count

cnp.import_array()

cdef enum:
    MOST_WATCHED = 5000  # failures of a regression; among more, a spike gains too little to be met

cdef Ends LINE = Ends(-INFINITY, INFINITY)


cdef class Likelihood:
    cdef Coordinate coordinate(self, int j) noexcept nogil:
        return Coordinate(LINE, LINE, False, False)

    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil:
        clear(term_count(self.size), terms)

    cdef void evaluate_in(
        self, const double* point, const double* units, double* terms, double* scratch
    ) noexcept nogil:
        """The same, with derivatives for a change of so many `units` in each coordinate."""
        self.evaluate(point, terms, scratch)
        in_units(self.size, units, terms)

    cdef double margin(self, const double* point, double* scratch) noexcept nogil:
        """How far the point is from being a spike; see spikes.pyx."""
        cdef double culprit
        if self.sharpest:
            return (self.sharpest - self.sharpness(point, scratch)) / SHARP
        return self.spikes.margin_at(point, &culprit) if self.has_spikes else INFINITY

    cdef bint is_accurate(self, const double* point, double* scratch) noexcept nogil:
        """Whether the formulas have kept their digits at this point."""
        return True

    cdef double sharpness(self, const double* point, double* scratch) noexcept nogil:
        """That of the density's sharpest mode on one failure; see soundness.pyx."""
        return 0

    def is_sound_at(self, point):
        """Whether the formulas have kept their digits, and no mode is a spike."""
        cdef cnp.ndarray given = sized(point, self.size), room = new_doubles(self.scratch_size + 1)
        if not self.is_accurate(doubles(given), doubles(room)):
            return False
        return not self.sharpness(doubles(given), doubles(room)) > SHARP

    def watch_modes(self, estimate):
        """Keep climbs from a mode that is a spike, or is much sharper than the estimate's."""
        cdef cnp.ndarray given = sized(estimate, self.size)
        cdef cnp.ndarray room = new_doubles(self.scratch_size + 1)
        self.sharpest = max(self.sharpness(doubles(given), doubles(room)) + SHARP / 2, SHARP)
        self.has_spikes = True

    def terms(self, points, bint values_only=False):
        """The terms for each row of points, or their first column alone."""
        cdef cnp.ndarray given = as_doubles(points).reshape(-1, self.size)
        cdef Py_ssize_t i, rows = len(given), count = term_count(self.size)
        cdef Py_ssize_t kept = 1 if values_only else count
        cdef cnp.ndarray result = new_doubles(rows * kept)
        cdef cnp.ndarray memory = new_doubles(count + self.scratch_size)
        cdef const double* point = doubles(given)
        cdef double* out = doubles(result)
        cdef double* terms = doubles(memory)
        with nogil:
            for i in range(rows):
                self.evaluate(point + i*self.size, terms, terms + count)
                copy(kept, terms, out + i*kept)
        return result.reshape(rows, kept)

    def terms_in(self, point, units):
        """The terms at one point, for a change of so many units in each coordinate."""
        cdef cnp.ndarray given = sized(point, self.size), sizes = sized(units, self.size)
        cdef cnp.ndarray memory = new_doubles(term_count(self.size) + self.scratch_size)
        cdef double* terms = doubles(memory)
        self.evaluate_in(doubles(given), doubles(sizes), terms, terms + term_count(self.size))
        return memory[:term_count(self.size)]

    def rooms(self):
        """The part of each coordinate's range that leaves every row possible."""
        cdef int j
        return [
            (self.coordinate(j).room.low, self.coordinate(j).room.high) for j in range(self.size)
        ]


cdef Coordinate parameter_of(const Family* family, int j) noexcept nogil:
    cdef Ends ends = Ends(family.low[j], family.high[j])
    return Coordinate(
        ends, ends, family.closed >> j & 1, j == family.lower_end or j == family.upper_end
    )


cdef class SampleLikelihood(Likelihood):
    cdef total.Likelihood sums
    cdef Space space
    cdef double* storage
    cdef object kept

    def __init__(self, Kernels kernels not None, Data data not None, SpikeRule spikes=None):
        self.kept, self.spikes, self.has_spikes = (kernels, data), spikes, spikes is not None
        self.take(kernels.family, &data.rows)

    cdef void take(self, const Family* family, const Rows* rows) noexcept nogil:
        cdef Summary summary
        memset(&summary, 0, sizeof(Summary))
        summary.spread = 1
        self.size, self.space = family.size, space_for(family, rows, &summary, 0)
        self.failures = (
            rows.part[<int> FAILURE].weight + rows.part[<int> LEFT].weight
            + rows.part[<int> LOWER].weight
        )
        total.prepare(&self.sums, family, rows)

    def __dealloc__(self):
        total.release(&self.sums)
        free(self.storage)

    cdef Coordinate coordinate(self, int j) noexcept nogil:
        cdef Coordinate found = parameter_of(self.sums.family, j)
        found.room = Ends(self.space.low[j], self.space.high[j])
        return found

    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil:
        total.evaluate(&self.sums, point, terms)

    cdef void evaluate_in(
        self, const double* point, const double* units, double* terms, double* scratch
    ) noexcept nogil:
        cdef Member member = member_of(self.sums.family, point)
        set_units(&member, units)
        total.evaluate_member(&self.sums, &member, terms)

    cdef bint is_accurate(self, const double* point, double* scratch) noexcept nogil:
        cdef Member member = member_of(self.sums.family, point)
        return is_accurate(&member, &self.sums.rows)

    cdef double sharpness(self, const double* point, double* scratch) noexcept nogil:
        cdef Member member = member_of(self.sums.family, point)
        return sharpest_mode(&member, &self.sums.rows.part[<int> FAILURE], 0)

    def terms(self, points, bint values_only=False):
        """The values of a small sample at many points are taken a point in each lane."""
        cdef cnp.ndarray given = as_doubles(points).reshape(-1, self.size)
        cdef const Rows* rows = &self.sums.rows
        if not values_only or len(given) < LANE_POINTS or not suits_lanes(rows):
            return Likelihood.terms(self, given, values_only)
        cdef Py_ssize_t count = len(given)
        cdef cnp.ndarray result = new_doubles(count)
        cdef const double* thetas = doubles(given)
        cdef double* out = doubles(result)
        with nogil:
            values_in_lanes(self.sums.family, rows, count, thetas, out)
        return result.reshape(count, 1)

    def starts(self, held, int count):
        """The lattice of `count` members, a multiple of 8, from which a search climbs."""
        cdef const Family* family = self.sums.family
        cdef cnp.ndarray result = new_doubles(count * self.size), given = sized(held, self.size)
        cdef double* theta
        cdef int i, fixed
        if not self.failures:
            return result.reshape(count, self.size)[:0]
        cdef Summary summary = summarise(&self.sums.rows)
        cdef Space space
        for i in range(count):
            theta = doubles(result) + i*self.size
            fixed = set_fixed(family, doubles(given), theta)
            space = space_for(family, &self.sums.rows, &summary, fixed)
            candidate(family, &space, &summary, i, count, theta)
        return result.reshape(count, self.size)


def sample_likelihoods(Kernels kernels not None, lower, upper, count, entry, cutoff):
    """Yield the likelihood of each sample in the matrices of a batch, or None if it is invalid."""
    cdef Py_ssize_t i, samples, n
    samples, n = (<object> as_doubles(lower)).shape
    columns = [
        None if column is None else sized(column, samples * n)
        for column in (lower, upper, count, entry, cutoff)
    ]
    cdef cnp.ndarray kinds = new_doubles(n // 8 + 1)
    cdef SampleLikelihood found
    cdef Columns given
    cdef Rows rows
    for i in range(samples):
        given = Columns(
            n, row_of(columns[0], i * n), row_of(columns[1], i * n), row_of(columns[2], i * n),
            row_of(columns[3], i * n), row_of(columns[4], i * n),
        )
        if classify(&given, <unsigned char*> doubles(kinds), &rows) >= 0:
            yield None
            continue
        found = SampleLikelihood.__new__(SampleLikelihood)
        found.kept = kernels
        found.storage = <double*> malloc((storage_for(&rows, True) + 1) * sizeof(double))
        if not found.storage:
            raise MemoryError
        partition(&given, <unsigned char*> doubles(kinds), &rows, found.storage)
        found.take(kernels.family, &rows)
        yield found


cdef inline const double* row_of(cnp.ndarray column, Py_ssize_t first) noexcept:
    return NULL if column is None else doubles(column) + first


cdef class RegressionLikelihood(Likelihood):
    """A point holds the parameters at the layout's centre, and then the coefficients."""

    cdef Layout layout
    cdef Problem problem

    def __init__(self, Layout layout not None, SpikeRule spikes=None):
        cdef Problem* problem = &self.problem
        cdef int j, k
        self.layout, self.spikes, self.has_spikes = layout, spikes, spikes is not None
        problem[0] = layout.problem
        self.size, self.failures = problem.size, problem.events
        self.scratch_size = 1 + problem.size * (problem.size + 2) + scratch_for(problem)
        self.scratch_size = max(self.scratch_size, 2*problem.size + MOST_WATCHED)
        # A parameter keeps its link only where the sums need it, so the others can reach an end.
        for j in range(problem.family.size):
            if not (problem.in_z or any(problem.shaped[k] == j for k in range(problem.shape_terms))):
                problem.low[j], problem.high[j] = -INFINITY, INFINITY

    cdef Coordinate coordinate(self, int j) noexcept nogil:
        if j >= self.problem.family.size:
            return Coordinate(LINE, LINE, False, False)
        cdef Coordinate found = parameter_of(self.problem.family, j)
        if not is_line(self.link(j)):  # then no end can be reached
            found.is_closed, found.is_threshold = False, True
        return found

    cdef inline Ends link(self, int j) noexcept nogil:
        if j >= self.problem.family.size:
            return LINE
        return Ends(self.problem.low[j], self.problem.high[j])

    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil:
        cdef int j, k, n = self.size
        cdef double* sums = scratch + n
        for j in range(n):
            scratch[j] = position_in(self.link(j), point[j])
        regression.evaluate(&self.problem, scratch, 1, sums + 1 + n + n*n, sums)
        terms[0] = sums[0]
        for j in range(n):
            scratch[j] = 1 / slope_in(self.link(j), point[j])
            sums[1 + n + j*n + j] -= sums[1 + j] * bend_in(self.link(j), point[j])
            terms[1 + j] = sums[1 + j] * scratch[j]
            for k in range(j + 1):
                terms[second(n, j, k)] = sums[1 + n + j*n + k] * scratch[j] * scratch[k]

    cdef bint is_accurate(self, const double* point, double* scratch) noexcept nogil:
        """It looks at the first and the last row, of the first and the last group."""
        cdef const Problem* problem = &self.problem
        cdef Py_ssize_t group, row
        cdef Member member
        cdef double log_time
        cdef int i, j, size = problem.family.size
        for i in range(4 if problem.groups > 1 else 2):
            group = (problem.groups - 1) * (i // 2)
            row = problem.starts[KINDS * (group + i % 2)] - i % 2
            if not 0 <= row < problem.rows:
                continue
            for j in range(self.size):
                scratch[j] = position_in(self.link(j), point[j])
            regression.group_theta(problem, group, scratch, scratch + self.size)
            member = member_of(problem.family, scratch + self.size)
            regression.log_lives(problem, point + size, row, 1, &log_time)
            if not is_coherent(&member, exp(log_time)):
                return False
        return True

    cdef double sharpness(self, const double* point, double* scratch) noexcept nogil:
        """It takes the failures with the stress taken out, unless they differ in shape."""
        cdef const Problem* problem = &self.problem
        cdef double* times = scratch + self.size
        cdef Segment failures = Segment(times, NULL, problem.starts[1], 0, INFINITY, -INFINITY)
        cdef Member member = member_of(problem.family, point)
        cdef Py_ssize_t row
        if problem.shape_terms or failures.n > MOST_WATCHED:
            return 0
        regression.log_lives(problem, point + problem.family.size, 0, failures.n, times)
        for row in range(failures.n):
            times[row] = exp(times[row])
            failures.least = min(failures.least, times[row])
            failures.most = max(failures.most, times[row])
        return sharpest_mode(&member, &failures, problem.terms)


cdef class SumLikelihood(Likelihood):
    """`parts` lists each likelihood with the places of its coordinates in the whole point."""

    cdef list kept
    cdef PyObject** parts
    cdef int* places
    cdef int count, widest
    cdef double constant

    def __init__(self, int size, parts, double constant=0):
        cdef Likelihood part
        cdef int i, j, at = 0
        self.size, self.count, self.constant, self.kept = size, len(parts), constant, list(parts)
        self.parts = <PyObject**> calloc(self.count, sizeof(PyObject*))
        self.places = <int*> calloc(sum([len(places) for _, places in parts]), sizeof(int))
        if not (self.parts and self.places):
            raise MemoryError
        for i, (part, places) in enumerate(self.kept):
            if len(places) != part.size:
                raise ValueError("each coordinate needs a place")
            self.parts[i], self.widest = <PyObject*> part, max(self.widest, part.size)
            self.scratch_size = max(self.scratch_size, part.scratch_size)
            self.failures += part.failures
            self.has_spikes |= part.has_spikes
            for j in range(part.size):
                self.places[at + j] = checked_index(places[j], size)
            at += part.size
        self.scratch_size += self.widest + term_count(self.widest)

    def __dealloc__(self):
        free(self.parts)
        free(self.places)

    cdef const int* gather(self, int i, const double* point, double* own) noexcept nogil:
        """Copy out one part's own point, and return its places."""
        cdef const int* places = self.places
        cdef int j
        for j in range(i):
            places += (<Likelihood> self.parts[j]).size
        for j in range((<Likelihood> self.parts[i]).size):
            own[j] = point[places[j]]
        return places

    cdef Coordinate coordinate(self, int j) noexcept nogil:
        cdef Coordinate own, found = Coordinate(LINE, LINE, False, False)
        cdef int i, k, at = 0
        for i in range(self.count):
            for k in range((<Likelihood> self.parts[i]).size):
                if self.places[at] == j:
                    own = (<Likelihood> self.parts[i]).coordinate(k)
                    own.room.low = max(own.room.low, found.room.low)
                    own.room.high = min(own.room.high, found.room.high)
                    found = own
                at += 1
        return found

    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil:
        cdef double* own = scratch + self.widest
        cdef const int* places
        cdef int i, j, k, size
        clear(term_count(self.size), terms)
        terms[0] = self.constant
        for i in range(self.count):
            places, size = self.gather(i, point, scratch), (<Likelihood> self.parts[i]).size
            (<Likelihood> self.parts[i]).evaluate(scratch, own, own + term_count(self.widest))
            terms[0] += own[0]
            for j in range(size):
                terms[1 + places[j]] += own[1 + j]
                for k in range(j + 1):
                    terms[second(self.size, places[j], places[k])] += own[second(size, j, k)]

    cdef double margin(self, const double* point, double* scratch) noexcept nogil:
        cdef double least = INFINITY
        cdef int i
        for i in range(self.count):
            self.gather(i, point, scratch)
            least = min(least, (<Likelihood> self.parts[i]).margin(scratch, scratch + self.widest))
        return least

    cdef double sharpness(self, const double* point, double* scratch) noexcept nogil:
        cdef double most = 0
        cdef int i
        for i in range(self.count):
            self.gather(i, point, scratch)
            most = max(most, (<Likelihood> self.parts[i]).sharpness(scratch, scratch + self.widest))
        return most

    cdef bint is_accurate(self, const double* point, double* scratch) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.gather(i, point, scratch)
            if not (<Likelihood> self.parts[i]).is_accurate(scratch, scratch + self.widest):
                return False
        return True
