/* The log of the integral of a generated integrand up to y, or from y, with its gradient and
   Hessian in the parameters, which are taken under the sign.

   The generator has stretched the range onto the whole line, and gives the integrand's log. Only
   positive parts are ever added, so a tail keeps its relative accuracy. For each set of parameters
   a table of panels is laid once, and a row then costs a part of one panel. The table depends on the
   parameters alone, so a result does not depend on which rows came before it. */
#ifndef LIFEGEN_INTEGRAL_H
#define LIFEGEN_INTEGRAL_H

#include <string.h>

#include "gauss.h"
#include "primitives.h"

#define LG_TERMS 45     /* MAX_TERMS of table.pxd */
#define LG_PANELS 32    /* on each side of a table's centre */
#define LG_TABLES 20    /* enough for every lane of two integrands */
#define LG_TOO_DEEP 1e12 /* a log so large that its differences are mostly rounding */

enum { LG_DIVERGES, LG_CONVERGES, LG_IS_DENSITY }; /* the integral over the whole line */

typedef void (*lg_integrand)(int n, const double* given, const double* rows, lg_output out);
typedef struct { double term[LG_TERMS]; } lg_terms;
typedef struct { lg_integrand kernel; double theta[8]; int size, whole; } lg_problem;
typedef struct {
    lg_problem problem;
    int first, last, is_sound;
    double edges[2 * LG_PANELS + 1];
    lg_terms tails[2][2 * LG_PANELS + 1]; /* below and above each edge */
} lg_table;

static inline lg_terms lg_constant_terms(double value) { return (lg_terms){{value}}; }

static inline void lg_merge(int size, lg_terms* total, const lg_terms* part) {
    double *ours = total->term, gap = part->term[0] - ours[0];
    const double* theirs = part->term;
    if (theirs[0] == -INFINITY || gap < -700) return;
    if (ours[0] == -INFINITY || gap > 700) { *total = *part; return; }
    double ratio = exp(-fabs(gap)), large = 1 / (1 + ratio), small = ratio * large;
    double share = gap > 0 ? large : small, rest = gap > 0 ? small : large;
    for (int j = 1, c = size + 1; j <= size; j++)
        for (int k = 1; k <= j; k++, c++)
            ours[c] = rest * ours[c] + share * theirs[c] +
                      share * rest * (theirs[j] - ours[j]) * (theirs[k] - ours[k]);
    for (int j = 1; j <= size; j++) ours[j] = rest * ours[j] + share * theirs[j];
    ours[0] = (gap > 0 ? theirs[0] : ours[0]) + log1p(ratio);
}

/* One Gauss panel. It gives how far the log varies in it, and the share that is left unresolved. */
static LG_KERNEL lg_panel(const lg_problem* p, double from, double to, lg_terms* part,
                          double* spread, double* roughness) {
    double y[LG_NODES], mass[LG_NODES], out[LG_TERMS * LG_BLOCK];
    double most = -INFINITY, least = INFINITY, sum = 0, even = 0, odd = 0;
    for (int i = 0; i < LG_NODES; i++) y[i] = from + (to - from) * lg_nodes[i];
    p->kernel(LG_NODES, p->theta, y, out);
    for (int i = 0; i < LG_NODES; i++)
        most = out[i] <= most ? most : out[i], least = out[i] < least ? out[i] : least;
    if (most == -INFINITY || from == to) {
        *part = lg_constant_terms(-INFINITY), *spread = *roughness = 0;
        return;
    }
    LG_LOOP(reduction(+ : sum, even, odd))
    for (int i = 0; i < LG_NODES; i++) {
        mass[i] = lg_weights[i] * lg_exp(out[i] - most);
        sum += mass[i], even += mass[i] * lg_even_null[i], odd += mass[i] * lg_odd_null[i];
    }
    *spread = most - least, *roughness = (fabs(even) + fabs(odd)) / sum;
    part->term[0] = most + log(sum * fabs(to - from));
    for (int j = 1, c = p->size + 1; j <= p->size; j++) {
        double *score = out + j * LG_BLOCK, mean = 0;
        LG_LOOP(reduction(+ : mean))
        for (int i = 0; i < LG_NODES; i++) mean += mass[i] * score[i];
        part->term[j] = mean /= sum;
        for (int i = 0; i < LG_NODES; i++) score[i] -= mean;
        for (int k = 1; k <= j; k++, c++) {
            double bend = 0;
            LG_LOOP(reduction(+ : bend))
            for (int i = 0; i < LG_NODES; i++)
                bend += mass[i] * (out[c * LG_BLOCK + i] + score[i] * out[k * LG_BLOCK + i]);
            part->term[c] = bend / sum;
        }
    }
}

/* The widest panel from y that is resolved, of at most `step`, which it sets for the next one.
   It returns the panel's other end, or NaN if there is no such panel. */
static double lg_advance(const lg_problem* p, double y, double stop, double* step, lg_terms* part) {
    for (int tries = 0; tries < 200 && fabs(*step) > 1e-15 * fabs(y); tries++) {
        double to = fabs(*step) < fabs(stop - y) ? y + *step : stop, spread, roughness;
        lg_panel(p, y, to, part, &spread, &roughness);
        double noise = 1e-13 * (fabs(part->term[0]) + spread * fabs(y / (to - y)));
        if (spread < 16 && (roughness < 1e-7 + noise || spread == 0)) {
            *step = (to - y) * (roughness > 1e-9 + noise ? 1 : spread < 6 ? 2 : 12 / spread);
            return to;
        }
        *step = (to - y) * (spread > 20 ? fmax(0.01, 10 / spread) : 0.5);
    }
    return NAN;
}

/* From y to `stop`, or until what is left counts for nothing. */
static lg_terms lg_march(const lg_problem* p, double y, double stop, double step) {
    double out[LG_TERMS * LG_BLOCK];
    lg_terms total = lg_constant_terms(-INFINITY), part;
    p->kernel(1, p->theta, &y, out);
    if (fabs(out[0]) > LG_TOO_DEEP) { /* the width of the peak is lost in the rounding */
        for (int c = 0; c < (p->size + 1) * (p->size + 2) / 2; c++) total.term[c] = out[c * LG_BLOCK];
        return total;
    }
    step = copysign(step, stop - y);
    for (int panels = 0; panels < 2000; panels++) {
        y = lg_advance(p, y, stop, &step, &part);
        if (isnan(y)) break;
        lg_merge(p->size, &total, &part);
        if (y == stop || !(part.term[0] > total.term[0] - 36)) return total;
    }
    return lg_constant_terms(NAN);
}

/* Close in on the integrand's peak, or for a hazard on where it is 1, and find its width there. */
static double lg_centre(const lg_problem* p, double* width) {
    double y[32], out[LG_TERMS * LG_BLOCK], low = 0, high = 0;
    int best = 16;
    for (int round = 0; round < 100; round++) {
        double highest = -INFINITY;
        for (int i = 0; i < 32; i++)
            y[i] = round ? low + (high - low) * i / 30 : sinh((i - 16) * 0.4);
        p->kernel(32, p->theta, y, out);
        for (int i = 1; i < 31; i++) {
            double height = p->whole == LG_DIVERGES ? -fabs(out[i]) - 0.01 * fabs(y[i]) : out[i];
            if (height > highest) highest = height, best = i;
        }
        low = y[best - 1], high = y[best + 1];
        if (fabs(out[best - 1] - out[best]) + fabs(out[best + 1] - out[best]) < 4) break;
    }
    *width = fmin(1, high - low);
    return y[best];
}

static void lg_lay_table(lg_table* table) {
    const lg_problem* p = &table->problem;
    lg_terms parts[2 * LG_PANELS]; /* part k lies between edges k and k + 1 */
    double width, steps[2], *edges = table->edges, centre = edges[LG_PANELS] = lg_centre(p, &width);
    int ends[2] = {LG_PANELS, LG_PANELS};
    for (int upper = 0; upper < 2; upper++) {
        int way = upper ? 1 : -1, k = LG_PANELS;
        double step = way * width, largest = -INFINITY;
        while (k > 0 && k < 2 * LG_PANELS) {
            lg_terms* part = &parts[k - !upper];
            /* Near the centre the panels stay short, so that no narrow bump lies between nodes. */
            double limit = edges[k] + way * (1 + fabs(edges[k] - centre));
            double next = lg_advance(p, edges[k], limit, &step, part);
            if (isnan(next)) break;
            edges[k += way] = next, largest = fmax(largest, part->term[0]);
            if (upper && p->whole == LG_DIVERGES ? largest > 5 || next > 700
                                                 : !(part->term[0] > largest - 20))
                break;
        }
        ends[upper] = k, steps[upper] = fmax(fabs(step), 1e-3 * width);
    }
    int first = table->first = ends[0], last = table->last = ends[1];
    lg_terms *below = table->tails[0], *above = table->tails[1];
    below[first] = lg_march(p, edges[first], -INFINITY, steps[0]);
    for (int k = first; k < last; k++) below[k + 1] = below[k], lg_merge(p->size, &below[k + 1], &parts[k]);
    table->is_sound = 1;
    if (p->whole == LG_DIVERGES) return;
    above[last] = lg_march(p, edges[last], INFINITY, steps[1]);
    for (int k = last; k > first; k--) above[k - 1] = above[k], lg_merge(p->size, &above[k - 1], &parts[k - 1]);
    /* A density whose mass was not all found gives NaN, not a wrong number. */
    if (p->whole == LG_IS_DENSITY)
        table->is_sound = fabs(exp(below[LG_PANELS].term[0]) + exp(above[LG_PANELS].term[0]) - 1) < 1e-8;
}

static const lg_table* lg_table_of(const lg_problem* p) {
    static LG_THREAD_LOCAL lg_table tables[LG_TABLES];
    static LG_THREAD_LOCAL int newest;
    for (int age = 0; age < LG_TABLES; age++) {
        const lg_table* table = &tables[(newest + LG_TABLES - age) % LG_TABLES];
        if (!memcmp(&table->problem, p, sizeof *p)) return table;
    }
    lg_table* table = &tables[newest = (newest + 1) % LG_TABLES];
    table->problem = *p;
    lg_lay_table(table);
    return table;
}

static inline lg_terms lg_complement(int size, lg_terms tail) {
    double first = lg_log1mexp_d1(tail.term[0]), second = lg_log1mexp_d2(tail.term[0]);
    if (tail.term[0] < -745) return lg_constant_terms(0);
    for (int j = 1, c = size + 1; j <= size; j++)
        for (int k = 1; k <= j; k++, c++)
            tail.term[c] = first * tail.term[c] + second * tail.term[j] * tail.term[k];
    for (int j = 1; j <= size; j++) tail.term[j] *= first;
    tail.term[0] = lg_log1mexp(tail.term[0]);
    return tail;
}

/* The parameters beyond `size` are 0. */
static inline lg_terms lg_integral(lg_integrand kernel, int size, int whole, double upper, double y,
                                   double p0, double p1, double p2, double p3, double p4, double p5,
                                   double p6, double p7) {
    lg_problem problem = {kernel, {p0, p1, p2, p3, p4, p5, p6, p7}, size, whole};
    if (isnan(y)) return lg_constant_terms(NAN);
    const lg_table* table = lg_table_of(&problem);
    const double* edges = table->edges;
    int k = table->first, side = upper != 0;
    double unused;
    lg_terms tail;
    if (!table->is_sound) return lg_constant_terms(NAN);
    while (k < table->last && edges[k + 1] <= y) k++;
    if (whole == LG_IS_DENSITY) side = k == table->last || table->tails[0][k].term[0] > -LG_LOG_2;
    if (y < edges[k] || k == table->last) {
        int is_outer = (y >= edges[k]) == side;
        tail = isinf(y) ? lg_constant_terms(is_outer || whole ? -INFINITY : INFINITY)
                        : lg_march(&problem, y, is_outer ? (side ? INFINITY : -INFINITY) : edges[k], 1);
        if (!is_outer) lg_merge(size, &tail, &table->tails[side][k]);
    } else {
        lg_panel(&problem, edges[k + side], y, &tail, &unused, &unused);
        lg_merge(size, &tail, &table->tails[side][k + side]);
    }
    return side == (upper != 0) ? tail : lg_complement(size, tail);
}

#endif
