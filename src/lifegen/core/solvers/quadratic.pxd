from lifegen.core.table cimport MAX_PARAMETERS

cdef enum:
    P = MAX_PARAMETERS

cdef struct Quadratic:  # the log-likelihood near a point, in the solver's free coordinates
    int size
    double value
    double gradient[P]
    double matrix[P][P]  # minus the Hessian; once `diagonalised`, its eigenvalues on the diagonal
    bint is_peak  # whether every direction curves down by more than rounding could fake
    double inverse[P][P]  # of minus the Hessian, at a peak
    double newton[P]  # Newton's step, at a peak
    double length, gain  # of that step
    bint diagonalised
    double axes[P][P]  # the eigenvectors, by rows

cdef void analyse(Quadratic* local) noexcept nogil
cdef double propose(Quadratic* local, double radius, double* step, double* gain) noexcept nogil
cdef bint correct(
    const Quadratic* local, const double* gradient, double fall, double largest, double* step
) noexcept nogil
