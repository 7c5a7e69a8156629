from .estimate cimport Estimate
from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.table cimport LOCATION, SCALE, Family


cdef enum Outcome:
    FAILED  # the general search must decide
    ROUGH  # a start for the general solver
    EXACT

cdef enum:  # the totals; derivatives are in -a and b
    VALUE, A, B, AA, AB, BB
    IMPRECISE  # not zero if an interval is too narrow, or a tail too deep, for this path
    TOTALS

cdef struct Point:  # z = b (g(x) - centre) - a
    double centre, a, b

cdef int free_coordinates(const Family* family, int fixed) noexcept nogil
cdef Outcome fit_standard(
    const Family* family, const Rows* rows, int fixed, Estimate* estimate
) noexcept nogil
cdef bint to_parameters(
    const Family* family, Point point, const double* hessian, int varies, int fixed,
    Estimate* estimate,
) noexcept nogil


cdef inline bint newton_step(
    const double* totals, int stride, int varies, double* da, double* db
) noexcept nogil:
    """Return whether the Hessian is safely negative. With no branch, it serves in lanes too."""
    cdef bint location = varies != SCALE, scale = varies != LOCATION
    cdef double slope_a = totals[A * stride], slope_b = totals[B * stride]
    cdef double aa = totals[AA * stride], ab = totals[AB * stride], bb = totals[BB * stride]
    slope_a, aa = slope_a if location else 0, aa if location else -1
    slope_b, bb = slope_b if scale else 0, bb if scale else -1
    ab = ab if location & scale else 0
    cdef double determinant = aa*bb - ab*ab, inverse = 1 / determinant
    da[0], db[0] = (bb*slope_a - ab*slope_b) * inverse, (ab*slope_a - aa*slope_b) * inverse
    return (aa < 0) & (determinant > 1e-7 * aa * bb)
