/* Sort times into two arrays by a flag. A branch would be mispredicted for censored data. */
#ifndef LIFEGEN_SPLIT_H
#define LIFEGEN_SPLIT_H

#include <stddef.h>

#include "../processor.h"
#include "../simd.h"

#if LG_VECTORISED && defined(__x86_64__)
#include <immintrin.h>

/* Whole groups of eight, by the compress instruction, which no compiler finds by itself. */
__attribute__((target("avx512f,popcnt"))) static ptrdiff_t
lg_split_by_eights(ptrdiff_t n, const double *x, const unsigned char *flags, double *off,
                   double *on) {
    ptrdiff_t set = 0;
    for (ptrdiff_t i = 0; i < n; i += 8) {
        __m512i wide = _mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)(flags + i)));
        __mmask8 mask = _mm512_test_epi64_mask(wide, wide);
        __m512d values = _mm512_loadu_pd(x + i);
        int count = __builtin_popcount(mask);
        _mm512_mask_storeu_pd(on + set, (1 << count) - 1, _mm512_maskz_compress_pd(mask, values));
        _mm512_mask_storeu_pd(off + i - set, 255 >> count, _mm512_maskz_compress_pd(~mask, values));
        set += count;
    }
    return set;
}
#endif

/* Flags are 0 or 1. The `cleared` times whose flag is 0 come first in `out`. */
static inline void lg_split(ptrdiff_t n, const double *x, const unsigned char *flags,
                            ptrdiff_t cleared, double *out) {
    ptrdiff_t i = 0, set = 0;
#if LG_VECTORISED && defined(__x86_64__)
    static int level; /* asking takes microseconds in a virtual machine */
    if (!level) level = lg_x86_level();
    if (level == 4) {
        i = n - n % 8;
        set = lg_split_by_eights(i, x, flags, out, out + cleared);
    }
#endif
    for (; i < n; i++) {
        ptrdiff_t mask = -(ptrdiff_t)flags[i];
        out[((cleared + set) & mask) | ((i - set) & ~mask)] = x[i];
        set -= mask;
    }
}

#endif
