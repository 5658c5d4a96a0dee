/* A primal-dual interior-point method, with Mehrotra's predictor and corrector. */
#include "steps.h"

#include <float.h>
#include <math.h>

#define PRODUCTS CW_AT_LEAST_ONE(CW_NUM_PAIRS *CW_HORIZON)

/* A step leaves between these shares of the variable that blocks it. */
#define LEAST_KEPT 1e-4
#define MOST_KEPT 1e-2

#define NO_COST 1e-12

#define LEAST_COLD_PRODUCT 1e-2
#define SHORTEST_COLD_STEP 1e-12

#define WARM_ITERATIONS 12
#define SHORTEST_WARM_STEP 1e-2
#define SHALLOWEST_WARM_START 1e-3
#define DEEPEST_WARM_START 0.1

static cw_progress measure(cw_qp *qp) {
    cw_progress progress = {0};
    cw_stages_measure(qp, &progress);
    cw_sides_measure(qp, &progress);
    cw_pairs_measure(qp, &progress);
    cw_stages_measure_stationarity(qp, &progress);
    return progress;
}

static double allowed_gap(const cw_progress *progress) {
    return CW_QP_TOLERANCE * (fabs(progress->objective) + CW_QP_TOLERANCE) +
           CW_ROUNDING * progress->first_cost;
}

static double allowed_product(const cw_progress *progress) {
    return CW_QP_TOLERANCE + CW_ROUNDING * fabs(progress->objective);
}

/* HPIPM's absolute tests, and relative ones: a small objective would pass those at any point. */
static bool is_solved(const cw_progress *progress) {
    const double gap = allowed_gap(progress);
    const double rounding = 10 * CW_ROUNDING * progress->gradient_size;
    const double uncertainty = cw_max(progress->infeasibility_cost, 0);
    if (progress->infeasibility > CW_QP_TOLERANCE) {
        return false;
    }
    /* A sum of squares cannot fall below zero, however the multipliers stand. */
    if (progress->objective + uncertainty <= gap + NO_COST) {
        return true;
    }
    return progress->stationarity <= cw_min(CW_QP_TOLERANCE, gap) + rounding &&
           progress->largest_product <= allowed_product(progress) &&
           progress->products + uncertainty <= gap;
}

static double solve_for_step(cw_qp *qp) {
    cw_sides_condense_force(qp);
    cw_riccati_solve(qp);
    cw_sides_recover(qp);
    return cw_pairs_fastest_fall(qp);
}

/* Returns how much of the step toward zero products can be taken. */
static double predict(cw_qp *qp) {
    cw_sides_condense_hessian(qp);
    cw_riccati_factor(qp);
    cw_pairs_aim_at_zero(qp);
    return 1 / cw_max(solve_for_step(qp), 1);
}

/* Returns the length of the step to take. */
static double correct(cw_qp *qp, const cw_progress *progress, double reach) {
    const double left = cw_pairs_products_after(qp, reach) / cw_max(progress->products, DBL_MIN);
    const double centred = cw_min(left * left * left, 1) * progress->products / PRODUCTS;
    /* Products far below what the tolerance asks would only ruin the Newton system. */
    const double least = cw_min(allowed_gap(progress) / PRODUCTS, allowed_product(progress)) / 10;
    cw_pairs_aim_at(qp, cw_max(centred, least));
    const double fall = 1 - cw_min(cw_max(left, LEAST_KEPT), MOST_KEPT);
    return fall / cw_max(solve_for_step(qp), fall);
}

static cw_solver_status converge(cw_qp *qp, int most_iterations, double shortest_step,
                                 int *iterations) {
    for (;;) {
        const cw_progress progress = measure(qp);
        if (!isfinite(progress.objective + progress.products + progress.infeasibility_cost)) {
            return CW_SOLVER_NOT_FINITE;
        }
        if (is_solved(&progress)) {
            return CW_SOLVER_OK;
        }
        if (*iterations >= most_iterations) {
            return CW_SOLVER_ITERATION_CAP;
        }
        const double reach = predict(qp);
        if (++*iterations == 1) {
            qp->first_reach = reach;
        }
        const double length = correct(qp, &progress, reach);
        if (length < shortest_step) {
            return CW_SOLVER_STALLED;
        }
        cw_stages_advance(qp, length);
        cw_sides_advance(qp, length);
        cw_pairs_advance(qp, length);
    }
}

static void start(cw_qp *qp, double depth) {
    const double product = cw_max(cw_start_cost(qp) / PRODUCTS, LEAST_COLD_PRODUCT);
    cw_start_centre(qp, product * depth * depth, depth);
}

cw_solver_status cw_interior_solve_cold(cw_qp *qp, int *iterations) {
    cw_start_forget(qp);
    start(qp, 1);
    qp->warm_depth = DEEPEST_WARM_START;
    return converge(qp, CW_QP_ITERATIONS, SHORTEST_COLD_STEP, iterations);
}

/* Near the bounds a start ends soonest, unless the active set has moved and blocks its steps.
 * So the depth follows how hard the last solve was. */
cw_solver_status cw_interior_solve_warm(cw_qp *qp, int *iterations) {
    const int most = CW_QP_ITERATIONS < WARM_ITERATIONS ? CW_QP_ITERATIONS : WARM_ITERATIONS;
    start(qp, qp->warm_depth);
    qp->first_reach = 1;
    const cw_solver_status status = converge(qp, most, SHORTEST_WARM_STEP, iterations);
    const double depth = qp->warm_depth * (qp->first_reach > 0.5 ? 0.7 : 3);
    qp->warm_depth = cw_min(cw_max(depth, SHALLOWEST_WARM_START), DEEPEST_WARM_START);
    return status;
}
