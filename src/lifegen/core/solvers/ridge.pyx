"""A likelihood in one or two parameters, seen as a ridge: its shape beside a point in each lane.

The ridge runs along the coordinate that curves less, and a Newton step in the other leads to its
profile. With one parameter, the profile is the likelihood itself.
"""

from libc.math cimport INFINITY, NAN, copysign
from libc.string cimport memset

from lifegen.core.special cimport exp, fabs
from lifegen.core.table cimport kernel

from .newton cimport moved_by, slope_of
from .tuning cimport FIRST_RADIUS, STICKY


cdef void open_ridge(Ridge* ridge, const Space* space, int size) noexcept nogil:
    cdef int j
    memset(ridge, 0, sizeof(Ridge))
    ridge.space, ridge.size = space, size
    for j in range(size):
        if not space.fixed >> j & 1:
            ridge.index[ridge.free] = j
            ridge.free += 1


cdef inline bint is_positive(const Space* space, int j) noexcept nogil:
    """The usual range, for which `moved_by` and `slope_of` are taken in vectors."""
    return space.low[j] == 0 and space.high[j] == INFINITY


cdef void move(Ridge* ridge, double* theta) noexcept nogil:
    """Take each lane's step, and put the free parameters in their places in `theta`."""
    take_steps(ridge, theta)


cdef kernel take_steps(Ridge* ridge, double* theta) noexcept nogil:
    cdef double[2][LANES] grown
    cdef int i, j, lane
    for i in range(2 * LANES):
        (&grown[0][0])[i] = (&ridge.base[0][0])[i] * exp((&ridge.step[0][0])[i])
    for i in range(ridge.free):
        j = ridge.index[i]
        if not is_positive(ridge.space, j):
            for lane in range(LANES):
                grown[i][lane] = moved_by(ridge.space, j, ridge.base[i][lane], ridge.step[i][lane])
        for lane in range(LANES):
            theta[j*LANES + lane] = grown[i][lane]
        for lane in range(LANES):
            ridge.trial.theta[i][lane] = grown[i][lane]


cdef void survey(Ridge* ridge, const double* totals, const Points* last) noexcept nogil:
    """Complete the trial points from their totals. Each keeps the heading of its `last` point."""
    find_profile(ridge, totals, last)


cdef kernel find_profile(Ridge* ridge, const double* totals, const Points* last) noexcept nogil:
    cdef double[2][LANES] slopes, gradient, diagonal, heading
    cdef double[LANES] bends, values, cross
    cdef const double* hessian = totals + (1 + ridge.size) * LANES
    cdef int i, j, lane
    for i in range(ridge.free):
        j = ridge.index[i]
        for lane in range(LANES):
            slopes[i][lane], bends[lane] = ridge.trial.theta[i][lane], 1
        if not is_positive(ridge.space, j):
            for lane in range(LANES):
                slopes[i][lane] = slope_of(ridge.space, j, slopes[i][lane], &bends[lane])
        for lane in range(LANES):
            gradient[i][lane] = totals[(1 + j)*LANES + lane] * slopes[i][lane]
            diagonal[i][lane] = -gradient[i][lane] * bends[lane] - (
                hessian[j*(j + 3)//2*LANES + lane] * slopes[i][lane] * slopes[i][lane]
            )
    hessian += (j*(j + 1)//2 + ridge.index[0]) * LANES
    if ridge.free == 1:
        for lane in range(LANES):
            slopes[1][lane], gradient[1][lane], diagonal[1][lane] = 0, 0, 1e100
    for lane in range(LANES):
        values[lane], cross[lane] = totals[lane], -hessian[lane] * slopes[0][lane] * slopes[1][lane]
        heading[0][lane], heading[1][lane] = last.along[0][lane], last.along[1][lane]

    cdef Points* at = &ridge.trial
    cdef double a, b, c, first, second, held, inverse, steep, lean, off, rise, curve, way, lift
    cdef bint pivot, is_sound
    for lane in range(LANES):
        a, b, c = diagonal[0][lane], cross[lane], diagonal[1][lane]
        first, second, held = gradient[0][lane], gradient[1][lane], ridge.held[lane] * fabs(b)
        pivot = ((a > c) | ((held > 0) & (held < STICKY*a))) & ((held >= 0) | (-held >= STICKY*c))
        inverse, steep = 1 / (a if pivot else c), first if pivot else second
        lean, off = -b * inverse, steep * inverse
        rise, curve = (second if pivot else first) + lean*steep, (c if pivot else a) + lean*b
        first, second, lift = lean if pivot else 1, 1 if pivot else lean, steep * off / 2
        way = copysign(1, first*heading[0][lane] + second*heading[1][lane])
        is_sound = (inverse > 0) & (fabs(values[lane] + rise + curve + off) < INFINITY)
        ridge.slopes[0][lane], ridge.slopes[1][lane] = slopes[0][lane], slopes[1][lane]
        ridge.matrix[0][lane], ridge.matrix[1][lane], ridge.matrix[2][lane] = a, b, c
        at.along[0][lane], at.along[1][lane] = way * first, way * second
        at.pivot[lane], at.off[lane] = 1.0 if pivot else -1.0, fabs(off) if is_sound else NAN
        at.lift[lane], at.height[lane] = lift, values[lane] + lift
        at.slack[lane], at.rise[lane], at.curve[lane] = 2 * lift * fabs(off), way * rise, curve
        off = off if fabs(off) < FIRST_RADIUS else copysign(FIRST_RADIUS, off)
        at.across[0][lane], at.across[1][lane] = off if pivot else 0, 0 if pivot else off
