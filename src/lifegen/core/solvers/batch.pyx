"""Maximum likelihood for many samples of any kind, with the answers that each would get alone.

The samples of a batch are alike. With one or two free parameters, each starts in a lane from a
typical estimate, and traces its whole ridge. That could miss a peak elsewhere, so some samples get
the full search as well: the first few, those at the extremes, and any that left its lane in doubt.
If one shows a second peak that its lane did not see, the ridges are traced again in shorter steps;
if one still does, every sample is searched.

With three, the search itself serves, but from the few starts of guide.pyx. If a full search of a
sample at an extreme or a limit ends otherwise, every sample gets one. With more, every sample does:
its low peaks and rival limits are so many that shared starts end otherwise in one sample of fifty.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.vectorised cimport LaneLikelihoods, close_lanes, load, open_lanes
from lifegen.core.likelihood.rows cimport LIKELIHOOD, SQUARED_DISTANCE, Columns, Data, Rows, Segment
from lifegen.core.likelihood.stack cimport Stack, read, room_for
from lifegen.core.likelihood.terms cimport Member
from lifegen.core.likelihood.total cimport Likelihood, attach, evaluate
from lifegen.core.table cimport LANES, MAX_PARAMETERS, MAX_TERMS, UPPER, Family, Standard

from .estimate cimport INVALID, LIMIT, OK, UNBOUNDED, Status
from .findings cimport MANY_FREE, holds_ends
from .guide cimport Guide, gap_at
from .mle cimport admit, known_support, maximise_guided, maximise_near, set_fixed, spread_of
from .newton cimport Space
from .starts cimport FIRST, LAST, Summary, space_for, summarise
from .trace cimport (
    BRISK, CLOSE, CONCAVE, Pace, Tracer, begin_trace, conclude_trace, open_tracer, trace_in_lanes,
)
from .tuning cimport (
    LEVEL_WITH, NEAR_LIMIT, SAMPLES_PER_AUDIT, SAMPLES_PER_PILOT, SPLIT_GAP, SPLIT_ONE_IN, TIE,
)

cnp.import_array()

cdef enum:
    FEW = 32  # samples from which the start is chosen; so few are simply searched
    PILOTS = 16  # the most samples that are searched whatever their lanes found
    FLAT_CHECKS = 24
    WIDEST = 2000  # rows of a sample, beyond which the search costs little beside the last steps
    MARGIN = 5  # a second ending within so much of the best could win in another sample
    TRACED_MARGIN = 2  # the same where lanes trace the ridge, and should have seen it
    GUIDE_PILOTS = 2  # beside the typical one

cdef enum Verdict:
    SEARCHED, FOUND, DOUBTFUL
    FLAT  # a peak with wide errors, or a traced limit

cdef struct Job:
    const Family* family
    const double* held
    Stack stack
    double* scratch  # room for a sample in each lane
    unsigned char* verdicts
    double* contests  # the next best ending that each sample's lane saw; see `search_one`
    int free  # parameters
    Pace pace
    Py_ssize_t split  # samples whose lanes found two endings of nearly one height
    Py_ssize_t audited  # the last sample that was, or -1


cdef class Results:
    """One row for each sample. Where the status is not OK, the numbers are NaN.

    If limits are kept, a LIMIT has a point and a log-likelihood.
    """

    def __cinit__(self, cnp.npy_intp samples, int size):
        self.size = size
        self.theta = new_doubles(samples * size).reshape(samples, size)
        self.cov = new_doubles(samples * size * size).reshape(samples, size, size)
        self.loglik = new_doubles(samples)
        self.status = cnp.PyArray_EMPTY(1, &samples, cnp.NPY_UINT8, 0)
        self._theta, self._cov = doubles(self.theta), doubles(self.cov)
        self._loglik = doubles(self.loglik)
        self._status = <unsigned char*> cnp.PyArray_DATA(self.status)

    cdef void put(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil:
        cdef bint ok = estimate.status == OK
        cdef int j
        self._status[sample], self._loglik[sample] = estimate.status, estimate.loglik if ok else NAN
        for j in range(self.size):
            self._theta[sample*self.size + j] = estimate.theta[j] if ok else NAN
        for j in range(self.size * self.size):
            self._cov[sample*self.size*self.size + j] = estimate.cov[j] if ok else NAN
        if self._at_limit:
            self.put_limit(sample, estimate)

    cdef void put_limit(self, Py_ssize_t sample, const Estimate* estimate) noexcept nogil:
        """Note a limit that is highest, and if limits are kept, make it the estimate."""
        cdef bint is_aside = estimate.status in (OK, UNBOUNDED) and estimate.limit > -INFINITY
        cdef int j
        self._at_limit[sample] = estimate.status == LIMIT or is_aside
        if not (self.keeps_limits and self._at_limit[sample]):
            return
        self._status[sample] = LIMIT
        self._loglik[sample] = estimate.limit if is_aside else estimate.loglik
        for j in range(self.size):
            self._theta[sample*self.size + j] = (
                estimate.limit_theta[j] if is_aside else estimate.theta[j]
            )
        for j in range(self.size * self.size):
            self._cov[sample*self.size*self.size + j] = NAN


cdef class Samples:
    """The samples of a batch, as the solver reads them."""

    cdef Stack stack
    cdef object kept


def by_rows(lower, upper, count, entry, cutoff, int score=LIKELIHOOD):
    """The columns are matrices with a sample in each row; `entry` and `cutoff` may be None."""
    cdef cnp.ndarray lows = as_doubles(lower)
    cdef Samples samples = Samples()
    cdef cnp.npy_intp size, n
    size, n = (<object> lows).shape
    columns = [c if c is None else sized(c, size * n) for c in (upper, count, entry, cutoff)]
    cdef Columns first = Columns(
        n, doubles(lows), doubles(columns[0]), doubles(columns[1]), doubles(columns[2]),
        doubles(columns[3]),
    )
    samples.stack, samples.kept = Stack(size, first, NULL, score), (lows, columns)
    return samples


def by_times(Data pattern not None, times):
    """Rising failure times, whose rows are those of `pattern` at the times 0, 1, ...

    A sample is also INVALID if an interval of the pattern lies between two equal times.
    """
    cdef cnp.ndarray matrix = as_doubles(times)
    cdef Samples samples = Samples()
    cdef cnp.npy_intp size, n
    cdef const Segment* part = pattern.rows.part
    cdef int kind
    size, n = (<object> matrix).shape
    for kind in range(UPPER + 1):
        if part[kind].n > n or part[kind].least < 0 or part[kind].most >= n:
            raise ValueError(f"the pattern is not one of {n} failures")
    cdef Columns first = Columns(n, doubles(matrix), NULL, NULL, NULL, NULL)
    samples.stack, samples.kept = Stack(size, first, &pattern.rows, pattern.rows.score), (pattern, matrix)
    return samples


def fit_all(Kernels kernels not None, Samples samples not None, fixed, bint limit=False):
    return fit_stack(kernels.family, samples.stack, fixed, limit)


def logliks(Kernels kernels not None, Samples samples not None, thetas):
    """Each sample's log-likelihood at its own row of `thetas`; NaN if either is invalid."""
    cdef const Family* family = kernels.family
    cdef Py_ssize_t sample, count = samples.stack.count
    cdef cnp.ndarray points = sized(thetas, count * family.size), found = new_doubles(count)
    cdef cnp.ndarray scratch = new_doubles(room_for(&samples.stack))
    cdef const double* theta = doubles(points)
    cdef double* storage = doubles(scratch)
    cdef double* out = doubles(found)
    cdef double[MAX_TERMS] totals
    cdef Likelihood likelihood
    cdef Rows rows
    with nogil:
        for sample in range(count):
            totals[0] = NAN
            if theta[0] == theta[0] and read(&samples.stack, sample, storage, &rows):
                attach(&likelihood, family, &rows)
                evaluate(&likelihood, theta, totals)
            out[sample], theta = totals[0], theta + family.size
    return found


cdef Results fit_stack(const Family* family, Stack stack, fixed, bint limit):
    cdef bint shares = stack.count > FEW and stack.first.n <= WIDEST
    cdef cnp.ndarray held = sized(fixed, family.size), verdicts = new_doubles(stack.count // 8 + 1)
    cdef cnp.ndarray scratch = new_doubles(room_for(&stack) * (LANES if shares else 1))
    cdef cnp.ndarray contests = new_doubles(stack.count)
    cdef Job batch = Job(
        family, doubles(held), stack, doubles(scratch), <unsigned char*> doubles(verdicts),
        doubles(contests), 0, BRISK, 0, -1,
    )
    cdef Results results = Results(stack.count, family.size)
    cdef cnp.npy_intp sample, count = stack.count
    cdef bint is_done = False
    cdef int j
    results.keeps_limits, results.at_limit = limit, cnp.PyArray_ZEROS(1, &count, cnp.NPY_BOOL, 0)
    results._at_limit = <unsigned char*> cnp.PyArray_DATA(results.at_limit)
    with nogil:
        memset(batch.verdicts, DOUBTFUL, stack.count)
        for j in range(family.size):
            batch.free += batch.held[j] != batch.held[j]
        if shares and batch.free <= 2:
            is_done = fit_together(&batch, results)
        elif shares and batch.free < MANY_FREE:
            is_done = fit_guided(&batch, results)
        if not is_done:
            for sample in range(stack.count):
                if batch.verdicts[sample] != SEARCHED:
                    search_one(&batch, sample, results)
    return results


cdef bint fit_together(Job* batch, Results results) noexcept nogil:
    """Return whether lanes can be trusted with these samples, at the first pace or a closer."""
    cdef const Standard* standard = batch.family.standard
    cdef bint is_truncated = batch.stack.first.entry or batch.stack.first.cutoff
    cdef bint is_plain = not is_truncated and batch.stack.score != SQUARED_DISTANCE
    batch.pace = CONCAVE if standard and standard.concave and is_plain else BRISK
    if not fit_in_lanes(batch, results):
        return False
    if batch.split <= batch.stack.count // SPLIT_ONE_IN and passes_audit(batch, results):
        return True
    if not sees_all(batch):
        return False
    batch.pace = CLOSE
    cdef Py_ssize_t witness = batch.audited
    if witness >= 0:
        batch.verdicts[witness] = DOUBTFUL  # so that a lane has another try at it
    if not fit_in_lanes(batch, results) or (witness >= 0 and not agrees(batch, witness, results)):
        return False
    return passes_audit(batch, results)


cdef inline bint sees_all(const Job* batch) noexcept nogil:
    """Whether a lane traces the whole ridge. A support that moves can cut that in pieces."""
    return not (batch.family.moves[0] or batch.family.moves[1])


cdef double search_one(
    Job* batch, Py_ssize_t sample, Results results, Guide* guide=NULL
) noexcept nogil:
    """Return the log-likelihood that an audit compares.

    With one or two free parameters it is that of the next best ending, if that is within the
    MARGIN; with more, that of the best.
    """
    cdef Estimate estimate
    cdef Rows rows
    estimate.status, estimate.loglik, estimate.contest = INVALID, 0, -INFINITY
    if read(&batch.stack, sample, batch.scratch, &rows):
        maximise_guided(batch.family, &rows, batch.held, guide, &estimate)
    results.put(sample, &estimate)
    batch.verdicts[sample] = SEARCHED
    if batch.free > 2:
        return max(estimate.loglik, estimate.limit) if estimate.status in (OK, LIMIT) else NAN
    cdef double reach = TRACED_MARGIN if sees_all(batch) else MARGIN
    return estimate.contest if estimate.contest > estimate.loglik - reach else -INFINITY


cdef bint agrees(Job* batch, Py_ssize_t sample, Results results) noexcept nogil:
    """Search. Return whether that confirms the lane, and shows no second peak that it missed."""
    cdef int verdict = batch.verdicts[sample], status = results._status[sample]
    cdef double loglik = results._loglik[sample]
    if verdict == SEARCHED:
        return True
    cdef double second = search_one(batch, sample, results)
    batch.audited = sample
    if verdict == DOUBTFUL:
        return sees_all(batch) or second == -INFINITY
    if status != results._status[sample] or fabs(results._loglik[sample] - loglik) > TIE:
        return False
    return second <= (batch.contests[sample] + NEAR_LIMIT if sees_all(batch) else -INFINITY)


cdef bint passes_audit(Job* batch, Results results) noexcept nogil:
    cdef Py_ssize_t sample, count = batch.stack.count
    cdef int j, flat = 0, pilots = PILOTS, flat_checks = FLAT_CHECKS
    if sees_all(batch) and batch.pace != CLOSE:
        pilots, flat_checks = min(2 + count // SAMPLES_PER_PILOT, PILOTS), 2
    for j in range(2 * batch.family.size):
        sample = extreme(batch, results, j // 2, 1 if j % 2 else -1)
        if sample >= 0 and not agrees(batch, sample, results):
            return False
    for sample in range(count):
        flat += batch.verdicts[sample] == FLAT
        if sample < pilots or batch.verdicts[sample] == DOUBTFUL or (
            batch.verdicts[sample] == FLAT and flat <= flat_checks
        ):
            if not agrees(batch, sample, results):
                return False
    return True


cdef Py_ssize_t extreme(const Job* batch, Results results, int j, int way) noexcept nogil:
    cdef Py_ssize_t sample, found = -1
    cdef double value, farthest = -INFINITY
    if batch.held[j] != batch.held[j]:
        for sample in range(batch.stack.count):
            value = way * results._theta[sample*results.size + j]
            if value > farthest and batch.verdicts[sample] in (FOUND, FLAT):
                found, farthest = sample, value
    return found


cdef bint fit_in_lanes(Job* batch, Results results) noexcept nogil:
    """Return False if the samples cannot share a start."""
    cdef const Family* family = batch.family
    cdef double[MAX_PARAMETERS] start
    cdef Rows rows
    cdef Py_ssize_t sample
    cdef int j, fixed = set_fixed(family, batch.held, start)
    cdef Member support = known_support(family, fixed, start)
    for j in range(family.size):
        if not fixed >> j & 1 and j in (family.lower_end, family.upper_end, family.corner):
            return False  # its range is each sample's own
    if not batch.free:
        return False
    sample = first_start(batch, fixed, results)
    if sample < 0:
        return False
    read(&batch.stack, sample, batch.scratch, &rows)
    cdef Summary summary = summarise(&rows)
    cdef Space space = space_for(family, &rows, &summary, fixed)
    memcpy(start, results._theta + sample*family.size, family.size * sizeof(double))
    run_lanes(batch, FEW, &support, &space, start, results)
    sample, batch.split = typical(batch, fixed, results), 0
    memcpy(start, results._theta + sample*family.size, family.size * sizeof(double))
    run_lanes(batch, batch.stack.count, &support, &space, start, results)
    return True


cdef Py_ssize_t first_start(Job* batch, int fixed, Results results) noexcept nogil:
    """Search the first FEW until one has an estimate to start from. Return that sample, or -1."""
    cdef Py_ssize_t sample
    for sample in range(FEW):
        if batch.verdicts[sample] != SEARCHED:
            search_one(batch, sample, results)
        if is_start(batch.family, fixed, results, sample):
            return sample
    return -1


cdef bint is_start(
    const Family* family, int fixed, Results results, Py_ssize_t sample
) noexcept nogil:
    """Whether the sample has an estimate, and that is not at a bound."""
    cdef int j
    for j in range(family.size):
        value = results._theta[sample*family.size + j]
        if not (fixed >> j & 1 or family.low[j] < value < family.high[j]):
            return False
    return results._status[sample] == OK


cdef Py_ssize_t typical(const Job* batch, int fixed, Results results) noexcept nogil:
    """Of the first FEW, the sample whose estimates rank nearest to the middle."""
    cdef const double* theta = results._theta
    cdef int sample, other, j, balance, distance, size = results.size, found = 0, least = -1
    for sample in range(FEW):
        if not is_start(batch.family, fixed, results, sample):
            continue
        distance = 0
        for j in range(size):
            balance = 0
            for other in range(FEW):
                balance += theta[other*size + j] < theta[sample*size + j]
                balance -= theta[other*size + j] > theta[sample*size + j]
            distance += balance * balance
        if least < 0 or distance < least:
            found, least = sample, distance
    return found


cdef void run_lanes(
    Job* batch, Py_ssize_t count, const Member* support, const Space* space,
    const double* start, Results results,
) noexcept nogil:
    """Fit those of the first `count` that are not searched. An ended lane takes the next."""
    cdef LaneLikelihoods lanes
    cdef Tracer tracer
    cdef Rows[LANES] rows
    cdef Py_ssize_t[LANES] samples
    cdef double* restricted[LANES]
    cdef Estimate estimate
    cdef Py_ssize_t waiting = 0, room = room_for(&batch.stack)
    cdef double time
    cdef bint ready
    cdef int lane, size = batch.family.size, ended = (1 << LANES) - 1
    memset(&estimate, 0, sizeof(Estimate))
    memset(restricted, 0, sizeof(restricted))
    set_fixed(batch.family, batch.held, estimate.theta)
    estimate.contest = estimate.limit = -INFINITY
    open_lanes(&lanes, batch.family)
    open_tracer(&tracer, space, size, batch.pace)
    while ended:
        for lane in range(LANES):
            if not ended >> lane & 1:
                continue
            if lanes.rows[lane]:
                conclude_trace(&tracer, lane, &estimate)
                batch.verdicts[samples[lane]] = traced_verdict(
                    batch, space, estimate.status, results.keeps_limits
                )
                batch.split += estimate.second > estimate.loglik - SPLIT_GAP
                results.put(samples[lane], &estimate)
                batch.contests[samples[lane]] = estimate.contest
            ready = False
            while not ready:
                if restricted[lane]:
                    free(restricted[lane])
                restricted[lane], samples[lane] = NULL, waiting
                if waiting == count:
                    break
                ready = (
                    batch.verdicts[waiting] != SEARCHED
                    and read(&batch.stack, waiting, batch.scratch + lane*room, &rows[lane])
                    and admit(support, &rows[lane], &restricted[lane], &time) == OK
                    and spread_of(&rows[lane], &time) == OK
                )
                if not ready and batch.verdicts[waiting] != SEARCHED:
                    results._status[waiting] = INVALID
                waiting += 1
            load(&lanes, lane, &rows[lane] if ready else NULL)
            begin_trace(&tracer, &lanes, lane, start)
        ended = trace_in_lanes(&lanes, &tracer)
    close_lanes(&lanes)


cdef inline Verdict traced_verdict(
    const Job* batch, const Space* space, Status status, bint keeps_limits
) noexcept nogil:
    """A limit may be a bound that a parameter can take, and then the search fits it there.

    The search also finds a point near a limit, whose height a trace only extrapolates.
    """
    cdef int j
    if status == LIMIT and not keeps_limits:
        for j in range(batch.family.size):
            if holds_ends(batch.family, j) and not space.fixed >> j & 1:
                return DOUBTFUL
        return FLAT
    return FOUND if status == OK else DOUBTFUL


# ---- Three free parameters

cdef bint fit_guided(Job* batch, Results results) noexcept nogil:
    """Return whether the samples could share their starts, and passed an audit."""
    cdef const Family* family = batch.family
    cdef Guide guide
    cdef Py_ssize_t sample, doubts, tried = 0, count = batch.stack.count
    cdef int j
    if not learn(batch, &guide, results):
        return False
    for sample in range(count):
        if batch.verdicts[sample] == SEARCHED:
            continue
        doubts, tried = guide.doubts, tried + 1
        batch.contests[sample] = search_one(batch, sample, results, &guide)
        batch.verdicts[sample] = FOUND if guide.doubts == doubts else SEARCHED
        if tried >= FEW and 4 * guide.doubts > 3 * tried:
            return False  # the guide only adds to the cost
    for j in range(min(2 + count // SAMPLES_PER_AUDIT, 2 * family.size)):
        sample = extreme(batch, results, j // 2, 1 if j % 2 else -1)
        if sample >= 0 and not confirms(batch, sample, results):
            return False
    for sample in range(count):
        if batch.verdicts[sample] == FOUND and results._status[sample] == LIMIT:
            return confirms(batch, sample, results)
    return True


cdef bint confirms(Job* batch, Py_ssize_t sample, Results results) noexcept nogil:
    """Search. Return whether that ends as high as the shared starts did."""
    return fabs(search_one(batch, sample, results) - batch.contests[sample]) < LEVEL_WITH


cdef bint learn(Job* batch, Guide* guide, Results results) noexcept nogil:
    """Make a guide from the most typical of the first FEW samples, and from some others."""
    cdef const Family* family = batch.family
    cdef double[MAX_PARAMETERS] start
    cdef Estimate estimate
    cdef Rows rows
    cdef int side, fixed = set_fixed(family, batch.held, start)
    if family.corner >= 0 and not fixed >> family.corner & 1:
        return False
    cdef Py_ssize_t sample, first = first_start(batch, fixed, results)
    if first < 0:
        return False
    memcpy(start, results._theta + first*family.size, family.size * sizeof(double))
    for sample in range(first + 1, FEW):
        estimate.status = INVALID
        if read(&batch.stack, sample, batch.scratch, &rows):
            maximise_near(family, &rows, batch.held, start, True, &estimate)
        results.put(sample, &estimate)
    memset(guide, 0, sizeof(Guide))
    guide.is_learning, guide.keeps_limits = True, results.keeps_limits
    search_one(batch, typical(batch, fixed, results), results, guide)
    for sample in range(first + 1, min(first + 1 + GUIDE_PILOTS, batch.stack.count)):
        search_one(batch, sample, results, guide)
    for side in range(FIRST, LAST + 1):
        sample = narrowest_gap(batch, side)
        if sample >= 0 and guide.count:
            search_one(batch, sample, results, guide)
    guide.is_learning = False
    return guide.count > 0


cdef Py_ssize_t narrowest_gap(Job* batch, int side) noexcept nogil:
    """The sample in which that gap is narrowest, or -1 if none has one."""
    cdef Rows rows
    cdef Py_ssize_t sample, found = -1
    cdef double gap, least = INFINITY
    for sample in range(batch.stack.count):
        if read(&batch.stack, sample, batch.scratch, &rows):
            gap = gap_at(&rows, side)
            if gap < least:
                found, least = sample, gap
    return found
