"""Everything that a generated formula may call."""

from libc.math cimport (
    INFINITY, NAN, atan, cos, cosh, erf, expm1, lgamma, log1p, sin, sinh, sqrt, tanh, tgamma,
)

cdef extern from "special/gamma.h" nogil:
    ctypedef struct Tail "lg_tail":
        double value, da, du, daa, dau, duu

    Tail gamma_tail "lg_gamma_tail" (double, double, double, double, double, double, double)
    double exp "lg_exp" (double)
    double log "lg_log" (double)
    double where "lg_where" (double, double, double)
    double log_abs "lg_log_abs" (double)
    double Phi "lg_Phi" (double)
    double log_phi_inverse "lg_log_phi_inverse" (double)
    double digamma "lg_digamma" (double)
    double trigamma "lg_trigamma" (double)
    double log1mexp "lg_log1mexp" (double)
    double log1mexp_d1 "lg_log1mexp_d1" (double)
    double log1mexp_d2 "lg_log1mexp_d2" (double)
    double softplus "lg_softplus" (double)
    double softplus_d1 "lg_softplus_d1" (double)
    double softplus_d2 "lg_softplus_d2" (double)
    double log_sev "lg_log_sev" (double)
    double log_sev_d1 "lg_log_sev_d1" (double)
    double log_sev_d2 "lg_log_sev_d2" (double)
    double cloglog "lg_cloglog" (double)
    double cloglog_d1 "lg_cloglog_d1" (double)
    double cloglog_d2 "lg_cloglog_d2" (double)
    double log_phi "lg_log_phi" (double)
    double log_phi_d1 "lg_log_phi_d1" (double)
    double log_phi_d2 "lg_log_phi_d2" (double)
