/* What the links and training need from the guard, beyond the public API. */
#ifndef CW_GUARD_H
#define CW_GUARD_H

#include "cellwright.h"

bool cw_parameter_is_valid(size_t index, cw_real value);

/* A teacher is told what its pupil applied in its place. */
void cw_assume_outputs(cw_instance *self, const cw_real *outputs);

/* Until a reset, the readings are a recording, which no output has acted on. */
void cw_shadow(cw_instance *self);

/* Injects a fault into the next step. */
void cw_spoil_next_solve(cw_instance *self);

#endif
