/* The static back end: linearise, solve the QP, take the full step. No heap and no recursion. */
#include "cw_functions.h"
#include "steps.h"

#include <math.h>

static cw_qp qp;
static bool warm;

static void scatter(const double *values, int count, cw_track *tracks, int k) {
    for (int i = 0; i < count; i++) {
        tracks[i][k] = values[i];
    }
}

static void linearise_stage(const cw_plan *plan, cw_stage_parameters parameters_of, int k) {
    double parameters[CW_AT_LEAST_ONE(CW_NP)];
    double gradient[CW_NZ];
    double hessian[CW_TRIANGLE];
    double values[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)];
    double jacobian[CW_AT_LEAST_ONE(CW_NUM_ENTRIES)];
    parameters_of(k, plan->stage[k], parameters);
    if (k != CW_HORIZON) {
        double next[CW_NX];
        double dynamics[CW_NX][CW_NZ];
        cw_fn_stage(plan->stage[k], parameters, &qp.cost[k], gradient, hessian, values, jacobian,
                    next, (double *)dynamics);
        for (int i = 0; i < CW_NX; i++) {
            qp.offset[i][k] = next[i] - plan->stage[k + 1][CW_NU + i];
            scatter(dynamics[i], CW_NZ, qp.dynamics[i], k);
        }
    } else {
        cw_fn_last_stage(plan->stage[k], parameters, &qp.cost[k], gradient, hessian, values,
                         jacobian);
    }
    scatter(gradient, CW_NZ, qp.gradient, k);
    scatter(hessian, CW_TRIANGLE, qp.hessian, k);
    scatter(values, CW_NUM_CONSTRAINTS, qp.value, k);
    scatter(jacobian, CW_NUM_ENTRIES, qp.jacobian, k);
}

static cw_solver_status solve(const cw_plan *plan, cw_stage_parameters parameters,
                              int *iterations) {
    for (int k = 0; k < CW_STAGES; k++) {
        linearise_stage(plan, parameters, k);
    }
    return warm ? cw_interior_solve_warm(&qp, iterations) : cw_interior_solve_cold(&qp, iterations);
}

static double apply_step(cw_plan *plan) {
    double largest = 0;
    for (int k = 0; k < CW_STAGES; k++) {
        for (int i = 0; i < CW_NZ; i++) {
            plan->stage[k][i] += qp.z[i][k];
            largest = cw_max(fabs(qp.z[i][k]), largest);
        }
    }
    return largest;
}

bool cw_solver_init(void) {
    return true;
}

void cw_solver_deinit(void) {}

void cw_solver_forget(void) {
    warm = false;
}

void cw_solver_shift(void) {
    cw_start_shift(&qp);
}

cw_solver_result cw_solver_iterate(cw_plan *plan, cw_stage_parameters parameters) {
    cw_solver_result result = {CW_SOLVER_OK, 0, 0};
    result.status = solve(plan, parameters, &result.qp_iterations);
    /* A warm start is given up early when the active set has moved too far from it. */
    if (result.status != CW_SOLVER_OK && warm) {
        warm = false;
        result.status = solve(plan, parameters, &result.qp_iterations);
    }
    warm = result.status == CW_SOLVER_OK;
    if (warm) {
        result.largest_step = apply_step(plan);
    }
    return result;
}
