from lifegen.core.table cimport LANES, MAX_PARAMETERS, MAX_TERMS, SEGMENTS, Family

from .rows cimport Rows


cdef struct LaneLikelihoods:
    const Family* family
    const Rows* rows[LANES]  # NULL in an idle lane
    int loaded  # bits: the lanes whose rows are in the blocks
    int unsteady  # those that are busy, unless loaded and inside a support that never moves
    int unchained  # those that are loaded, unless their intervals join end to end
    int score  # of the rows, which is the same in every lane
    double ends[2]  # of such a support; NaN if it moves
    int kinds  # bits: the kinds of row that have blocks
    int depth[SEGMENTS][LANES]  # the rows that each lane has there
    int deepest[SEGMENTS]
    int capacity[SEGMENTS]
    double* blocks[SEGMENTS]  # each is a column of weights, then the features
    double theta[MAX_PARAMETERS * LANES]  # entry j*LANES + lane
    double totals[MAX_TERMS * LANES]  # likewise

cdef enum:
    LANE_POINTS = 32  # from which one sample is worth loading into every lane

cdef bint suits_lanes(const Rows* rows) noexcept nogil
cdef void values_in_lanes(
    const Family* family, const Rows* rows, Py_ssize_t count, const double* thetas, double* out
) noexcept nogil
cdef void open_lanes(LaneLikelihoods* lanes, const Family* family) noexcept nogil
cdef void close_lanes(LaneLikelihoods* lanes) noexcept nogil
cdef void load(LaneLikelihoods* lanes, int lane, const Rows* rows) noexcept nogil
cdef void evaluate_lanes(LaneLikelihoods* lanes) noexcept nogil
