"""The information and the duration of progressive schemes with one n, a few nanoseconds apiece.

Each seen failure is some rank of the complete sample, with chances that the removals decide (see
chain.pyx). So the family enters only through `moments`: a row for each rank, whose last column is
the mean time and whose others are the information. Neighbouring schemes share their first steps.
"""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memset

from lifegen.core.arrays cimport as_doubles, doubles

import numpy as np

cnp.import_array()

cdef enum:
    MAX_COLUMNS = 37  # the triangle of an 8 by 8 matrix, and the time

cdef double UNLIKELY = 1e-16  # a chance that `placings` neglects


cdef class Designs:
    """Scratch space for one thread. Level i is after failure i and before its removal."""

    cdef int units, failures, columns, width
    cdef const double* moments
    cdef double* chances  # by level: that this many removed units have failed unseen
    cdef double* sums  # by level: the information so far, and the time
    cdef double* endings  # NULL, or by level and unseen failures: the sums to come with no removal
    cdef double* nexts  # by units on test: the moments of the failure after level failures - 2
    cdef long long* stamps  # of `nexts`
    cdef long long stamp
    cdef long long* removed  # by level: before it
    cdef list arrays

    def __cinit__(self, moments, int failures):
        cdef cnp.ndarray table = as_doubles(moments)
        self.units, self.columns = (<object> table).shape
        if not 1 <= failures <= self.units:
            raise ValueError("failures is out of range")
        if self.columns > MAX_COLUMNS:
            raise ValueError("too many columns")
        self.failures, self.width, self.arrays = failures, self.units - failures + 1, [table]
        self.moments = doubles(table)
        self.chances = self.zeros((failures + 1) * self.width)
        self.sums = self.zeros((failures + 1) * self.columns)
        self.nexts = self.zeros((self.width + 2) * self.columns)
        self.stamps = <long long*> self.zeros(self.width + 2)
        self.removed = <long long*> self.zeros(failures + 1)
        self.chances[0], self.stamp = 1, 1
        self.step(0, self.units, &self.chances[self.width], &self.sums[self.columns])

    cdef double* zeros(self, Py_ssize_t size) except NULL:
        self.arrays.append(np.zeros(size))
        return doubles(self.arrays[len(self.arrays) - 1])

    cdef void step(self, int level, int at_risk, double* chances, double* out) noexcept nogil:
        """The moments of the next failure; and the chances of its ranks, unless that is NULL."""
        cdef const double* before = self.chances + level * self.width
        cdef const double* row
        cdef int unseen, k, known = self.removed[level], last = self.units - level - at_risk
        cdef double waiting = 0, chance
        memset(out, 0, self.columns * sizeof(double))
        for unseen in range(last + 1):
            waiting += before[unseen] if unseen <= known else 0
            chance = waiting * (<double> at_risk / (self.units - level - unseen))
            chance = chance if chance > 1e-200 else 0
            waiting = waiting - chance if chance else 0
            if chances:
                chances[unseen] = chance
            row = self.moments + (level + unseen) * self.columns
            if chance:
                for k in range(self.columns):
                    out[k] += chance * row[k]

    cdef const double* next_failure(self, int at_risk) noexcept nogil:
        cdef double* out = self.nexts + at_risk * self.columns
        if self.stamps[at_risk] != self.stamp:
            self.stamps[at_risk] = self.stamp
            self.step(self.failures - 2, at_risk, NULL, out)
        return out

    cdef void score(self, const long long* removals, int level, double* out) noexcept nogil:
        """Levels up to `level` are those of the scheme before."""
        cdef int k, unseen, at_risk, after, time = self.columns - 1
        cdef const double* sums
        cdef const double* one
        cdef const double* other
        cdef double chance
        while True:
            sums = self.sums + level * self.columns
            if level == self.failures:
                for k in range(self.columns):
                    out[k] = sums[k]
                return
            at_risk = self.units - level - self.removed[level] - removals[level - 1]
            if level == self.failures - 2:
                # The density of two waits is a divided difference of the densities of each.
                after = at_risk - 1 - removals[level]
                one, other = self.next_failure(at_risk), self.next_failure(after)
                for k in range(self.columns):
                    out[k] = (at_risk * other[k] - after * one[k]) / (at_risk - after)
                    out[k] += sums[k] + one[k] if k < time else 0
                out[time] = out[time] if other[time] < INFINITY else INFINITY
                return
            if self.endings and at_risk == self.failures - level:
                for k in range(self.columns):
                    out[k] = sums[k] if k < time else 0
                for unseen in range(self.removed[level] + 1):
                    chance = self.chances[level * self.width + unseen]
                    one = self.endings + (level * self.width + unseen) * self.columns
                    if chance:
                        for k in range(self.columns):
                            out[k] += chance * one[k]
                return
            self.removed[level + 1] = self.removed[level] + removals[level - 1]
            self.step(
                level, at_risk, self.chances + (level + 1) * self.width,
                self.sums + (level + 1) * self.columns,
            )
            level += 1
            self.stamp += 1
            for k in range(time):
                self.sums[level * self.columns + k] += sums[k]

    cdef int make_endings(self) except -1:
        cdef int level, unseen, k, time = self.columns - 1
        cdef double share, seen
        cdef double* here
        cdef const double* row
        self.endings = self.zeros((self.failures + 1) * self.width * self.columns)
        for level in range(self.failures - 1, 0, -1):
            for unseen in range(self.width - 1, -1, -1):
                here = self.endings + (level * self.width + unseen) * self.columns
                row = self.moments + (level + unseen) * self.columns
                share = <double> (self.failures - level) / (self.units - level - unseen)
                for k in range(self.columns):
                    seen = row[k] if k < time or level == self.failures - 1 else 0
                    here[k] = share * (seen + here[self.width * self.columns + k])
                    here[k] += (1 - share) * here[self.columns + k] if share < 1 else 0
        return 0

    cdef cnp.ndarray checked(self, removals):
        rows = np.array(removals, np.longlong, ndmin=2, order="C")
        adds_up = (rows.sum(1) == self.width - 1).all()
        if rows.shape[1] != self.failures or rows.min() < 0 or not adds_up:
            raise ValueError("the removals do not add up")
        return rows

    def evaluate(self, removals):
        """A row of sums for each row of removals."""
        cdef cnp.ndarray rows = self.checked(removals)
        cdef Py_ssize_t i, n = len(rows)
        cdef cnp.ndarray result = np.empty((n, self.columns))
        cdef const long long* given = <long long*> cnp.PyArray_DATA(rows)
        cdef double* out = doubles(result)
        with nogil:
            for i in range(n):
                self.score(given + i * self.failures, 1, out + i * self.columns)
        return result

    def placings(self, removals, int source, int amount):
        """A row of sums for each failure to which `amount` units can move from failure `source`.

        Up to that failure the test runs as if they stayed to its end, and after it as if they had
        left at its start. So one pass forwards and one backwards give every row.
        """
        cdef cnp.ndarray scheme = self.checked(removals)
        cdef long long* planned = <long long*> cnp.PyArray_DATA(scheme)
        if not (0 <= source < self.failures and 0 <= amount <= planned[source]):
            raise ValueError("there are not so many units to move")
        cdef cnp.ndarray result = np.empty((self.failures, self.columns))
        cdef cnp.ndarray table = np.zeros((self.width + 1, self.columns))
        cdef cnp.ndarray bands = np.zeros((2, self.failures + 1, 2), np.intc)
        cdef int* staying = <int*> cnp.PyArray_DATA(bands)
        cdef int* leaving = staying + 2 * (self.failures + 1)
        cdef double* out = doubles(result)
        cdef double* ahead = doubles(table)
        planned[source] -= amount
        cdef int level, unseen, k, removed = self.width - 1 - planned[self.failures - 1]
        with nogil:
            self.forwards(planned, amount, leaving, NULL)
            self.forwards(planned, 0, staying, out)
            for level in range(self.failures - 1, 0, -1):
                self.backwards(
                    level, self.units - level - removed, staying[2 * level],
                    max(leaving[2*level + 3], staying[2*level + 1]), ahead,
                )
                for unseen in range(staying[2 * level], staying[2*level + 1] + 1):
                    for k in range(self.columns):
                        out[(level - 1)*self.columns + k] += (
                            self.chances[level*self.width + unseen] * ahead[unseen*self.columns + k]
                        )
                removed -= planned[level - 1]
        return result

    cdef void forwards(
        self, const long long* removals, int removed, int* bands, double* out
    ) noexcept nogil:
        """By level: the first and last likely numbers unseen, their chances and the sums so far."""
        cdef double[MAX_COLUMNS] sums
        cdef double waiting, chance
        cdef const double* row
        cdef int level, unseen, k, first = 0, last = 0, at_risk, time = self.columns - 1
        bands[2] = bands[3] = 0
        for k in range(self.columns):
            sums[k] = self.moments[k] if k < time or self.failures == 1 else 0
        for level in range(1, self.failures + 1):
            if out:
                for k in range(self.columns):
                    out[(level - 1)*self.columns + k] = sums[k]
            if level == self.failures:
                break
            removed += removals[level - 1]
            at_risk, waiting, unseen = self.units - level - removed, 0, first
            while unseen <= removed and (unseen <= last or waiting > UNLIKELY):
                waiting += self.chances[level*self.width + unseen] if unseen <= last else 0
                chance = waiting * (<double> at_risk / (self.units - level - unseen))
                waiting -= chance
                self.chances[(level + 1)*self.width + unseen] = chance
                row = self.moments + (level + unseen) * self.columns
                if out:
                    for k in range(time + (level == self.failures - 1)):
                        sums[k] += chance * row[k]
                unseen += 1
            last = unseen - 1
            while self.chances[(level + 1)*self.width + first] < UNLIKELY:
                first += 1
            bands[2*level + 2], bands[2*level + 3] = first, last

    cdef void backwards(
        self, int level, int at_risk, int first, int last, double* ahead
    ) noexcept nogil:
        """From the sums to come after the next level, by the number unseen, those after this."""
        cdef double[MAX_COLUMNS] later
        cdef double share, seen
        cdef const double* row
        cdef int unseen, k, time = self.columns - 1
        for unseen in range(last, first - 1, -1):
            row = self.moments + (level + unseen) * self.columns
            share = <double> at_risk / (self.units - level - unseen)
            for k in range(self.columns):
                seen = ahead[unseen*self.columns + k]
                seen += row[k] if k < time or level == self.failures - 1 else 0
                later[k] = share*seen + (1 - share)*later[k] if unseen < last else seen
                ahead[unseen*self.columns + k] = later[k]

    def enumerate(self, first, Py_ssize_t count):
        """The same for up to `count` schemes in lexicographic order, from the removals `first`."""
        cdef cnp.ndarray scheme = self.checked(first), result = np.empty((count, self.columns))
        cdef long long* removals = <long long*> cnp.PyArray_DATA(scheme)
        cdef double* out = doubles(result)
        cdef Py_ssize_t done = 0
        cdef int level = 1, final = self.failures - 1, last = final
        cdef long long rest
        self.make_endings()
        while last and not removals[last]:
            last -= 1
        with nogil:
            while done < count:
                self.score(removals, level, out + done * self.columns)
                done += 1
                if not last:
                    break
                rest, removals[last] = removals[last] - 1, 0
                removals[last - 1] += 1
                removals[final] = rest
                level, last = min(last, max(final - 1, 1)), final if rest else last - 1
        return result[:done]
