/* A control law turns good measurements into outputs. The guard trusts nothing that it returns. */
#ifndef CW_LAW_H
#define CW_LAW_H

#include "cellwright.h"

typedef struct {
    const double *measurements;
    const double *preview;
    const double *parameters;
    const double *last_outputs;
    bool spoils_solve; /* an injected fault: a solver is to be given a problem that it fails on */
} cw_sample;

bool cw_law_init(void);
void cw_law_deinit(void);

/* A new run begins. */
void cw_law_reset(void);

/* Something else drove the plant for a sample, so a warm start no longer fits. */
void cw_law_interrupt(void);

/* A sample that the law may not act on. Its bad readings are NaN. */
void cw_law_skip(const cw_sample *sample, double *diagnostics);

cw_status cw_law_step(const cw_sample *sample, double *outputs, double *diagnostics);

#endif
