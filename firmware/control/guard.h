/* What the link, training and the saved block need from the guard, beyond the public API. */
#ifndef CW_GUARD_H
#define CW_GUARD_H

#include "archive.h"

bool cw_parameter_is_valid(size_t index, cw_real value);

void cw_guard_archive(cw_archive *archive);

/* A teacher is told what its pupil applied in its place. */
void cw_assume_outputs(const cw_real *outputs);

/* Until cw_reset, the readings are a recording, which no output has acted on. */
void cw_shadow(void);

/* Injects a fault into the next step. */
void cw_spoil_next_solve(void);

#endif
