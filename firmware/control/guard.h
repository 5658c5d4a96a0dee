/* What the link needs from the guard, beyond the public API. */
#ifndef CW_GUARD_H
#define CW_GUARD_H

#include "cellwright.h"

bool cw_parameter_is_valid(size_t index, cw_real value);

/* Injects a fault into the next step. */
void cw_spoil_next_solve(void);

#endif
