/* The steps of the method, by the file that holds them. */
#ifndef CW_STEPS_H
#define CW_STEPS_H

#include "qp.h"

/* interior.c: Mehrotra's predictor and corrector. The solution is left in qp->z. */
cw_solver_status cw_interior_solve_cold(cw_qp *qp, int *iterations);
cw_solver_status cw_interior_solve_warm(cw_qp *qp, int *iterations);

/* start.c: the first iterate, with no product below `product`. */
void cw_start_forget(cw_qp *qp);
void cw_start_shift(cw_qp *qp);
double cw_start_cost(const cw_qp *qp);
void cw_start_centre(cw_qp *qp, double product, double depth);

/* stages.c: the cost and the dynamics. */
void cw_stages_measure(cw_qp *qp, cw_progress *progress);
void cw_stages_measure_stationarity(const cw_qp *qp, cw_progress *progress);
void cw_stages_advance(cw_qp *qp, double length);

/* sides.c: the inequalities and their slacks, which are eliminated stage by stage. */
void cw_sides_measure(cw_qp *qp, cw_progress *progress);
void cw_sides_condense_hessian(cw_qp *qp);
void cw_sides_condense_force(cw_qp *qp);
void cw_sides_recover(cw_qp *qp);
void cw_sides_advance(cw_qp *qp, double length);

/* pairs.c: complementarity. */
void cw_pairs_measure(const cw_qp *qp, cw_progress *progress);
void cw_pairs_aim_at_zero(cw_qp *qp);
void cw_pairs_aim_at(cw_qp *qp, double product);
double cw_pairs_fastest_fall(const cw_qp *qp);
double cw_pairs_products_after(const cw_qp *qp, double length);
void cw_pairs_advance(cw_qp *qp, double length);

/* riccati.c: the Newton system. */
void cw_riccati_factor(cw_qp *qp);
void cw_riccati_solve(cw_qp *qp);

#endif
