/* recurrences.h for one row and for several. A name that ends in _wide takes LG_WIDTH rows. */
#ifndef LIFEGEN_TAILS_H
#define LIFEGEN_TAILS_H

#include "primitives.h"

/* Near x = a the series needs about 9 sqrt(a) terms, so this allows shapes up to about 1e8. */
#define LG_GAMMA_TERMS 100000

#define LG_REAL double
#define LG_TEST int
#define LG_NAME(name) name
#define LG_IF(test, yes, no) ((test) ? (yes) : (no))
#define LG_ANY(test) (test)
#define LG_ABS fabs
#include "recurrences.h"

#if LG_VECTORISED

#ifdef __AVX512F__
#define LG_WIDTH 8
#else
#define LG_WIDTH 4
#endif
typedef double lg_wide __attribute__((vector_size(8 * LG_WIDTH), aligned(8), may_alias));
typedef int64_t lg_mask __attribute__((vector_size(8 * LG_WIDTH)));

LG_INLINE int lg_any(lg_mask test) {
    int64_t any = 0;
    for (int i = 0; i < LG_WIDTH; i++) any |= test[i];
    return any != 0;
}

#define LG_REAL lg_wide
#define LG_TEST lg_mask
#define LG_NAME(name) name##_wide
#define LG_IF(test, yes, no) ((lg_wide)(((test) & (lg_mask)(yes)) | (~(test) & (lg_mask)(no))))
#define LG_ANY lg_any
#define LG_ABS(x) ((lg_wide)((lg_mask)(x) & 0x7fffffffffffffff))
#include "recurrences.h"

#define LG_WIDE(numbers, i) (*(lg_wide *)((numbers) + (i)))

#endif

#define LG_FEW_ROWS 3 /* so few are quicker one by one */

#endif
