cdef struct History:  # pieces of constant stress, in the order of time, history after history
    Py_ssize_t pieces, count
    const Py_ssize_t* firsts  # the first piece of each history, and then `pieces`
    const double* lengths
    double* x  # centred; term j of piece k is x[k*terms + j]
    int terms
    Py_ssize_t* piece[2]  # that holds each row's time; and for an interval, its upper end
    double* since[2]  # how long after the start of that piece
    double* failed  # each term's sum over the failures

cdef struct Ages:  # of a history under some coefficients
    const History* history
    double* rates  # at which a unit ages in each piece
    double* before  # for each piece: the age at its start, and that age's sum of each term
    double* pulls  # for each piece: the rows' slopes in their ages; and those times `since`
    double* means  # for a block: three sets of columns, with one for each term
    double value  # these three are to be added to the sums of a constant stress
    double* gradient
    double* hessian  # its lower triangle, in a square


cdef bint open_ages(Ages* ages, const History* history, const double* b) noexcept nogil
cdef void close_ages(Ages* ages) noexcept nogil
cdef void clear_sums(Ages* ages) noexcept nogil
cdef void log_ages(
    const Ages* ages, int end, Py_ssize_t first, int n, double* u, double* inverse, double* means
) noexcept nogil
cdef void add_rows(
    Ages* ages, int end, Py_ssize_t first, int n, bint failed, const double* w, const double* u,
    const double* inverse, const double* means, const double* slopes, double factor,
) noexcept nogil
cdef void add_pieces(Ages* ages, const double* b) noexcept nogil
