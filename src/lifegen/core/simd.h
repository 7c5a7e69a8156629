/* What lets the compiler vectorise a kernel. The toolchain defines LIFEGEN_LIBMVEC where a
   probe shows that it works; without it, everything here is plain C. */
#ifndef LIFEGEN_SIMD_H
#define LIFEGEN_SIMD_H

#include <math.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__)
#error "lifegen needs IEEE arithmetic: remove -ffast-math and its relatives from the compiler's flags"
#endif

#ifdef LIFEGEN_LIBMVEC
/* glibc declares its vector functions only under -ffast-math, which changes the whole process. */
#define LG_VECTOR __attribute__((simd("notinbranch"), const, nothrow))
LG_VECTOR double exp(double);
LG_VECTOR double expm1(double);
LG_VECTOR double log(double);
LG_VECTOR double log1p(double);
LG_VECTOR double erf(double);
LG_VECTOR double atan(double);
LG_VECTOR double sinh(double);
LG_VECTOR double cosh(double);
LG_VECTOR double tanh(double);
#ifdef LIFEGEN_ONE_TARGET
#define LG_KERNEL void
#else
/* The loader picks one of these copies for the processor that it finds. */
#define LG_KERNEL \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"))) void
#endif
#define LG_LEVEL (__builtin_cpu_supports("x86-64-v4") ? 4 : __builtin_cpu_supports("x86-64-v3") ? 3 : 1)
#define LG_PRAGMA(text) _Pragma(#text)
#define LG_LOOP(clauses) LG_PRAGMA(omp simd clauses)
#define LG_VECTORISED 1
#else
#define LG_KERNEL void
#define LG_LOOP(clauses)
#define LG_VECTORISED 0
#define LG_LEVEL 0
#endif

#ifdef __GNUC__
#define LG_INLINE static inline __attribute__((always_inline))
#else
#define LG_INLINE static inline
#endif

#define LG_BLOCK 128 /* rows a kernel call: the columns of one block stay in the L1 cache */
#define LG_LANES 8 /* problems that are solved side by side */

typedef double *__restrict lg_output;

#endif
