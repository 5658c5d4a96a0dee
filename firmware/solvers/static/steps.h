/* The steps of the methods, by the file that holds them. A solution is left in qp->z.
 *
 * Each QP is given to up to three methods, each slower and surer than the last: the active-set
 * method, the interior-point method from the last multipliers, and the same from a cold start.
 * They share one cap on iterations and one test of a solution. */
#ifndef CW_STEPS_H
#define CW_STEPS_H

#include "solver.h"

#include "cw_tables.h"

/* A constant, unless the problem has terminal constraints. */
static inline int cw_stages_of(const cw_constraint *constraint) {
    return CW_CONSTRAINTS_LAST > 0 ? constraint->stages : CW_HORIZON;
}

static inline const cw_real *cw_jacobian_of(const cw_qp *qp, const cw_constraint *constraint,
                                            int entry) {
    const int before = entry - constraint->entries.begin;
    return &qp->jacobian[constraint->jacobian_at + before * cw_stages_of(constraint)];
}

/* Unlike fmax and fmin, these vectorise. A NaN is caught in the sums instead. */
static inline cw_real cw_max(cw_real a, cw_real b) {
    return a > b ? a : b;
}

static inline cw_real cw_min(cw_real a, cw_real b) {
    return a < b ? a : b;
}

static inline cw_real cw_largest_size(const cw_real *track, int stages) {
    cw_real largest = 0;
    CW_OMP(simd reduction(max : largest))
    for (int k = 0; k < stages; k++) {
        largest = cw_max(cw_abs(track[k]), largest);
    }
    return largest;
}

/* linearise.c: the QP's data, from the problem's functions. */
void cw_linearise(cw_qp *qp, const cw_posed *posed, const cw_plan *plan);

/* active.c: Newton's method on the constraints that the multipliers say are active. */
void cw_active_forget(cw_qp *qp);
bool cw_active_solve(cw_qp *qp, int *iterations);

/* interior.c: Mehrotra's predictor and corrector. */
cw_solver_status cw_interior_solve_cold(cw_qp *qp, int *iterations);
cw_solver_status cw_interior_solve_warm(cw_qp *qp, int *iterations);

/* accuracy.c: the one test of a solution, whichever method found it. */
cw_real cw_allowed_gap(const cw_progress *progress);
cw_real cw_allowed_product(const cw_progress *progress);
bool cw_is_finite(const cw_progress *progress);
bool cw_is_feasible(const cw_progress *progress);
bool cw_is_solved(const cw_progress *progress);

/* start.c: what one solve hands to the next, and the first iterate in the interior. */
void cw_start_forget(cw_qp *qp);
void cw_start_shift(cw_qp *qp);
void cw_start_keep_active(cw_qp *qp);
cw_real cw_start_cost(const cw_qp *qp);
void cw_start_centre(cw_qp *qp, cw_real product, cw_real depth);

/* stages.c: the cost, and the variables' step. */
void cw_stages_measure(cw_qp *qp, cw_progress *progress);
void cw_stages_measure_stationarity(cw_track *gradient, cw_progress *progress);
void cw_stages_advance(cw_qp *qp, cw_real length);

/* rows.c: products with the constraints' Jacobian. */
void cw_rows_find_resistance(cw_qp *qp);
void cw_rows_push_back(const cw_qp *qp, const cw_rows loads, cw_track *gradient);
void cw_rows_find_step(cw_qp *qp);
void cw_rows_advance(cw_qp *qp, cw_real length);

/* sides.c: the inequalities and their slacks, which are eliminated stage by stage. */
void cw_sides_measure(cw_qp *qp, cw_progress *progress);
void cw_sides_weigh(cw_qp *qp);
void cw_sides_load(cw_qp *qp);
void cw_sides_recover(cw_qp *qp);

/* equalities.c: the same for equalities, which have no interior. */
void cw_equalities_measure(const cw_qp *qp, cw_progress *progress);
void cw_equalities_weigh(cw_qp *qp);
void cw_equalities_load(cw_qp *qp);
void cw_equalities_advance(cw_qp *qp, cw_real length);

/* pairs.c: complementarity. */
void cw_pairs_measure(const cw_pairs *pairs, cw_progress *progress);
void cw_pairs_aim_at_zero(cw_pairs *pairs);
void cw_pairs_aim_at(cw_pairs *pairs, cw_real product);
cw_real cw_pairs_fastest_fall(const cw_pairs *pairs);
cw_real cw_pairs_products_after(const cw_pairs *pairs, cw_real length);
void cw_pairs_advance(cw_pairs *pairs, cw_real length);

/* factor.c: the Riccati recursion, with the constraints' weights in qp->row_work. */
void cw_factor(cw_qp *qp);

/* sweeps.c: products with the dynamics and the factors. */
void cw_sweeps_solve(cw_qp *qp);
void cw_sweeps_advance_costates(cw_qp *qp, cw_real length);
void cw_sweeps_find_residuals(cw_qp *qp);

#endif
