/* What lets gcc or clang vectorise a kernel. codegen/compile/compilers.py defines LIFEGEN_VECTORS,
   and LIFEGEN_CLONES where a probe shows that they work. Without those, all here is plain C. */
#ifndef LIFEGEN_SIMD_H
#define LIFEGEN_SIMD_H

#include <math.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__)
#error "lifegen needs IEEE arithmetic: remove -ffast-math and its relatives from the compiler's flags"
#endif

#ifdef LIFEGEN_VECTORS
#define LG_PRAGMA(text) _Pragma(#text)
#define LG_LOOP(clauses) LG_PRAGMA(omp simd clauses)
#define LG_VECTORISED 1
#else
#define LG_LOOP(clauses)
#define LG_VECTORISED 0
#endif

/* One of these copies is picked for the processor on which the module runs. */
#if LIFEGEN_CLONES == 3 && defined(__clang__) && __clang_major__ < 18
#error "this clang would silently make only the default copy"
#elif LIFEGEN_CLONES == 3
#define LG_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"))) void
#elif LIFEGEN_CLONES == 2 /* for a compiler that knows no levels */
#define LG_KERNEL __attribute__((target_clones("avx2", "default"))) void
#else
#define LG_KERNEL void
#endif

/* clang's choice reads these, from a runtime library. zig's never fills them in, so that every
   module would take its slowest copy. A module is one file, and so can have its own. */
#if LIFEGEN_CLONES == 3 && defined(__clang__)
#include "processor.h"
#define LG_OWN __attribute__((visibility("hidden"), used))
LG_OWN unsigned __cpu_features2[3];
LG_OWN void __cpu_indicator_init(void) {
    /* LLVM's ABI has the levels 2, 3 and 4 as features 96 to 98. The top bit marks this as done. */
    if (!__cpu_features2[2]) __cpu_features2[2] = 1u << 31 | ((1 << (lg_x86_level() - 1)) - 1);
}
#endif

#if defined(__GNUC__) || defined(__clang__)
#define LG_INLINE static inline __attribute__((always_inline))
#define LG_THREAD_LOCAL _Thread_local
#else
#define LG_INLINE static inline
#define LG_THREAD_LOCAL __declspec(thread)
#endif

#define LG_BLOCK 128 /* rows a kernel call: the columns of one block stay in the L1 cache */
#define LG_LANES 8 /* problems that are solved side by side */

typedef double *__restrict lg_output;

#endif
