/* The QP of one Gauss-Newton iteration, and the state of the methods that solve it.
 *
 *   minimise    the sum over stages of  cost + gradient'z + z'hessian z / 2,  and the slacks' costs
 *   subject to  x[k+1] = dynamics z[k] + offset,   lower - slack <= value <= upper + slack
 *
 * where z = (u, x) is the change of the plan. Most quantities are tracks, with a value for each
 * stage, so that loops run across stages and vectorise. Only the Riccati recursion has to go stage
 * by stage, and its matrices are kept that way: see blocks.h. */
#ifndef CW_QP_H
#define CW_QP_H

#include "../../core/real.h"
#include "cw_problem.h"
#include "cw_static.h"

#include <stdalign.h>
#include <stdbool.h>

#define CW_STAGES (CW_HORIZON + 1)
#define CW_AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1)
/* A loop over an unused array's stages never runs, but the compiler checks it all the same. */
#define CW_PLACES(count) ((count) > 0 ? (count) : CW_HORIZON)

/* Constraints come in three groups, by their stages: 0 to N-1, 1 to N, and N alone. */
#define CW_NUM_CONSTRAINTS                                                                         \
    (CW_CONSTRAINTS_WITH_INPUTS + CW_CONSTRAINTS_AFTER_FIRST + CW_CONSTRAINTS_LAST)
#define CW_NUM_PAIRS (CW_PLACES_OF_SIDES + CW_PLACES_OF_SLACKS)

#define CW_PADDED(count) (((count) + CW_PANEL - 1) / CW_PANEL * CW_PANEL)
#define CW_STATE_WIDTH CW_PADDED(CW_NX)
#define CW_ALIGNED alignas(CW_PANEL * sizeof(cw_real))
#define CW_WIDTH (CW_PADDED(CW_NU) + CW_PADDED(CW_NX))
#define CW_BLOCK_SIZE (CW_WIDTH * (CW_WIDTH + CW_PANEL) / 2)

/* The share of a sum's terms that rounding may leave in it. */
#define CW_ROUNDING CW_BY_PRECISION(1e-13, 4e-7)

/* The design's, unless the type cannot reach it. */
#define CW_TOLERANCE cw_max(CW_QP_TOLERANCE, CW_BY_PRECISION(0, 1e-5))

/* Short loops over a table are unrolled, so that its entries become constants. */
#ifdef __GNUC__
#define CW_UNROLLED _Pragma("GCC unroll 12")
#else
#define CW_UNROLLED
#endif

typedef cw_real cw_track[CW_STAGES];

/* A value for each constraint at each of its stages. */
typedef cw_real cw_rows[CW_PLACES(CW_PLACES_OF_VALUES)];

typedef struct {
    int begin;
    int end;
} cw_span;

/* An input's bounds, or a row of the problem's constraints. A slack s costs
 * price s + stiffness s^2 / 2, and a hard constraint's price is infinite. */
typedef struct {
    int first_stage;
    int stages;
    int at;          /* where its stages begin in a cw_rows */
    int jacobian_at; /* and those of its first entry in the Jacobian; the others follow */
    cw_span entries; /* by rising column */
    cw_span sides;   /* an equality has none */
    bool is_equality;
    cw_real lower;
    cw_real upper;
    cw_real price;
    cw_real stiffness;
    cw_real compliance; /* without a price, the slack is this times the multiplier */
    cw_real size;       /* a distance from a bound that counts as well inside */
} cw_constraint;

/* sign (value - bound) + slack >= 0 */
typedef struct {
    cw_real sign;
    cw_real bound;
    int at;       /* where its pairs begin */
    int slack_at; /* and those of its slack, if that has a price; or else negative */
} cw_side;

typedef struct {
    int row;
    int column; /* no less than the row */
    int in_block;
} cw_hessian_entry;

/* Pairs of positive variables whose products must vanish: a side's multiplier and its distance from
 * the bound, or a slack and its multiplier. Steps are relative, which saves most divisions: `first`
 * changes by the factor `step` and `second` by `aim - 1 - step`. */
typedef struct {
    cw_real first[CW_PLACES(CW_NUM_PAIRS)];
    cw_real second[CW_PLACES(CW_NUM_PAIRS)];
    cw_real step[CW_PLACES(CW_NUM_PAIRS)];
    cw_real aim[CW_PLACES(CW_NUM_PAIRS)]; /* the product wanted, over the product now */
    cw_real gain[CW_PLACES(CW_PLACES_OF_SIDES)];
} cw_pairs;

/* What the Riccati recursion carries from stage to stage. */
typedef struct {
    CW_ALIGNED cw_real cost_to_go[CW_STATE_WIDTH][CW_STATE_WIDTH];
    CW_ALIGNED cw_real weighted[CW_STATE_WIDTH][CW_WIDTH]; /* P times the dynamics */
    CW_ALIGNED cw_real pivot_rows[CW_NU][CW_WIDTH];        /* D L' */
} cw_riccati;

typedef struct {
    cw_riccati riccati;
    /* The Hessian with the constraints eliminated, and then its factors. */
    CW_ALIGNED cw_real block[CW_STAGES][CW_BLOCK_SIZE];
    cw_real dynamics[CW_HORIZON][CW_DYNAMICS_ARE_CONSTANT ? 1 : CW_NUM_PIECES * CW_PANEL];

    cw_real cost;
    cw_track gradient[CW_NZ];
    cw_real hessian[CW_AT_LEAST_ONE(CW_HESSIAN_ENTRIES)][CW_HORIZON];
    cw_real last_hessian[CW_AT_LEAST_ONE(CW_LAST_HESSIAN_ENTRIES)];
    cw_real offset[CW_NX][CW_HORIZON];
    cw_real jacobian[CW_PLACES(CW_PLACES_OF_ENTRIES)];
    /* About the force that moves each constraint's value by one, against the cost. */
    cw_real resistance[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)];

    cw_track z[CW_NZ];
    cw_real costate[CW_NX][CW_HORIZON]; /* of the dynamics that leave the stage */
    cw_rows value;                      /* at z */
    cw_rows multiplier;                 /* positive at a lower bound, negative at an upper */
    bool has_moved;                     /* so the values are no longer those at z = 0 */

    cw_track stationarity[CW_NZ];
    cw_real defect[CW_NX][CW_HORIZON];

    cw_track force[CW_NZ]; /* the right-hand side, then its backward sweep */
    cw_track z_step[CW_NZ];
    /* In turn: the weights for the factors, the loads for the force, and the values' step. */
    cw_rows row_work;

    cw_rows guess;                                     /* the active-set method's multipliers */
    bool is_idle[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)]; /* free at every stage, so it is skipped */
    cw_real spring_firmness;

    cw_pairs pairs;
    cw_real firmness[CW_AT_LEAST_ONE(CW_NUM_CONSTRAINTS)]; /* an equality's weight */
    cw_real give; /* no weight exceeds the resistance over this */
    cw_real warm_depth;
    cw_real first_reach; /* how much of its step the last solve's first predictor could take */
} cw_qp;

/* How far an iterate is from a solution. Infeasibility is net of rounding. */
typedef struct {
    cw_real objective;
    cw_real first_cost; /* at z = 0; the objective is known only to its rounding */
    cw_real stationarity;
    cw_real gradient_size;
    cw_real infeasibility;
    cw_real largest_product;
    cw_real products;
    cw_real infeasibility_cost; /* what the infeasibility is worth, at its multipliers */
} cw_progress;

#endif
