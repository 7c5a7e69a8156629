"""Profile likelihoods on NumPy arrays: bounds for a sample or a batch, and simulated roots."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isnan, sqrt
from libc.string cimport memset

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.rows cimport Columns, Data, Rows, classify, partition
from lifegen.core.likelihood.total cimport Likelihood, prepare, release
from lifegen.core.table cimport MAX_PARAMETERS, SEGMENTS, Family
from .chart cimport set_chart, set_rooms
from .crest cimport Ridge
from .goals cimport PARAMETER, Callback, Goal
from .ranges cimport Range
from .ridge cimport follow
from .roots cimport Starts, set_starts, signed_root

cnp.import_array()


cdef class Samples:
    """The matrices of a batch, with room to sort one sample at a time."""

    cdef Columns first
    cdef Py_ssize_t size
    cdef list arrays
    cdef double* storage

    def __init__(self, lower, upper, count, entry, cutoff):
        cdef Py_ssize_t n
        self.size, n = (<object> as_doubles(lower)).shape
        self.arrays = [
            None if column is None else sized(column, self.size * n)
            for column in (lower, upper, count, entry, cutoff)
        ]
        self.arrays.append(new_doubles((2*SEGMENTS + 1) * n + 2))
        memset(&self.first, 0, sizeof(Columns))
        self.first.n, self.storage = n, doubles(self.arrays[5])
        self.first.lower, self.first.upper = doubles(self.arrays[0]), doubles(self.arrays[1])
        self.first.count, self.first.entry = doubles(self.arrays[2]), doubles(self.arrays[3])
        self.first.cutoff = doubles(self.arrays[4])

    cdef bint load(self, Py_ssize_t i, const Family* family, Likelihood* likelihood) noexcept nogil:
        """Return whether the sample is valid; if so, `likelihood` must be released."""
        cdef Columns given = self.first
        cdef unsigned char* kinds = <unsigned char*> (self.storage + 2*SEGMENTS*given.n + 1)
        cdef Rows rows
        given.lower += i * given.n
        given.upper += i * given.n
        given.count += i * given.n if given.count else 0
        given.entry += i * given.n if given.entry else 0
        given.cutoff += i * given.n if given.cutoff else 0
        if classify(&given, kinds, &rows) >= 0:
            return False
        partition(&given, kinds, &rows, self.storage)
        prepare(likelihood, family, &rows)
        return True


cdef class Profile:
    """One goal (see goals.pxd), with the parameters in the bits of `moving` profiled out."""

    cdef Kernels kernels
    cdef Callback callback
    cdef Goal goal
    cdef int moving

    def __init__(
        self, Kernels kernels not None, int moving, int kind, double argument, double low,
        double high, function,
    ):
        if not moving or kind == PARAMETER and not moving >> <int> argument & 1:
            raise ValueError("the goal cannot move")
        self.kernels, self.moving, self.callback = kernels, moving, Callback(function)
        memset(&self.goal, 0, sizeof(Goal))
        self.goal.kind, self.goal.argument, self.goal.range = kind, argument, Range(low, high)
        self.goal.callback = <void*> self.callback

    cdef void start(
        self, Ridge* ridge, Likelihood* likelihood, const double* theta, const Range* limits,
        double root,
    ) noexcept nogil:
        cdef int k, index = <int> self.goal.argument if self.goal.kind == PARAMETER else -1
        ridge.likelihood, ridge.goal, ridge.followed = likelihood, self.goal, -1
        ridge.gain, ridge.miss, ridge.floor = 1e-8, 1e-7, -INFINITY
        set_chart(
            &ridge.chart, likelihood, theta, self.moving, index,
            1e-3 * min(max(root * root, 1e-6), 1.0),
        )
        set_rooms(&ridge.chart, likelihood, limits)
        for k in range(ridge.chart.size):
            if ridge.chart.axes[k].index == index:
                ridge.followed, ridge.goal.range = k, ridge.chart.axes[k].room

    cdef int check(self) except -1:
        error, self.callback.error = self.callback.error, None
        if error is not None:
            raise error
        return 0

    def bound(self, Data data not None, theta, double peak, double root, limits=None):
        """The goal where the signed root of the likelihood ratio is `root`, and the parameters.

        `theta` is inside the region. `limits` has a low and a high for each parameter.
        """
        cdef const Family* family = self.kernels.family
        cdef cnp.ndarray given = sized(theta, family.size)
        cdef cnp.ndarray ends = None if limits is None else sized(limits, 2 * family.size)
        cdef const double* origin = doubles(given)
        cdef const Range* ranges = <const Range*> doubles(ends)
        cdef double[MAX_PARAMETERS] found
        cdef Likelihood likelihood
        cdef Ridge ridge
        cdef double value
        with nogil:
            prepare(&likelihood, family, &data.rows)
            self.start(&ridge, &likelihood, origin, ranges, root)
            value = follow(&ridge, peak, root, found)
            release(&likelihood)
        self.check()
        return value, tuple([found[j] for j in range(family.size)])

    def bounds(self, Samples samples not None, thetas, peaks, roots):
        """`bound` for each sample and each of `roots`; NaN where the peak is."""
        cdef const Family* family = self.kernels.family
        cdef cnp.ndarray given = sized(thetas, samples.size * family.size)
        cdef cnp.ndarray heights = sized(peaks, samples.size), depths = as_doubles(roots)
        cdef Py_ssize_t i, k, ways = cnp.PyArray_SIZE(depths)
        cdef cnp.ndarray result = new_doubles(samples.size * ways)
        cdef const double* theta = doubles(given)
        cdef const double* peak = doubles(heights)
        cdef const double* root = doubles(depths)
        cdef double* out = doubles(result)
        cdef double[MAX_PARAMETERS] found
        cdef Likelihood likelihood
        cdef Ridge ridge
        result.fill(NAN)
        with nogil:
            for i in range(samples.size):
                if isnan(peak[i]) or not samples.load(i, family, &likelihood):
                    continue
                for k in range(ways):
                    self.start(&ridge, &likelihood, theta + i*family.size, NULL, root[k])
                    out[i*ways + k] = follow(&ridge, peak[i], root[k], found)
                release(&likelihood)
        self.check()
        return result.reshape(samples.size, ways)

    def roots(self, Data data not None, estimate, theta, Samples samples not None, double gain):
        """Each sample's signed root at the goal's value under `theta`, on the ridge of `data`.

        It is positive if that value is above the sample's estimate, and NaN if the sample is
        invalid or its likelihood runs up a threshold's spike. Climbs stop at a rise of `gain`.
        """
        cdef const Family* family = self.kernels.family
        cdef cnp.ndarray given = sized(theta, family.size), peak = sized(estimate, family.size)
        cdef cnp.ndarray result = new_doubles(samples.size)
        cdef const double* truth = doubles(given)
        cdef const double* fitted = doubles(peak)
        cdef double* out = doubles(result)
        cdef bint spiked = (
            family.lower_end >= 0 and self.moving >> family.lower_end & 1
            or family.upper_end >= 0 and self.moving >> family.upper_end & 1
        )
        cdef Likelihood likelihood
        cdef Ridge ridge
        cdef Starts starts
        cdef Py_ssize_t i
        with nogil:
            prepare(&likelihood, family, &data.rows)
            self.start(&ridge, &likelihood, truth, NULL, 1)
            set_starts(&starts, &ridge, NULL if spiked else fitted)
            release(&likelihood)
            ridge.gain, ridge.miss = gain, min(0.1, 1 / sqrt(ridge.chart.stiffness)) * sqrt(gain)
            for i in range(samples.size):
                out[i] = NAN
                if not samples.load(i, family, &likelihood):
                    continue
                if spiked:
                    set_rooms(&ridge.chart, &likelihood, NULL)
                    set_starts(&starts, &ridge, NULL)
                out[i] = signed_root(&ridge, &starts, spiked)
                release(&likelihood)
        self.check()
        return result
