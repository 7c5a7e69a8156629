from lifegen.core.likelihood.terms cimport Member
from lifegen.core.table cimport MAX_PARAMETERS, MAX_TERMS
from .history cimport Ages
from .layout cimport Problem

cdef enum:
    SLOPES = MAX_PARAMETERS + 4  # columns: d/du, its gradient, d2/du2, and room to read by threes

cdef struct Sums:  # over one group
    double terms[MAX_TERMS]
    double truncation  # the part of the value that is from conditions
    double* products  # of each column of slopes with each term
    double* squares  # of d2/du2 with each pair of terms
    Ages* ages  # NULL for constant stresses


cdef Py_ssize_t scratch_for(const Problem* problem) noexcept nogil
cdef void add_group(
    const Problem* problem, Py_ssize_t group, const Member* member, const double* standard,
    const double* b, Py_ssize_t thinning, Sums* sums,
) noexcept nogil
