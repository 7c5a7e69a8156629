/* What this processor can do, asked of it directly, as the compilers' own ways differ. */
#ifndef LIFEGEN_PROCESSOR_H
#define LIFEGEN_PROCESSOR_H

#define LG_FEATURE_WORDS 6

#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))

#include <cpuid.h>

/* Leaf 1's ecx; leaf 7's ebx, ecx and edx; leaf 0x80000001's ecx; and the registers that the
   operating system saves. */
static inline void lg_features(unsigned *words) {
    unsigned a, b, d;
    for (int i = 0; i < LG_FEATURE_WORDS; i++) words[i] = 0;
    __get_cpuid(1, &a, &b, &words[0], &d);
    __get_cpuid_count(7, 0, &a, &words[1], &words[2], &words[3]);
    __get_cpuid(0x80000001, &a, &b, &words[4], &d);
    if (words[0] >> 27 & 1) __asm__("xgetbv" : "=a"(words[5]), "=d"(d) : "c"(0));
}

/* The level of the x86-64 psABI: 4 has AVX-512, 3 has AVX2 and FMA, and 1 stands for the rest. */
static inline int lg_x86_level(void) {
    static const unsigned third[] = {0x38d83201, 0x128, 0, 0, 0x21, 0x06};
    static const unsigned fourth[] = {0, 0xd0030000, 0, 0, 0, 0xe0};
    unsigned words[LG_FEATURE_WORDS], lacks_third = 0, lacks_fourth = 0;
    lg_features(words);
    for (int i = 0; i < LG_FEATURE_WORDS; i++)
        lacks_third |= third[i] & ~words[i], lacks_fourth |= fourth[i] & ~words[i];
    return lacks_third ? 1 : lacks_fourth ? 3 : 4;
}

#else

#ifdef __linux__
#include <sys/auxv.h>
#endif

static inline void lg_features(unsigned *words) {
    for (int i = 0; i < LG_FEATURE_WORDS; i++) words[i] = 0;
#ifdef __linux__
    words[0] = getauxval(AT_HWCAP), words[1] = getauxval(AT_HWCAP2);
#endif
}

#define lg_x86_level() 0

#endif
#endif
