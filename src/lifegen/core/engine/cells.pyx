"""The likelihood of failures that are known only to an interval, among several modes.

The chance of failing there by a mode is the integral of its density times the others' survivals.
That ties the modes together. It is taken by the tanh-sinh rule in the mode's own cdf, and
differentiated with the nodes held, so the supports must not move.
"""

cimport numpy as cnp
from libc.math cimport M_PI, NAN, cosh, exp, expm1, isfinite, log, log1p, sinh
from libc.stdlib cimport free, malloc

from lifegen.core.arrays cimport as_doubles, checked_index, doubles, sized
from lifegen.core.likelihood.quantile cimport quantiles
from lifegen.core.likelihood.terms cimport Member, point_terms
from lifegen.core.table cimport BLOCK, FAILURE, MAX_TERMS, RIGHT
from .life cimport Life
from .likelihoods cimport Likelihood
from .terms cimport clear, second, term_count

cnp.import_array()

cdef enum:
    HALF = 48  # nodes on each side of the middle
    NODES = 2*HALF + 1

cdef double STEP = 3.2 / HALF  # the last node is then 1e-17 from its end
cdef double[NODES] SHARES, WEIGHTS
cdef int node
for node in range(NODES):
    SHARES[node] = 1 / (1 + exp(-M_PI * sinh(STEP * (node - HALF))))
for node in range(NODES):
    WEIGHTS[node] = STEP * M_PI * cosh(STEP * (node - HALF)) * SHARES[node] * SHARES[2*HALF - node]


cdef class CellsLikelihood(Likelihood):
    """Each cell has `count` units that were alive at `lower`, and failed by `upper`.

    `mode` is the number of a part of the life, or -1 if that is unknown. The parts' parameters must
    be the point, in order.
    """

    cdef Life life
    cdef Py_ssize_t cells
    cdef const double* columns[4]
    cdef list kept

    def __init__(self, Life life not None, lower, upper, count, mode):
        cdef int j
        if not life.is_identity:
            raise ValueError("the parts' parameters must be the point")
        self.life, self.size, self.cells = life, life.size, len(lower)
        self.kept = [sized(column, self.cells) for column in (lower, upper, count, mode)]
        for j in range(4):
            self.columns[j] = doubles(self.kept[j])
        for each in mode:
            checked_index(each, life.count)
        self.failures, self.scratch_size = as_doubles(count).sum(), term_count(self.size) + self.size

    cdef void evaluate(self, const double* point, double* terms, double* scratch) noexcept nogil:
        cdef Member* members = <Member*> malloc(self.life.count * sizeof(Member))
        cdef double* blocks = <double*> malloc(self.life.count * MAX_TERMS * BLOCK * sizeof(double))
        cdef Py_ssize_t cell
        clear(term_count(self.size), terms)
        if members and blocks:
            self.life.members_at(point, members)
            for cell in range(self.cells):
                self.add_cell(cell, members, blocks, terms, scratch)
        else:
            terms[0] = NAN
        free(members)
        free(blocks)

    cdef void add_cell(
        self, Py_ssize_t cell, const Member* members, double* blocks, double* terms, double* sums
    ) noexcept nogil:
        cdef double count = self.columns[2][cell]
        cdef int i, j, k, n = self.size
        clear(term_count(n), sums)
        for k in range(self.life.count):
            if self.columns[3][cell] == k or self.columns[3][cell] < 0:
                self.add_mode(cell, k, members, blocks, sums)
        terms[0] += count * log(sums[0])
        for j in range(n):
            sums[1 + j] /= sums[0]
            terms[1 + j] += count * sums[1 + j]
            for i in range(j + 1):
                terms[second(n, j, i)] += count * (
                    sums[second(n, j, i)] / sums[0] - sums[1 + j] * sums[1 + i]
                )

    cdef void add_mode(
        self, Py_ssize_t cell, int mode, const Member* members, double* blocks, double* sums
    ) noexcept nogil:
        """Add the chance of failing by one mode, with its derivatives."""
        cdef double[NODES] hazards, times, chances
        cdef double[2] ends = [self.columns[0][cell], self.columns[1][cell]]
        cdef double[MAX_TERMS * BLOCK] before
        cdef double* score = sums + term_count(self.size)
        cdef double* own
        cdef int i, j, k, part, first, size, n = self.size
        point_terms(&members[mode], RIGHT, 2, ends, NULL, before)
        cdef double start = before[0], rise = before[1] - before[0], share = -expm1(rise)
        for i in range(NODES):
            chances[i] = share * WEIGHTS[i]
            if i < HALF:
                hazards[i] = -start - log1p(-share * SHARES[i])
            else:
                hazards[i] = -start - log(exp(rise) + share * SHARES[2*HALF - i])
        quantiles(&members[mode], NODES, hazards, times)
        for part in range(self.life.count):  # each part's terms, given that it outlived `lower`
            own = blocks + part * MAX_TERMS * BLOCK
            point_terms(&members[part], FAILURE if part == mode else RIGHT, NODES, times, NULL, own)
            point_terms(&members[part], RIGHT, 1, ends, NULL, before)
            for j in range(members[part].columns):
                for i in range(NODES):
                    own[j*BLOCK + i] -= before[j * BLOCK]
            for i in range(NODES):
                chances[i] *= exp(own[i]) if part != mode else 1.0 if isfinite(own[i]) else 0.0
        for i in range(NODES):
            if chances[i] == 0:
                continue
            sums[0] += chances[i]
            for part in range(self.life.count):
                own, first = blocks + part*MAX_TERMS*BLOCK + i, self.life.parts[part].first
                size = members[part].family.size
                for j in range(size):
                    score[first + j] = own[(1 + j) * BLOCK]
                    for k in range(j + 1):
                        sums[second(n, first + j, first + k)] += (
                            chances[i] * own[second(size, j, k) * BLOCK]
                        )
            for j in range(n):
                sums[1 + j] += chances[i] * score[j]
                for k in range(j + 1):
                    sums[second(n, j, k)] += chances[i] * score[j] * score[k]
