/* What the link and the saved block need from the guard, beyond the public API. */
#ifndef CW_GUARD_H
#define CW_GUARD_H

#include "archive.h"

bool cw_parameter_is_valid(size_t index, cw_real value);

void cw_guard_archive(cw_archive *archive);

/* Injects a fault into the next step. */
void cw_spoil_next_solve(void);

#endif
