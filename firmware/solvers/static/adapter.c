/* The static back end: linearise, solve the QP, take the full step. No heap and no recursion. */
#include "steps.h"

/* The share of a variable that its step may be, from the QP's inexactness alone. */
#define UNRESOLVED CW_BY_PRECISION(0, 1e-4)

static void undo_attempt(cw_qp *qp, const cw_posed *posed, const cw_plan *plan) {
    if (qp->has_moved) {
        cw_linearise(qp, posed, plan);
    }
}

/* Each method is surer than the one before, and slower. The first two give up early. */
static cw_solver_status solve(cw_solver *solver, const cw_posed *posed, const cw_plan *plan,
                              int *iterations) {
    cw_qp *qp = &solver->qp;
    cw_linearise(qp, posed, plan);
    if (solver->warm) {
        if (cw_active_solve(qp, iterations)) {
            return CW_SOLVER_OK;
        }
        undo_attempt(qp, posed, plan);
        if (cw_interior_solve_warm(qp, iterations) == CW_SOLVER_OK) {
            return CW_SOLVER_OK;
        }
        undo_attempt(qp, posed, plan);
    }
    return cw_interior_solve_cold(qp, iterations);
}

/* Returns the largest step, net of what the type cannot resolve. */
static cw_real apply_step(const cw_qp *qp, cw_plan *plan) {
    cw_real largest = 0;
    for (int i = 0; i < CW_NZ; i++) {
        cw_real size = 0;
        for (int k = 0; k < CW_STAGES; k++) {
            plan->stage[k][i] += qp->z[i][k];
            size = CW_SINGLE_PRECISION ? cw_max(cw_abs(plan->stage[k][i]), size) : 0;
        }
        largest = cw_max(cw_largest_size(qp->z[i], CW_STAGES) - UNRESOLVED * size, largest);
    }
    return largest;
}

bool cw_solver_init(cw_solver *solver) {
    (void)solver;
    return true;
}

void cw_solver_deinit(cw_solver *solver) {
    (void)solver;
}

void cw_solver_forget(cw_solver *solver) {
    cw_active_forget(&solver->qp);
    solver->warm = false;
}

void cw_solver_shift(cw_solver *solver) {
    cw_start_shift(&solver->qp);
}

cw_solver_result cw_solver_iterate(cw_solver *solver, const cw_posed *posed, cw_plan *plan) {
    cw_solver_result result = {CW_SOLVER_OK, 0, 0};
    result.status = solve(solver, posed, plan, &result.qp_iterations);
    solver->warm = result.status == CW_SOLVER_OK;
    if (solver->warm) {
        result.largest_step = apply_step(&solver->qp, plan);
    }
    return result;
}
