// The core tests for NaN, and its vector loops round by adding and subtracting a constant. A
// compiler that is allowed to assume either away builds a library that gives wrong results.
#pragma once

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "priorci needs IEEE arithmetic: build without -ffast-math, -Ofast, /fp:fast and their parts"
#endif
