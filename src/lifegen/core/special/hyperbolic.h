/* The hyperbolic functions and atan for vector loops, free of branches like those of elementary.h,
   and within about an ulp. The polynomials are from mpmath.chebyfit. */
#ifndef LIFEGEN_HYPERBOLIC_H
#define LIFEGEN_HYPERBOLIC_H

#include "elementary.h"

#if LG_VECTORISED

/* exp(|x|)/2, which is a double a little beyond where exp(|x|) is. */
LG_INLINE double lg_half_exp(double x) {
    lg_factors e = lg_factors_of_exp(fabs(x));
    return (1 + lg_excess(e)) * (0.5 * e.first) * e.second;
}

LG_INLINE double lg_cosh(double x) {
    double half = lg_half_exp(x);
    return half + 0.25 / half;
}

LG_INLINE double lg_sinh(double x) {
    double half = lg_half_exp(x), t = x * x, s = t * t;
    double odd = 2.0361588422670037e-20, even = 8.213889383765696e-18;
    LG_PAIR(2.8114890977692666e-15, 7.647162824643673e-13);
    LG_PAIR(1.6059043852806157e-10, 2.5052108385270325e-08);
    LG_PAIR(2.7557319223986947e-06, 0.00019841269841269839);
    LG_PAIR(0.008333333333333333, 0.16666666666666666);
    double near = x + x * (t * (odd * t + even)), far = copysign(half - 0.25 / half, x);
    return t < 2.25 ? near : far;
}

LG_INLINE double lg_tanh(double x) {
    double t = x * x, s = t * t, odd = 5.985399672039163e-07, even = -3.833589294501544e-06;
    LG_PAIR(1.3601729022897116e-05, -3.784864316675998e-05);
    LG_PAIR(9.628953316427487e-05, -0.0002389332673687292);
    LG_PAIR(0.0005899837682081133, -0.0014558275482916571);
    LG_PAIR(0.003592127305771337, -0.008863235479105364);
    LG_PAIR(0.021869488534033452, -0.0539682539682076);
    LG_PAIR(0.13333333333333294, -0.3333333333333333);
    double near = x + x * (t * (odd * t + even)), far = 1 - 2 / (lg_exp(2 * fabs(x)) + 1);
    return copysign(t < 0.5625 ? near : far, x);
}

/* As 0, 1 or 2 times pi/4, plus the atan of a number under 1/2. */
LG_INLINE double lg_atan(double x) {
    double a = fabs(x), quarters = a < 0.5 ? 0 : a < 2 ? 1 : 2;
    double u = (a < 0.5 ? a : a < 2 ? a - 1 : -1) / (a < 0.5 ? 1 : a < 2 ? a + 1 : a);
    double t = u * u, s = t * t, odd = 0.007656295362176976, even = -0.021682234961125823;
    LG_PAIR(0.03398634344047341, -0.041833386159884724);
    LG_PAIR(0.04729953834332562, -0.05258718904277028);
    LG_PAIR(0.05881913328517996, -0.06666636087824868);
    LG_PAIR(0.07692306240562284, -0.0909090904607358);
    LG_PAIR(0.11111111110278944, -0.14285714285706202);
    LG_PAIR(0.19999999999999968, -0.3333333333333333);
    double rest = u * (t * (odd * t + even)) + quarters * 3.061616997868383e-17;
    return copysign(quarters * 0.7853981633974483 + (u + rest), x);
}

#else

LG_INLINE double lg_cosh(double x) { return cosh(x); }
LG_INLINE double lg_sinh(double x) { return sinh(x); }
LG_INLINE double lg_tanh(double x) { return tanh(x); }
LG_INLINE double lg_atan(double x) { return atan(x); }

#endif
#endif
