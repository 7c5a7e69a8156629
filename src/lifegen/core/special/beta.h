/* The log of the regularised incomplete beta function, with its derivatives. */
#ifndef LIFEGEN_BETA_H
#define LIFEGEN_BETA_H

#include "gamma.h"

/* A value and its partial derivatives in the shapes a and b, and in u = log(x/(1 - x)). */
typedef struct { double value, da, db, du, daa, dab, dbb, dau, dbu, duu; } lg_beta_tail;

/* -log(a B(a, b)) */
static inline lg_pair lg_beta_constant(double a, double b) {
    double psi = lg_digamma(a + b), psi1 = lg_trigamma(a + b);
    return (lg_pair){lgamma(a + b) - lgamma(a + 1) - lgamma(b),
                     psi - lg_digamma(a + 1),
                     psi - lg_digamma(b),
                     psi1 - lg_trigamma(a + 1),
                     psi1,
                     psi1 - lg_trigamma(b)};
}

/* From that constant, and the fraction f. It converges quickly up to about the mean. */
LG_INLINE lg_beta_tail lg_beta_from(double a, double b, double u, lg_pair c, lg_pair f) {
    lg_curve above = lg_softplus_at(u), below = lg_softplus_at(-u);
    double log_x = -below.value, log_y = -above.value, inverse = 1 / f.value;
    double in_a = f.da * inverse, in_b = f.db * inverse, du = a * inverse;
    return (lg_beta_tail){a * log_x + b * log_y + c.value + lg_log(f.value),
                          log_x + c.da + in_a,
                          log_y + c.db + in_b,
                          du,
                          c.daa + f.daa * inverse - in_a * in_a,
                          c.dab + f.dab * inverse - in_a * in_b,
                          c.dbb + f.dbb * inverse - in_b * in_b,
                          inverse - du * in_a,
                          -du * in_b,
                          du * (a * below.d1 - b * above.d1 - du)};
}

static inline lg_beta_tail lg_beta_below(double a, double b, double u) {
    return lg_beta_from(a, b, u, lg_beta_constant(a, b), lg_beta_fraction(a, b, lg_softplus_d1(u)));
}

/* The same with the shapes swapped, and so the other tail at -u. */
LG_INLINE lg_beta_tail lg_beta_mirror(lg_beta_tail t) {
    return (lg_beta_tail){t.value, t.db, t.da, -t.du, t.dbb, t.dab, t.daa, -t.dbu, -t.dau, t.duu};
}

/* For a b so large that the fraction and the log gammas cancel, the gamma tail of shape a at
   (b + (a - 1)/2) log(1 + exp u). It is off by about a^3/b^2 (Wise 1950). */
static inline lg_beta_tail lg_beta_as_gamma(int upper, double a, double b, double u) {
    double size = b + (a - 1) / 2, v_b = 1 / size, v_a = v_b / 2;
    lg_curve soft = lg_softplus_at(u);
    double v = log(size) + (u < -37 ? u : log(soft.value)), v_u = u < -37 ? 1 : soft.d1 / soft.value;
    double v_uu = u < -37 ? 0 : soft.d2 / soft.value - v_u * v_u;
    lg_tail g = lg_gamma_tail(upper, a, v, exp(v), lgamma(a), lg_digamma(a), lg_trigamma(a));
    double bend = g.duu - g.du;
    return (lg_beta_tail){g.value,
                          g.da + g.du * v_a,
                          g.du * v_b,
                          g.du * v_u,
                          g.daa + v_a * (2 * g.dau + bend * v_a),
                          v_b * (g.dau + bend * v_a),
                          bend * v_b * v_b,
                          v_u * (g.dau + g.duu * v_a),
                          v_u * g.duu * v_b,
                          g.duu * v_u * v_u + g.du * v_uu};
}

/* From here on, that is nearer than the fraction; and so far into the tail. */
LG_INLINE int lg_is_gamma(double a, double b, double u) {
    return b > 3e5 * (1 + a) && (u < -6 || b > 1e9 * (1 + a));
}

/* The lower tail, from the lower tail `t` with the shapes swapped and u of the other sign. */
LG_INLINE lg_beta_tail lg_beta_complement(lg_beta_tail t) {
    double first = lg_log1mexp_d1(t.value), second = lg_log1mexp_d2(t.value);
    return (lg_beta_tail){lg_log1mexp(t.value),
                          first * t.db,
                          first * t.da,
                          -first * t.du,
                          first * t.dbb + second * t.db * t.db,
                          first * t.dab + second * t.da * t.db,
                          first * t.daa + second * t.da * t.da,
                          -first * t.dbu - second * t.db * t.du,
                          -first * t.dau - second * t.da * t.du,
                          first * t.duu + second * t.du * t.du};
}

static inline lg_beta_tail lg_log_betainc(double a, double b, double u) {
    if (!(a > 0 && b > 0)) u = NAN;
    if (u == u && lg_is_gamma(a, b, u)) return lg_beta_as_gamma(0, a, b, u);
    if (u == u && lg_is_gamma(b, a, -u)) return lg_beta_mirror(lg_beta_as_gamma(1, b, a, -u));
    if (!(u > log((a + 1) / (b + 1)))) return lg_beta_below(a, b, u);
    return lg_beta_complement(lg_beta_below(b, a, -u));
}

/* A block of rows: the arguments of lg_log_betainc by columns, and its results. */
typedef struct {
    double given[3 * LG_BLOCK];
    double value[LG_BLOCK], da[LG_BLOCK], db[LG_BLOCK], du[LG_BLOCK], daa[LG_BLOCK], dab[LG_BLOCK];
    double dbb[LG_BLOCK], dau[LG_BLOCK], dbu[LG_BLOCK], duu[LG_BLOCK];
} lg_beta_rows;

LG_INLINE void lg_put_beta(lg_beta_rows *r, int i, lg_beta_tail t) {
    r->value[i] = t.value, r->da[i] = t.da, r->db[i] = t.db, r->du[i] = t.du, r->daa[i] = t.daa;
    r->dab[i] = t.dab, r->dbb[i] = t.dbb, r->dau[i] = t.dau, r->dbu[i] = t.dbu, r->duu[i] = t.duu;
}

LG_INLINE lg_beta_tail lg_beta_at(const lg_beta_rows *r, int i) {
    return (lg_beta_tail){r->value[i], r->da[i],  r->db[i],  r->du[i],  r->daa[i],
                          r->dab[i],   r->dbb[i], r->dau[i], r->dbu[i], r->duu[i]};
}

#if LG_VECTORISED
#define LG_PAIR_AT(p, i) (lg_pair){p[0][i], p[1][i], p[2][i], p[3][i], p[4][i], p[5][i]}

/* The tails of the `count` chosen rows, which are all below the mean or all `above` it. */
LG_INLINE void lg_beta_chosen(lg_beta_rows *rows, const int *chosen, int count, int above) {
    lg_beta_rows own;
    double a[LG_BLOCK], b[LG_BLOCK], u[LG_BLOCK], x[LG_BLOCK], c[6][LG_BLOCK], f[6][LG_BLOCK];
    int whole = (count + 7) / 8 * 8, last[LG_LANES] = {0};
    for (int i = 0; i < whole; i++) {
        int row = chosen[i < count ? i : 0], twin = last[row % LG_LANES];
        lg_pair k;
        a[i] = rows->given[above * LG_BLOCK + row], b[i] = rows->given[!above * LG_BLOCK + row];
        u[i] = (1 - 2 * above) * rows->given[2 * LG_BLOCK + row];
        /* The rows of a sample, or of a lane, nearly always share their shapes. */
        k = i && a[twin] == a[i] && b[twin] == b[i] ? LG_PAIR_AT(c, twin)
                                                    : lg_beta_constant(a[i], b[i]);
        c[0][i] = k.value, c[1][i] = k.da, c[2][i] = k.db;
        c[3][i] = k.daa, c[4][i] = k.dab, c[5][i] = k.dbb;
        last[row % LG_LANES] = i;
    }
    for (int i = 0; i < whole; i++) x[i] = lg_softplus_d1(u[i]);
    for (int i = 0; i < whole; i += LG_WIDTH) {
        lg_pair_wide p = lg_beta_fraction_wide(LG_WIDE(a, i), LG_WIDE(b, i), LG_WIDE(x, i));
        LG_WIDE(f[0], i) = p.value, LG_WIDE(f[1], i) = p.da, LG_WIDE(f[2], i) = p.db;
        LG_WIDE(f[3], i) = p.daa, LG_WIDE(f[4], i) = p.dab, LG_WIDE(f[5], i) = p.dbb;
    }
    for (int i = 0; i < whole; i++)
        lg_put_beta(&own, i, lg_beta_from(a[i], b[i], u[i], LG_PAIR_AT(c, i), LG_PAIR_AT(f, i)));
    if (above)
        for (int i = 0; i < whole; i++) lg_put_beta(&own, i, lg_beta_complement(lg_beta_at(&own, i)));
    for (int i = 0; i < count; i++) lg_put_beta(rows, chosen[i], lg_beta_at(&own, i));
}
#endif

static inline LG_KERNEL lg_log_betainc_rows(int n, lg_beta_rows *rows) {
    double middles[LG_BLOCK];
    int chosen[2][LG_BLOCK], counts[2] = {0, 0};
    for (int i = 0; i < n; i++) middles[i] = lg_log((LG_GIVEN(rows, 0) + 1) / (LG_GIVEN(rows, 1) + 1));
    for (int i = 0; i < n; i++) {
        double a = LG_GIVEN(rows, 0), b = LG_GIVEN(rows, 1), u = LG_GIVEN(rows, 2);
        int above = u > middles[i];
        int is_plain = a > 0 && b > 0 && !lg_is_gamma(a, b, u) && !lg_is_gamma(b, a, -u);
        if (LG_VECTORISED && n >= LG_FEW_ROWS && is_plain)
            chosen[above][counts[above]++] = i;
        else
            lg_put_beta(rows, i, lg_log_betainc(a, b, u));
    }
#if LG_VECTORISED
    for (int above = 0; above < 2; above++)
        if (counts[above]) lg_beta_chosen(rows, chosen[above], counts[above], above);
#endif
}

#endif
