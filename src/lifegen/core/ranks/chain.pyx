"""The number of units on test, as a death chain that is stepped with positive terms only.

Let the removed units run on, unseen. Once j of N have failed, the next failure is on test with
probability at_risk/(N - j), whatever the distribution. So anything about the test at a time is a
binomial mixture, over j, of the same thing after j such steps (Guilbaud 2001).
"""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, expm1

from lifegen.core.arrays cimport as_doubles, doubles, new_doubles, sized
from .binomial cimport log_binomial, spread
from lifegen.core.table cimport kernel, output

cnp.import_array()


cdef struct Span:
    Py_ssize_t first, end


cdef struct Chain:  # a row for each failure awaited, and a column for each number removed
    Py_ssize_t rows, width
    const double* at_risk  # in column 0
    const double* shifts  # the columns by which each failure moves the state
    const double* counted
    double stride, negligible
    double thinning  # if not 0, the hazard under which each failure thins the column's units
    double* state
    double* mixed  # NULL, or the state at the end of the period
    Span active
    Span* spans  # of each row


cdef inline void trim(Chain* chain, Py_ssize_t row) noexcept nogil:
    cdef double* cells = chain.state + row * chain.width
    cdef Span* span = &chain.spans[row]
    while span.first < span.end and cells[span.first] < chain.negligible:
        cells[span.first] = 0
        span.first += 1
    while span.first < span.end and cells[span.end - 1] < chain.negligible:
        cells[span.end - 1] = 0
        span.end -= 1


cdef inline bint is_empty(Span span) noexcept nogil:
    return span.first >= span.end


cdef double thin(Chain* chain, Py_ssize_t row, double running) noexcept nogil:
    """A row's part of a step whose failure moves the state to a binomial column. Gives its rate."""
    cdef double* cells = chain.state + row * chain.width
    cdef double total = 0, at_risk
    cdef Py_ssize_t column
    for column in range(chain.spans[row].first, chain.spans[row].end):
        at_risk = chain.at_risk[row] - chain.stride * column
        total += cells[column] * at_risk
        spread(column, chain.thinning, cells[column] * at_risk / running, False, cells + chain.width)
        cells[column] *= (running - at_risk) / running
    return total


cdef kernel step(Chain* chain, double running, double chance, output totals) noexcept nogil:
    """One more of the `running` units fails. `totals`: the rates of counted and last failures."""
    cdef Py_ssize_t row, column, shift
    cdef double rate, total, at_risk, inverse = 1 / running
    cdef double* cells
    cdef double* ahead
    cdef Span span
    cdef Span* reach
    totals[0] = totals[1] = 0
    for row in range(chain.active.end - 1, chain.active.first - 1, -1):
        trim(chain, row)
        span, cells, total = chain.spans[row], chain.state + row * chain.width, 0
        if is_empty(span):
            continue
        shift = <Py_ssize_t> chain.shifts[row]
        ahead = cells + chain.width + shift  # the last row feeds a spare one
        if chain.mixed:
            for column in range(span.first, span.end):
                chain.mixed[row * chain.width + column] += chance * cells[column]
        if chain.thinning:
            total = thin(chain, row, running)
            span.first = 0
        else:
            for column in range(span.first, span.end):
                at_risk = chain.at_risk[row] - chain.stride * column
                rate = cells[column] * at_risk
                total += rate
                ahead[column] += rate * inverse
                cells[column] *= (running - at_risk) * inverse
        totals[0] += chain.counted[row] * total
        totals[1] += total if row == chain.rows - 1 else 0
        reach = &chain.spans[row + 1]
        if is_empty(reach[0]):
            reach[0] = Span(span.first + shift, span.end + shift)
        else:
            reach[0] = Span(min(reach.first, span.first + shift), max(reach.end, span.end + shift))
    chain.active.end = min(chain.active.end + 1, chain.rows)
    while not is_empty(chain.active) and is_empty(chain.spans[chain.active.first]):
        chain.active.first += 1
    while not is_empty(chain.active) and is_empty(chain.spans[chain.active.end - 1]):
        chain.active.end -= 1


def advance(
    state, at_risk, shifts, counted, double stride, double hazard, double negligible,
    double thinning=0,
):
    """Run a period of length `hazard` from `state`, which has a spare last row and is spoilt.

    Gives N; for each j, the rates of counted failures and of the last; and the next state.
    """
    cdef cnp.ndarray cells = as_doubles(state), mixed = None
    cdef Chain chain
    chain.rows, chain.width = len(cells) - 1, (<object> cells).shape[1]
    columns = [sized(column, chain.rows) for column in (at_risk, shifts, counted)]
    cdef cnp.ndarray spans = new_doubles(2 * (chain.rows + 1))
    if hazard < INFINITY:
        mixed = cnp.PyArray_ZEROS(2, cnp.PyArray_DIMS(cells), cnp.NPY_DOUBLE, 0)
    chain.at_risk, chain.shifts = doubles(columns[0]), doubles(columns[1])
    chain.counted, chain.stride, chain.negligible = doubles(columns[2]), stride, negligible
    chain.state, chain.mixed, chain.spans = doubles(cells), doubles(mixed), <Span*> doubles(spans)
    chain.active, chain.spans[chain.rows] = Span(0, chain.rows), Span(0, 0)
    chain.thinning = thinning

    cdef Py_ssize_t row, fullest, j = 0, units = 0
    for row in range(chain.rows):
        chain.spans[row] = Span(0, chain.width)
        trim(&chain, row)
        if not is_empty(chain.spans[row]):
            fullest = chain.spans[row].first if stride > 0 else chain.spans[row].end - 1
            units = max(units, <Py_ssize_t> (chain.at_risk[row] - stride * fullest))

    cdef cnp.ndarray counted_rates = new_doubles(units), last_rates = new_doubles(units)
    cdef double* counts = doubles(counted_rates)
    cdef double* lasts = doubles(last_rates)
    cdef double[2] totals
    cdef double chance = 1, expected = units * -expm1(-hazard)
    cdef bint busy = units > 0
    while busy:
        with nogil:
            for _ in range(64):
                if chain.mixed:
                    chance = exp(log_binomial(j, units, hazard))
                step(&chain, units - j, chance, totals)
                counts[j], lasts[j] = totals[0], totals[1]
                j += 1
                busy = j < units and not is_empty(chain.active)
                busy &= j <= expected + 1 or chance > negligible
                if not busy:
                    break
        PyErr_CheckSignals()
    return units, counted_rates[:j], last_rates[:j], mixed
