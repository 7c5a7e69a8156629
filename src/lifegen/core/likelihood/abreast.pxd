from lifegen.core.table cimport LANES, MAX_PARAMETERS, MAX_TERMS, SEGMENTS, Family

from .rows cimport Rows


cdef struct Abreast:
    const Family* family
    const Rows* rows[LANES]  # NULL in an idle lane
    bint loaded[LANES]  # whether the lane's rows are in the blocks
    bint steady[LANES]  # whether they lie inside a support that never moves
    int depth[SEGMENTS][LANES]  # the rows that each lane has there
    int capacity[SEGMENTS]
    double* blocks[SEGMENTS]  # each is a column of weights, then the features
    double theta[MAX_PARAMETERS * LANES]  # entry j*LANES + lane
    double totals[MAX_TERMS * LANES]  # likewise

cdef void open_lanes(Abreast* lanes, const Family* family) noexcept nogil
cdef void close_lanes(Abreast* lanes) noexcept nogil
cdef void load(Abreast* lanes, int lane, const Rows* rows) noexcept nogil
cdef void evaluate_lanes(Abreast* lanes) noexcept nogil
