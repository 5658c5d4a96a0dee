/* The controller's API, for your own firmware. One controller per image; not re-entrant. */
#ifndef CELLWRIGHT_H
#define CELLWRIGHT_H

#include "cw_config.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Whatever the status, the outputs are finite and in range: apply them. */
typedef enum {
    CW_OK = 0,
    /* The outputs are the fallback's. The next good sample is solved again. */
    CW_BAD_MEASUREMENT = 1,
    CW_SOLVER_FAILED = 2,
    CW_BAD_OUTPUT = 3,
    CW_OUTSIDE_DOMAIN = 4,
    /* The outputs are the safe state, until cw_reset. */
    CW_SAFETY_TRIP = 5
} cw_status;

/* Call once. False if the solver could not be set up; cw_step then gives the fallback. */
bool cw_init(void);

/* Frees what cw_init allocated, which is nothing unless the solver is acados. */
void cw_deinit(void);

/* Starts a new run: forgets the past, clears a safety trip, restores the default parameters. */
void cw_reset(void);

/* Call every CW_SAMPLE_TIME_S. `preview` holds CW_PREVIEW_STAGES rows of CW_NUM_PREVIEWS values,
 * from the coming sample on, and may be NULL if that is none. */
cw_status cw_step(const double measurements[CW_NUM_MEASUREMENTS], const double *preview,
                  double outputs[CW_NUM_OUTPUTS]);

/* For when samples stop coming: gives the safe outputs, and drops the plan, which is now stale. */
void cw_safe_state(double outputs[CW_NUM_OUTPUTS]);

/* False, and no change, if the index or the value is out of range. */
bool cw_set_parameter(size_t index, double value);

#if CW_WEIGHT_BYTES > 0
/* New weights for the residual network arrive in order, from offset 0, between steps. */
bool cw_weights_write(size_t offset, const void *bytes, size_t count);

/* Puts them to use if all CW_WEIGHT_BYTES have come, have zlib's CRC-32 `crc`, and are finite.
 * Otherwise the old weights stay. */
bool cw_weights_commit(uint32_t crc);
#endif

/* CW_NUM_DIAGNOSTICS values that describe the last step; NaN where it gave none. */
const double *cw_diagnostics(void);

#ifdef __cplusplus
}
#endif

#endif
