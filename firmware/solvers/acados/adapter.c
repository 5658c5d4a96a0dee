/* The acados back end: SQP-RTI on partial-condensing HPIPM. Speed must cost no solution, so what
 * the tuned solver fails on goes to a second one, which starts cold with acados's own settings. */
#include "solver.h"

#include "acados_solver_ocp.h"
#include "blasfeo_common.h"
#include "cw_acados.h"
#include "hpipm_common.h"

#include <math.h>
#include <string.h>

typedef enum { CW_WARM_START_NONE, CW_WARM_START_CLIPPED, CW_WARM_START_SHIFTED } cw_warm_start;

typedef struct {
    const char *mode;
    int square_root;
    cw_warm_start warm_start;
    int condensed_stages;
    double tolerance;
} tuning;

typedef ocp_solver_capsule capsule;

/* Read by cw_solver_init. It is not constant, so that a search can try many in one build. */
tuning cw_acados_tuning = CW_ACADOS_TUNING;

static void set_option(capsule *s, const char *name, const void *value) {
    ocp_nlp_solver_opts_set(s->nlp_config, s->nlp_opts, name, (void *)value);
}

static void set_plan(capsule *s, int stage, const char *field, double *values) {
    ocp_nlp_out_set(s->nlp_config, s->nlp_dims, s->nlp_out,
#if CW_ARGUMENTS_OF_OCP_NLP_OUT_SET > 6
                    s->nlp_in,
#endif
                    stage, field, values);
}

static void get_plan(capsule *s, int stage, const char *field, double *values) {
    ocp_nlp_out_get(s->nlp_config, s->nlp_dims, s->nlp_out, stage, field, values);
}

static void set_first_bound(capsule *s, const char *field, double *values) {
    ocp_nlp_constraints_model_set(s->nlp_config, s->nlp_dims, s->nlp_in,
#if CW_ARGUMENTS_OF_OCP_NLP_CONSTRAINTS_MODEL_SET > 6
                                  s->nlp_out,
#endif
                                  0, field, values);
}

static void get(capsule *s, const char *field, void *value) {
#if CW_ARGUMENTS_OF_OCP_NLP_GET > 3
    ocp_nlp_get(s->nlp_config, s->nlp_solver, field, value);
#else
    ocp_nlp_get(s->nlp_solver, field, value);
#endif
}

/* HPIPM fixes its method and its memory when it is made, so the generated solver is made again. */
static bool tune(capsule *s, tuning wanted) {
    static const char *const tolerances[] = {"qp_tol_stat", "qp_tol_eq", "qp_tol_ineq",
                                             "qp_tol_comp"};
    const int most_iterations = CW_QP_ITERATIONS;
    const bool warm_first_qp = wanted.warm_start != CW_WARM_START_NONE;
    ocp_nlp_solver_destroy(s->nlp_solver);
    set_option(s, "qp_hpipm_mode", wanted.mode); /* first, since it resets HPIPM's other options */
    set_option(s, "qp_ric_alg", &wanted.square_root);
    set_option(s, "qp_cond_ric_alg", &wanted.square_root);
    set_option(s, "qp_iter_max", &most_iterations);
    for (size_t i = 0; i < sizeof tolerances / sizeof tolerances[0]; i++) {
        set_option(s, tolerances[i], &wanted.tolerance);
    }
    set_option(s, "qp_cond_N", &wanted.condensed_stages);
    set_option(s, "warm_start_first_qp", &warm_first_qp);
#if CW_ARGUMENTS_OF_OCP_NLP_SOLVER_CREATE > 3
    s->nlp_solver = ocp_nlp_solver_create(s->nlp_config, s->nlp_dims, s->nlp_opts, s->nlp_in);
#else
    s->nlp_solver = ocp_nlp_solver_create(s->nlp_config, s->nlp_dims, s->nlp_opts);
#endif
    return ocp_nlp_precompute(s->nlp_solver, s->nlp_in, s->nlp_out) == 0;
}

static bool create(capsule **s, tuning wanted) {
    capsule *made = ocp_acados_create_capsule();
    if (made && ocp_acados_create(made) != 0) {
        ocp_acados_free_capsule(made);
        made = NULL;
    }
    *s = made;
    return made && tune(made, wanted);
}

static void destroy(capsule **s) {
    if (*s) {
        ocp_acados_free(*s);
        ocp_acados_free_capsule(*s);
        *s = NULL;
    }
}

/* Clears HPIPM's memory too, where a NaN would otherwise outlive the sample that caused it. */
static void clear(capsule *s) {
#if CW_ARGUMENTS_OF_OCP_ACADOS_RESET > 2
    ocp_acados_reset(s, 1, 0, 0, 0);
#else
    ocp_acados_reset(s, 1);
#endif
}

static void load(capsule *s, const cw_posed *posed, cw_plan *plan) {
    for (int k = 0; k <= CW_HORIZON; k++) {
        /* After the problem's parameters come the inputs that damping pulls toward, and a switch
         * that lifts state constraints from the first stage, where nothing can change them. */
        double extended[CW_NP + CW_NU + 1];
        cw_stage_parameters(posed, k, plan->stage[k], extended);
        (void)memcpy(extended + CW_NP, plan->stage[k], CW_NU * sizeof(double));
        extended[CW_NP + CW_NU] = k == 0;
        ocp_acados_update_params(s, k, extended, CW_NP + CW_NU + 1);
        set_plan(s, k, "x", plan->stage[k] + CW_NU);
        if (k < CW_HORIZON) {
            set_plan(s, k, "u", plan->stage[k]);
        }
    }
    set_first_bound(s, "lbx", plan->stage[0] + CW_NU);
    set_first_bound(s, "ubx", plan->stage[0] + CW_NU);
}

/* Returns the largest change from the plan, or NaN if any value is not finite. */
static double read_solution(capsule *s, const cw_plan *plan, cw_plan *solution) {
    double largest = 0;
    *solution = *plan;
    for (int k = 0; k <= CW_HORIZON; k++) {
        get_plan(s, k, "x", solution->stage[k] + CW_NU);
        if (k < CW_HORIZON) {
            get_plan(s, k, "u", solution->stage[k]);
        }
        for (int i = 0; i < CW_NZ; i++) {
            const double change = fabs(solution->stage[k][i] - plan->stage[k][i]);
            if (!isfinite(change)) {
                return NAN;
            }
            largest = change > largest ? change : largest;
        }
    }
    return largest;
}

/* A failure leaves the plan as it was. */
static cw_solver_result attempt(capsule *s, const cw_posed *posed, cw_plan *plan,
                                cw_plan *solution) {
    int qp_status = SUCCESS; /* acados hands on HPIPM's code, which differs from its own */
    load(s, posed, plan);
    const int status = ocp_acados_solve(s);
    cw_solver_result result = {CW_SOLVER_OK, 0, read_solution(s, plan, solution)};
    get(s, "qp_status", &qp_status);
    get(s, "qp_iter", &result.qp_iterations);
    if (isnan(result.largest_step)) {
        result.status = CW_SOLVER_NOT_FINITE;
    } else if (qp_status == MAX_ITER) { /* which acados calls a success */
        result.status = CW_SOLVER_ITERATION_CAP;
    } else if (status != ACADOS_SUCCESS || qp_status != SUCCESS) {
        result.status = CW_SOLVER_STALLED;
    }
    if (result.status == CW_SOLVER_OK) {
        *plan = *solution;
    } else {
        clear(s);
    }
    return result;
}

/* Settings that are acados's own already need no second solver. */
bool cw_solver_init(cw_solver *solver) {
    const tuning first = cw_acados_tuning;
    const tuning second = {"BALANCE", 1, CW_WARM_START_NONE, first.condensed_stages,
                           first.tolerance};
    const bool are_same = strcmp(first.mode, second.mode) == 0 &&
                          first.square_root == second.square_root &&
                          first.warm_start == second.warm_start;
    solver->warm = false;
    return create(&solver->tuned, first) && (are_same || create(&solver->careful, second));
}

void cw_solver_deinit(cw_solver *solver) {
    destroy(&solver->tuned);
    destroy(&solver->careful);
}

void cw_solver_forget(cw_solver *solver) {
    clear(solver->tuned);
    solver->warm = false;
}

#if CW_ACADOS_CAN_SHIFT
static void copy_from_next(struct blasfeo_dvec *stage) {
    (void)memcpy(stage[0].pa, stage[1].pa, (size_t)stage[0].m * sizeof(double));
}
#endif

/* The first and the last stage have constraints of their own, and stay as they are. */
void cw_solver_shift(cw_solver *solver) {
    (void)solver;
#if CW_ACADOS_CAN_SHIFT
    if (solver->warm && cw_acados_tuning.warm_start == CW_WARM_START_SHIFTED) {
        const bool from_solution = true;
        ocp_qp_out *last = NULL;
        get(solver->tuned, "qp_out", &last);
        for (int k = 0; k + 1 < CW_HORIZON; k++) {
            copy_from_next(&last->pi[k]);
            if (k > 0) {
                copy_from_next(&last->lam[k]);
                copy_from_next(&last->t[k]);
            }
        }
        set_option(solver->tuned, "qp_initialize_next_xcond_qp_from_qp_out", &from_solution);
    }
#endif
}

cw_solver_result cw_solver_iterate(cw_solver *solver, const cw_posed *posed, cw_plan *plan) {
    /* HPIPM's level 2 lifts the last multipliers well into the interior, and level 3 keeps them. */
    const int levels[] = {0, 2, CW_ACADOS_CAN_SHIFT ? 3 : 2};
    set_option(solver->tuned, "qp_warm_start",
               &levels[solver->warm ? cw_acados_tuning.warm_start : 0]);
    const cw_solver_result first = attempt(solver->tuned, posed, plan, &solver->solution);
    solver->warm = first.status == CW_SOLVER_OK;
    if (solver->warm || !solver->careful) {
        return first;
    }
    cw_solver_result second = attempt(solver->careful, posed, plan, &solver->solution);
    second.qp_iterations += first.qp_iterations;
    return second;
}
