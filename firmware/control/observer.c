#include "observer.h"

#include "cw_functions.h"
#include "cw_observer_size.h"
#include "design.h"

#include <math.h>
#include <string.h>

static cw_real memories[CW_CELLS][CW_ROOM(CW_NUM_MEMORY)];

const cw_real *cw_observe(const cw_sample *sample, cw_real *estimates) {
#if CW_NUM_MEMORY > 0
    cw_real *memory = memories[sample->cell];
    cw_real next[CW_NUM_MEMORY];
#if CW_SEES_PREVIEW
    cw_real readings[CW_NUM_MEASUREMENTS + CW_NUM_PREVIEWS];
    (void)memcpy(readings, sample->measurements, CW_NUM_MEASUREMENTS * sizeof(cw_real));
    for (int i = 0; i < CW_NUM_PREVIEWS; i++) {
        readings[CW_NUM_MEASUREMENTS + i] = sample->preview ? sample->preview[i] : NAN;
    }
#else
    const cw_real *readings = sample->measurements;
#endif
    cw_fn_observer(memory, readings, sample->last_outputs, sample->parameters, next, estimates);
    /* A NaN in the memory would fail every later step. */
    bool finite = true;
    for (int i = 0; i < CW_NUM_MEMORY; i++) {
        finite = finite && isfinite(next[i]);
    }
    if (finite) {
        (void)memcpy(memory, next, sizeof next);
    }
    return memory;
#else
    (void)estimates;
    return sample->measurements;
#endif
}

void cw_observer_interrupt(void) {
#if CW_TOLD_OF_GAPS
    for (int cell = 0; cell < CW_CELLS; cell++) {
        memories[cell][CW_NUM_MEMORY - 1] = 1;
    }
#endif
}

void cw_observer_doubt(void) {
#if CW_TOLD_OF_FAULTS
    for (int cell = 0; cell < CW_CELLS; cell++) {
        memories[cell][CW_NUM_MEMORY - 2] = 1;
    }
#endif
}

void cw_observer_reset(void) {
    (void)memset(memories, 0, sizeof memories);
}

void cw_observer_archive(cw_archive *archive) {
    for (int cell = 0; cell < CW_CELLS; cell++) {
        cw_archive_reals(archive, memories[cell], CW_NUM_MEMORY);
    }
}
