"""Sort a regression's rows by group and kind, take logs of their times, and centre their terms."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs, isnan, sqrt
from libc.string cimport memcpy, memset

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.rows cimport Segment, row_count
from lifegen.core.likelihood.sums cimport add_columns, extremes
from lifegen.core.special cimport log
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, LOCATION, LOWER, RIGHT, SCALE, kernel

cnp.import_array()

cdef extern from "likelihood/split.h" nogil:
    void lg_split(Py_ssize_t, const double*, const unsigned char*, Py_ssize_t, double*)

# The slopes of a narrower interval would cancel, and its density is as good.
cdef double NARROW = 1e-6


cdef bint is_log_location(const Family* family) noexcept nogil:
    cdef double[2 * BLOCK] block
    cdef double[2] times = [0.25, 7]
    if not family.standard or family.moves[0] or family.moves[1]:
        return False
    if family.standard.varies != (LOCATION if family.size == 1 else LOCATION | SCALE):
        return False
    family.standard.transform(2, times, block)
    return fabs(block[0] - log(0.25)) + fabs(block[1] - log(7)) < 1e-14


cdef kernel take_logs(Py_ssize_t n, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] = log(values[i])


cdef kernel subtract(Py_ssize_t n, double* values, double amount) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] -= amount


cdef double total(Py_ssize_t n, const double* values, const double* w) noexcept nogil:
    cdef Py_ssize_t first = 0
    cdef double found = 0
    while first < n:
        add_columns(min(n - first, 4096), 1, values + first, w + first if w else NULL, &found)
        first += 4096
    return found


cdef inline void scatter(
    Py_ssize_t n, const double* values, const Py_ssize_t* places, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if places[i] >= 0:
            out[places[i]] = values[i]


cdef inline Py_ssize_t first_reaching(
    const double* stops, Py_ssize_t first, Py_ssize_t count, double time
) noexcept nogil:
    """The first of some rising stops that is no earlier than a time, or else the last."""
    cdef Py_ssize_t half
    while count > 1:
        half = count >> 1
        first += half * (stops[first + half - 1] < time)
        count -= half
    return first


def least(values):
    """The least of some doubles; NaN if any is not finite."""
    cdef cnp.ndarray array = as_doubles(values)
    cdef double low, high
    extremes(cnp.PyArray_SIZE(array), doubles(array), &low, &high)
    return low


def is_plain(Data data not None):
    """Whether every row is a failure or a survivor at a positive time, with no truncation."""
    cdef const Segment* part = data.rows.part
    return (
        part[<int> FAILURE].n + part[<int> RIGHT].n == row_count(&data.rows) == len(data.kinds)
        and part[<int> FAILURE].least > 0 and part[<int> RIGHT].least > 0
    )


cdef class Layout:
    """`rows` is a Data that `is_plain`, or else the lower ends, the upper ends and the weights.

    `centre` is taken from each term; by default it is the mean. `spread` is the standard deviation.
    `bad_row` is -1, or the first row that ends at a time that is not positive.

    Under a stress that changes, `pieces` has the start, the stop, the length and the terms of each,
    and the first of each history. `terms` is then the history of each row, or empty if there is one.
    """

    def __init__(
        self, Kernels kernels not None, ranges, rows, terms, centre=None, group=None, shapes=None,
        shaped=None, pieces=None,
    ):
        cdef Problem* problem = &self.problem
        cdef cnp.ndarray moved = None, values = None
        cdef int j, size = kernels.family.size
        problem.family, problem.terms, problem.groups = kernels.family, len(terms), 1
        if shaped is not None:
            moved, problem.groups, problem.shape_terms = as_doubles(shaped), len(shapes), len(shaped)
            values = sized(shapes, problem.groups * problem.shape_terms)
            if not (0 <= min(shaped) <= max(shaped) < size):
                raise IndexError("a shape term's parameter")
        problem.size = size + problem.terms + problem.shape_terms
        problem.shapes, problem.shaped = doubles(values), doubles(moved)
        problem.in_z = not problem.shape_terms and is_log_location(kernels.family)
        for j in range(size):
            problem.low[j], problem.high[j] = ranges[j]
        cdef cnp.npy_intp runs = KINDS * problem.groups + 2
        cdef cnp.ndarray bounds = cnp.PyArray_ZEROS(1, &runs, cnp.NPY_INTP, 0)
        problem.starts = <Py_ssize_t*> cnp.PyArray_DATA(bounds)
        self.kept, self.bad_row = [kernels, bounds, values, moved], -1
        if isinstance(rows, Data):
            self.take_plain(rows, terms)
        else:
            self.take_any(rows, group, terms)
        if pieces is not None:
            self.take_history(pieces)
        self.centre, self.spread = new_doubles(problem.terms), new_doubles(problem.terms)
        cdef double middle
        for j in range(problem.terms):
            middle = NAN if centre is None else centre[j]
            doubles(self.centre)[j] = centre_term(problem, j, middle, doubles(self.spread) + j)
        take_logs_and_count(problem)
        if pieces is not None:
            self.centre_history()

    cdef int allocate(self, bint weighted) except -1:
        cdef Problem* problem = &self.problem
        problem.rows = problem.starts[KINDS * problem.groups]
        self.kept.append(new_doubles(problem.rows * (3 + problem.terms)))
        problem.x = doubles(self.kept[len(self.kept) - 1])
        problem.y = problem.x + problem.rows * problem.terms
        problem.y_upper = problem.y + problem.rows  # pages that are never touched cost no memory
        problem.w = problem.y_upper + problem.rows if weighted else NULL
        return 0

    cdef int take_plain(self, Data data, terms) except -1:
        """Its times are sorted already."""
        cdef Problem* problem = &self.problem
        cdef const Segment* segment
        cdef int j
        if not is_plain(data) or problem.shape_terms:
            raise ValueError("these rows must be given by their ends")
        for j in range(KINDS):
            problem.starts[j + 1] = problem.starts[j] + data.rows.part[j].n
        self.allocate(data.rows.part[<int> FAILURE].w != NULL)
        for j in range(LEFT):
            segment = &data.rows.part[j]
            memcpy(problem.y + problem.starts[j], segment.x, segment.n * sizeof(double))
            if problem.w:
                memcpy(problem.w + problem.starts[j], segment.w, segment.n * sizeof(double))
        for j in range(problem.terms):
            column = sized(terms[j], problem.rows)
            lg_split(
                problem.rows, doubles(column), <unsigned char*> cnp.PyArray_DATA(data.kinds),
                problem.starts[1], problem.x + j * problem.rows,
            )
        return 0

    cdef int take_any(self, rows, group, terms) except -1:
        cdef Problem* problem = &self.problem
        cdef cnp.ndarray lower = as_doubles(rows[0]), groups = None
        cdef cnp.npy_intp n = cnp.PyArray_SIZE(lower)
        cdef cnp.ndarray upper = sized(rows[1], n), weights = sized(rows[2], n)
        cdef cnp.ndarray order = cnp.PyArray_EMPTY(1, &n, cnp.NPY_INTP, 0)
        cdef Py_ssize_t* places = <Py_ssize_t*> cnp.PyArray_DATA(order)
        cdef int j
        if problem.shape_terms:
            groups = sized(group, n)
            if not (0 <= groups.min() <= groups.max() < problem.groups):
                raise IndexError("a row's group")
        self.bad_row = self.place_rows(
            n, doubles(lower), doubles(upper), doubles(weights), doubles(groups), places,
            problem.starts,
        )
        self.allocate(True)
        if self.bad_row < 0:
            scatter(n, doubles(weights), places, problem.w)
            fill_times(problem, n, doubles(lower), doubles(upper), places)
            for j in range(problem.terms):
                column = sized(terms[j], n)
                scatter(n, doubles(column), places, problem.x + j * problem.rows)
        return 0

    cdef int take_history(self, pieces) except -1:
        """Find each row's piece, and give it that piece's terms."""
        cdef Problem* problem = &self.problem
        cdef History* history = &self.history
        cdef cnp.ndarray values = as_doubles(pieces[3]).copy()
        cdef Py_ssize_t i, k, owner = 0, count, p, rows = problem.rows
        count, p = (<object> values).shape
        starts, stops, lengths = [sized(each, count) for each in pieces[:3]]
        cdef cnp.npy_intp size = len(pieces[4]) + 1 + 2*rows
        cdef cnp.ndarray places = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INTP, 0)
        cdef cnp.ndarray memory = new_doubles(rows * (2 + p) + p)
        cdef Py_ssize_t* firsts = <Py_ssize_t*> cnp.PyArray_DATA(places)
        cdef const double* owners = problem.x if problem.terms else NULL
        cdef const double* start = doubles(starts)
        cdef const double* stop = doubles(stops)
        cdef const double* times
        cdef int j, end
        if problem.shape_terms:
            raise ValueError("a history has no shape terms")
        self.kept += [values, lengths, places, memory]
        history.pieces, history.count, history.terms = count, len(pieces[4]), p
        places[:history.count], firsts[history.count] = pieces[4], count
        for k in range(history.count):
            if not 0 <= firsts[k] < firsts[k + 1]:
                raise IndexError("a history's first piece")
        history.firsts, history.lengths, history.x = firsts, doubles(lengths), doubles(values)
        for end in range(2):
            history.piece[end] = firsts + history.count + 1 + end*rows
            history.since[end] = doubles(memory) + end*rows
            times = problem.y_upper if end else problem.y
            for i in range(problem.starts[<int> LOWER] if end else 0, rows):
                if owners:
                    owner = checked_index(<Py_ssize_t> owners[i], history.count)
                k = first_reaching(stop, firsts[owner], firsts[owner + 1] - firsts[owner], times[i])
                history.piece[end][i], history.since[end][i] = k, times[i] - start[k]
        problem.x, problem.terms, problem.history = doubles(memory) + 2*rows, p, history
        problem.size, history.failed = problem.family.size + p, problem.x + p*rows
        problem.in_z &= problem.starts[<int> LOWER] == rows
        for j in range(p):
            for i in range(rows):
                k = history.piece[i >= problem.starts[<int> LOWER]][i]
                problem.x[j*rows + i] = history.x[k*p + j]
        return 0

    cdef void centre_history(self) noexcept:
        """A failure's density has its rate of ageing, in place of the inverse of its time."""
        cdef Problem* problem = &self.problem
        cdef Py_ssize_t k, failures = problem.starts[1]
        cdef int j, p = problem.terms
        problem.constant += total(failures, problem.y, problem.w)
        for j in range(p):
            self.history.failed[j] = total(failures, problem.x + j * problem.rows, problem.w)
            for k in range(self.history.pieces):
                self.history.x[k*p + j] -= doubles(self.centre)[j]

    cdef bint refill(
        self, Py_ssize_t n, const double* lower, const double* upper, const double* w,
        const double* terms, Py_ssize_t* places, const double* centre, double* spread,
    ) noexcept nogil:
        """Take other rows, no more than it had at first, with `n` values of each term in turn.

        It must have weights and no shape terms. Return whether some row counts, and none is bad.
        """
        cdef Problem* problem = &self.problem
        cdef int j
        memset(problem.starts, 0, (KINDS + 2) * sizeof(Py_ssize_t))
        self.place_rows(n, lower, upper, w, NULL, places, problem.starts)
        problem.rows = problem.starts[<int> KINDS]
        problem.constant = problem.exact = problem.events = 0
        if not problem.rows:
            return False
        scatter(n, w, places, problem.w)
        fill_times(problem, n, lower, upper, places)
        for j in range(problem.terms):
            scatter(n, terms + j*n, places, problem.x + j * problem.rows)
            centre_term(problem, j, centre[j], spread + j)
        take_logs_and_count(problem)
        return True

    cdef Py_ssize_t place_rows(
        self, Py_ssize_t n, const double* lower, const double* upper, const double* w,
        const double* group, Py_ssize_t* places, Py_ssize_t* starts,
    ) noexcept nogil:
        """A counting sort. A row that says nothing gets the place -1."""
        cdef Py_ssize_t i, run, runs = KINDS * self.problem.groups
        cdef bint begun, ended
        for i in range(n):
            begun, ended = lower[i] > 0, upper[i] < INFINITY
            if not (begun | ended) or w[i] == 0:
                places[i] = -1
                continue
            if not upper[i] > 0:
                for run in range(runs + 2):
                    starts[run] = 0
                return i
            # Without branches, which a processor cannot predict for censored data.
            run = RIGHT*(1 - ended) + LEFT*(1 - begun) + LOWER * (
                begun & ended & (upper[i] - lower[i] > NARROW * lower[i])
            )
            places[i] = run = run + (KINDS * <Py_ssize_t> group[i] if group else 0)
            starts[run + 2] += 1
        for run in range(runs):
            starts[run + 2] += starts[run + 1]
        for i in range(n):
            if places[i] >= 0:
                run = places[i] + 1
                places[i] = starts[run]
                starts[run] += 1
        return -1

    @property
    def in_z(self):
        return self.problem.in_z

    @property
    def is_empty(self):
        return not self.problem.rows


cdef double centre_term(Problem* problem, int j, double centre, double* spread) noexcept nogil:
    """Take `centre` from a term, or if that is NaN its mean. Return what was taken."""
    cdef double* x = problem.x + j * problem.rows
    cdef double mean = total(problem.rows, x, NULL) / problem.rows
    centre = mean if isnan(centre) else centre
    subtract(problem.rows, x, centre)
    mean -= centre
    spread[0] = sqrt(max(total(problem.rows, x, x) / problem.rows - mean * mean, 0))
    return centre


cdef void fill_times(
    Problem* problem, Py_ssize_t n, const double* lower, const double* upper,
    const Py_ssize_t* places,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double width
    scatter(n, upper, places, problem.y_upper)
    for i in range(n):
        if places[i] < 0:
            continue
        problem.y[places[i]], width = lower[i] if lower[i] > 0 else upper[i], upper[i] - lower[i]
        if (width > 0) & (width <= NARROW * lower[i]):
            problem.y[places[i]] += width / 2
            problem.constant += problem.w[places[i]] * log(width)


cdef void take_logs_and_count(Problem* problem) noexcept nogil:
    cdef Py_ssize_t i, run, first, count
    cdef const double* w
    cdef double units
    take_logs(problem.rows, problem.y)
    for run in range(KINDS * problem.groups):
        first, count = problem.starts[run], problem.starts[run + 1] - problem.starts[run]
        w, units = problem.w + first if problem.w else NULL, 0 if problem.w else count
        if w:
            for i in range(count):
                units += max(w[i], 0)
        problem.events += units if run % KINDS != RIGHT else 0
        if run % KINDS == LOWER:
            take_logs(count, problem.y_upper + first)
        if run % KINDS == FAILURE:
            problem.exact += total(count, w, NULL) if w else count
            problem.constant -= total(count, problem.y + first, w)
