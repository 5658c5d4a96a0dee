/* Evaluates the problem's functions along the plan, and files their values in the QP. */
#include "steps.h"

#define PATH_CONSTRAINTS (CW_CONSTRAINTS_WITH_INPUTS + CW_CONSTRAINTS_AFTER_FIRST)
#define PATH_ENTRIES (CW_ENTRIES_WITH_INPUTS + CW_ENTRIES_AFTER_FIRST)

static void scatter(const cw_real *values, int count, cw_real *tracks, int track_length) {
    for (int i = 0; i < count; i++) {
        tracks[i * track_length] = values[i];
    }
}

/* Of the first two groups of constraints, the second does not hold at stage 0. */
static void file_running(const cw_real *values, int first, int second, cw_real *tracks, int k) {
    scatter(values, first, &tracks[k], CW_HORIZON);
    if (k > 0) {
        scatter(&values[first], second, &tracks[first * CW_HORIZON + k - 1], CW_HORIZON);
    }
}

static void file_last(const cw_real *values, int first, int second, int third, cw_real *tracks) {
    scatter(values, second, &tracks[first * CW_HORIZON + (second > 0 ? CW_HORIZON - 1 : 0)],
            CW_HORIZON);
    scatter(&values[second], third, &tracks[(first + second) * CW_HORIZON], 1);
}

static void file_cost(cw_qp *qp, cw_real cost, const cw_real gradient[CW_NZ], int k) {
    qp->cost += cost;
    for (int i = 0; i < CW_NZ; i++) {
        qp->gradient[i][k] = gradient[i];
    }
}

static void linearise_stage(cw_qp *qp, cw_work *work, const cw_plan *plan,
                            const cw_real *parameters, int k) {
    cw_real cost;
    cw_real gradient[CW_NZ];
    cw_real hessian[CW_AT_LEAST_ONE(CW_HESSIAN_ENTRIES)];
    cw_real values[CW_AT_LEAST_ONE(PATH_CONSTRAINTS)];
    cw_real entries[CW_AT_LEAST_ONE(PATH_ENTRIES)];
    cw_real next[CW_NX];
    cw_fn_stage(work, plan->stage[k], parameters, &cost, gradient, hessian, values, entries, next,
                qp->dynamics[k]);
    file_cost(qp, cost, gradient, k);
    for (int e = 0; e < CW_HESSIAN_ENTRIES; e++) {
        qp->hessian[e][k] = hessian[e];
    }
    file_running(values, CW_CONSTRAINTS_WITH_INPUTS, CW_CONSTRAINTS_AFTER_FIRST, qp->value, k);
    file_running(entries, CW_ENTRIES_WITH_INPUTS, CW_ENTRIES_AFTER_FIRST, qp->jacobian, k);
    for (int i = 0; i < CW_NX; i++) {
        qp->offset[i][k] = next[i] - plan->stage[k + 1][CW_NU + i];
    }
}

static void linearise_last_stage(cw_qp *qp, cw_work *work, const cw_real *point,
                                 const cw_real *parameters) {
    cw_real cost;
    cw_real gradient[CW_NZ];
    cw_real values[CW_AT_LEAST_ONE(CW_CONSTRAINTS_AFTER_FIRST + CW_CONSTRAINTS_LAST)];
    cw_real entries[CW_AT_LEAST_ONE(CW_ENTRIES_AFTER_FIRST + CW_ENTRIES_LAST)];
    cw_fn_last_stage(work, point, parameters, &cost, gradient, qp->last_hessian, values, entries);
    file_cost(qp, cost, gradient, CW_HORIZON);
    file_last(values, CW_CONSTRAINTS_WITH_INPUTS, CW_CONSTRAINTS_AFTER_FIRST, CW_CONSTRAINTS_LAST,
              qp->value);
    file_last(entries, CW_ENTRIES_WITH_INPUTS, CW_ENTRIES_AFTER_FIRST, CW_ENTRIES_LAST,
              qp->jacobian);
}

void cw_linearise(cw_qp *qp, const cw_posed *posed, const cw_plan *plan) {
    cw_real parameters[CW_AT_LEAST_ONE(CW_NP)];
    qp->cost = 0;
    for (int k = 0; k < CW_HORIZON; k++) {
        cw_stage_parameters(posed, k, plan->stage[k], parameters);
        linearise_stage(qp, posed->work, plan, parameters, k);
    }
    cw_stage_parameters(posed, CW_HORIZON, plan->stage[CW_HORIZON], parameters);
    linearise_last_stage(qp, posed->work, plan->stage[CW_HORIZON], parameters);
    cw_rows_find_resistance(qp);
    qp->has_moved = false;
}
