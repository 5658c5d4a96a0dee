/* The controller's API, for your own firmware. It is not re-entrant. README.md lists its signals.
 */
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
    /* The outputs are the fallback's. The next good sample is solved again. A monitor goes on
     * estimating from the readings that are good. */
    CW_BAD_MEASUREMENT = 1,
    CW_SOLVER_FAILED = 2,
    CW_BAD_OUTPUT = 3,
    CW_OUTSIDE_DOMAIN = 4,
    /* The outputs are the safe state, until cw_reset. */
    CW_SAFETY_TRIP = 5
} cw_status;

/* How far protection went. Short of a trip, the status does not show it. */
typedef enum {
    CW_TIER_NONE = 0,
    CW_TIER_WARN = 1,   /* the outputs are the law's */
    CW_TIER_LIMIT = 2,  /* a command was changed just enough to keep a limit */
    CW_TIER_DERATE = 3, /* a command is capped or withheld while the cause lasts */
    CW_TIER_TRIP = 4    /* the safe state is latched */
} cw_tier;

/* Why it did. */
typedef enum {
    CW_DIAGNOSIS_NONE = 0,
    /* Protection is finding out how the plant answers. */
    CW_DIAGNOSIS_SOFT_START = 1,
    CW_DIAGNOSIS_SENSOR_TEST = 2,
    /* The plant is at a limit, or beyond it. */
    CW_DIAGNOSIS_VOLTAGE_LIMITED = 3,
    CW_DIAGNOSIS_TEMPERATURE_LIMITED = 4,
    CW_DIAGNOSIS_SOC_LIMITED = 5,
    CW_DIAGNOSIS_COOLANT_LIMITED = 6,
    CW_DIAGNOSIS_TOO_COLD_TO_CHARGE = 7,
    CW_DIAGNOSIS_TOO_HOT_TO_CHARGE = 8,
    CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT = 9,
    CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT = 10,
    CW_DIAGNOSIS_CHARGE_TOO_LARGE = 11,
    CW_DIAGNOSIS_CHARGE_TOO_LONG = 12,
    CW_DIAGNOSIS_SAFETY_LIMIT = 13,
    /* A sensor or an actuator has failed, or may have. */
    CW_DIAGNOSIS_READING_LOST = 14,
    CW_DIAGNOSIS_READING_IN_DOUBT = 15,
    CW_DIAGNOSIS_VOLTAGE_STUCK = 16,
    CW_DIAGNOSIS_VOLTAGE_JUMPED = 17,
    CW_DIAGNOSIS_TEMPERATURE_STUCK = 18,
    CW_DIAGNOSIS_TEMPERATURE_JUMPED = 19,
    CW_DIAGNOSIS_SOC_IMPLAUSIBLE = 20,
    CW_DIAGNOSIS_CURRENT_MISMATCH = 21,
    CW_DIAGNOSIS_TEMPERATURES_DISAGREE = 22,
    CW_DIAGNOSIS_VOLTAGE_SOC_DISAGREE = 23,
    CW_DIAGNOSIS_HEAT_UNANSWERED = 24,
    CW_DIAGNOSIS_SENSE_WIRE_OPEN = 25
} cw_diagnosis;

/* Call once. False if the solver could not be set up; cw_step then gives the fallback. */
bool cw_init(void);

/* Frees what cw_init allocated, which is nothing unless the solver is acados. */
void cw_deinit(void);

/* Starts a new run: forgets the past, clears a safety trip, restores the default parameters. */
void cw_reset(void);

/* Call every CW_SAMPLE_TIME_S. `preview` holds CW_PREVIEW_STAGES rows of CW_NUM_PREVIEWS values,
 * from the coming sample on, and may be NULL if that is none. */
cw_status cw_step(const cw_real measurements[CW_NUM_MEASUREMENTS], const cw_real *preview,
                  cw_real outputs[CW_NUM_OUTPUTS]);

/* For when samples stop coming: gives the safe outputs, and drops the plan, which is now stale. */
void cw_safe_state(cw_real outputs[CW_NUM_OUTPUTS]);

/* False, and no change, if the index or the value is out of range. */
bool cw_set_parameter(size_t index, cw_real value);

#if CW_WEIGHT_BYTES > 0
/* New weights for the residual network arrive in order, from offset 0, between steps. */
bool cw_weights_write(size_t offset, const void *bytes, size_t count);

/* Puts them to use if all CW_WEIGHT_BYTES have come, have zlib's CRC-32 `crc`, and are finite.
 * Otherwise the old weights stay. */
bool cw_weights_commit(uint32_t crc);
#endif

/* CW_NUM_DIAGNOSTICS values that describe the last step; NaN where it gave none. */
const cw_real *cw_diagnostics(void);

/* The most severe finding of the last step; after a trip, the one that caused it. */
cw_tier cw_last_tier(void);
cw_diagnosis cw_last_diagnosis(void);
const char *cw_diagnosis_name(cw_diagnosis diagnosis);

/* Latches the safe state, until cw_reset. CW_DIAGNOSIS_NONE does nothing. */
void cw_trip(cw_diagnosis diagnosis);

/* Between steps, writes CW_SAVED_BYTES that hold the estimates, the weights, the parameters and a
 * trip. False if `bytes` is less. */
bool cw_save(uint8_t *block, size_t bytes);

/* After cw_init, goes on from a saved block as if no sample had been missed; if some were, call
 * cw_safe_state next. False, and no change, if the block is damaged or another design's. */
bool cw_restore(const uint8_t *block, size_t bytes);

#ifdef __cplusplus
}
#endif

#endif
