/* What the MPC needs from a back end: one Gauss-Newton iteration on the plan. */
#ifndef CW_SOLVER_H
#define CW_SOLVER_H

#include "design.h"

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

/* The problem of one step. */
typedef struct {
    cw_instance *owner;
    cw_work *work; /* for the problem's functions */
    const cw_real *preview;
} cw_posed;

/* The MPC supplies this: a stage's CW_NP parameters, which may depend on the point of
 * linearisation. */
void cw_stage_parameters(const cw_posed *posed, int stage, const cw_real point[CW_NZ],
                         cw_real *parameters);

bool cw_solver_init(cw_solver *solver);
void cw_solver_deinit(cw_solver *solver);

/* Drops whatever the back end keeps from one iteration to the next. */
void cw_solver_forget(cw_solver *solver);

/* The plan has moved on by one stage. */
void cw_solver_shift(cw_solver *solver);

/* Linearises around the plan, whose first state is fixed, and takes the full step. */
cw_solver_result cw_solver_iterate(cw_solver *solver, const cw_posed *posed, cw_plan *plan);

#endif
