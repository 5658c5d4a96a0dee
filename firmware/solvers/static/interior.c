/* A primal-dual interior-point method, with Mehrotra's predictor and corrector. */
#include "steps.h"

#include <string.h>

#define PRODUCTS CW_AT_LEAST_ONE(CW_NUM_PAIRS)

/* A step leaves between these shares of the variable that blocks it. */
#define LEAST_KEPT CW_REAL(1e-4)
#define MOST_KEPT CW_REAL(1e-2)

#define LEAST_COLD_PRODUCT CW_REAL(1e-2)
#define SHORTEST_COLD_STEP CW_REAL(1e-12)

#define FIRST_GIVE CW_BY_PRECISION(0, 1e-5)
#define LEAST_GIVE CW_BY_PRECISION(1e-12, 1e-6)
#define MOST_GIVE CW_BY_PRECISION(1e-6, 1e-3)
#define GIVE_FACTOR 30
#define FIRMING_FACTOR 10
#define LEAST_LEFT CW_REAL(0.2) /* of the infeasibility, if a full step is to count as stalled */

/* The constraints' values are sums of steps, and keep the rounding of the longest. In single
 * precision they no longer describe the plan after a step this many times the largest of them. */
#define LONGEST_EXCURSION 1000

#define WARM_ITERATIONS 12
#define SHORTEST_WARM_STEP CW_REAL(0.05)
#define SHALLOWEST_WARM_START CW_REAL(1e-3)
#define DEEPEST_WARM_START CW_REAL(0.1)

static cw_progress measure(cw_qp *qp) {
    cw_progress progress = {0};
    cw_stages_measure(qp, &progress);
    cw_sides_measure(qp, &progress);
    cw_equalities_measure(qp, &progress);
    cw_pairs_measure(&qp->pairs, &progress);
    cw_rows_push_back(qp, qp->multiplier, qp->stationarity);
    cw_stages_measure_stationarity(qp->stationarity, &progress);
    return progress;
}

static cw_real solve_for_step(cw_qp *qp) {
    cw_sides_load(qp);
    cw_equalities_load(qp);
    (void)memcpy(qp->force, qp->stationarity, sizeof qp->force);
    cw_rows_push_back(qp, qp->row_work, qp->force);
    cw_sweeps_solve(qp);
    cw_rows_find_step(qp);
    cw_sides_recover(qp);
    return cw_pairs_fastest_fall(&qp->pairs);
}

/* Returns how much of the step toward zero products can be taken. */
static cw_real predict(cw_qp *qp) {
    cw_sides_weigh(qp);
    cw_equalities_weigh(qp);
    cw_factor(qp);
    cw_pairs_aim_at_zero(&qp->pairs);
    return 1 / cw_max(solve_for_step(qp), 1);
}

/* Returns the length of the step to take. */
static cw_real correct(cw_qp *qp, const cw_progress *progress, cw_real reach) {
    const cw_real products = progress->products;
    const cw_real left = cw_pairs_products_after(&qp->pairs, reach) / cw_max(products, CW_TINY);
    const cw_real centred = cw_min(left * left * left, 1) * products / PRODUCTS;
    /* Products far below what the tolerance asks would only ruin the Newton system. */
    const cw_real least =
        cw_min(cw_allowed_gap(progress) / PRODUCTS, cw_allowed_product(progress)) / 10;
    cw_pairs_aim_at(&qp->pairs, cw_max(centred, least));
    const cw_real fall = 1 - cw_min(cw_max(left, LEAST_KEPT), MOST_KEPT);
    return fall / cw_max(solve_for_step(qp), fall);
}

/* Near the end, active constraints can weigh so much that their rounding drowns the cost's own
 * curvature. The gap then closes while the stationarity stands still, and they are made to give.
 * Where it is the infeasibility that stands still, they give too much. */
static void relieve_stall(cw_qp *qp, const cw_progress *now, const cw_progress *before,
                          cw_real length) {
    const bool is_feasible = cw_is_feasible(now);
    if (is_feasible && now->products <= cw_allowed_gap(now) &&
        now->stationarity > before->stationarity / 2) {
        qp->give = cw_min(cw_max(GIVE_FACTOR * qp->give, LEAST_GIVE), MOST_GIVE);
    }
    if (!is_feasible && now->infeasibility > before->infeasibility * (LEAST_LEFT + 1 - length)) {
        qp->give /= FIRMING_FACTOR;
    }
}

static bool has_strayed(const cw_qp *qp, cw_real excursion) {
    return CW_SINGLE_PRECISION != 0 &&
           excursion >
               LONGEST_EXCURSION * cw_max(cw_largest_size(qp->value, CW_PLACES_OF_VALUES), 1);
}

static cw_solver_status converge(cw_qp *qp, int most_iterations, cw_real shortest_step,
                                 int *iterations) {
    cw_progress before = {.stationarity = INFINITY, .infeasibility = INFINITY};
    cw_real length = 0;
    cw_real excursion = 0;
    qp->give = FIRST_GIVE;
    const int first_iteration = *iterations + 1;
    const int last_iteration = *iterations + most_iterations;
    for (;;) {
        const cw_progress progress = measure(qp);
        if (!cw_is_finite(&progress)) {
            return CW_SOLVER_NOT_FINITE;
        }
        if (cw_is_solved(&progress)) {
            if (has_strayed(qp, excursion)) {
                return CW_SOLVER_STALLED;
            }
            cw_start_keep_active(qp);
            return CW_SOLVER_OK;
        }
        if (*iterations >= last_iteration || *iterations >= CW_QP_ITERATIONS) {
            return CW_SOLVER_ITERATION_CAP;
        }
        ++*iterations;
        relieve_stall(qp, &progress, &before, length);
        before = progress;
        const cw_real reach = predict(qp);
        if (*iterations == first_iteration) {
            qp->first_reach = reach;
        }
        length = correct(qp, &progress, reach);
        if (length < shortest_step) {
            return CW_SOLVER_STALLED;
        }
        cw_stages_advance(qp, length);
        cw_equalities_advance(qp, length);
        if (CW_SINGLE_PRECISION != 0) {
            excursion =
                cw_max(length * cw_largest_size(qp->row_work, CW_PLACES_OF_VALUES), excursion);
        }
        cw_rows_advance(qp, length);
        cw_pairs_advance(&qp->pairs, length);
    }
}

static void start(cw_qp *qp, cw_real depth) {
    const cw_real product = cw_max(cw_start_cost(qp) / PRODUCTS, LEAST_COLD_PRODUCT);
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
    start(qp, qp->warm_depth);
    qp->first_reach = 1;
    const cw_solver_status status = converge(qp, WARM_ITERATIONS, SHORTEST_WARM_STEP, iterations);
    const cw_real depth = qp->warm_depth * (qp->first_reach > CW_REAL(0.5) ? CW_REAL(0.7) : 3);
    qp->warm_depth = cw_min(cw_max(depth, SHALLOWEST_WARM_START), DEEPEST_WARM_START);
    return status;
}
