cimport numpy as cnp

from lifegen.core.likelihood.rows cimport Data
from lifegen.core.table cimport MAX_PARAMETERS, Family
from .history cimport History

cdef enum:
    KINDS = 4  # FAILURE, RIGHT, LEFT and LOWER, which is an interval

# A point holds the parameters' positions, a coefficient for each term, and one for each shape term.
cdef struct Problem:
    const Family* family
    int terms, shape_terms, size
    Py_ssize_t rows, groups  # the rows of a group have equal shape terms
    Py_ssize_t* starts  # of each kind of row in each group
    double* y  # log times: the upper end of a LEFT row, and else the lower
    double* y_upper
    double* w  # NULL for all ones; negative for the condition of a truncated row
    double* x  # centred; term j of row i is x[j*rows + i]
    const double* shapes  # each group's shape terms
    const double* shaped  # the parameter that each shape term moves
    double low[MAX_PARAMETERS]
    double high[MAX_PARAMETERS]
    double constant  # of the log-likelihood of the log times
    double exact, events  # units
    bint in_z  # whether log life is a location-scale variable, with kernels of its own
    const History* history  # NULL for constant stresses; else `x` holds the terms at each row's end


cdef class Layout:
    cdef Problem problem
    cdef History history
    cdef list kept
    cdef readonly cnp.ndarray centre, spread
    cdef readonly Py_ssize_t bad_row

    cdef int allocate(self, bint weighted) except -1
    cdef int take_plain(self, Data data, terms) except -1
    cdef int take_any(self, rows, group, terms) except -1
    cdef int take_history(self, pieces) except -1
    cdef void centre_history(self) noexcept
    cdef bint refill(
        self, Py_ssize_t n, const double* lower, const double* upper, const double* w,
        const double* terms, Py_ssize_t* places, const double* centre, double* spread,
    ) noexcept nogil
    cdef Py_ssize_t place_rows(
        self, Py_ssize_t n, const double* lower, const double* upper, const double* w,
        const double* group, Py_ssize_t* places, Py_ssize_t* starts,
    ) noexcept nogil
