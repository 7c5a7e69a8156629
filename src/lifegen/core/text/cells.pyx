"""Passes over a column of text, in which a NUL byte follows each of `n` cells."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN, fma
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, strcmp, strlen

import numpy as np

cdef enum:
    ODD = 2  # a cell that is left to the caller
    LONGEST = 60  # bytes of a number

cdef double[23] POWERS  # of ten, as far as they are exact
POWERS[0] = 1
for power in range(1, 23):
    POWERS[power] = 10 * POWERS[power - 1]


cdef inline bint is_digit(char c) noexcept:
    return 48 <= c <= 57


cdef const char* checked(object column, Py_ssize_t n) except NULL:
    cdef const char* start = column
    cdef Py_ssize_t i, ends = 0, size = len(column)
    for i in range(size):
        ends += start[i] == 0
    if ends != n or (size and start[size - 1]):
        raise ValueError(f"expected {n} cells")
    return start


cdef inline double scaled(uint64_t digits, int exponent) noexcept:
    """digits * 10**exponent, correctly rounded; or NaN where that takes more work."""
    cdef double high, power, quotient, rest
    if not -22 <= exponent <= 22:
        return NAN
    if digits <= 1ULL << 53:  # one rounding of exact operands (Clinger 1990)
        return digits * POWERS[exponent] if exponent > 0 else digits / POWERS[-exponent]
    if exponent > 0:
        return NAN
    # The remainder of a division is exact under fma, so `rest` is off by a few roundings of its
    # own. The sum stands if a far larger error could not change it.
    high, power = <double> digits, POWERS[-exponent]
    quotient = high / power
    rest = (fma(-quotient, power, high) + <int64_t> (digits - <uint64_t> high)) / power
    high = quotient + rest * (1 + 1e-9)
    return high if high == quotient + rest * (1 - 1e-9) else NAN


cdef inline const char* number(const char* start, char decimal, double* value) except NULL:
    """Read the number at `start`, and return its end; or `start` if there is none."""
    cdef const char* p = start + (start[0] in b"+-")
    cdef const char* after
    cdef uint64_t digits = 0
    cdef Py_ssize_t seen, significant, exponent = 0, written = 0, i
    cdef char[LONGEST + 1] copy
    after = p
    while is_digit(p[0]):
        digits = 10 * digits + (p[0] - 48)
        p += 1
    seen = p - after
    if p[0] == decimal:
        p += 1
        while is_digit(p[0]):
            digits = 10 * digits + (p[0] - 48)
            exponent -= 1
            p += 1
    significant = seen = seen - exponent
    while significant > 19 and (after[0] == 48 or after[0] == decimal):
        significant -= after[0] == 48
        after += 1
    if p[0] in b"eE" and is_digit(p[1 + (p[1] in b"+-")]):
        after = p + 1 + (p[1] in b"+-")
        while is_digit(after[0]) and written < 10000:
            written = 10 * written + (after[0] - 48)
            after += 1
        exponent += -written if p[1] == 45 else written
        p = after
    if not seen or p - start > LONGEST:
        return start
    value[0] = scaled(digits, exponent) if significant <= 19 else NAN
    if value[0] != value[0]:
        for i in range(p - start):
            copy[i] = 46 if start[i] == decimal else start[i]
        copy[p - start] = 0
        value[0] = PyOS_string_to_double(copy, NULL, NULL)
    elif start[0] == 45:
        value[0] = -value[0]
    return p


def plain_numbers(column, Py_ssize_t n, char decimal):
    """Each cell's value, NaN if empty; and its mark: 1 for "12+", 0 for none, 2 for other text."""
    cdef const char* p = checked(column, n)
    cdef const char* end
    cdef Py_ssize_t row
    values, marks = np.empty(n), np.zeros(n, np.int8)
    cdef double[::1] value = values
    cdef signed char[::1] mark = marks
    for row in range(n):
        value[row] = NAN
        end = number(p, decimal, &value[row])
        if end > p and end[0] == 43 and not end[1]:
            mark[row] = 1
            end += 1
        elif end[0]:
            value[row], mark[row] = NAN, ODD
            end += strlen(end)
        p = end + 1
    return values, marks


cdef object first_places(const char* start, Py_ssize_t n, int32_t* codes):
    """Where each distinct cell first stands, by a hash table with linear probing."""
    cdef const char* p = start
    cdef const char* cell
    cdef Py_ssize_t row, found = 0, size = 32, slot, each
    cdef uint64_t key
    cdef int32_t[::1] table = np.full(2 * size, -1, np.int32)
    cdef int64_t[::1] places = np.empty(size, np.int64)
    cdef uint64_t[::1] keys = np.empty(size, np.uint64)
    for row in range(n):
        cell, key = p, 14695981039346656037ULL
        while p[0]:
            key = (key ^ <unsigned char> p[0]) * 1099511628211ULL  # FNV-1a
            p += 1
        p += 1
        key ^= key >> 32
        slot = key & (2 * size - 1)
        while table[slot] >= 0 and (
            keys[table[slot]] != key or strcmp(cell, start + places[table[slot]])
        ):
            slot = (slot + 1) & (2 * size - 1)
        if table[slot] < 0:
            table[slot], places[found], keys[found] = found, cell - start, key
            found += 1
        if codes:
            codes[row] = table[slot]
        if found == size:
            size *= 2
            places, keys = np.resize(places, size), np.resize(keys, size)
            table = np.full(2 * size, -1, np.int32)
            for each in range(found):
                slot = keys[each] & (2 * size - 1)
                while table[slot] >= 0:
                    slot = (slot + 1) & (2 * size - 1)
                table[slot] = each
    return np.asarray(places)[:found]


cdef list cells_at(const char* start, const int64_t[::1] places):
    cdef Py_ssize_t i
    return [(start + places[i]).decode("utf-8") for i in range(len(places))]


def distinct(column, Py_ssize_t n):
    """The distinct cells in order of appearance, and each row's place among them."""
    cdef const char* start = checked(column, n)
    codes = np.empty(n, np.int32)
    cdef int32_t[::1] code = codes
    return cells_at(start, first_places(start, n, &code[0] if n else NULL)), codes


def shapes(column, Py_ssize_t n):
    """The first cell of each shape. Digits are alike, but for a 0 that starts a number."""
    cdef const char* start = checked(column, n)
    cdef bytearray folded = bytearray(column)
    cdef char* p = folded
    cdef Py_ssize_t i, size = len(folded)
    cdef unsigned char is_within, is_alike
    for i in range(1, size):  # with no branch, which could not be predicted
        is_within = (<unsigned char> (start[i - 1] - 48) < 10) | (start[i - 1] | 2 == 46)  # or , .
        is_alike = (<unsigned char> (start[i] - 49) < 9) | ((start[i] == 48) & is_within)
        p[i] = 49 if is_alike else start[i]
    if size and 49 <= p[0] <= 57:
        p[0] = 49
    return cells_at(start, first_places(p, n, NULL))


def selected(column, const unsigned char[::1] wanted):
    """The column of the wanted rows."""
    cdef const char* p = checked(column, len(wanted))
    cdef bytearray result = bytearray(len(column))
    cdef char* out = result
    cdef Py_ssize_t row, size, used = 0
    for row in range(len(wanted)):
        size = strlen(p) + 1
        if wanted[row]:
            memcpy(out + used, p, size)
            used += size
        p += size
    del result[used:]
    return result


def starting(column, Py_ssize_t n, bytes starts not None):
    """Which cells start, in any case, with one of the triples of small letters in `starts`."""
    cdef const char* p = checked(column, n)
    cdef const char* known = starts
    cdef Py_ssize_t row, i, size = len(starts) - 2
    found = np.zeros(n, np.uint8)
    cdef unsigned char[::1] hit = found
    cdef unsigned char has_words = 0
    cdef Py_ssize_t length = len(column)
    for i in range(length - 2):
        has_words |= (p[i] >= 65) & (p[i + 1] >= 65) & (p[i + 2] >= 65)
    if has_words:
        for row in range(n):
            if p[0] >= 65 and p[1] >= 65 and p[2] >= 65:
                for i in range(0, size, 3):
                    if p[0] | 32 == known[i] and p[1] | 32 == known[i + 1]:
                        hit[row] |= p[2] | 32 == known[i + 2]
            p += strlen(p) + 1
    return found.view(bool)
