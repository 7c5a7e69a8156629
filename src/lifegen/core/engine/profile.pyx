"""The profile of a likelihood along a target: its bounds, and the signed roots of simulated tests.

A root is that of twice the fall from the peak. It is close to linear in the target's level.
"""

cimport numpy as cnp
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN, copysign, fabs, fmax, fmin, isfinite, isnan, log, sqrt

from itertools import islice

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.links cimport is_line
from .ascent cimport FIRST_BARRIER, NEAR_LIMIT, Ascent
from .likelihoods cimport Likelihood
from .objective cimport CLEAR, LARGEST_POSITION, Iterate
from .targets cimport FUNCTION, Target
from .terms cimport clear, copy, largest, term_count

cnp.import_array()

cpdef enum Ending:  # of a walk along the profile
    FOUND  # it has fallen by the amount that was asked for
    EXTRAPOLATED  # it has, but would fall later in a limit of the family that doubles cannot reach
    OPEN  # it never does
    BLOCKED  # the target itself goes no further, or only into a spike
    LOST  # it could not be followed
    STRAINED  # as EXTRAPOLATED, but by too much to tell; a fit at a limit takes it as it is

cdef enum:
    MOST_LEVELS = 400  # of a walk
    MOST_BISECTIONS = 50
    MOST_STEPS = 3000  # of all a walk's climbs; only one that creeps up a ridge takes more
    MOST_FUNCTION_STEPS = 300  # the same where each step calls Python
    TOGETHER = 64  # simulated tests that are taken at a time, without the GIL

cdef double GAIN = 1e-8, MISS = 1e-7  # tolerances of a climb, which leave a bound 8 digits
cdef double ROUGH_GAIN = 1e-6  # for a function, whose derivatives are differences
cdef double GAIN_AT_LIMIT = 5e-5  # for a fit at one, whose own height is no more exact
cdef double LOOSE_GAIN = 1e-5  # for a point that is only a start
cdef double NUDGE = 1e-3  # the fall at which a coordinate that is on an end starts
cdef double HOPELESS = 100  # below the cut, in log-likelihood
cdef double LAST_STEP = 1e-5  # standard errors; the error is then its square
cdef double NEAR_ROOT = 1e-3  # from which that last step may be taken
cdef double LEAST_STEP = 1e-9  # standard errors: a walk that needs shorter ones has stalled
cdef double CLOSE_ENOUGH = 0.01  # to the root, for a stalled walk
cdef double NOISE = 1e-5  # of the log-likelihood near a limit, where its slope is not to be trusted
cdef double SHALLOW = 0.05, SLOWED = 0.7  # a root that is all but 0; a share of its mean slope
cdef double LEVELLING = 100  # times the fall to come, that must still leave it above the cut
# So far from the estimate a profile that has levelled off is taken to stay so: a factor of e^10 on
# a log scale, or so many standard errors on a linear one. A mixture's is level between its parts.
cdef double FAR_IN_LOGS = 10, FAR_IN_ERRORS = 300
cdef double OUT_IN_LOGS = 3, OUT_IN_ERRORS = 10  # that is enough if doubles let it go no further
cdef double NEAR_IN_ERRORS = 3
cdef double RUNNING_AWAY = 1e4  # how much faster than at first the point moves with the level
cdef double FLAT_SLOPE = 0.01  # of a profile, for a unit step along an axis
cdef double BESIDE = 1e-4  # along an axis: a step that a stalled walk could not resolve
cdef double GREAT_STRAIN = 0.5  # in log-likelihood: then the range of doubles has made the bound
# A strain is a first-order estimate. Against the Frechet and log-logistic limits of two families, a
# mean needed up to twice its move, if that was under 4% of the way from the estimate; else far more.
cdef double SLIGHT_STRAIN = 0.002, MOST_EXTRAPOLATED = 0.04, EXTRAPOLATION = 2
cdef double ON_SPIKE = 0.01  # the margin of a maximum that only the barrier holds
cdef double OUT_AT_LIMIT = 4  # along an axis, from the estimate


cdef class Profile(Ascent):
    """The profile over the `moving` coordinates, on axes that suit the likelihood at `origin`.

    `highest` is the greatest log-likelihood that it has met clear of a spike, at `highest_point`.
    A walk counts as far out only when it is far past the origin, and also past the level `usual`.
    """

    cdef Iterate last, next, held, spare
    cdef double* origin
    cdef double* best
    cdef readonly double highest
    cdef public double usual
    cdef double slack  # the strain of the estimate itself, at a limit that is slow to come
    cdef double start, error  # the level at the origin, and about its standard error
    cdef double near  # a distance from that level, within which a bound is to be expected

    def __init__(self, Likelihood likelihood not None, Target target, moving, origin):
        cdef cnp.ndarray given = sized(origin, likelihood.size)
        cdef Py_ssize_t n = len(moving)
        Ascent.__init__(self, likelihood, target, moving, 5 + 2 * likelihood.size // n)
        self.last, self.next = self.new_iterate(), self.new_iterate()
        self.held, self.spare = self.new_iterate(), self.new_iterate()
        self.origin, self.best = self.take(self.size), self.take(self.size)
        self.reset(doubles(given))
        self.usual = NAN
        self.target.check()

    cdef void reset(self, const double* origin) noexcept nogil:
        self.gain, self.miss, self.floor, self.highest = GAIN, MISS, -INFINITY, -INFINITY
        if self.target.kind == FUNCTION:
            self.gain = ROUGH_GAIN
        self.centre_on(origin, NUDGE)
        copy(self.size, self.point, self.origin)
        self.start, self.error, self.level_unit = NAN, NAN, INFINITY

    cdef tuple point_of(self, const Iterate* iterate):
        self.locate(iterate.where)
        return tuple([self.point[j] for j in range(self.size)])

    @property
    def highest_point(self):
        return tuple([self.best[j] for j in range(self.size)])

    @property
    def is_settled(self):
        """Whether the last climb ended at a peak or a limit, and was not still rising."""
        return self.last.settled

    cdef void note(self, const Iterate* iterate) noexcept nogil:
        if iterate.loglik > self.highest and iterate.margin >= CLEAR:
            self.locate(iterate.where)
            self.highest = iterate.loglik
            copy(self.size, self.point, self.best)

    def maximum(self, start, double level=NAN, double wanted=-INFINITY):
        """Climb from `start`, with the target held at `level` unless that is NaN.

        Return the log-likelihood, the point and its margin; or None if it stays far below `wanted`.
        """
        cdef const double* point = doubles(start := sized(start, self.size))
        cdef bint found, held = not isnan(level)
        with nogil:
            self.floor = wanted - HOPELESS
            found = self.place(point, self.last.where)
            found = found and (not held or self.restore(&self.last, level, NULL))
            found = found and self.maximise(&self.last, held, wanted)
            if found:
                self.note(&self.last)
        self.target.check()
        return (self.last.loglik, self.point_of(&self.last), self.last.margin) if found else None

    def set_at_limit(self, double slack, dict units not None):
        """The estimate is at a limit, beyond which about `slack` is still to gain.

        Beside a cliff, a curvature is no guide to a large change. `units` has that for some of the
        coordinates that range over the whole line.
        """
        cdef int k
        for k in range(self.n):
            self.axes[k].unit = units.get(self.axes[k].index, self.axes[k].unit)
        self.head_start, self.slack = 2 * NEAR_LIMIT, slack
        self.stiffness = max(1.0, (<Likelihood> self.likelihood).failures)  # the origin's is unusual
        self.limit_gain = max(self.limit_gain, GAIN_AT_LIMIT)

    def tangent(self):
        """How the maximum at the origin moves along each axis, as the target's level rises."""
        cdef int k
        if not self.place(self.origin, self.last.where):
            return None
        self.measure(&self.last, NAN, 2)
        self.gain = INFINITY  # so that it takes no step
        found = self.ascend(&self.last, True)
        self.gain = GAIN
        return [self.last.tangent[k] * self.rate(k) for k in range(self.n)] if found else None

    cdef double rate(self, int k) noexcept nogil:
        """Of a coordinate's position on its link, along its axis; 0 if that folds at an end."""
        return 0 if self.axes[k].fold else self.axes[k].unit

    def bound(self, start, double peak, double root):
        """Follow the profile from `start`, or from the origin if that is None, to a signed root.

        Return the Ending; the level and the value there; and the last point, with its margin. The
        level is NaN if the target has none at the start, or if that is outside the region.
        """
        cdef const double* point = self.origin
        cdef double level
        cdef Ending ending
        if start is not None:
            point = doubles(start := sized(start, self.size))
        with nogil:
            ending = self.follow(point, peak, root, &level)
        if start is not None and not depth_of(&self.last, peak) < fabs(root) + CLOSE_ENOUGH:
            ending, level = LOST, NAN  # it never was in the region
        self.target.check()
        value = self.target.value_at(level)
        return ending, level, value, self.point_of(&self.last), self.last.margin

    def near_bound(self, start, double peak, double root):
        """Return a point close to the one that `bound` reaches, and its level, more quickly."""
        cdef const double* point = doubles(start := sized(start, self.size))
        cdef double level, gain = self.gain
        with nogil:
            self.gain = LOOSE_GAIN
            self.follow(point, peak, root, &level)
            self.gain = gain
        self.target.check()
        return self.point_of(&self.last), level

    cdef Ending follow(
        self, const double* point, double peak, double root, double* level
    ) noexcept nogil:
        cdef Iterate* last = &self.last
        cdef Ending ending = FOUND
        cdef double secant
        cdef int way = 1 if root > 0 else -1
        level[0], last.margin, last.loglik = NAN, INFINITY, -INFINITY
        self.floor, self.barrier = peak - HOPELESS - root * root, FIRST_BARRIER
        if not self.place(point, last.where):
            return LOST
        self.measure(last, NAN, 2)
        if not isfinite(last.level.value):
            return LOST
        level[0] = last.level.value
        if isnan(self.start):
            self.start, self.level_unit = level[0], largest(self.n, last.level.gradient)
        elif self.target.kind == FUNCTION:  # which may be all but flat at the origin
            secant = fabs(level[0] - self.start) / (1 + largest(self.n, last.where))
            self.level_unit = max(self.level_unit, secant)
        if root:
            ending = self.walk(peak, fabs(root), way, level)
            while ending != OPEN and self.gain < LOOSE_GAIN and self.lower_barrier(last):
                ending = self.walk(peak, fabs(root), way, level)
        if ending in (LOST, BLOCKED) and self.gain < LOOSE_GAIN and last.margin > ON_SPIKE:
            if depth_of(last, peak) < fabs(root):
                ending = self.bisect(ending, peak, fabs(root), way, level)
        if ending == FOUND and root and last.strain - self.slack > SLIGHT_STRAIN:
            ending = self.extrapolate(way, level)
        if ending == OPEN:
            level[0] = copysign(INFINITY, root)
        return ending

    cdef inline bint is_strained(self) noexcept nogil:
        return self.last.strain - 2*self.slack > GREAT_STRAIN

    cdef Ending extrapolate(self, int way, double* bound) noexcept nogil:
        """Move a bound out by what doubles have kept from it, if that is little."""
        cdef double move = -way * (self.last.strain - self.slack) / self.last.slope
        if 0 < move < MOST_EXTRAPOLATED * fabs(bound[0] - self.start):
            bound[0] += way * EXTRAPOLATION * move
            return EXTRAPOLATED
        if self.has_gone(way, FAR_IN_LOGS, INFINITY):
            return OPEN
        # A parameter that drives another out of the range of doubles is itself on its way out.
        if self.followed >= 0 and self.is_strained() and self.has_gone(way, 1, INFINITY):
            return OPEN
        return STRAINED if self.head_start else LOST

    cdef Ending bisect(
        self, Ending ending, double peak, double root, int way, double* bound
    ) noexcept nogil:
        """Take up a walk that has stalled with this ending, by climbs that start nearer the origin.

        Far out, a ridge can be too sharp to follow, though a climb can still reach it.
        """
        cdef Iterate* last = &self.last
        cdef Iterate* there = &self.next
        cdef double level, outside = NAN, step = self.error / 10
        cdef int k
        self.floor = -INFINITY
        for _ in range(MOST_BISECTIONS):
            level = bound[0] + way * step if isnan(outside) else (bound[0] + outside) / 2
            for k in range(self.n):
                there.where[k] = last.where[k]
                if fabs(last.where[k]) > OUT_AT_LIMIT:
                    there.where[k] *= OUT_AT_LIMIT / largest(self.n, last.where)
            if (
                self.restore(there, level, NULL) and self.ascend(there, True)
                and depth_of(there, peak) <= root
            ):
                bound[0], step = level, 2 * step
                self.assign(last, there)
            else:
                outside = level
            if isnan(outside) and self.has_gone(way, 3 * FAR_IN_LOGS, FAR_IN_ERRORS):
                return OPEN
            if fabs(outside - bound[0]) < LAST_STEP * self.error:
                break
            if depth_of(last, peak) > root - self.limit_gain:
                break
        return self.ending_at_cut(way) if depth_of(last, peak) > root - CLOSE_ENOUGH else ending

    cdef Ending walk(self, double peak, double root, int way, double* bound) noexcept nogil:
        """Step the level outwards, each time from the last maximum that is known to be inside."""
        cdef Iterate* here = &self.last
        cdef Iterate* there = &self.next
        cdef double level, depth, fall, more, chord, value, reach, speed = 0
        cdef const double* line
        cdef bint is_level = False, was_close = False
        cdef int k, n = self.n
        self.overflowed, self.steps = False, 0
        if not self.ascend(here, True):
            return LOST
        self.note(here)
        cdef double scale = 1 / largest(n, here.tangent)
        cdef double se = min(1 / sqrt(here.curvature), scale) if here.curvature > 0 else scale
        if isnan(self.error):
            self.error = se
            self.near = NEAR_IN_ERRORS / sqrt(here.curvature) if here.curvature > 0 else 0
        cdef double step = se * max(root - depth_of(here, peak), NEAR_ROOT)
        for _ in range(MOST_LEVELS):
            bound[0] = here.level.value
            if step < LEAST_STEP * se + 1e-14 * fabs(bound[0]) or depth_of(here, peak) > root:
                break
            if self.steps > (MOST_FUNCTION_STEPS if self.target.kind == FUNCTION else MOST_STEPS):
                break
            level, depth = here.level.value + way * step, INFINITY
            for k in range(n):
                there.where[k] = here.where[k] + way * step * here.tangent[k]
            line = here.tangent if self.head_start else here.level.gradient
            if self.restore(there, level, line) and self.ascend(there, True):
                depth = depth_of(there, peak)
            if depth > 2 * root + 2:
                step /= 2.5
                continue
            fall = -way * there.slope / max(depth, 1e-9)
            more = (root - depth) / fall if fall > 0 else INFINITY
            if fabs(root - depth) < self.limit_gain and (
                largest(n, there.where) + self.head_start > NEAR_LIMIT
            ):
                if was_close:  # another step has not helped: the climbs are no more exact than that
                    more = 0
                was_close = True
            if fabs(more) < LAST_STEP * se and fabs(root - depth) < NEAR_ROOT:
                self.assign(here, there)
                bound[0] = level + way * more
                return self.ending_at_cut(way)
            if depth > root:
                chord = (root - depth_of(here, peak)) / (depth - depth_of(here, peak))
                step = step + more if 0.1 * step < step + more < step else step * max(chord, 0.1)
                continue
            value = self.target.value_at(level)
            is_level = LEVELLING * fall_to_come(here, there, way) < (root*root - depth*depth) / 2
            is_level |= step > se and -NOISE < there.loglik - here.loglik < 1000 * NOISE
            # Far from a peak that is only very wide, the root still grows as it has all along.
            is_level &= depth < SHALLOW or (
                (depth - depth_of(here, peak)) * fabs(level - self.start) < SLOWED * depth * step
            )
            for k in range(n):
                speed = max(speed, fabs(there.where[k] - here.where[k]) / step)
            self.assign(here, there)
            self.note(here)
            if not (value < self.target.ends.high if way > 0 else value > self.target.ends.low):
                return OPEN
            if is_level and self.has_gone(way, FAR_IN_LOGS, FAR_IN_ERRORS):
                return OPEN
            reach = 1.5 + largest(n, here.where) / 3
            step = min(more, 2 * step, reach / largest(n, here.tangent))
        depth = depth_of(here, peak)
        if root < depth < root + CLOSE_ENOUGH and way * here.slope < 0:  # it set out just beyond
            bound[0] += (depth - root) * depth / here.slope
        if depth > root - CLOSE_ENOUGH:
            return self.ending_at_cut(way)
        if self.ends_beside(peak - root * root / 2, way):
            return OPEN
        if here.margin < ON_SPIKE:
            return BLOCKED
        if self.has_gone(way, OUT_IN_LOGS, OUT_IN_ERRORS) and (is_level or self.overflowed):
            return OPEN
        if self.has_gone(way, LARGEST_POSITION / 2, INFINITY):
            return OPEN
        if not fabs(here.slope) * self.level_unit < FLAT_SLOPE:  # then it only creeps
            speed = 0
        speed = max(speed, largest(n, here.tangent))
        return BLOCKED if speed * max(scale, self.level_unit) > RUNNING_AWAY else LOST

    cdef bint ends_beside(self, double cut, int way) noexcept nogil:
        """Whether the level is infinite just past the last point, and still within the region.

        So it is for a quantile, once too few units can fail at all.
        """
        cdef Iterate* beside = &self.next
        cdef double step = way * BESIDE / largest(self.n, self.last.level.gradient)
        cdef int k
        for k in range(self.n):
            beside.where[k] = self.last.where[k] + step * self.last.level.gradient[k]
        self.measure(beside, NAN, 1)
        if beside.level.value != way * INFINITY or not self.expand(beside.where, &self.there):
            return False
        if self.there.value > cut:
            copy(self.n, beside.where, self.last.where)
        return self.there.value > cut

    cdef bint has_gone(self, int way, double logs, double errors) noexcept nogil:
        """Whether the walk is so far past the origin: in logs, or on a line in standard errors."""
        cdef double level = self.last.level.value
        cdef double gone = fmin(way * (level - self.start), way * (level - self.usual))
        if is_line(self.target.ends):
            return gone > errors * fmax(self.error, self.level_unit / 10 if self.head_start else 0)
        return gone > max(logs, 3 * self.error)

    cdef Ending ending_at_cut(self, int way) noexcept nogil:
        """The profile may have fallen only at the range of doubles, or at a spike very far out.

        A level that is still near the estimate by then may as well converge as run away.
        """
        if self.is_strained() and self.has_gone(way, OUT_IN_LOGS, OUT_IN_ERRORS):
            if is_line(self.target.ends) and fabs(self.last.level.value - self.start) < self.near:
                return LOST
            return OPEN
        if self.last.margin < ON_SPIKE and self.has_gone(way, 3 * FAR_IN_LOGS, INFINITY):
            return OPEN
        return FOUND

    def bounds(self, likelihoods, points, peaks, roots):
        """The values of `bound` for other samples, each from its own estimate; NaN if it is LOST."""
        cdef cnp.ndarray heights = as_doubles(peaks), depths = as_doubles(roots)
        cdef Py_ssize_t i = 0, k, count = len(heights), ways = len(depths)
        cdef cnp.ndarray given = sized(points, count * self.size), result = new_doubles(count * ways)
        cdef const double* point = doubles(given)
        cdef const double* peak = doubles(heights)
        cdef const double* root = doubles(depths)
        cdef double* out = doubles(result)
        cdef PyObject* group[TOGETHER]
        cdef double level
        cdef int j, size
        result.fill(NAN)
        while kept := list(islice(likelihoods, min(count - i, TOGETHER))):
            size = self.gather(kept, group)
            with nogil:
                for j in range(size):
                    if group[j] and not isnan(peak[i]):
                        self.likelihood = group[j]
                        self.reset(point + i*self.size)
                        for k in range(ways):
                            if self.follow(self.origin, peak[i], root[k], &level) != LOST:
                                out[i*ways + k] = self.target.value_at(level)
                    i += 1
            self.likelihood = <void*> self.kept
        self.target.check()
        return result.reshape(count, ways)

    def peaks(self, likelihoods, Py_ssize_t count):
        """Where other samples' climbs from the origin end, and their terms; NaN without a peak."""
        cdef Py_ssize_t i = 0, width = term_count(self.size)
        cdef cnp.ndarray points = new_doubles(count * self.size), terms = new_doubles(count * width)
        cdef double* point = doubles(points)
        cdef double* out = doubles(terms)
        cdef Iterate* last = &self.last
        cdef PyObject* group[TOGETHER]
        cdef int j, size
        points.fill(NAN)
        terms.fill(NAN)
        while kept := list(islice(likelihoods, min(count - i, TOGETHER))):
            size = self.gather(kept, group)
            with nogil:
                for j in range(size):
                    self.likelihood = group[j]
                    clear(self.n, last.where)
                    if group[j] and self.maximise(last, False, -INFINITY) and not last.flat:
                        if largest(self.n, last.where) < OUT_AT_LIMIT and self.locate(last.where):
                            copy(self.size, self.point, point + i*self.size)
                            (<Likelihood> group[j]).evaluate(self.point, out + i*width, self.scratch)
                    i += 1
            self.likelihood = <void*> self.kept
        return points.reshape(count, self.size), terms.reshape(count, width)

    cdef int gather(self, list likelihoods, PyObject** group) except -1:
        cdef Likelihood likelihood
        cdef int j
        for j, likelihood in enumerate(likelihoods):
            group[j] = NULL if likelihood is None else <PyObject*> likelihood
            if group[j] and (
                likelihood.size != self.size
                or likelihood.scratch_size > (<Likelihood> self.kept).scratch_size
            ):
                raise ValueError("these are likelihoods of another model")
        return len(likelihoods)

    def roots(self, estimate, likelihoods, Py_ssize_t count, double gain):
        """The signed root of each of `count` tests that were simulated under the origin.

        It is positive if the origin's level is above the test's estimate, and NaN if the test is
        invalid or its likelihood runs up a spike. Where it has no maximum, its supremum stands for
        that. `estimate` is the real sample's. Climbs stop at a rise of `gain`.
        """
        cdef cnp.ndarray result = new_doubles(count), home = new_doubles(self.n)
        cdef double* out = doubles(result)
        cdef double* start = doubles(home)
        cdef bint has_spikes = (<Likelihood> self.kept).has_spikes
        cdef PyObject* group[TOGETHER]
        cdef Py_ssize_t i = 0
        cdef int j, size
        result.fill(NAN)
        self.place(self.origin if has_spikes else doubles(sized(estimate, self.size)), start)
        self.start_held(start)
        self.gain, self.miss = gain, min(0.1, 1 / sqrt(self.stiffness)) * sqrt(gain)
        while kept := list(islice(likelihoods, min(count - i, TOGETHER))):
            size = self.gather(kept, group)
            with nogil:
                for j in range(size):
                    if group[j]:
                        self.likelihood = group[j]
                        if has_spikes:  # a threshold's room depends on the sample
                            self.set_rooms(self.origin)
                            self.measure(&self.held, NAN, 2)
                        out[i] = self.signed_root(start)
                    i += 1
            self.likelihood = <void*> self.kept
        self.target.check()
        return result

    cdef void start_held(self, const double* home) noexcept nogil:
        """Set where the held climbs start: at the origin, unless that lies out at a limit.

        From there no climb would find its way back, so they then start nearer to `home`.
        """
        cdef Iterate* nearer = &self.next
        clear(self.n, self.held.where)
        self.measure(&self.held, NAN, 2)
        if not largest(self.n, home) > OUT_AT_LIMIT:
            return
        self.gain = 0.05
        copy(self.n, home, self.spare.where)
        self.measure(&self.spare, NAN, 1)
        self.assign(nearer, &self.spare)
        self.assign(&self.last, &self.held)
        if self.restore(nearer, self.held.level.value, self.spare.level.gradient):
            if self.ascend(nearer, True) and self.ascend(&self.last, True):
                if nearer.loglik > self.last.loglik - 0.5:
                    self.assign(&self.held, nearer)

    cdef double signed_root(self, const double* home) noexcept nogil:
        cdef Iterate* held = &self.last
        cdef Iterate* free = &self.next
        cdef double level = self.held.level.value
        self.assign(held, &self.held)
        if not self.maximise(held, True, -INFINITY):
            return NAN
        self.assign(free, held)
        self.maximise(free, False, -INFINITY)
        if free.flat or not free.settled:
            copy(self.n, home, self.spare.where)
            if self.maximise(&self.spare, False, -INFINITY) and self.spare.loglik > free.loglik:
                free = &self.spare
        if free.margin < ON_SPIKE:
            return NAN
        self.measure(free, level, 1)
        cdef double side = level - free.level.value
        return copysign(
            sqrt(2 * max(free.loglik - held.loglik, 0.0)), -held.slope if isnan(side) else side
        )


cdef inline double depth_of(const Iterate* iterate, double peak) noexcept nogil:
    return sqrt(max(2 * (peak - iterate.loglik), 0.0))


cdef double fall_to_come(const Iterate* before, const Iterate* last, int way) noexcept nogil:
    """How much further the profile falls, if its slope goes on dying away as it has."""
    cdef double step = fabs(last.level.value - before.level.value)
    cdef double earlier = -way * before.slope, later = -way * last.slope
    if 0 < later < earlier / 1.2:
        return later * step / log(earlier / later)
    if later * step > 1e-9 or 0 < 2 * earlier < later:
        return INFINITY
    return 10 * step * max(fabs(earlier), fabs(later))
