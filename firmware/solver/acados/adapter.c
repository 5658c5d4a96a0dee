/* The acados back end: SQP-RTI on partial-condensing HPIPM. */
#include "solver.h"

#include "acados_solver_ocp.h"
#include "cw_acados.h"

#include <math.h>
#include <string.h>

static ocp_solver_capsule *capsule;

static void set_plan(int stage, const char *field, double *values) {
    ocp_nlp_out_set(capsule->nlp_config, capsule->nlp_dims, capsule->nlp_out,
#if CW_ARGUMENTS_OF_OCP_NLP_OUT_SET > 6
                    capsule->nlp_in,
#endif
                    stage, field, values);
}

static void get_plan(int stage, const char *field, double *values) {
    ocp_nlp_out_get(capsule->nlp_config, capsule->nlp_dims, capsule->nlp_out, stage, field, values);
}

static void set_first_bound(const char *field, double *values) {
    ocp_nlp_constraints_model_set(capsule->nlp_config, capsule->nlp_dims, capsule->nlp_in,
#if CW_ARGUMENTS_OF_OCP_NLP_CONSTRAINTS_MODEL_SET > 6
                                  capsule->nlp_out,
#endif
                                  0, field, values);
}

static int get_statistic(const char *field) {
    int value = 0;
#if CW_ARGUMENTS_OF_OCP_NLP_GET > 3
    ocp_nlp_get(capsule->nlp_config, capsule->nlp_solver, field, &value);
#else
    ocp_nlp_get(capsule->nlp_solver, field, &value);
#endif
    return value;
}

static void load(cw_plan *plan, cw_stage_parameters parameters) {
    for (int k = 0; k <= CW_HORIZON; k++) {
        /* After the problem's parameters come the inputs that damping pulls toward, and a switch
         * that lifts state constraints from the first stage, where nothing can change them. */
        double extended[CW_NP + CW_NU + 1];
        parameters(k, plan->stage[k], extended);
        memcpy(extended + CW_NP, plan->stage[k], CW_NU * sizeof(double));
        extended[CW_NP + CW_NU] = k == 0;
        ocp_acados_update_params(capsule, k, extended, CW_NP + CW_NU + 1);
        set_plan(k, "x", plan->stage[k] + CW_NU);
        if (k < CW_HORIZON) {
            set_plan(k, "u", plan->stage[k]);
        }
    }
    set_first_bound("lbx", plan->stage[0] + CW_NU);
    set_first_bound("ubx", plan->stage[0] + CW_NU);
}

/* Returns the largest change, or NaN if any value is not finite. */
static double unload(cw_plan *plan) {
    double largest = 0;
    for (int k = 0; k <= CW_HORIZON; k++) {
        double point[CW_NZ];
        memcpy(point, plan->stage[k], sizeof point);
        get_plan(k, "x", point + CW_NU);
        if (k < CW_HORIZON) {
            get_plan(k, "u", point);
        }
        for (int i = 0; i < CW_NZ; i++) {
            const double change = fabs(point[i] - plan->stage[k][i]);
            if (!isfinite(change)) {
                return NAN;
            }
            largest = change > largest ? change : largest;
        }
        memcpy(plan->stage[k], point, sizeof point);
    }
    return largest;
}

bool cw_solver_init(void) {
    capsule = ocp_acados_create_capsule();
    return capsule && ocp_acados_create(capsule) == 0;
}

void cw_solver_deinit(void) {
    ocp_acados_free(capsule);
    ocp_acados_free_capsule(capsule);
    capsule = NULL;
}

void cw_solver_forget(void) {
    /* Clears HPIPM's memory too, where a NaN would otherwise outlive the sample that caused it. */
#if CW_ARGUMENTS_OF_OCP_ACADOS_RESET > 2
    ocp_acados_reset(capsule, 1, 0, 0, 0);
#else
    ocp_acados_reset(capsule, 1);
#endif
}

void cw_solver_shift(void) {}

cw_solver_result cw_solver_iterate(cw_plan *plan, cw_stage_parameters parameters) {
    load(plan, parameters);
    const int status = ocp_acados_solve(capsule);
    /* acados calls an iteration a success even if its QP ran out of iterations. */
    const int qp_status = get_statistic("qp_status");
    cw_solver_result result = {CW_SOLVER_OK, get_statistic("qp_iter"), unload(plan)};
    if (isnan(result.largest_step)) {
        result.status = CW_SOLVER_NOT_FINITE;
    } else if (qp_status == ACADOS_MAXITER) {
        result.status = CW_SOLVER_ITERATION_CAP;
    } else if (status != ACADOS_SUCCESS || qp_status != ACADOS_SUCCESS) {
        result.status = CW_SOLVER_STALLED;
    }
    return result;
}
