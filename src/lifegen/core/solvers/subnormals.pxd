"""Round results under 1e-308 to 0 for a while, in this thread. Scouts need no more, and beside a
cliff most rows have such results, each of which takes an x86 processor a hundred times as long.
"""

cdef extern from * nogil:
    """
    #if defined(__SSE2__) && defined(__GNUC__)
    static inline unsigned lg_flush_subnormals(void) {
        unsigned before = __builtin_ia32_stmxcsr();
        __builtin_ia32_ldmxcsr(before | 0x8000);
        return before;
    }
    #define lg_restore_subnormals __builtin_ia32_ldmxcsr
    #else
    #define lg_flush_subnormals() 0
    #define lg_restore_subnormals(before) ((void)0)
    #endif
    """
    unsigned flush_subnormals "lg_flush_subnormals" ()
    void restore_subnormals "lg_restore_subnormals" (unsigned before)
