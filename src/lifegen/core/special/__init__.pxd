"""Everything that a generated formula may call. names.h has the same for a module in C."""

from libc.math cimport (
    INFINITY, NAN, acos, acosh, asin, asinh, atanh, cos, fabs, lgamma, sin, sqrt, tgamma,
)

from lifegen.core.table cimport Terms

cdef extern from "special/gamma.h" nogil:
    ctypedef struct Tail "lg_tail":
        double value, da, du, daa, dau, duu

    ctypedef struct TailRows "lg_tail_rows":
        double* given
        double* value
        double* da
        double* du
        double* daa
        double* dau
        double* duu

    void gamma_tail_rows "lg_gamma_tail_rows" (int, TailRows*)
    Tail gamma_tail "lg_gamma_tail" (double, double, double, double, double, double, double)
    double exp "lg_exp" (double)
    double expm1 "lg_expm1" (double)
    double log "lg_log" (double)
    double log1p "lg_log1p" (double)
    double erf "lg_erf" (double)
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

    ctypedef struct Curve "lg_curve":
        double value, d1, d2

    double sev_hazard "lg_sev_hazard" (double)
    double sev_cap "lg_sev_cap" (double)
    Curve log1mexp_from "lg_log1mexp_from" (double, double)
    Curve softplus_from "lg_softplus_from" (double, double)
    Curve log_sev_from "lg_log_sev_from" (double, double, double, double)
    Curve cloglog_from "lg_cloglog_from" (double, double, double, double)

cdef extern from "special/hyperbolic.h" nogil:
    double sinh "lg_sinh" (double)
    double cosh "lg_cosh" (double)
    double tanh "lg_tanh" (double)
    double atan "lg_atan" (double)

cdef extern from "special/removable.h" nogil:
    Tail log_prentice "lg_log_prentice" (double, double)
    double log1p_ratio "lg_log1p_ratio" (double)
    double log1p_ratio_d1 "lg_log1p_ratio_d1" (double)
    double log1p_ratio_d2 "lg_log1p_ratio_d2" (double)
    double expm1_ratio "lg_expm1_ratio" (double)
    double expm1_ratio_d1 "lg_expm1_ratio_d1" (double)
    double expm1_ratio_d2 "lg_expm1_ratio_d2" (double)
    double expm1_excess "lg_expm1_excess" (double)
    double expm1_excess_d1 "lg_expm1_excess_d1" (double)
    double expm1_excess_d2 "lg_expm1_excess_d2" (double)
    double stirling "lg_stirling" (double)
    double stirling_d1 "lg_stirling_d1" (double)
    double stirling_d2 "lg_stirling_d2" (double)

cdef extern from "special/beta.h" nogil:
    ctypedef struct BetaTail "lg_beta_tail":
        double value, da, db, du, daa, dab, dbb, dau, dbu, duu

    ctypedef struct BetaTailRows "lg_beta_rows":
        double* given
        double* value
        double* da
        double* db
        double* du
        double* daa
        double* dab
        double* dbb
        double* dau
        double* dbu
        double* duu

    BetaTail log_betainc "lg_log_betainc" (double, double, double)
    void log_betainc_rows "lg_log_betainc_rows" (int, BetaTailRows*)

cdef extern from "special/bessel.h" nogil:
    Tail log_besseli "lg_log_besseli" (double, double)
    Tail log_besselk "lg_log_besselk" (double, double)

cdef extern from "special/lambert.h" nogil:
    double lambertw "lg_lambertw" (double)
    double lambertw_lower "lg_lambertw_lower" (double)

cdef extern from "special/integral.h" nogil:
    ctypedef struct Integral "lg_terms":
        double term[45]

    Integral log_integral "lg_integral" (
        Terms, int, int, double, double, double, double, double, double, double, double, double,
        double,
    )
