"""Maximum likelihood for many samples of any kind, with the answers that each would get alone.

The samples of a batch are alike, so each climbs in a lane from the fit of several pooled. That
finds the highest peak only if there is no other. So the first samples get the full search, and so do
those that end at a limit, far from the start or at the extremes, and many that end on a flat peak.
If any of those shows a rival, or contradicts its lane, every sample gets the full search.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs
from libc.stdlib cimport free

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from lifegen.core.kernels cimport Kernels
from lifegen.core.likelihood.abreast cimport Abreast, close_lanes, load, open_lanes
from lifegen.core.likelihood.rows cimport Columns, Rows, classify, partition
from lifegen.core.likelihood.terms cimport Member
from lifegen.core.table cimport LANES, Family

from .estimate cimport INVALID, OK
from .mle cimport admit, known_support, maximise, set_fixed, spread_of
from .newton cimport Ascent, Space, begin, climb_abreast, conclude
from .starts cimport Summary, space_for, summarise

cnp.import_array()

cdef enum:
    PILOTS = 16  # samples that are searched first, and pooled
    FLAT_CHECKS = 24
    WIDEST = 2000  # rows of a sample, beyond which the search costs little beside the last steps
    RIVAL = 5  # a second ending within so much of the best could win in another sample
    FAR = 12  # a gain in log-likelihood that the pooled fit should not leave to be made

cdef enum Verdict:
    SEARCHED, CLIMBED, FLAT, DOUBTFUL

cdef struct Samples:
    const Family* family
    const double* held
    Columns first
    Py_ssize_t count
    double* scratch  # `room` for each of the PILOTS, which is no fewer than LANES
    Py_ssize_t room
    unsigned char* verdicts


cdef class Results:
    """One row for each sample. Where the status is not OK, the numbers are NaN."""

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


def fit_rows(Kernels kernels not None, lower, upper, count, entry, cutoff, fixed):
    """The columns are matrices with a sample in each row; `entry` and `cutoff` may be None."""
    cdef cnp.ndarray lows = as_doubles(lower)
    cdef cnp.npy_intp samples, n
    samples, n = (<object> lows).shape
    columns = [c if c is None else sized(c, samples * n) for c in (upper, count, entry, cutoff)]
    cdef const Family* family = kernels.family
    cdef cnp.ndarray held = sized(fixed, family.size), verdicts = new_doubles(samples // 8 + 1)
    cdef bint shares = samples > 2 * PILOTS and n <= WIDEST
    cdef Py_ssize_t room = 9*n + 2  # four weighted segments a row, and its kind
    cdef cnp.ndarray scratch = new_doubles(room * (PILOTS if shares else 1))
    cdef Samples batch = Samples(
        family,
        doubles(held),
        Columns(
            n, doubles(lows), doubles(columns[0]), doubles(columns[1]), doubles(columns[2]),
            doubles(columns[3]),
        ),
        samples, doubles(scratch), room, <unsigned char*> doubles(verdicts),
    )
    cdef Results results = Results(samples, family.size)
    cdef Py_ssize_t sample
    with nogil:
        for sample in range(samples):
            batch.verdicts[sample] = DOUBTFUL
        if not (shares and fit_abreast(&batch, results)):
            for sample in range(samples):
                if batch.verdicts[sample] != SEARCHED:
                    search_one(&batch, sample, results)
    return results


cdef bint read(
    const Samples* batch, Py_ssize_t sample, int count, double* storage, Rows* rows
) noexcept nogil:
    """The rows of `count` samples together. Return whether they are valid."""
    cdef Columns given = batch.first
    cdef Py_ssize_t offset = sample * given.n
    given.n *= count
    given.lower += offset
    given.upper += offset
    given.count += offset
    given.entry += offset if given.entry else 0
    given.cutoff += offset if given.cutoff else 0
    cdef unsigned char* kinds = <unsigned char*> (storage + 8*given.n + 1)
    if classify(&given, kinds, rows) >= 0:
        return False
    partition(&given, kinds, rows, storage)
    return True


cdef bint search_one(Samples* batch, Py_ssize_t sample, Results results) noexcept nogil:
    """Return whether it shows no rival, and agrees with any earlier climb."""
    cdef bint was_climbed = batch.verdicts[sample] in (CLIMBED, FLAT)
    cdef double climbed = results._loglik[sample]
    cdef Estimate estimate
    cdef Rows rows
    estimate.status, estimate.loglik, estimate.contest = INVALID, 0, -INFINITY
    if read(batch, sample, 1, batch.scratch, &rows):
        maximise(batch.family, &rows, batch.held, NULL, &estimate)
    results.put(sample, &estimate)
    batch.verdicts[sample] = SEARCHED
    if was_climbed and not fabs(results._loglik[sample] - climbed) < 1e-6:
        return False
    return not estimate.contest > estimate.loglik - RIVAL


cdef bint fit_abreast(Samples* batch, Results results) noexcept nogil:
    """Return False if the samples that have not been searched must be."""
    cdef const Family* family = batch.family
    cdef Estimate pooled
    cdef Rows rows
    cdef Py_ssize_t sample
    cdef int j, flat = 0, fixed = set_fixed(family, batch.held, pooled.theta)
    cdef Member support = known_support(family, fixed, pooled.theta)
    for j in range(family.size):
        if j in (family.lower_end, family.upper_end, family.corner) and not fixed >> j & 1:
            return False  # its range is each sample's own
    if fixed == (1 << family.size) - 1 or not read(batch, 0, PILOTS, batch.scratch, &rows):
        return False
    maximise(family, &rows, batch.held, NULL, &pooled)
    if pooled.status != OK or pooled.on_edge:
        return False
    cdef Summary summary = summarise(&rows)
    cdef Space space = space_for(family, &rows, &summary, fixed)
    for sample in range(PILOTS):
        if not search_one(batch, sample, results):
            return False
    climb_all(batch, &support, &space, pooled.theta, results)
    for j in range(2 * family.size):
        sample = extreme(batch, results, j // 2, 1 if j % 2 else -1)
        if sample >= 0 and not search_one(batch, sample, results):
            return False
    for sample in range(batch.count):
        flat += batch.verdicts[sample] == FLAT
        if batch.verdicts[sample] == DOUBTFUL or (batch.verdicts[sample] == FLAT and flat <= FLAT_CHECKS):
            if not search_one(batch, sample, results):
                return False
    return True


cdef Py_ssize_t extreme(const Samples* batch, Results results, int j, int way) noexcept nogil:
    cdef Py_ssize_t sample, found = -1
    cdef double farthest = -INFINITY
    for sample in range(batch.count):
        if batch.verdicts[sample] in (CLIMBED, FLAT) and way * results._theta[sample*results.size + j] > farthest:
            found, farthest = sample, way * results._theta[sample*results.size + j]
    return found


cdef void climb_all(
    Samples* batch, const Member* support, const Space* space, const double* start, Results results
) noexcept nogil:
    """A lane takes the next sample as soon as its own has ended."""
    cdef Abreast lanes
    cdef Ascent[LANES] ascents
    cdef Rows[LANES] rows
    cdef Py_ssize_t[LANES] samples
    cdef double* restricted[LANES]
    cdef Estimate estimate
    cdef Py_ssize_t waiting = PILOTS
    cdef double time
    cdef bint ready
    cdef int lane, ended = (1 << LANES) - 1
    open_lanes(&lanes, batch.family)
    for lane in range(LANES):
        restricted[lane] = NULL
    while ended:
        for lane in range(LANES):
            if not ended >> lane & 1:
                continue
            if lanes.rows[lane]:
                conclude(&ascents[lane], &estimate)
                results.put(samples[lane], &estimate)
                batch.verdicts[samples[lane]] = verdict(&ascents[lane])
            ready = False
            while not ready:
                free(restricted[lane])
                restricted[lane], samples[lane] = NULL, waiting
                if waiting == batch.count:
                    break
                ready = (
                    read(batch, waiting, 1, batch.scratch + lane*batch.room, &rows[lane])
                    and admit(support, &rows[lane], &restricted[lane], &time) == OK
                    and spread_of(&rows[lane], &time) == OK
                )
                waiting += 1
            load(&lanes, lane, &rows[lane] if ready else NULL)
            begin(&ascents[lane], space, batch.family.size, start, 1e-9, 20)
        ended = climb_abreast(&lanes, ascents)
    close_lanes(&lanes)


cdef inline Verdict verdict(const Ascent* ascent) noexcept nogil:
    cdef double variance = 0
    cdef int j
    if ascent.status != OK or ascent.loglik > ascent.first + FAR:
        return DOUBTFUL
    for j in range(ascent.here.size):
        variance += ascent.here.inverse[j][j]
    return FLAT if variance > 2 else CLIMBED
