/* The QP of one Gauss-Newton iteration, and the interior-point method's state.
 *
 *   minimise    the sum over stages of  cost + gradient'z + z'hessian z / 2,  and the slacks' costs
 *   subject to  x[k+1] = dynamics z[k] + offset,   sign (value - bound) + slack >= 0
 *
 * where z = (u, x) is the change of the plan. Every quantity is a track, with a value for each
 * stage, so that all but the Riccati recursion is loops across stages, which vectorise. */
#ifndef CW_QP_H
#define CW_QP_H

#include "cw_static.h"
#include "solver.h"

#define CW_STAGES (CW_HORIZON + 1)
#define CW_TRIANGLE (CW_NZ * (CW_NZ + 1) / 2)
#define CW_LOWER(row, column) ((row) * ((row) + 1) / 2 + (column))
#define CW_SYMMETRIC(i, j) ((i) >= (j) ? CW_LOWER(i, j) : CW_LOWER(j, i))
#define CW_AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1)

/* The share of a sum's terms that rounding may leave in it. */
#define CW_ROUNDING 1e-13

typedef double cw_track[CW_STAGES];

typedef struct {
    int begin;
    int end;
} cw_span;

/* An input bound, or a constraint of the problem. Its one or two sides share a Jacobian. */
typedef struct {
    cw_span stages;
    cw_span entries; /* of the Jacobian, by rising column */
    cw_span sides;
    double size; /* a distance from the bound that counts as well inside */
} cw_constraint;

typedef struct {
    double sign;
    double bound;
    /* A slack with only a quadratic cost is compliance * multiplier, and needs no variable. */
    double compliance;
    /* One with a linear cost has a pair of its own, and costs price s + stiffness s^2 / 2. */
    int slack_pair; /* negative for none */
    double price;
    double stiffness;
} cw_side;

/* Two positive variables whose product must vanish: a side's multiplier and its distance from the
 * bound, or a slack and its multiplier. Steps are relative, which saves most divisions: `first`
 * changes by the factor `step` and `second` by `aim - 1 - step`. */
typedef struct {
    cw_track first;
    cw_track second;
    cw_track step;
    cw_track aim; /* the product wanted, over the product now */
} cw_pair;

typedef struct {
    cw_track cost;
    cw_track gradient[CW_NZ];
    cw_track hessian[CW_TRIANGLE];
    cw_track dynamics[CW_NX][CW_NZ];
    cw_track offset[CW_NX];
    cw_track jacobian[CW_AT_LEAST_ONE(CW_NUM_ENTRIES)];

    cw_track z[CW_NZ];
    cw_track costate[CW_NX];                             /* of the dynamics that leave the stage */
    cw_track value[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)]; /* at z */
    cw_pair pair[CW_AT_LEAST_ONE(CW_NUM_PAIRS)];         /* the sides' pairs, then the slacks' */

    cw_track stationarity[CW_NZ];
    cw_track defect[CW_NX];

    cw_track factor[CW_TRIANGLE]; /* the Hessian with the sides eliminated, then its factors */
    cw_track gain[CW_AT_LEAST_ONE(CW_NUM_SIDES)];
    cw_track margin[CW_AT_LEAST_ONE(CW_NUM_SIDES)];
    cw_track force[CW_NZ]; /* the right-hand side, then its backward sweep */
    cw_track z_step[CW_NZ];
    cw_track value_step[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)];
    cw_track scratch;

    double warm_depth;
    double first_reach; /* how much of its step the last solve's first predictor could take */
} cw_qp;

/* How far an iterate is from a solution. Infeasibility is net of rounding. */
typedef struct {
    double objective;
    double first_cost; /* at z = 0; the objective is known only to its rounding */
    double stationarity;
    double gradient_size;
    double infeasibility;
    double largest_product;
    double products;
    double infeasibility_cost; /* what the infeasibility is worth, at its multipliers */
} cw_progress;

extern const cw_constraint cw_constraints[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)];
extern const cw_side cw_sides[CW_AT_LEAST_ONE(CW_NUM_SIDES)];
extern const cw_span cw_pair_stages[CW_AT_LEAST_ONE(CW_NUM_PAIRS)];
extern const int cw_entry_column[CW_AT_LEAST_ONE(CW_NUM_ENTRIES)];

/* Unlike fmax and fmin, these vectorise. A NaN is caught in the sums instead. */
static inline double cw_max(double a, double b) {
    return a > b ? a : b;
}

static inline double cw_min(double a, double b) {
    return a < b ? a : b;
}

#endif
