from lifegen.core.table cimport LANES

from .newton cimport Space


cdef struct Points:  # one in each lane, on or near the profile, in the coordinates of `moved_by`
    double theta[2][LANES]  # the free parameters
    double pivot[LANES]  # 1 if the first coordinate crosses the ridge, -1 if the second does
    double along[2][LANES]  # the direction of the ridge
    double across[2][LANES]  # Newton's step to the profile
    double off[LANES]  # the size of that step; NaN if there is no profile
    double lift[LANES]  # its gain
    double height[LANES]  # of the profile
    double slack[LANES]  # a bound on the error of that height
    double rise[LANES]  # its slope
    double curve[LANES]  # minus its second derivative

cdef enum:
    FIELDS = 13  # of Points, as rows of LANES doubles

cdef struct Ridge:
    const Space* space
    int size, free
    int index[2]  # of the free parameters
    double base[2][LANES]
    double step[2][LANES]  # from there to the trial point
    double held[LANES]  # a pivot to keep while it serves, or 0
    Points trial
    double slopes[2][LANES]  # there, of each parameter in its coordinate
    double matrix[3][LANES]  # and minus the Hessian's lower triangle

cdef void open_ridge(Ridge* ridge, const Space* space, int size) noexcept nogil
cdef void move(Ridge* ridge, double* theta) noexcept nogil
cdef void survey(Ridge* ridge, const double* totals, const Points* last) noexcept nogil
