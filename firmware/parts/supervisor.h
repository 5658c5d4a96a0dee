/* The supervisor of a pack: its states, and the order in which its contactors close and open. */
#ifndef CW_SUPERVISOR_H
#define CW_SUPERVISOR_H

#include "system.h"

/* design/parts/supervisor.py wires the ports, and names the results. */
cw_status cw_supervisor_step(cw_instance *self, const cw_sample *sample, const cw_real *ports,
                             cw_real *results);

#endif
