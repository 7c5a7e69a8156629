"""A generated module's kernel table, on NumPy arrays. The GIL is released for the work."""

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.math cimport INFINITY
from libc.string cimport memcpy

from .arrays cimport as_doubles, doubles, new_doubles, sized
from .solvers.estimate cimport LIMIT, OK, UNBOUNDED, Estimate
from .likelihood.total cimport Likelihood, evaluate, prepare, release
from .solvers.mle cimport maximise_near
from .likelihood.quantile cimport quantiles
from .likelihood.rows cimport Data
from .likelihood.soundness cimport is_coherent
from .table cimport BLOCK, LANES, MAX_FEATURES, MAX_PARAMETERS, MAX_TERMS, TABLE_VERSION, VECTORISED
from .likelihood.terms cimport Member, interval_terms, member_of, point_terms

cnp.import_array()

cdef extern from "processor.h":
    enum: FEATURE_WORDS "LG_FEATURE_WORDS"
    void features "lg_features" (unsigned*)
    int x86_level "lg_x86_level" ()

cdef extern from "<fenv.h>":
    ctypedef struct fenv_t:
        pass
    int fegetenv(fenv_t*)
    int fesetenv(const fenv_t*)

VERSION = TABLE_VERSION
IS_VECTORISED = bool(VECTORISED)
X86_LEVEL = x86_level()  # of this processor: 1, 3 (AVX2) or 4 (AVX-512); 0 for another kind


def processor_features():
    """Numbers that differ between processors which run different instructions."""
    cdef unsigned[FEATURE_WORDS] words
    features(words)
    return tuple([words[i] for i in range(FEATURE_WORDS)])


def table_at(size_t address):
    """The capsule of a kernel table that a plain library holds."""
    return PyCapsule_New(<void*> address, "lifegen.Family", NULL)


def keeping_arithmetic(load):
    """`load()`, undoing any change that a library makes to rounding or to subnormals."""
    cdef fenv_t before
    fegetenv(&before)
    try:
        return load()
    finally:
        fesetenv(&before)


cdef tuple leading(values):
    """The shape without its last axis."""
    shape = (<object> as_doubles(values)).shape
    return shape[:len(shape) - 1]


cdef class Kernels:
    def __cinit__(self, capsule):
        self.family = <const Family*> PyCapsule_GetPointer(capsule, "lifegen.Family")
        self.capsule = capsule

    def describe(self):
        """The table's plain entries; see table.pxd."""
        cdef const Family* family = self.family
        size = family.size
        facts = {
            "bounds": tuple([(family.low[j], family.high[j]) for j in range(size)]),
            "moves": (family.moves[0], family.moves[1]),
            "piecewise": family.piecewise,
            "closed": family.closed,
            "shift": family.shift,
            "lower_end": family.lower_end,
            "upper_end": family.upper_end,
            "corner": family.corner,
            "standardized": family.standard != NULL,
        }
        if family.standard:
            facts["varies"] = family.standard.varies
            facts["concave"] = family.standard.concave
            facts["plain"] = family.standard.concave and not (family.moves[0] or family.moves[1])
            facts["determines"] = tuple([family.standard.determines[j] for j in range(size)])
            facts["reference"] = tuple([family.standard.reference[j] for j in range(size)])
        return facts

    def support(self, theta):
        cdef Member member = member_of(self.family, doubles(sized(theta, self.family.size)))
        return member.low, member.high

    def is_coherent(self, theta, double time):
        """Whether the density and the tails still agree at this time."""
        cdef Member member = member_of(self.family, doubles(sized(theta, self.family.size)))
        return is_coherent(&member, time)

    def terms(self, int kind, theta, x, int order=0, upper=None):
        """Columns of terms up to derivatives of `order`, each shaped like x.

        With `upper` they are those of the intervals from x, and `kind` is ignored.
        """
        cdef int size = self.family.size, column, rows
        cdef Member member = member_of(self.family, doubles(sized(theta, size)))
        cdef int columns = (1, 1 + size, member.columns)[order]
        cdef cnp.ndarray times = as_doubles(x)
        cdef Py_ssize_t first = 0, n = cnp.PyArray_SIZE(times)
        cdef cnp.ndarray ends = None if upper is None else sized(upper, n)
        cdef cnp.ndarray result = new_doubles(columns * n)
        cdef double* out = doubles(result)
        cdef const double* at = doubles(times)
        cdef const double* to = doubles(ends)
        cdef double[MAX_TERMS * BLOCK] block
        if not 0 <= kind < 3:
            raise IndexError(kind)
        with nogil:
            while first < n:
                rows = min(n - first, BLOCK)
                if to:
                    interval_terms(&member, rows, at + first, NULL, to + first, NULL, block)
                else:
                    point_terms(&member, kind, rows, at + first, NULL, block)
                for column in range(columns):
                    memcpy(out + column*n + first, &block[column * BLOCK], rows * sizeof(double))
                first += rows
        return result.reshape((columns, *(<object> times).shape))

    def lanes(self, int kind, thetas, x):
        """The terms by the kernel for lanes, or None: each of LANES members at its column of x."""
        cdef int size = self.family.size, columns = (size + 1) * (size + 2) // 2
        cdef cnp.ndarray given = sized(as_doubles(thetas).T.copy(), size * LANES)
        cdef cnp.ndarray times = as_doubles(x)
        cdef int n = self._one_block(times) // LANES
        cdef cnp.ndarray result = new_doubles(columns * BLOCK)
        cdef double[MAX_FEATURES * BLOCK] rows
        if not (0 <= kind < 2 and self.family.lanes[kind]):
            return None
        self.family.kernels[kind].features(n * LANES, doubles(times), rows)
        self.family.lanes[kind](n, doubles(given), rows, doubles(result))
        return result.reshape(columns, BLOCK)[:, :n * LANES].reshape(columns, n, LANES)

    def slopes(self, theta, x):
        """Of the log pdf in u = log x: d/du, its gradient, and d2/du2."""
        cdef int size = self.family.size
        cdef cnp.ndarray times = as_doubles(x), result = new_doubles((size + 2) * BLOCK)
        cdef cnp.ndarray given = sized([*theta, *[1.0] * size], 2 * size)
        cdef int n = self._one_block(times)
        self.family.slopes(n, doubles(given), doubles(times), doubles(result))
        return result.reshape(-1, BLOCK)[:, :n]

    def terms_in_z(self, int kind, z):
        """Of a standardised family: the value, two derivatives, and the second by its own kernel."""
        cdef cnp.ndarray points = as_doubles(z), result = new_doubles(4 * BLOCK)
        cdef int n = self._one_block(points)
        self._need_standard()
        if not 0 <= kind < 3:
            raise IndexError(kind)
        self.family.standard.terms[kind](n, doubles(points), doubles(result))
        self.family.standard.curvatures[kind](n, doubles(points), doubles(result) + 3 * BLOCK)
        return result.reshape(4, BLOCK)[:, :n]

    def _one_block(self, values):
        if values.size > BLOCK:
            raise ValueError(f"a block holds {BLOCK} rows")
        return values.size

    def quantile(self, theta, hazard):
        """The times at which the cumulative hazard takes these values."""
        cdef Member member = member_of(self.family, doubles(sized(theta, self.family.size)))
        cdef cnp.ndarray hazards = as_doubles(hazard)
        cdef Py_ssize_t n = cnp.PyArray_SIZE(hazards)
        cdef cnp.ndarray times = new_doubles(n)
        cdef const double* given = doubles(hazards)
        cdef double* out = doubles(times)
        with nogil:
            quantiles(&member, n, given, out)
        return times.reshape((<object> hazards).shape)

    def quantile_over(self, theta, hazard):
        """The same, written over the hazards if a formula lets it, as fresh memory is dear."""
        if not self.family.quantile:
            return self.quantile(theta, hazard)
        cdef Member member = member_of(self.family, doubles(sized(theta, self.family.size)))
        cdef cnp.ndarray hazards = as_doubles(hazard)
        cdef Py_ssize_t first = 0, size, n = cnp.PyArray_SIZE(hazards)
        cdef double* values = doubles(hazards)
        cdef double[4 * BLOCK] given
        with nogil:
            while first < n:
                size = min(n - first, 4 * BLOCK)
                memcpy(given, values + first, size * sizeof(double))
                quantiles(&member, size, given, values + first)
                first += size
        return hazards

    def for_each(self, int kind, thetas, x):
        """For each row of parameters, a log function at that row of x; kind -1 is the quantile."""
        cdef int size = self.family.size, rows
        cdef cnp.ndarray given = as_doubles(thetas).reshape(-1, size), points = as_doubles(x)
        cdef Py_ssize_t i, first, members = len(given), n = (<object> points).shape[1]
        cdef cnp.ndarray result = new_doubles(members * n)
        cdef const double* theta = doubles(given)
        cdef const double* at = doubles(sized(points, members * n))
        cdef double* out = doubles(result)
        cdef double[MAX_TERMS * BLOCK] block
        cdef Member member
        if not -1 <= kind < 3:
            raise IndexError(kind)
        with nogil:
            for i in range(members):
                member, first = member_of(self.family, theta + i*size), i * n
                if kind < 0:
                    quantiles(&member, n, at + first, out + first)
                while kind >= 0 and first < (i + 1) * n:
                    rows = min((i + 1) * n - first, BLOCK)
                    point_terms(&member, kind, rows, at + first, NULL, block)
                    memcpy(out + first, block, rows * sizeof(double))
                    first += rows
        return result.reshape(members, n)

    def transform(self, x):
        """g(x), of a standardised family."""
        cdef cnp.ndarray times = as_doubles(x)
        cdef Py_ssize_t first = 0, n = cnp.PyArray_SIZE(times)
        cdef cnp.ndarray result = new_doubles(n)
        cdef double[2 * BLOCK] block
        self._need_standard()
        while first < n:
            self.family.standard.transform(min(n - first, BLOCK), doubles(times) + first, block)
            memcpy(doubles(result) + first, block, min(n - first, BLOCK) * sizeof(double))
            first += BLOCK
        return result.reshape((<object> times).shape)

    def to_standard(self, theta):
        """The location and scale of g(x), along the last axis of an array of parameters."""
        cdef cnp.ndarray given = as_doubles(theta).reshape(-1, self.family.size)
        cdef cnp.ndarray result = new_doubles(2 * len(given))
        cdef Py_ssize_t i
        self._need_standard()
        for i in range(len(given)):
            self.family.standard.to_standard(
                doubles(given) + i*self.family.size, doubles(result) + 2*i
            )
        return result.reshape((*leading(theta), 2))

    def from_standard(self, location_scale):
        """Shape (..., parameters, 3): each parameter, and its slopes in location and scale."""
        cdef cnp.ndarray given = as_doubles(location_scale).reshape(-1, 2)
        cdef int size = self.family.size
        cdef cnp.ndarray result = new_doubles(3 * size * len(given))
        cdef Py_ssize_t i
        self._need_standard()
        for i in range(len(given)):
            self.family.standard.from_standard(doubles(given) + 2*i, doubles(result) + 3*size*i)
        return result.reshape((*leading(location_scale), size, 3))

    def _need_standard(self):
        if not self.family.standard:
            raise TypeError("this family has no `standardized`")

    def loglik(self, Data data not None, theta):
        """The terms of the whole log-likelihood, for each row of an array of parameters."""
        cdef int size = self.family.size, columns = (size + 1) * (size + 2) // 2
        cdef cnp.ndarray given = as_doubles(theta).reshape(-1, size)
        cdef Py_ssize_t i, n = len(given)
        cdef cnp.ndarray result = new_doubles(n * columns)
        cdef const double* at = doubles(given)
        cdef double* out = doubles(result)
        cdef Likelihood likelihood
        with nogil:
            prepare(&likelihood, self.family, &data.rows)
            for i in range(n):
                evaluate(&likelihood, at + i*size, out + i*columns)
            release(&likelihood)
        return result.reshape((*leading(theta), columns))

    def mle(self, Data data not None, fixed=None, start=None, bint local=False, list others=None):
        """(status, theta, cov by rows, loglik, on_edge).

        `fixed` is NaN for each free parameter. If `local`, it only climbs from `start`. Unless the
        status is OK, LIMIT or UNBOUNDED, `Estimate.culprit` takes the place of the log-likelihood.
        `others` receives any second peak, and any higher limit or flank of a spike, in this form;
        and if `Estimate.has_spike`, an UNBOUNDED with no point.
        """
        cdef int j, size = self.family.size
        cdef cnp.ndarray held = None if fixed is None else sized(fixed, size)
        cdef cnp.ndarray near = None if start is None else sized(start, size)
        cdef const double* given = doubles(held)
        cdef const double* first = doubles(near)
        cdef Estimate estimate
        with nogil:
            maximise_near(self.family, &data.rows, given, first, local, &estimate)
        theta = tuple([estimate.theta[j] for j in range(size)])
        if others is not None and estimate.limit > -INFINITY and estimate.status in (OK, UNBOUNDED):
            point = [estimate.limit_theta[j] for j in range(size)]
            status = <int> (UNBOUNDED if estimate.is_flank else LIMIT)
            others.append((status, point, (), estimate.limit, 0))
        if others is not None and estimate.status in (OK, LIMIT) and estimate.has_spike:
            others.append((<int> UNBOUNDED, (), (), INFINITY, 0))
        if estimate.status in (LIMIT, UNBOUNDED):
            return <int> estimate.status, theta, (), estimate.loglik, 0
        if estimate.status != OK:
            return <int> estimate.status, theta, (), estimate.culprit, 0
        if others is not None and estimate.second > -INFINITY:
            point = [estimate.second_theta[j] for j in range(size)]
            others.append((<int> OK, point, (), estimate.second, 0))
        cov = [estimate.cov[j] for j in range(size * size)]
        return 0, theta, cov, estimate.loglik, estimate.on_edge
