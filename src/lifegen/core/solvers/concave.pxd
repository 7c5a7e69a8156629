from libc.math cimport NAN

from .estimate cimport OK, Estimate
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


cdef inline bint to_parameters(
    const Family* family, Point point, const double* hessian, int varies, int fixed,
    Estimate* estimate,
) noexcept nogil:
    """Set theta and cov from the Hessian in (-a, b). Return whether theta is within its ranges."""
    cdef double scale = 1 / point.b
    cdef double[2] given = [point.centre + point.a * scale, scale]
    cdef double[6] natural
    cdef double[2] in_a = [0, 0]
    cdef double[2] in_b = [0, 0]
    cdef double aa = hessian[0] if varies & LOCATION else -1
    cdef double bb = hessian[2] if varies & SCALE else -1
    cdef double ab = hessian[1] if varies == LOCATION | SCALE else 0
    cdef double determinant = aa*bb - ab*ab
    cdef double inverse = 1 / determinant if aa < 0 and determinant > 0 else NAN
    cdef int j
    family.standard.from_standard(given, natural)
    for j in range(2):
        if j == family.size:
            break
        if fixed >> j & 1:
            continue
        estimate.theta[j] = natural[3 * j]
        if not family.low[j] < estimate.theta[j] < family.high[j]:
            return False
        if varies & LOCATION:
            in_a[j] = -natural[3*j + 1] * scale
        if varies & SCALE:
            in_b[j] = -(natural[3*j + 1] * point.a + natural[3*j + 2]) * scale * scale
    aa, ab, bb = aa * inverse, ab * inverse, bb * inverse
    for j in range(2):
        estimate.cov[3 * j] = 2*ab*in_a[j]*in_b[j] - bb*in_a[j]*in_a[j] - aa*in_b[j]*in_b[j]
    estimate.cov[1] = estimate.cov[2] = (
        ab * (in_a[0]*in_b[1] + in_b[0]*in_a[1]) - bb*in_a[0]*in_a[1] - aa*in_b[0]*in_b[1]
    )
    estimate.status, estimate.on_edge = OK, 0
    return True
