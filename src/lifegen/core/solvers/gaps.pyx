"""The highest peak for a density with a corner, such as the double Rayleigh's or Laplace's.

The likelihood has a zero or a kink wherever the corner meets a failure, so each gap between
failures is a problem of its own. All are solved up to ALL_GAPS. Beyond that a coarse scan finds the
hills, and every gap of each is solved until the likelihood has fallen by MARGIN. In a large
sample that is done on stand-ins for the distant rows, and only the best gap is solved on them all.
"""

from libc.math cimport INFINITY, fabs, isfinite, isnan, NAN
from libc.stdlib cimport free, malloc, qsort

from .estimate cimport NO_MEMORY, NO_START, OK
from .newton cimport climb
from .findings cimport climb_to_edges
from .search cimport search
from .starts cimport ascending
from lifegen.core.likelihood.pyramid cimport Pyramid, build, seen_from
from lifegen.core.likelihood.rows cimport Rows, Segment
from lifegen.core.likelihood.terms cimport Member, member_of
from lifegen.core.likelihood.total cimport prepare, release
from lifegen.core.links cimport Ends
from lifegen.core.table cimport FAILURE, LEFT, LOWER, UPPER
from .tuning cimport FINE, LONG_LEAD, SAME_PEAK, WARM_STEPS

cdef enum:
    ALL_GAPS = 400
    COARSE = 48
    MARGIN = 50
    PATIENCE = 20  # gaps in a row below the margin

cdef struct Gaps:
    Likelihood* likelihood
    const Space* space
    const Summary* summary
    const Pyramid* pyramid  # NULL for all the rows
    Py_ssize_t count, highest
    double* edges  # count + 1 of them
    double* heights  # NaN until solved
    Estimate last, best


cdef inline const Segment* failures_of(const Rows* rows) noexcept nogil:
    return &rows.part[<int> (LEFT if rows.score else FAILURE)]


cdef void search_gaps(
    Likelihood* likelihood, const Space* space, const Summary* summary, Estimate* best
) noexcept nogil:
    cdef Gaps gaps
    cdef Estimate smooth
    cdef Pyramid pyramid
    cdef Member member = member_of(likelihood.family, best.theta)
    cdef Py_ssize_t room = failures_of(&likelihood.rows).n + likelihood.rows.part[<int> LOWER].n + 2
    gaps.likelihood, gaps.space, gaps.summary = likelihood, space, summary
    gaps.edges = <double*> malloc(2 * room * sizeof(double))
    if not gaps.edges:
        best.status = NO_MEMORY
        return
    gaps.heights = gaps.edges + room
    gaps.pyramid = NULL
    if not (likelihood.family.moves[0] or likelihood.family.moves[1]):
        if build(&pyramid, &likelihood.rows, Ends(member.low, member.high)):
            gaps.pyramid = &pyramid
    find_edges(&gaps, &pyramid.sorted if gaps.pyramid else &likelihood.rows)
    best.status, best.loglik = NO_START, -INFINITY
    solve_gaps(&gaps, best)
    if gaps.pyramid:
        free(pyramid.storage)
        gaps.pyramid = NULL
        if not holds_on_all_rows(&gaps):
            solve_gaps(&gaps, best)
    free(gaps.edges)
    best[0] = gaps.best
    if best.on_edge:  # the edge may have been no kink at all
        smooth = best[0]
        climb(likelihood, space, &smooth, FINE, WARM_STEPS)
        if smooth.status == OK and smooth.loglik >= best.loglik - 1e-9:
            best[0] = smooth


cdef void solve_gaps(Gaps* gaps, const Estimate* nothing) noexcept nogil:
    """`nothing` has the fixed values, and no height."""
    cdef Py_ssize_t i
    gaps.last = gaps.best = nothing[0]
    for i in range(gaps.count):
        gaps.heights[i] = NAN
    if gaps.count <= ALL_GAPS:
        for i in range(gaps.count):
            height(gaps, i)
    else:
        explore(gaps, 0, gaps.count - 1)


cdef bint holds_on_all_rows(Gaps* gaps) noexcept nogil:
    """Solve the best gap again. Return whether its stand-in had the right height."""
    cdef double expected = gaps.best.loglik
    if gaps.best.status != OK:
        return False
    gaps.last, gaps.best.loglik, gaps.heights[gaps.highest] = gaps.best, -INFINITY, NAN
    return fabs(height(gaps, gaps.highest) - expected) < LONG_LEAD and gaps.best.status == OK


cdef void find_edges(Gaps* gaps, const Rows* rows) noexcept nogil:
    """The distinct failure times; a narrow interval acts like one, so midpoints count too."""
    cdef int corner = gaps.likelihood.family.corner
    cdef double low = gaps.space.low[corner], high = gaps.space.high[corner]
    cdef double* edges = gaps.edges
    cdef Py_ssize_t i, n = 1
    for i in range(failures_of(rows).n):
        edges[n] = failures_of(rows).x[i]
        n += 1
    for i in range(rows.part[<int> LOWER].n):
        edges[n] = rows.part[<int> LOWER].x[i] / 2 + rows.part[<int> UPPER].x[i] / 2
        n += 1
    for i in range(2, n):
        if edges[i] < edges[i - 1]:
            qsort(edges + 1, n - 1, sizeof(double), ascending)
            break
    edges[0], gaps.count = low, 1
    for i in range(1, n):
        if edges[gaps.count - 1] < edges[i] < high:
            edges[gaps.count] = edges[i]
            gaps.count += 1
    edges[gaps.count] = high


cdef double height(Gaps* gaps, Py_ssize_t gap) noexcept nogil:
    """The highest log-likelihood with the corner in one gap."""
    if not isnan(gaps.heights[gap]):
        return gaps.heights[gap]
    cdef int corner = gaps.likelihood.family.corner
    cdef Space within = gaps.space[0]
    cdef Estimate estimate = gaps.last
    cdef double low = gaps.edges[gap], high = gaps.edges[gap + 1]
    cdef Likelihood* likelihood = gaps.likelihood
    cdef Likelihood smaller
    cdef Rows rows
    within.low[corner], within.high[corner] = low, high
    if gaps.pyramid:
        seen_from(gaps.pyramid, Ends(low, high), &rows)
        prepare(&smaller, likelihood.family, &rows)
        likelihood = &smaller
    if estimate.status == OK:
        estimate.theta[corner] = (
            (low + high) / 2 if isfinite(high - low)
            else low + gaps.summary.spread if isfinite(low) else high - gaps.summary.spread
        )
        climb_to_edges(likelihood, &within, &estimate, FINE)
    if gaps.last.status != OK or estimate.status == NO_START:
        search(likelihood, &within, gaps.summary, &estimate)
    if gaps.pyramid:
        release(&smaller)
    if estimate.status == OK:
        gaps.last = estimate
    # A climb that ends level with a peak has only found the flat side of it.
    if estimate.loglik + SAME_PEAK*(estimate.status == OK) > (
        gaps.best.loglik + SAME_PEAK*(gaps.best.status == OK)
    ):
        gaps.best, gaps.highest = estimate, gap
    gaps.heights[gap] = estimate.loglik
    return estimate.loglik


cdef void explore(Gaps* gaps, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Sample the gaps from `first` to `last`, and look closer at the three highest hills."""
    cdef double[COARSE + 3] heights
    cdef Py_ssize_t stride = (last - first) // COARSE + 1, middle
    cdef int k, top
    heights[0] = heights[COARSE + 2] = -INFINITY
    for k in range(COARSE + 1):
        heights[k + 1] = height(gaps, min(first + k*stride, last))
    for _ in range(3):
        top = 0
        for k in range(1, COARSE + 2):
            if heights[k] > heights[top] and heights[k - 1] <= heights[k] >= heights[k + 1]:
                top = k
        if not top or heights[top] < gaps.best.loglik - MARGIN - 10*stride:
            return
        middle, heights[top] = min(first + (top - 1)*stride, last), NAN
        if stride > 8:
            explore(gaps, max(middle - 2*stride, 0), min(middle + 2*stride, gaps.count - 1))
        else:
            descend(gaps, middle, -1)
            descend(gaps, middle, 1)


cdef void descend(Gaps* gaps, Py_ssize_t gap, int direction) noexcept nogil:
    cdef int low = 0
    while 0 <= gap < gaps.count and low < PATIENCE:
        low = low + 1 if height(gaps, gap) < gaps.best.loglik - MARGIN else 0
        gap += direction
