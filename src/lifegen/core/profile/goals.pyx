"""The level of a quantity, with its gradient and Hessian in the parameters.

Only curvature within a surface of constant level matters to the solver, so each Hessian may be off
by any multiple of the gradient's outer product. That spares the derivatives in time.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log

from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.likelihood.terms cimport Member, member_of, point_terms
from lifegen.core.table cimport BLOCK, FAILURE, LEFT, MAX_TERMS, RIGHT
from .mean cimport mean_terms
from .ranges cimport position_in, slope_in, value_in


cdef class Callback:
    """`function(theta)` gives a value and its gradient. Its first error waits in `error`."""

    def __init__(self, function):
        self.function, self.error = function, None


cdef double value_at(const Goal* goal, double level) noexcept nogil:
    return exp(-exp(-level)) if goal.kind == SURVIVAL else value_in(goal.range, level)


cdef bint gauge(
    Goal* goal, const Family* family, const double* theta, double near, double tolerance,
    double* terms,
) noexcept nogil:
    """Fill in the terms of the level, and return whether they include a Hessian.

    Close to the level `near`, which may be NaN, the error can be the square of the distance to it.
    """
    cdef Member member = member_of(family, theta)
    cdef bint curved = True
    cdef double slope
    cdef int column
    if goal.kind == SURVIVAL:
        log_hazard_terms(&member, goal.argument, terms)
        for column in range(member.columns):
            terms[column] = -terms[column]
    elif goal.kind == QUANTILE:
        if family.quantile or not quantile_terms(goal, &member, near, terms):
            quantile_terms(goal, &member, NAN, terms)
    else:
        curved = goal.kind == MEAN and mean_terms(family, theta, &goal.nodes, tolerance, terms)
        if not curved:
            call_back(goal, &member, terms)
        slope = slope_in(goal.range, terms[0])
        terms[0] = position_in(goal.range, terms[0])
        for column in range(1, member.columns):
            terms[column] /= slope
    return curved


cdef void call_back(const Goal* goal, const Member* member, double* terms) noexcept with gil:
    cdef Callback callback = <Callback> goal.callback
    cdef int j, size = member.family.size
    for j in range(member.columns):
        terms[j] = NAN if j <= size else 0
    if callback.error is None:
        try:
            terms[0], gradient = callback.function(tuple([member.theta[j] for j in range(size)]))
            for j in range(size):
                terms[1 + j] = gradient[j]
        except BaseException as error:
            callback.error = error


cdef void log_hazard_terms(const Member* member, double time, double* terms) noexcept nogil:
    """Of the cumulative hazard; from the cdf, where the survival is too near 1."""
    cdef double[MAX_TERMS * BLOCK] block
    cdef double first, second, share
    cdef int j, k, size = member.family.size, column = 1 + size
    point_terms(member, RIGHT, 1, &time, NULL, block)
    if block[0] < -1e-5:
        terms[0], first, second = log(-block[0]), 1 / block[0], -1
    else:
        point_terms(member, LEFT, 1, &time, NULL, block)
        share = exp(block[0])
        terms[0], first, second = block[0] + share * (0.5 + share * 5 / 24), 1 + share/2, share/2
    for j in range(1, 1 + size):
        terms[j] = first * block[j * BLOCK]
        for k in range(1, j + 1):
            terms[column] = first * block[column * BLOCK] + second * terms[j] * terms[k]
            column += 1


cdef bint quantile_terms(
    const Goal* goal, const Member* member, double level, double* terms
) noexcept nogil:
    """Differentiate log H(time) = constant. Return whether one Newton step from `level` will do."""
    cdef double[MAX_TERMS * BLOCK] density
    cdef double[MAX_TERMS] hazard, pull
    cdef double time = value_in(goal.range, level), miss, rate, passed
    cdef int j, k, size = member.family.size, column = 1 + size
    cdef bint exact = not isfinite(level)
    if exact:
        quantiles(member, 1, &goal.argument, &time)
        level = position_in(goal.range, time)
    log_hazard_terms(member, time, hazard)
    miss = 0 if exact else log(goal.argument) - hazard[0]
    if not fabs(miss) < 1:
        return False
    point_terms(member, FAILURE, 1, &time, NULL, density)
    passed = exp(hazard[0])
    rate = exp(density[0] + passed - hazard[0] + log(slope_in(goal.range, time)))  # in the level
    terms[0] = level + (miss / rate if miss else 0)
    for j in range(1, 1 + size):
        terms[j], pull[j] = -hazard[j] / rate, density[j * BLOCK] + (passed - 1) * hazard[j]
        for k in range(1, j + 1):
            terms[column] = -hazard[column] / rate - pull[j] * terms[k] - pull[k] * terms[j]
            column += 1
    return 0 < rate < INFINITY
