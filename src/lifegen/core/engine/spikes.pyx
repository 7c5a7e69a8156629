"""The one rule on spikes: where a likelihood is unbounded, or close to that.

A likelihood rises without limit in two ways. A density that is infinite at a moving end of its
support can put that end on a failure; and one part of a compound can close in on a few failures.
A point's margin is positive if it is clear of both.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan, log

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.terms cimport member_of, point_terms
from lifegen.core.table cimport BLOCK, FAILURE, MAX_TERMS, RIGHT
from .life cimport quartiles_of
from .terms cimport dot

cnp.import_array()

cdef enum:
    P = MAX_PARAMETERS

cdef double CLOSE = 1e-7  # to an end, as a share of the way to the median; doubles resolve that
cdef double WIDE = 10  # a margin that is of no concern
cdef double MANY = 3.5  # distinct failures: a part that holds more can be given an allowance
cdef double RELAXING = 8  # how fast that sets in, in log spread for each further failure


cdef Component component_of(Kernels kernels, int first) except *:
    checked_index(first + kernels.family.size - 1, P)
    return Component(kernels.family, first)


cdef class SpikeRule:
    """The rule for one family, whose parameters in each group of rows are a part of `groups`.

    `thresholds` lists (kernels, place, whether the end is the upper one). `splits` lists (place of
    the weights or -1, [(kernels, place), ...]). The failures come by groups that end at the
    rows in `ends`: their `times` and `weights`, and the `terms` that multiply the coefficients.

    `allowance` is the log of a factor by which a part with many failures may be narrower still.
    With a `clearance`, a density may be infinite at an end that keeps so far from every failure,
    as a share of the way to the median.
    """

    def __init__(self, Life groups not None, thresholds, splits, ends, times, weights, terms):
        cdef Split* split
        cdef int j
        self.groups, self.rows = groups, len(times)
        self.threshold_count, self.split_count = len(thresholds), len(splits)
        for j, (kernels, first, is_upper) in enumerate(thresholds):
            checked_index(j, 2 * P)
            self.thresholds[j] = Threshold(component_of(kernels, first), is_upper)
        for j, (place, parts) in enumerate(splits):
            split = &self.splits[checked_index(j, P)]
            split.count, split.weights = len(parts), place
            for j, (kernels, first) in enumerate(parts):
                split.parts[checked_index(j, P)] = component_of(kernels, first)
        self.term_count = cnp.PyArray_SIZE(as_doubles(terms)) // max(self.rows, 1)
        self.kept = [
            sized(ends, groups.count), as_doubles(times), sized(weights, self.rows),
            sized(terms, self.rows * self.term_count), thresholds, splits,
        ]
        self.ends, self.times = doubles(self.kept[0]), doubles(self.kept[1])
        self.weights, self.terms = doubles(self.kept[2]), doubles(self.kept[3])

    def margin(self, point):
        """The margin at a point, and the time near which it is least."""
        cdef double culprit = NAN
        return self.margin_at(doubles(sized(point, self.groups.size)), &culprit), culprit

    cdef double margin_at(self, const double* point, double* culprit) noexcept nogil:
        cdef double[P] theta
        cdef double least = WIDE, margin, gap, time = NAN, median = NAN
        cdef int j, group
        for j in range(self.threshold_count):
            for group in range(self.groups.count):
                self.groups.theta_of(group, point, theta)
                margin = end_exponent(&self.thresholds[j], theta, &time, &median)
                if self.clearance and margin < WIDE:
                    gap = self.nearest(group, point, time) / fabs(median - time)
                    margin = max(margin, log(gap / self.clearance))
                if margin < least:
                    least, culprit[0] = margin, time
        for j in range(self.split_count):
            margin = self.split_margin(&self.splits[j], point, &time)
            if margin < least:
                least, culprit[0] = margin, time
        return least

    cdef inline double time_of(self, Py_ssize_t row, const double* point) noexcept nogil:
        """A failure's time, with the stress taken out."""
        cdef const double* coefficients = point + self.groups.parts.family.size
        if not self.term_count:
            return self.times[row]
        return self.times[row] * exp(
            -dot(self.term_count, self.terms + row*self.term_count, coefficients)
        )

    cdef double nearest(self, int group, const double* point, double time) noexcept nogil:
        """The distance from a time to the nearest failure of a group."""
        cdef double least = INFINITY
        cdef Py_ssize_t row, first = <Py_ssize_t> self.ends[group - 1] if group else 0
        for row in range(first, <Py_ssize_t> self.ends[group]):
            least = min(least, fabs(self.time_of(row, point) - time))
        return least

    cdef double split_margin(
        self, const Split* split, const double* point, double* culprit
    ) noexcept nogil:
        """A part that holds m distinct failures needs 1/m^2 of the widest part's spread.

        Chance packs few failures that closely. The margin is the log of its spread over that.
        """
        cdef Member[P] members
        cdef double[P] theta, shares, holds, narrowest, medians
        cdef double[BLOCK] times
        cdef double least = WIDE, left, m, allowed
        cdef Py_ssize_t row = 0
        cdef int i, k, n, group
        for k in range(split.count):
            holds[k], narrowest[k] = 0, 1
        for group in range(self.groups.count):
            self.groups.theta_of(group, point, theta)
            left = 1
            for k in range(split.count):
                members[k] = member_of(split.parts[k].family, &theta[split.parts[k].first])
                shares[k] = left
                if split.weights >= 0 and k < split.count - 1:
                    shares[k] *= theta[split.weights + k]
                    left *= 1 - theta[split.weights + k]
            compare_spreads(split.count, members, narrowest, medians)
            while row < self.ends[group]:
                n = <int> min(self.ends[group] - row, BLOCK)
                for i in range(n):
                    times[i] = self.time_of(row + i, point)
                share_failures(split, members, shares, n, times, self.weights + row, holds)
                row += n
        for k in range(split.count):
            m = holds[k]
            allowed = log(max(m * m, 2, 0.5 / (m * m)))  # one that holds none does no harm
            if m > MANY:
                allowed += min(RELAXING * (m - MANY), self.allowance)
            if log(narrowest[k]) + allowed < least:
                least, culprit[0] = log(narrowest[k]) + allowed, medians[k]
        return least


cdef double end_exponent(
    const Threshold* threshold, const double* theta, double* end, double* median
) noexcept nogil:
    """The power of the distance to an end, as which the density behaves there."""
    cdef Member member = member_of(threshold.component.family, theta + threshold.component.first)
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[3] times
    end[0] = member.high if threshold.is_upper else member.low
    if not isfinite(end[0]):
        return WIDE
    quartiles_of(&member, times)
    median[0] = times[1]
    times[0] = end[0] + CLOSE * (times[1] - end[0])
    times[1] = end[0] + 2 * (times[0] - end[0])
    point_terms(&member, FAILURE, 2, times, NULL, block)
    cdef double power = (block[1] - block[0]) / log((times[1] - end[0]) / (times[0] - end[0]))
    if times[0] == end[0]:  # half of the lives are on the end, to within rounding
        return -1
    return WIDE if isnan(power) else power


cdef void compare_spreads(
    int count, const Member* members, double* narrowest, double* medians
) noexcept nogil:
    """Lower each part's ratio to the widest interquartile range: of log times, if those exist."""
    cdef double[P][3] times
    cdef double[P] spreads
    cdef double widest = 0
    cdef bint are_positive = True
    cdef int k
    for k in range(count):
        quartiles_of(&members[k], times[k])
        are_positive &= times[k][0] > 0
    for k in range(count):
        spreads[k] = log(times[k][2] / times[k][0]) if are_positive else times[k][2] - times[k][0]
        widest = max(widest, spreads[k])
    for k in range(count):
        narrowest[k], medians[k] = min(narrowest[k], spreads[k] / widest), times[k][1]


cdef void share_failures(
    const Split* split, const Member* members, const double* shares, int n, const double* times,
    const double* weights, double* holds,
) noexcept nogil:
    """Add to each part its chance of having caused each failure."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef double[P][BLOCK] logs
    cdef double top, total
    cdef int i, k
    for k in range(split.count):
        point_terms(&members[k], FAILURE, n, times, NULL, block)
        for i in range(n):
            logs[k][i] = block[i]
        if split.weights < 0:
            point_terms(&members[k], RIGHT, n, times, NULL, block)
        top = log(shares[k])
        for i in range(n):
            logs[k][i] += -block[i] if split.weights < 0 else top
    for i in range(n):
        top, total = -INFINITY, 0
        for k in range(split.count):
            top = logs[k][i] if logs[k][i] > top else top
        if not isfinite(top):
            continue
        for k in range(split.count):
            logs[k][i] = 0 if isnan(logs[k][i]) else exp(logs[k][i] - top)
            total += logs[k][i]
        for k in range(split.count):
            holds[k] += weights[i] * logs[k][i] / total
