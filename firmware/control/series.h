/* Cells in series. The law of one cell is run for each in turn, and a generated function makes the
 * pack's outputs from theirs. The guard calls these in place of the law's own. */
#ifndef CW_SERIES_H
#define CW_SERIES_H

#include "law.h"

void cw_series_reset(void);
void cw_series_archive(cw_archive *archive);
void cw_series_skip(const cw_sample *sample, cw_real *diagnostics);
cw_status cw_series_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics);

#endif
