/* A primal-dual active-set method. Its guess of a constraint's multiplier says what the constraint
 * does, and each case makes the multiplier a straight line in the value:
 *
 *   zero                free     it stays zero
 *   below the price     held     a stiff spring about the bound, preloaded with the guess
 *   at the price or up  paying   the slack's marginal cost
 *
 * One Newton step then solves the QP, unless it shows that some case was wrong. From the last
 * sample's multipliers that is rare, but nothing makes the method converge, so it gives up soon. */
#include "steps.h"

#include <string.h>

#define MOST_ITERATIONS 6

/* Once corrections make this many more cases wrong than they put right, they seldom settle. */
#define AVALANCHE 5

/* A spring is this many times as stiff as the constraint's resistance. Its stretch and the rounding
 * of its force then both stay small. In single precision few values do that, so they are sought. */
#define LEAST_FIRMNESS CW_BY_PRECISION(1e8, 1e4)
#define MOST_FIRMNESS CW_BY_PRECISION(1e8, 1e7)
#define FIRMING_FACTOR 10

#define BARELY CW_REAL(1e-30)
#define ALMOST (1 - CW_REAL(1e-6))

/* A bound crossed by less than this is not worth another step, and could be crossed to and fro. */
#define SLOP (CW_REAL(1e-3) * CW_TOLERANCE)

/* The cases are numbers, and each choice is between two numbers, so that the loops vectorise. */
#define FREE CW_REAL(0.0)
#define HELD CW_REAL(1.0)
#define PAYING CW_REAL(2.0)

/* What the loops need of a constraint. */
typedef struct {
    cw_span rows;
    cw_real lower;
    cw_real upper;
    cw_real price;
    cw_real stiffness;
    cw_real firmness;
    cw_real least_paid;
    cw_real least_force; /* an equality pulls as well as pushes, and so is never free */
} limit;

/* multiplier = preload + weight (bound - value) */
typedef struct {
    cw_real sign;
    cw_real bound;
    cw_real weight;
    cw_real preload;
} line;

static inline limit limit_of(const cw_qp *qp, int c) {
    const cw_constraint *constraint = &cw_constraints[c];
    const bool is_equality = CW_NUM_EQUALITIES > 0 && constraint->is_equality;
    return (limit){.rows = {constraint->at, constraint->at + cw_stages_of(constraint)},
                   .lower = constraint->lower,
                   .upper = constraint->upper,
                   .price = constraint->price,
                   .stiffness = constraint->stiffness,
                   .firmness = qp->spring_firmness * qp->resistance[c],
                   .least_paid = cw_max(constraint->price, BARELY),
                   .least_force = is_equality ? -(cw_real)INFINITY : 0};
}

static inline cw_real by_case(limit c, cw_real guess, cw_real if_free, cw_real if_held,
                              cw_real if_paying) {
    const cw_real active = cw_abs(guess) >= c.least_paid ? if_paying : if_held;
    return cw_abs(guess) <= c.least_force ? if_free : active;
}

static inline line line_of(limit c, cw_real guess) {
    const cw_real sign = guess > 0 ? 1 : -1;
    const cw_real bound = guess > 0 ? c.lower : c.upper;
    return (line){.sign = sign,
                  .bound = by_case(c, guess, 0, bound, bound),
                  .weight = by_case(c, guess, 0, c.firmness, c.stiffness),
                  .preload = by_case(c, guess, guess, guess, sign * c.price)};
}

static bool is_free_throughout(const cw_qp *qp, limit c) {
    cw_real largest = 0;
    CW_OMP(simd reduction(max : largest))
    for (int row = c.rows.begin; row < c.rows.end; row++) {
        largest = cw_max(cw_abs(qp->guess[row]), largest);
    }
    return largest <= c.least_force;
}

/* False for a NaN too. */
static bool stays_inside(const cw_qp *qp, limit c) {
    cw_real outside = 0;
    CW_OMP(simd reduction(+ : outside))
    for (int row = c.rows.begin; row < c.rows.end; row++) {
        const cw_real value = qp->value[row] + qp->row_work[row];
        outside += cw_abs(value - cw_min(cw_max(value, c.lower), c.upper));
    }
    return outside == 0;
}

static void weigh(cw_qp *qp) {
    (void)memset(qp->row_work, 0, sizeof qp->row_work);
    for (int i = 0; i < CW_NUM_CONSTRAINTS; i++) {
        const limit c = limit_of(qp, i);
        qp->is_idle[i] = is_free_throughout(qp, c);
        if (qp->is_idle[i]) {
            continue;
        }
        CW_OMP(simd)
        for (int row = c.rows.begin; row < c.rows.end; row++) {
            qp->row_work[row] = line_of(c, qp->guess[row]).weight;
        }
    }
}

static void find_step(cw_qp *qp) {
    (void)memset(qp->row_work, 0, sizeof qp->row_work);
    for (int i = 0; i < CW_NUM_CONSTRAINTS; i++) {
        if (qp->is_idle[i]) {
            continue;
        }
        const limit c = limit_of(qp, i);
        CW_OMP(simd)
        for (int row = c.rows.begin; row < c.rows.end; row++) {
            const line l = line_of(c, qp->guess[row]);
            qp->row_work[row] = l.preload + l.weight * (l.bound - qp->value[row]);
        }
    }
    (void)memcpy(qp->force, qp->stationarity, sizeof qp->force);
    cw_rows_push_back(qp, qp->row_work, qp->force);
    cw_sweeps_solve(qp);
    cw_rows_find_step(qp);
}

/* The multiplier that the step leads to. Where the case was wrong, it is just inside the next. */
static inline cw_real revised(limit c, cw_real guess, cw_real value, cw_real step) {
    const line l = line_of(c, guess);
    const cw_real stretch = l.bound - value - step;
    const cw_real force = l.sign * (l.preload + l.weight * stretch);
    const cw_real below = value + step < c.lower - SLOP ? BARELY : 0;
    const cw_real if_free = value + step > c.upper + SLOP ? -BARELY : below;
    const cw_real if_held = cw_min(cw_max(force, c.least_force), c.price);
    const cw_real if_paying = l.sign * stretch > 0 ? cw_max(force, c.least_paid) : ALMOST * c.price;
    return by_case(c, guess, if_free, l.sign * if_held, l.sign * if_paying);
}

/* Returns how many cases were wrong. */
static cw_real revise(cw_qp *qp) {
    cw_real wrong = 0;
    for (int i = 0; i < CW_NUM_CONSTRAINTS; i++) {
        const limit c = limit_of(qp, i);
        qp->is_idle[i] = qp->is_idle[i] && stays_inside(qp, c);
        if (qp->is_idle[i]) {
            continue;
        }
        CW_OMP(simd reduction(+ : wrong))
        for (int row = c.rows.begin; row < c.rows.end; row++) {
            const cw_real before = qp->guess[row];
            const cw_real after = revised(c, before, qp->value[row], qp->row_work[row]);
            wrong += cw_abs(by_case(c, after, FREE, HELD, PAYING) -
                            by_case(c, before, FREE, HELD, PAYING));
            qp->guess[row] = after;
        }
    }
    return wrong;
}

/* A paying constraint is exact. What is left is a spring's stretch, and the price of whatever lies
 * beyond a bound unpaid. */
static void measure_constraint(const cw_qp *qp, limit c, cw_progress *progress) {
    const cw_real price = isinf(c.price) ? 0 : c.price;
    cw_real cost = 0;
    cw_real worth = 0;
    cw_real worst = 0;
    CW_OMP(simd reduction(+ : cost, worth) reduction(max : worst))
    for (int row = c.rows.begin; row < c.rows.end; row++) {
        const cw_real guess = qp->guess[row];
        const cw_real bound = line_of(c, guess).bound;
        const cw_real stretch = cw_abs(bound - qp->value[row]);
        const cw_real excess = by_case(c, guess, 0, stretch - CW_ROUNDING * cw_abs(bound), 0);
        const cw_real value = qp->value[row];
        const cw_real beyond =
            cw_max(c.lower - value, value - c.upper) - CW_ROUNDING * cw_abs(value);
        const cw_real unpaid = price * cw_max(beyond, 0);
        worth += by_case(c, guess, unpaid, unpaid, 0);
        cost += by_case(c, guess, 0, 0, stretch * (c.price + cw_abs(guess)) / 2);
        worth += cw_abs(guess) * excess + 0 * stretch; /* the last term passes on a NaN */
        worst = cw_max(excess, worst);
    }
    progress->objective += cost;
    progress->infeasibility_cost += worth;
    progress->infeasibility = cw_max(worst, progress->infeasibility);
}

static cw_progress measure(cw_qp *qp) {
    cw_progress progress = {0};
    cw_stages_measure(qp, &progress);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        if (!qp->is_idle[c]) {
            measure_constraint(qp, limit_of(qp, c), &progress);
        }
    }
    (void)memcpy(qp->force, qp->stationarity, sizeof qp->force);
    cw_rows_push_back(qp, qp->guess, qp->force);
    cw_stages_measure_stationarity(qp->force, &progress);
    return progress;
}

static void start(cw_qp *qp) {
    (void)memset(qp->z, 0, sizeof qp->z);
    (void)memset(qp->costate, 0, sizeof qp->costate);
    (void)memcpy(qp->stationarity, qp->gradient, sizeof qp->stationarity);
    (void)memcpy(qp->defect, qp->offset, sizeof qp->defect);
    (void)memcpy(qp->guess, qp->multiplier, sizeof qp->guess);
}

void cw_active_forget(cw_qp *qp) {
    qp->spring_firmness = LEAST_FIRMNESS;
}

/* Refinement is slow if the springs are too soft to end their stretch, or so firm that rounding
 * spoils the step. Returns whether they changed. */
static bool adjust_springs(cw_qp *qp, const cw_progress *now, const cw_progress *before) {
    const cw_real old = qp->spring_firmness;
    const bool is_stretched = !cw_is_feasible(now);
    if (is_stretched && now->infeasibility > before->infeasibility / FIRMING_FACTOR) {
        qp->spring_firmness = cw_min(old * FIRMING_FACTOR, MOST_FIRMNESS);
    }
    if (!is_stretched && now->stationarity > before->stationarity / FIRMING_FACTOR) {
        qp->spring_firmness = cw_max(old / FIRMING_FACTOR, LEAST_FIRMNESS);
    }
    return qp->spring_firmness != old;
}

/* A step with every case right is taken. If it falls short, the next one refines it. */
bool cw_active_solve(cw_qp *qp, int *iterations) {
    cw_real wrong = INFINITY;
    cw_progress before = {.stationarity = INFINITY, .infeasibility = INFINITY};
    bool springs_changed = false;
    start(qp);
    for (int i = 0; i < MOST_ITERATIONS && *iterations < CW_QP_ITERATIONS / 2; i++) {
        ++*iterations;
        if (wrong > 0 || springs_changed) {
            springs_changed = false;
            weigh(qp);
            cw_factor(qp);
        }
        find_step(qp);
        const cw_real wrong_before = wrong;
        wrong = revise(qp);
        if (wrong > wrong_before + AVALANCHE) {
            return false;
        }
        if (wrong == 0) {
            cw_stages_advance(qp, 1);
            cw_rows_advance(qp, 1);
            const cw_progress progress = measure(qp);
            if (cw_is_solved(&progress)) {
                (void)memcpy(qp->multiplier, qp->guess, sizeof qp->multiplier);
                return true;
            }
            springs_changed = adjust_springs(qp, &progress, &before);
            before = progress;
        }
    }
    return false;
}
