/* A neural network as a part, behind a model-based safety filter. */
#ifndef CW_POLICY_H
#define CW_POLICY_H

#include "system.h"

/* `applied` are its outputs as they last reached the plant. Its results are those outputs, and then
 * the same as the network proposed them. */
cw_status cw_policy_step(cw_instance *self, const cw_sample *sample, const cw_real *known,
                         const cw_real *applied, cw_real *results);

#endif
