/* What the MPC needs from a back end: one Gauss-Newton iteration on the plan. */
#ifndef CW_SOLVER_H
#define CW_SOLVER_H

#include "cw_problem.h"
#include "real.h"

#include <stdbool.h>

#define CW_NZ (CW_NU + CW_NX)

/* Each stage holds its inputs, then its states. The last stage's inputs are unused. */
typedef struct {
    cw_real stage[CW_HORIZON + 1][CW_NZ];
} cw_plan;

/* With any status but 0, the fallback gives that sample's outputs. */
typedef enum {
    CW_SOLVER_OK = 0,            /* the problem was solved */
    CW_SOLVER_ITERATION_CAP = 1, /* a QP reached the cap on its iterations */
    CW_SOLVER_STALLED = 2,       /* no step makes progress, as when the constraints conflict */
    CW_SOLVER_NOT_FINITE = 3,    /* a value was not finite */
    CW_SOLVER_NOT_CONVERGED = 4  /* every QP was solved, but the plan was still moving */
} cw_solver_status;

typedef struct {
    cw_solver_status status;
    int qp_iterations;
    cw_real largest_step;
} cw_solver_result;

/* The MPC supplies this: a stage's CW_NP parameters, which may depend on the point of
 * linearisation. */
void cw_stage_parameters(int stage, const cw_real point[CW_NZ], cw_real *parameters);

bool cw_solver_init(void);
void cw_solver_deinit(void);

/* Drops whatever the back end keeps from one iteration to the next. */
void cw_solver_forget(void);

/* The plan has moved on by one stage. */
void cw_solver_shift(void);

/* Linearises around the plan, whose first state is fixed, and takes the full step. */
cw_solver_result cw_solver_iterate(cw_plan *plan);

#endif
