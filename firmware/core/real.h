/* Arithmetic in cw_real, the type that the design's precision chose. Constants and calls go through
 * these, or a build in single precision would fall back on doubles. */
#ifndef CW_REAL_H
#define CW_REAL_H

#include "cw_config.h"

#include <float.h>
#include <math.h>

#define CW_REAL(constant) ((cw_real)(constant))

#if CW_SINGLE_PRECISION
#define CW_BY_PRECISION(in_double, in_single) CW_REAL(in_single)
#define cw_abs fabsf
#define cw_exp expf
#define cw_fmax fmaxf
#define cw_fmin fminf
#define cw_sqrt sqrtf
#else
#define CW_BY_PRECISION(in_double, in_single) CW_REAL(in_double)
#define cw_abs fabs
#define cw_exp exp
#define cw_fmax fmax
#define cw_fmin fmin
#define cw_sqrt sqrt
#endif

#define CW_EPSILON CW_BY_PRECISION(DBL_EPSILON, FLT_EPSILON)
#define CW_TINY CW_BY_PRECISION(DBL_MIN, FLT_MIN)

/* Marks a loop whose sums and maxima may be reordered, in a build with -fopenmp-simd. */
#ifdef CW_OPENMP_SIMD
#define CW_PRAGMA(text) _Pragma(#text)
#define CW_OMP(directive) CW_PRAGMA(omp directive)
#else
#define CW_OMP(directive)
#endif

#endif
