/* What a generated formula may call, by the names that __init__.pxd gives it in Cython. */
#ifndef LIFEGEN_NAMES_H
#define LIFEGEN_NAMES_H

#include "bessel.h"
#include "beta.h"
#include "gamma.h"
#include "hyperbolic.h"
#include "integral.h"
#include "lambert.h"
#include "removable.h"

typedef lg_tail Tail;
typedef lg_tail_rows TailRows;
typedef lg_curve Curve;
typedef lg_beta_tail BetaTail;
typedef lg_beta_rows BetaTailRows;
typedef lg_terms Integral;

#define gamma_tail_rows(...) lg_gamma_tail_rows(__VA_ARGS__)
#define gamma_tail(...) lg_gamma_tail(__VA_ARGS__)
#define exp(...) lg_exp(__VA_ARGS__)
#define expm1(...) lg_expm1(__VA_ARGS__)
#define log(...) lg_log(__VA_ARGS__)
#define log1p(...) lg_log1p(__VA_ARGS__)
#define erf(...) lg_erf(__VA_ARGS__)
#define where(...) lg_where(__VA_ARGS__)
#define log_abs(...) lg_log_abs(__VA_ARGS__)
#define Phi(...) lg_Phi(__VA_ARGS__)
#define log_phi_inverse(...) lg_log_phi_inverse(__VA_ARGS__)
#define digamma(...) lg_digamma(__VA_ARGS__)
#define trigamma(...) lg_trigamma(__VA_ARGS__)
#define log1mexp(...) lg_log1mexp(__VA_ARGS__)
#define log1mexp_d1(...) lg_log1mexp_d1(__VA_ARGS__)
#define log1mexp_d2(...) lg_log1mexp_d2(__VA_ARGS__)
#define softplus(...) lg_softplus(__VA_ARGS__)
#define softplus_d1(...) lg_softplus_d1(__VA_ARGS__)
#define softplus_d2(...) lg_softplus_d2(__VA_ARGS__)
#define log_sev(...) lg_log_sev(__VA_ARGS__)
#define log_sev_d1(...) lg_log_sev_d1(__VA_ARGS__)
#define log_sev_d2(...) lg_log_sev_d2(__VA_ARGS__)
#define cloglog(...) lg_cloglog(__VA_ARGS__)
#define cloglog_d1(...) lg_cloglog_d1(__VA_ARGS__)
#define cloglog_d2(...) lg_cloglog_d2(__VA_ARGS__)
#define log_phi(...) lg_log_phi(__VA_ARGS__)
#define log_phi_d1(...) lg_log_phi_d1(__VA_ARGS__)
#define log_phi_d2(...) lg_log_phi_d2(__VA_ARGS__)
#define sev_hazard(...) lg_sev_hazard(__VA_ARGS__)
#define sev_cap(...) lg_sev_cap(__VA_ARGS__)
#define log1mexp_from(...) lg_log1mexp_from(__VA_ARGS__)
#define softplus_from(...) lg_softplus_from(__VA_ARGS__)
#define log_sev_from(...) lg_log_sev_from(__VA_ARGS__)
#define cloglog_from(...) lg_cloglog_from(__VA_ARGS__)
#define sinh(...) lg_sinh(__VA_ARGS__)
#define cosh(...) lg_cosh(__VA_ARGS__)
#define tanh(...) lg_tanh(__VA_ARGS__)
#define atan(...) lg_atan(__VA_ARGS__)
#define log_prentice(...) lg_log_prentice(__VA_ARGS__)
#define log1p_ratio(...) lg_log1p_ratio(__VA_ARGS__)
#define log1p_ratio_d1(...) lg_log1p_ratio_d1(__VA_ARGS__)
#define log1p_ratio_d2(...) lg_log1p_ratio_d2(__VA_ARGS__)
#define expm1_ratio(...) lg_expm1_ratio(__VA_ARGS__)
#define expm1_ratio_d1(...) lg_expm1_ratio_d1(__VA_ARGS__)
#define expm1_ratio_d2(...) lg_expm1_ratio_d2(__VA_ARGS__)
#define expm1_excess(...) lg_expm1_excess(__VA_ARGS__)
#define expm1_excess_d1(...) lg_expm1_excess_d1(__VA_ARGS__)
#define expm1_excess_d2(...) lg_expm1_excess_d2(__VA_ARGS__)
#define stirling(...) lg_stirling(__VA_ARGS__)
#define stirling_d1(...) lg_stirling_d1(__VA_ARGS__)
#define stirling_d2(...) lg_stirling_d2(__VA_ARGS__)
#define log_betainc(...) lg_log_betainc(__VA_ARGS__)
#define log_betainc_rows(...) lg_log_betainc_rows(__VA_ARGS__)
#define log_besseli(...) lg_log_besseli(__VA_ARGS__)
#define log_besselk(...) lg_log_besselk(__VA_ARGS__)
#define lambertw(...) lg_lambertw(__VA_ARGS__)
#define lambertw_lower(...) lg_lambertw_lower(__VA_ARGS__)
#define log_integral(...) lg_integral(__VA_ARGS__)

#endif
