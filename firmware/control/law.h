/* A control law turns good measurements into outputs. The guard trusts nothing that it returns. */
#ifndef CW_LAW_H
#define CW_LAW_H

#include "archive.h"

typedef struct {
    const cw_real *measurements;
    const cw_real *preview; /* NULL if it is not valid */
    const cw_real *parameters;
    const cw_real *last_outputs;
    bool spoils_solve; /* an injected fault: a solver is to be given a problem that it fails on */
    int open_wire;     /* as cw_open_wire gives it */
    int cell;          /* of a pack, from 0; it chooses the observer's memory */
} cw_sample;

bool cw_law_init(void);
void cw_law_deinit(void);

/* A new run begins. */
void cw_law_reset(void);

/* Something else drove the plant for a sample, so a warm start no longer fits. */
void cw_law_interrupt(void);

/* All that its next step depends on. */
void cw_law_archive(cw_archive *archive);

/* A sample that the law may not act on. Its bad readings are NaN. */
void cw_law_skip(const cw_sample *sample, cw_real *diagnostics);

cw_status cw_law_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics);

#endif
