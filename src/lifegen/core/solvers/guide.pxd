from lifegen.core.likelihood.rows cimport Rows
from lifegen.core.likelihood.total cimport Likelihood
from lifegen.core.table cimport MAX_PARAMETERS

from .estimate cimport Estimate
from .findings cimport Candidate, Findings
from .newton cimport Space
from .starts cimport Start, Summary

cdef enum:
    MOST_STARTS = 64

cdef struct Guide:
    bint is_learning  # then a search is made in full, and adds to the starts
    bint keeps_limits  # as estimates, whose point near the limit must be that of a single fit
    int count
    Start starts[MOST_STARTS]
    bint has_cliff[4 * MAX_PARAMETERS * MAX_PARAMETERS]  # by the number of its candidate
    bint has_gap_peak[3]  # by side; see `gap_at`
    double failures  # in the first pilot
    Py_ssize_t doubts  # samples that it did not settle

cdef double gap_at(const Rows* rows, int side) noexcept nogil
cdef void learn_ridges(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const Estimate* peak,
) noexcept nogil
cdef void learn_cliffs(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    const Candidate* endings, int count, double best,
) noexcept nogil
cdef bint follow_guide(
    Guide* guide, Likelihood* likelihood, const Space* space, const Summary* summary,
    Findings* findings,
) noexcept nogil
