/* A view of the MPC's plan, for tests and benchmarks. */
#ifndef CW_MPC_H
#define CW_MPC_H

#include "solver.h"

const cw_plan *cw_mpc_plan(void);

#endif
