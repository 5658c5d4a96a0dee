/* When an iterate counts as a solution. */
#include "steps.h"

#define GRADIENT_ROUNDING CW_BY_PRECISION(1e-12, 1e-5)
#define NO_COST CW_REAL(1e-12)

cw_real cw_allowed_gap(const cw_progress *progress) {
    return CW_TOLERANCE * (cw_abs(progress->objective) + CW_TOLERANCE) +
           CW_ROUNDING * progress->first_cost;
}

cw_real cw_allowed_product(const cw_progress *progress) {
    return CW_TOLERANCE + CW_ROUNDING * cw_abs(progress->objective);
}

bool cw_is_finite(const cw_progress *progress) {
    return isfinite(progress->objective + progress->products + progress->infeasibility_cost);
}

bool cw_is_feasible(const cw_progress *progress) {
    return progress->infeasibility <= CW_TOLERANCE &&
           progress->infeasibility_cost <= cw_allowed_gap(progress) / 2;
}

/* HPIPM's absolute tests, and relative ones: a small objective would pass those at any point. */
bool cw_is_solved(const cw_progress *progress) {
    const cw_real gap = cw_allowed_gap(progress);
    const cw_real rounding = GRADIENT_ROUNDING * progress->gradient_size;
    const cw_real uncertainty = cw_max(progress->infeasibility_cost, 0);
    if (!cw_is_finite(progress) || progress->infeasibility > CW_TOLERANCE) {
        return false;
    }
    /* A sum of squares cannot fall below zero, however the multipliers stand. */
    if (progress->objective + uncertainty <= gap + NO_COST) {
        return true;
    }
    return progress->stationarity <= cw_min(CW_TOLERANCE, gap) + rounding &&
           progress->largest_product <= cw_allowed_product(progress) &&
           progress->products + uncertainty <= gap;
}
