"""Split UTF-8 text into fields, quoted as in RFC 4180, and gather them by columns.

A column is its cells, each without surrounding spaces and followed by a NUL byte.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Realloc
from libc.string cimport memcmp

from array import array

ctypedef const unsigned char* text

cdef struct Field:
    text start
    text end
    bint quoted

cdef struct Buffer:
    char* data
    Py_ssize_t used
    Py_ssize_t size


cdef inline bint is_blank(unsigned char c) noexcept:
    return c == 32 or 9 <= c <= 13 or 28 <= c <= 31


cdef inline bint is_wide_blank(text p, int size) noexcept:
    """The spaces of Unicode that take `size` bytes."""
    if size == 2:
        return p[0] == 0xC2 and p[1] in (0x85, 0xA0)
    if p[0] == 0xE2 and p[1] == 0x80:
        return p[2] <= 0x8B or p[2] in (0xA8, 0xA9, 0xAF)
    return (p[0] << 16 | p[1] << 8 | p[2]) in (0xE19A80, 0xE2819F, 0xE38080)


cdef inline void strip(Field* field) noexcept:
    cdef text start = field.start, end = field.end
    while start < end:
        if is_blank(start[0]):
            start += 1
        elif is_blank((end - 1)[0]):
            end -= 1
        elif (start[0] | (end - 1)[0]) < 128 or end - start < 2:
            break
        elif is_wide_blank(start, 2):
            start += 2
        elif is_wide_blank(end - 2, 2):
            end -= 2
        elif end - start > 2 and is_wide_blank(start, 3):
            start += 3
        elif end - start > 2 and is_wide_blank(end - 3, 3):
            end -= 3
        else:
            break
    field.start, field.end = start, end


cdef class Splitter:
    """Reads `data`, which holds no NUL. A space as `separator` stands for any run of blanks.

    If `strict`, a quoted field that does not end properly raises ValueError.
    """

    cdef bytes data
    cdef text at, begun, ended
    cdef unsigned char separator
    cdef unsigned char[256] stops
    cdef bint strict
    cdef Field* fields
    cdef Buffer* buffers
    cdef Py_ssize_t count, capacity, width, lines_done, last_line
    cdef readonly Py_ssize_t line, rows
    cdef list columns
    cdef object runs

    def __cinit__(self, bytes data not None, unsigned char separator, bint strict):
        self.data, self.separator, self.strict = data, separator, strict
        self.at = self.begun = self.ended = <text> data
        self.stops[0] = self.stops[10] = self.stops[13] = self.stops[separator] = 1
        self.stops[9] |= separator == 32
        self.columns, self.runs, self.last_line = [], array("q"), -1

    def __dealloc__(self):
        PyMem_Free(self.fields)
        PyMem_Free(self.buffers)

    cdef inline text past_blanks(self, text p) noexcept:
        while p[0] == 32 or (p[0] == 9 and self.separator != 9):
            p += 1
        return p

    cdef text past_quotes(self, Field* field) except NULL:
        cdef text p = field.start + 1, after
        while p[0] and (p[0] != 34 or p[1] == 34):
            self.lines_done += p[0] == 10 or (p[0] == 13 and p[1] != 10)
            p += 1 + (p[0] == 34)
        if p[0]:
            after = p + 1 if self.separator == 32 else self.past_blanks(p + 1)
            if self.stops[after[0]]:
                field.start, field.end, field.quoted = field.start + 1, p, True
                return after
        if self.strict:
            raise ValueError("text follows its closing quote" if p[0] else "it is never closed")
        return p

    cdef int split(self) except -1:
        """Find the next row's fields. Return whether there was one."""
        cdef text p = self.at
        cdef Field* field
        if not p[0]:
            return False
        self.begun, self.count, self.line = p, 0, self.lines_done + 1
        while True:
            p = self.past_blanks(p)
            if self.separator == 32 and self.stops[p[0]]:
                break
            if self.count == self.capacity:
                field = <Field*> PyMem_Realloc(self.fields, (2 * self.count + 16) * sizeof(Field))
                if not field:
                    raise MemoryError
                self.fields, self.capacity = field, 2 * self.count + 16
            field = &self.fields[self.count]
            self.count += 1
            field.start, field.quoted = p, False
            if p[0] == 34:
                p = self.past_quotes(field)
            if not field.quoted:
                while not self.stops[p[0]]:
                    p += 1
                field.end = p
            strip(field)
            if p[0] in (0, 10, 13):
                break
            p += 1
        self.ended = p
        self.at = p + (p[0] != 0) + (p[0] == 13 and p[1] == 10)
        self.lines_done += 1
        return True

    cdef list cells(self):
        cdef Field field
        cdef list cells = []
        for field in self.fields[:self.count]:
            cell = (<const char*> field.start)[:field.end - field.start].decode("utf-8")
            cells.append(cell.replace('""', '"') if field.quoted else cell)
        return cells

    def row(self):
        """The next row's cells, or None at the end."""
        return self.cells() if self.split() else None

    @property
    def written(self):
        """The last row as it stands in the text."""
        return (<const char*> self.begun)[:self.ended - self.begun].decode("utf-8")

    def start(self, Py_ssize_t width):
        """Begin `width` columns."""
        PyMem_Free(self.buffers)
        self.buffers, self.width = <Buffer*> PyMem_Calloc(width + 1, sizeof(Buffer)), 0
        if not self.buffers:
            raise MemoryError
        self.columns, self.width = [bytearray() for _ in range(width)], width

    cdef inline int put(self, Py_ssize_t column, Field field) except -1:
        cdef Buffer* buffer = &self.buffers[column]
        cdef Py_ssize_t needed = buffer.used + (field.end - field.start) + 1
        if needed > buffer.size:
            PyByteArray_Resize(self.columns[column], needed + needed // 4 + 64)
            buffer.data = PyByteArray_AS_STRING(self.columns[column])
            buffer.size = needed + needed // 4 + 64
        cdef char* out = buffer.data + buffer.used
        while field.start < field.end:
            out[0] = field.start[0]
            field.start += 1 + (field.quoted and field.start[0] == 34)
            out += 1
        out[0] = 0
        buffer.used = out + 1 - buffer.data
        return 0

    cdef inline int count_row(self) except -1:
        if self.line != self.last_line + 1:
            self.runs.extend((self.rows, self.line))
        self.rows, self.last_line = self.rows + 1, self.line
        return 0

    def fill(self, bytes heading not None, unsigned char comment):
        """Add rows to the columns, up to one that needs judgement. Return that, or None.

        Such a row is too wide, or short where blanks separate; or its first filled cell is
        `heading`, or starts with `comment` or like a rule or a fence. Empty rows are skipped.
        """
        cdef Py_ssize_t column, filled, size
        cdef Field* first
        cdef Field empty = Field(NULL, NULL, False)
        while self.split():
            filled = self.count
            while filled and self.fields[filled - 1].start == self.fields[filled - 1].end:
                filled -= 1
            if not filled:
                continue
            first = self.fields
            while first.start == first.end:
                first += 1
            size = first.end - first.start
            if (
                filled > self.width
                or (self.separator == 32 and self.count < self.width)
                or first.start[0] in (comment, 96)
                or (size > 1 and first.start[0] in b"-=:+" and first.start[1] in b"-=")
                or (size == len(heading) and not memcmp(first.start, <char*> heading, size))
            ):
                return self.cells()
            for column in range(self.width):
                self.put(column, self.fields[column] if column < filled else empty)
            self.count_row()

    def add(self, cells):
        """Add a cell to each column, in place of the last row."""
        cdef Py_ssize_t column
        cdef bytes cell
        for column in range(self.width):
            cell = cells[column].encode()
            self.put(column, Field(<text> cell, <text> cell + len(cell), False))
        self.count_row()

    def finish(self):
        """The columns; and for each run of consecutive lines, its first row and its first line."""
        cdef Py_ssize_t column
        for column in range(self.width):
            PyByteArray_Resize(self.columns[column], self.buffers[column].used)
        columns, self.columns, self.width = self.columns, [], 0
        return columns, self.runs
