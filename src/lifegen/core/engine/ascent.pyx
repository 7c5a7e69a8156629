"""Climb a likelihood by Newton's method with a trust radius, freely or with a target held.

Each trial step is brought back to the target's level before it is judged. So every value that is
compared is a true likelihood at that level, and a climb towards a limit gives the supremum.
"""

from libc.math cimport INFINITY, copysign, fabs, isfinite, isinf, sqrt

from .likelihoods cimport Likelihood
from .objective cimport CLEAR
from .targets cimport FUNCTION, Target
from .terms cimport clear, copy, dot, largest

cdef enum:
    MOST_STEPS = 150  # of a climb: enough to cross the range of doubles at the largest radius
    MOST_CORRECTIONS = 25  # to reach a level
    PATIENCE = 8  # steps, after which a climb that is still below the floor is given up

cdef double LARGEST_RADIUS = 16, LEAST_RADIUS = 1e-9
cdef double LONG_MOVE = 3  # along an axis: a correction is cut to this, and more when far out
cdef double FLAT = 1e-10  # a curvature that rounding could fake
cdef double ACROSS = 1  # one that no ridge has along it, near a limit
cdef double CLIFF = 1e4  # times the usual curvature: an end of the support is forming at a failure
cdef double ROUNDING = 1e-14  # of a log-likelihood, relative
# Further along an axis than NEAR_LIMIT, a climb is on its way to a limit, where the formulas lose
# digits. So it stops at a gain that moves a bound by only a millionth of its interval.
NEAR_LIMIT = 8
cdef double LIMIT_GAIN = 2e-6
cdef double FUNCTION_LIMIT_GAIN = 2e-4  # sooner still, since its derivatives are differences
cdef double LIMIT_CURVATURE = 1e-5  # along a flatter direction, a profile drifts no further out
cdef double SETTLED = 0.02  # the gain that a unit step still promises at a peak or a limit
# A spike's barrier starts heavy, so that Newton's steps can follow it, and is then lightened until
# it costs under 1e-4 in log-likelihood (Fiacco and McCormick 1968).
FIRST_BARRIER = 0.05
cdef double LAST_BARRIER = 5e-6, BARRIER_RATIO = 10
cdef double BARRIER_COST = 20  # times its weight: the most that lightening it can gain


cdef class Ascent(Objective):
    def __init__(self, Likelihood likelihood, Target target, moving, int iterates):
        """There is room for so many more iterates."""
        cdef Py_ssize_t n = len(moving)
        Objective.__init__(self, likelihood, target, moving, (iterates + 5) * n * (n + 3))
        self.frame, self.pulls = self.take(n * n), self.take(n * n)
        self.curvature, self.rise = self.take(n), self.take(n)
        self.step, self.across = self.take(n), self.take(n)
        self.trial, self.here, self.there = self.new_iterate(), self.new_jet(), self.new_jet()
        self.barrier, self.level_unit = FIRST_BARRIER, INFINITY
        self.limit_gain = FUNCTION_LIMIT_GAIN if target.kind == FUNCTION else LIMIT_GAIN

    cdef bint restore(self, Iterate* iterate, double level, const double* direction) noexcept nogil:
        """Move along a line to `level`; with no `direction`, along the level's own gradient."""
        cdef const double* line = direction if direction else iterate.level.gradient
        cdef double move, size, longest, gap
        cdef int k, n = self.n
        for _ in range(MOST_CORRECTIONS):
            self.measure(iterate, level, 1)
            longest = largest(n, line)  # whose square may not be a double
            move = 0
            for k in range(n):
                move += iterate.level.gradient[k] * (line[k] / longest)
            gap = level - iterate.level.value
            move = gap / move
            size = fabs(move)
            if not size < INFINITY:
                self.overflowed |= isinf(iterate.level.value) != 0
                return False
            if self.followed < 0 and size > LONG_MOVE:
                move *= min(1.0, (LONG_MOVE + largest(n, iterate.where) / 2) / size)
            for k in range(n):
                iterate.where[k] += move * (line[k] / longest)
            # Far out, a tiny move can change the level greatly, so both must be small.
            if self.followed >= 0 or (size < self.miss and (gap / self.level_unit)**2 < self.miss):
                iterate.level.value = level
                return True
        return False

    cdef double eased(self, const Jet* level, int k) noexcept nogil:
        """The level's slope along an axis; next to none if that axis leads over a cliff."""
        cdef double steepness = fabs(self.here.hessian[k*self.n + k]) / (CLIFF * self.stiffness)
        return level.gradient[k] / max(steepness, 1.0)

    cdef void set_frame(self, const Jet* level, double slope) noexcept nogil:
        """Gram-Schmidt under the Lagrangian's Hessian, stiffest first. `level` may be NULL."""
        cdef double* frame = self.frame
        cdef double* pulls = self.pulls
        cdef double* curvature = self.curvature
        cdef double share
        cdef int i, j, k, stiffest, n = self.n, m = 0, pivot = -1
        if level:
            pivot = 0
            for k in range(n):
                if fabs(self.eased(level, k)) > fabs(self.eased(level, pivot)):
                    pivot = k
        for j in range(n):
            if j == pivot:
                continue
            clear(n, frame + m*n)
            frame[m*n + j] = 1
            for k in range(n):
                pulls[m*n + k] = -self.here.hessian[j*n + k]
            if level:
                frame[m*n + pivot] = share = -level.gradient[j] / level.gradient[pivot]
                for k in range(n):
                    pulls[m*n + k] += slope * level.hessian[j*n + k] + share * (
                        slope * level.hessian[pivot*n + k] - self.here.hessian[pivot*n + k]
                    )
            m += 1
        self.directions = m
        for i in range(m):
            stiffest = i
            for j in range(i, m):
                share = 1 / sqrt(dot(n, frame + j*n, frame + j*n))
                for k in range(n):
                    frame[j*n + k] *= share
                    pulls[j*n + k] *= share
                curvature[j] = dot(n, pulls + j*n, frame + j*n)
                if fabs(curvature[j]) > fabs(curvature[stiffest]):
                    stiffest = j
            j = stiffest
            curvature[i], curvature[j] = curvature[j], curvature[i]
            for k in range(n):
                frame[i*n + k], frame[j*n + k] = frame[j*n + k], frame[i*n + k]
                pulls[i*n + k], pulls[j*n + k] = pulls[j*n + k], pulls[i*n + k]
            self.rise[i] = dot(n, frame + i*n, self.here.gradient)
            if not curvature[i]:
                continue
            for j in range(i + 1, m):
                share = dot(n, pulls + i*n, frame + j*n) / curvature[i]
                for k in range(n):
                    frame[j*n + k] -= share * frame[i*n + k]
                    pulls[j*n + k] -= share * pulls[i*n + k]

    cdef double propose(self, double radius, double* gain) noexcept nogil:
        """Set Newton's step, cut to `radius` in each direction on its own. Return its size."""
        cdef double along, most = 0
        cdef int i, k
        gain[0] = 0
        clear(self.n, self.step)
        for i in range(self.directions):
            along = fabs(self.rise[i]) / max(fabs(self.curvature[i]), FLAT)
            along = radius if self.curvature[i] < -FLAT else min(along, radius)
            gain[0] += along * (fabs(self.rise[i]) - along * self.curvature[i] / 2)
            most = max(most, along)
            for k in range(self.n):
                self.step[k] += copysign(along, self.rise[i]) * self.frame[i*self.n + k]
        return most

    cdef bint ascend(self, Iterate* iterate, bint held) noexcept nogil:
        """Climb under the present barrier. Return whether there was a way up."""
        cdef Iterate* trial = &self.trial
        cdef double* across = self.across
        cdef double radius = 1, level = iterate.level.value, gain, most, tolerance, sag, least
        cdef bint is_walled = False  # a step has led to where digits are lost
        cdef bint regains = False  # so only the way back to the ridge is left, to see its slope
        cdef int i, k, turn, directions, n = self.n
        if not self.expand(iterate.where, &self.here):
            return False
        iterate.margin, iterate.strain = self.margin, self.strain
        for turn in range(MOST_STEPS + 1):
            if turn > PATIENCE and self.here.value < self.floor:
                return False
            if held:
                if not iterate.curved:
                    self.measure(iterate, level, 2)
                    iterate.level.value = level
                most = largest(n, iterate.level.gradient)  # whose square may not be a double
                for k in range(n):
                    across[k] = self.eased(&iterate.level, k) / most
                most = dot(n, across, iterate.level.gradient)
                for k in range(n):
                    across[k] /= most
                iterate.slope = dot(n, self.here.gradient, across)
                if not isfinite(iterate.slope):
                    return False
            self.set_frame(&iterate.level if held else NULL, iterate.slope)
            directions = self.directions
            while regains and self.directions and self.curvature[self.directions - 1] < ACROSS:
                self.directions -= 1
            tolerance = self.gain + ROUNDING * fabs(self.here.value)
            if largest(n, iterate.where) + self.head_start > NEAR_LIMIT:
                tolerance = max(tolerance, self.limit_gain)
            self.propose(1, &gain)
            iterate.settled = gain < SETTLED
            if gain < tolerance:
                self.here.value += gain
                is_walled = regains
                break
            while radius > LEAST_RADIUS and turn < MOST_STEPS:
                most, sag = self.propose(radius, &gain), 0
                if held:  # how far the surface curves away from the step
                    for k in range(n):
                        sag += self.step[k] * dot(n, iterate.level.hessian + k*n, self.step) / 2
                    sag = sag if fabs(sag) * largest(n, across) < 2 * most else 0
                for k in range(n):
                    trial.where[k] = iterate.where[k] + self.step[k]
                    if sag:
                        trial.where[k] -= sag * across[k]
                if not held or self.restore(trial, level, across):
                    if self.expand(trial.where, &self.there) and self.there.value > self.here.value:
                        break
                    is_walled |= self.has_lost_digits
                radius = most / 4 if gain > tolerance / 10 else 0
            else:
                if regains or not is_walled or turn == MOST_STEPS:
                    break
                regains, radius = True, 1
                continue
            trial.slope, trial.settled = iterate.slope, iterate.settled
            trial.margin, trial.strain = self.margin, self.strain
            self.steps += 1
            self.assign(iterate, trial)
            self.here, self.there = self.there, self.here
            radius = min(max(radius, 2 * most), LARGEST_RADIUS)
        iterate.loglik, iterate.flat = self.here.value, False
        if is_walled:  # a limit that is approached as slowly as 1/distance has so much left to give
            self.directions, gain = directions, 0
            for i in range(directions):  # along the ridge, the curvature is now only rounding
                gain += fabs(self.rise[i]) if self.curvature[i] < ACROSS else 0
            iterate.strain += gain * largest(n, iterate.where)
        for i in range(self.directions):
            iterate.flat |= self.curvature[i] < 4 * self.gain
        if held:
            copy(n, across, iterate.tangent)
            least = FLAT
            if largest(n, iterate.where) + self.head_start > NEAR_LIMIT:
                least = LIMIT_CURVATURE
            for i in range(self.directions):
                most = dot(n, self.pulls + i*n, across) / max(fabs(self.curvature[i]), least)
                for k in range(n):
                    iterate.tangent[k] -= most * self.frame[i*n + k]
            iterate.curvature = 0
            for k in range(n):
                iterate.curvature -= iterate.tangent[k] * dot(
                    n, self.here.hessian + k*n, iterate.tangent
                )
        return True

    cdef bint lower_barrier(self, const Iterate* iterate) noexcept nogil:
        """Lighten the barrier, unless it is light already or does not act on `iterate`."""
        if iterate.margin >= CLEAR or self.barrier < 2 * LAST_BARRIER:
            return False
        self.barrier /= BARRIER_RATIO
        return True

    cdef bint maximise(self, Iterate* iterate, bint held, double wanted) noexcept nogil:
        """Climb under ever lighter barriers, while the log-likelihood may yet reach `wanted`."""
        self.barrier = FIRST_BARRIER
        if not self.ascend(iterate, held):
            return False
        while iterate.loglik + BARRIER_COST * self.barrier > wanted and self.lower_barrier(iterate):
            self.ascend(iterate, held)
        return True
