"""The signed root of the likelihood ratio, for samples simulated under the chart's origin.

Where a likelihood has no maximum its supremum stands for it, so no sample need be left out.
"""

from libc.math cimport NAN, copysign, isnan, sqrt

from .chart cimport Axis, position_on
from .crest cimport Crest, ascend, largest, measure, restore


cdef void set_starts(Starts* starts, Ridge* ridge, const double* estimate) noexcept nogil:
    """The ridge has the observed likelihood, whose `estimate` may be NULL.

    The origin may lie out at a limit, from which no climb would find its way back. Then the held
    climbs start where the ridge only begins to level off.
    """
    cdef const Axis* axis
    cdef Crest nearer, origin
    cdef Point home
    cdef int k
    for k in range(ridge.chart.size):
        axis = &ridge.chart.axes[k]
        starts.held.where[k] = starts.home[k] = 0
        if estimate:
            starts.home[k] = position_on(axis, estimate[axis.index]) - axis.origin
            starts.home[k] /= 1 if axis.fold else axis.unit
    measure(ridge, &starts.held, NAN)
    if not largest(ridge.chart.size, starts.home) > 4:
        return
    home.where = starts.home
    measure(ridge, &home, NAN)
    nearer.point, origin.point, ridge.gain = home, starts.held, 0.05
    if restore(ridge, &nearer.point, starts.held.level.value, home.level.gradient):
        if ascend(ridge, &nearer, True) and ascend(ridge, &origin, True):
            if nearer.loglik > origin.loglik - 0.5:
                starts.held = nearer.point


cdef double signed_root(Ridge* ridge, const Starts* starts, bint spiked) noexcept nogil:
    cdef Crest held, free, again
    cdef double level = starts.held.level.value
    held.point = starts.held
    if not ascend(ridge, &held, True):
        return NAN
    free.point.where = held.point.where
    ascend(ridge, &free, False)
    if free.flat or not free.settled:
        again.point.where = starts.home
        if ascend(ridge, &again, False) and again.loglik > free.loglik:
            free = again
    if spiked and not (held.settled and free.settled):
        return NAN
    measure(ridge, &free.point, level)
    cdef double side = level - free.point.level.value
    return copysign(
        sqrt(2 * max(free.loglik - held.loglik, 0.0)), -held.slope if isnan(side) else side
    )
