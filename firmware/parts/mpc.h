/* Model predictive control as a part: pose the problem, iterate, give the first input. */
#ifndef CW_MPC_H
#define CW_MPC_H

#include "system.h"

bool cw_mpc_init(cw_instance *self);
void cw_mpc_deinit(cw_instance *self);
void cw_mpc_tell(cw_instance *self, cw_event event);

/* `applied` are its outputs as they last reached the plant. Its results are those outputs, then the
 * iterations that it took, and the solver's status. */
cw_status cw_mpc_step(cw_instance *self, const cw_sample *sample, const cw_real *known,
                      const cw_real *applied, cw_real *results);

/* For tests and benchmarks. */
const cw_plan *cw_mpc_plan(const cw_instance *self);

#endif
