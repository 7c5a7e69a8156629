"""Coordinates for the parameters that may move, in which a step of 1 is large for each.

A parameter is stretched like any range, unless it may lie on an end. Then its distance from that
end is the square of sinh(u). So u = 0 is a smooth peak while the likelihood presses against the
end, and a saddle that a climb can leave once it does not.
"""

from libc.math cimport asinh, fabs, fmax, isfinite, isinf, sinh, sqrt
from libc.string cimport memset

from lifegen.core.likelihood.total cimport evaluate
from lifegen.core.solvers.newton cimport Space
from lifegen.core.solvers.starts cimport Summary, space_for
from lifegen.core.table cimport FAILURE, LEFT, LOWER, MAX_TERMS, Family
from .ranges cimport bend_in, position_in, slope_in, value_in


cdef void set_chart(
    Chart* chart, Likelihood* likelihood, const double* theta, int moving, int followed,
    double nudge,
) noexcept nogil:
    """`moving` is in bits. The parameter `followed` is never folded.

    A parameter on an end goes inside it, by as much as lowers the likelihood by about `nudge`.
    """
    cdef const Family* family = likelihood.family
    cdef double[MAX_TERMS] totals
    cdef double curvature, reach, slope
    cdef Axis* axis
    cdef int j, size = family.size
    cdef double failures = max(
        1.0,
        likelihood.rows.part[<int> FAILURE].weight + likelihood.rows.part[<int> LEFT].weight
        + likelihood.rows.part[<int> LOWER].weight,
    )
    evaluate(likelihood, theta, totals)
    chart.size, chart.parameters, chart.stiffness = 0, size, 1
    for j in range(size):
        chart.theta[j] = theta[j]
        if not moving >> j & 1:
            continue
        axis = &chart.axes[chart.size]
        chart.size += 1
        axis.index, axis.room, axis.unit = j, Range(family.low[j], family.high[j]), 1
        axis.fold = 0 if j == followed else fold_of(likelihood, theta, j)
        curvature = fabs(totals[size + (j + 1)*(j + 2)//2])
        reach = 1 / fmax(fabs(totals[1 + j]), sqrt(curvature))
        reach = min(reach if 0 < reach and isfinite(reach) else 1, axis.room.high - axis.room.low)
        if theta[j] == axis.room.low or theta[j] == axis.room.high:
            chart.theta[j] += nudge * reach * (1 if theta[j] == axis.room.low else -1)
        if axis.fold:
            axis.unit = reach if isinf(axis.room.high) else axis.room.high - axis.room.low
        elif isinf(axis.room.low) and isinf(axis.room.high) and curvature > 0:
            axis.unit = sqrt(failures / curvature)
        slope = slope_in(axis.room, chart.theta[j]) * (1 if axis.fold else axis.unit)
        chart.stiffness = fmax(chart.stiffness, curvature * slope * slope)


cdef int fold_of(Likelihood* likelihood, const double* theta, int j) noexcept nogil:
    """Of a bounded range, the nearer of the ends at which the likelihood is smooth."""
    cdef const Family* family = likelihood.family
    cdef double[MAX_PARAMETERS] trial
    cdef double[MAX_TERMS] totals
    cdef int k, side = -1 if theta[j] - family.low[j] < family.high[j] - theta[j] else 1
    if family.closed >> j & 1:
        return -1
    if isinf(family.high[j] - family.low[j]) or j == family.lower_end or j == family.upper_end:
        return 0
    for k in range(family.size):
        trial[k] = theta[k]
    for _ in range(2):
        trial[j] = family.low[j] if side < 0 else family.high[j]
        evaluate(likelihood, trial, totals)
        if isfinite(totals[0] + totals[1 + j] + totals[family.size + (j + 1)*(j + 2)//2]):
            return side
        side = -side
    return 0


cdef void set_rooms(Chart* chart, const Likelihood* likelihood, const Range* limits) noexcept nogil:
    """Finish a chart: leave every row possible, and stay within `limits` unless it is NULL."""
    cdef Summary summary
    memset(&summary, 0, sizeof(Summary))
    summary.spread = 1
    cdef Space space = space_for(likelihood.family, &likelihood.rows, &summary, 0)
    cdef Axis* axis
    cdef int k
    for k in range(chart.size):
        axis = &chart.axes[k]
        axis.room = Range(space.low[axis.index], space.high[axis.index])
        if limits:
            axis.room.low = max(axis.room.low, limits[axis.index].low)
            axis.room.high = min(axis.room.high, limits[axis.index].high)
        if not (axis.fold or isinf(axis.room.low) and isinf(axis.room.high)):
            axis.unit = 1
        axis.origin = position_on(axis, chart.theta[axis.index])


cdef double position_on(const Axis* axis, double value) noexcept nogil:
    if not axis.fold:
        return position_in(axis.room, value)
    cdef double near = value - axis.room.low if axis.fold < 0 else axis.room.high - value
    return asinh(sqrt(near / (1 - near / (axis.room.high - axis.room.low)) / axis.unit))


cdef bint locate(const Chart* chart, const double* where, Place* place) noexcept nogil:
    """Return whether doubles still tell each parameter from the ends of its room."""
    cdef const Axis* axis
    cdef double value
    cdef int k
    place.theta = chart.theta
    for k in range(chart.size):
        axis = &chart.axes[k]
        if axis.fold:
            value = unfold(axis, axis.origin + where[k], &place.first[k], &place.second[k])
        else:
            value = value_in(axis.room, axis.origin + axis.unit * where[k])
            place.first[k] = slope_in(axis.room, value) * axis.unit
            place.second[k] = place.first[k] * bend_in(axis.room, value) * axis.unit
        place.theta[axis.index] = value
        if not (isfinite(value) and (axis.fold or place.first[k] > 0)):
            return False
    return True


cdef double unfold(const Axis* axis, double u, double* first, double* second) noexcept nogil:
    """The distance from the end is w/(1 + w/width), for w = unit sinh(u)**2."""
    cdef double width = axis.room.high - axis.room.low, stretched = sinh(u)
    cdef double square = stretched * stretched, w = axis.unit * square
    cdef double rise = 2 * axis.unit * stretched * sqrt(1 + square), left = 1 / (1 + w / width)
    cdef double near = axis.room.low if axis.fold < 0 else axis.room.high
    first[0] = -axis.fold * rise * left * left
    second[0] = -axis.fold * left * left * (2*axis.unit + 4*w - 2 * rise * left * (rise / width))
    if left < 0.5:
        return (axis.room.high if axis.fold < 0 else axis.room.low) + axis.fold * width * left
    return near - axis.fold * w * left


cdef bint to_jet(
    const Chart* chart, const Place* place, const double* terms, Jet* jet
) noexcept nogil:
    """From one row of terms in the parameters. Return whether the Hessian is finite."""
    cdef double check = 0
    cdef int i, j, k
    jet.value = terms[0]
    for i in range(chart.size):
        j = chart.axes[i].index
        jet.gradient[i] = terms[1 + j] * place.first[i]
        for k in range(i + 1):
            jet.hessian[i][k] = jet.hessian[k][i] = (
                terms[1 + chart.parameters + j*(j + 1)//2 + chart.axes[k].index]
                * place.first[i] * place.first[k]
            )
            check += jet.hessian[i][k]
        jet.hessian[i][i] += terms[1 + j] * place.second[i]
        check += jet.hessian[i][i]
    return isfinite(check)
