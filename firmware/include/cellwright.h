/* The controller's API, for your own firmware. It must not be compiled with -ffast-math. The
 * README.md of an exported tree lists its signals.
 *
 * All that a controller knows is in one cw_instance. The calls that take none act on the default
 * instance. Calls on one instance must not overlap, but each thread may have its own.
 *
 * cw_config.h is generated for each design. It defines cw_real, which is a float if
 * CW_SINGLE_PRECISION is 1 and otherwise a double. It gives each signal's index, such as
 * CW_OUTPUT_HEATER_W, and the sizes CW_NUM_MEASUREMENTS, CW_NUM_PREVIEWS, CW_NUM_OUTPUTS,
 * CW_NUM_PARAMETERS and CW_NUM_DIAGNOSTICS. CW_PROTECTED is 1 if protection is built in. A pack
 * also defines CW_CELLS, and its numbered signals have consecutive indices. */
#ifndef CELLWRIGHT_H
#define CELLWRIGHT_H

#include "cw_config.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Whatever the status, the outputs are finite and in range, so apply them. With 1 to 4 they are
 * the fallback's, and the law takes the next good sample. A monitor goes on estimating from the
 * readings that are good. */
typedef enum {
    CW_OK = 0,              /* the law gave the outputs */
    CW_BAD_MEASUREMENT = 1, /* a reading or a preview is not finite, or not in its valid range */
    CW_SOLVER_FAILED = 2,   /* the solver found no plan */
    CW_BAD_OUTPUT = 3,      /* the law's output is not finite, or not in its range */
    CW_OUTSIDE_DOMAIN = 4,  /* a network's input is outside the range that it was trained on */
    CW_SAFETY_TRIP = 5      /* the outputs are the safe state, until the trip is cleared */
} cw_status;

/* How far protection went. Short of a trip, the status does not show it. */
typedef enum {
    CW_TIER_NONE = 0,   /* it found nothing */
    CW_TIER_WARN = 1,   /* the outputs are the law's */
    CW_TIER_LIMIT = 2,  /* a command was changed just enough to keep a limit */
    CW_TIER_DERATE = 3, /* a command is capped or withheld while the cause lasts */
    CW_TIER_TRIP = 4    /* the safe state is latched */
} cw_tier;

/* Why protection stepped in. */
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
    CW_DIAGNOSIS_SENSE_WIRE_OPEN = 25,
    CW_DIAGNOSIS_CURRENT_JUMPED = 26,
    CW_DIAGNOSIS_VOLTAGE_REFRESH_SLOW = 27,
    CW_DIAGNOSIS_MODEL_MISMATCH = 28,
    /* Only a pack with contactors has these. */
    CW_DIAGNOSIS_OVER_VOLTAGE = 29,
    CW_DIAGNOSIS_UNDER_VOLTAGE = 30,
    CW_DIAGNOSIS_OVER_TEMPERATURE = 31,
    CW_DIAGNOSIS_CHARGE_OVER_CURRENT = 32,
    CW_DIAGNOSIS_DISCHARGE_OVER_CURRENT = 33,
    CW_DIAGNOSIS_CURRENT_STUCK = 34,
    CW_DIAGNOSIS_PRECHARGE_FAILED = 35,
    CW_DIAGNOSIS_CONTACTOR_WELDED = 36,
    CW_DIAGNOSIS_LINK_MISMATCH = 37,
    CW_DIAGNOSIS_HEATER_FAILED = 38
} cw_diagnosis;

/* The values of the output `state` of the design bms. */
typedef enum {
    CW_STATE_ASLEEP = 0,    /* the contactors are open, since nothing asks for the pack */
    CW_STATE_PRECHARGE = 1, /* they are being tested and closed */
    CW_STATE_READY = 2,     /* they are closed, and the limits apply */
    CW_STATE_CHARGING = 3,  /* so they are here, and a charger is asked for current */
    CW_STATE_FULL = 4,      /* the charge has reached its target */
    CW_STATE_FAULT = 5      /* protection holds them open */
} cw_pack_mode;

/* Call this once. It returns false if the solver could not be set up, and cw_step then gives the
 * fallback's outputs. */
bool cw_init(void);

/* Frees what cw_init allocated, which is nothing unless the solver is acados. */
void cw_deinit(void);

/* Starts from nothing. It forgets all that was learned, clears a safety trip, and puts the
 * parameters and the weights back to their first values. */
void cw_reset(void);

/* Call this every CW_SAMPLE_TIME_S. `preview` holds CW_PREVIEW_STAGES rows of CW_NUM_PREVIEWS
 * values, from the coming sample on, and may be NULL if there are none. */
cw_status cw_step(const cw_real measurements[CW_NUM_MEASUREMENTS], const cw_real *preview,
                  cw_real outputs[CW_NUM_OUTPUTS]);

/* Call this when samples stop coming, or after any gap in them. It gives the safe outputs, and
 * drops the plan, which is now stale. */
void cw_safe_state(cw_real outputs[CW_NUM_OUTPUTS]);

/* Changes a run-time parameter. It returns false, and changes nothing, if the index or the value
 * is out of range. */
bool cw_set_parameter(size_t index, cw_real value);

#if CW_WEIGHT_BYTES > 0
/* Takes new weights for the residual network, in order from offset 0, between steps. This and
 * the next call exist only if CW_WEIGHT_BYTES is not 0. */
bool cw_weights_write(size_t offset, const void *bytes, size_t count);

/* Puts them to use if all CW_WEIGHT_BYTES have come, have zlib's CRC-32 `crc`, and are finite.
 * Otherwise the old weights stay. */
bool cw_weights_commit(uint32_t crc);
#endif

/* Returns CW_NUM_DIAGNOSTICS values that describe the last step, with NaN where it gave none. */
const cw_real *cw_diagnostics(void);

/* These give the most severe finding of the last step or, after a trip, the one that caused it. */
cw_tier cw_last_tier(void);
cw_diagnosis cw_last_diagnosis(void);

/* Returns a name such as "voltage_stuck". */
const char *cw_diagnosis_name(cw_diagnosis diagnosis);

/* Latches the safe state, until the trip is cleared. CW_DIAGNOSIS_NONE does nothing. */
void cw_trip(cw_diagnosis diagnosis);

/* Between steps, writes CW_SAVED_BYTES that hold what was learned, the charge or drive under way,
 * the parameters and a trip. It returns false if `bytes` is less than that. */
bool cw_save(uint8_t *block, size_t bytes);

/* After cw_init, goes on from a saved block as if no sample had been missed. If some were, call
 * cw_safe_state next. It never clears a trip. It returns false, and changes nothing, if the block
 * holds nothing for this controller. cw_instance_restore says what was restored. */
bool cw_restore(const uint8_t *block, size_t bytes);

/* To have instances of your own, also include cw_state.h, which gives this type its size. One from
 * the heap needs the type's alignment. Without acados, a copy of an instance is an instance. */
typedef struct cw_instance cw_instance;

/* Returns the instance that the calls above act on. */
cw_instance *cw_default_instance(void);

/* Each of these does to `self` what its namesake above does to the default instance. */
bool cw_instance_init(cw_instance *self);
void cw_instance_deinit(cw_instance *self);
void cw_instance_reset(cw_instance *self);
cw_status cw_instance_step(cw_instance *self, const cw_real measurements[CW_NUM_MEASUREMENTS],
                           const cw_real *preview, cw_real outputs[CW_NUM_OUTPUTS]);
void cw_instance_safe_state(cw_instance *self, cw_real outputs[CW_NUM_OUTPUTS]);
bool cw_instance_set_parameter(cw_instance *self, size_t index, cw_real value);
const cw_real *cw_instance_diagnostics(const cw_instance *self);
cw_tier cw_instance_last_tier(const cw_instance *self);
cw_diagnosis cw_instance_last_diagnosis(const cw_instance *self);
void cw_instance_trip(cw_instance *self, cw_diagnosis diagnosis);

#if CW_WEIGHT_BYTES > 0
/* So do these, where CW_WEIGHT_BYTES is not 0. */
bool cw_instance_weights_write(cw_instance *self, size_t offset, const void *bytes, size_t count);
bool cw_instance_weights_commit(cw_instance *self, uint32_t crc);
#endif

/* Begins a new charge or drive. It keeps what was learned, the parameters and a trip. The checks of
 * a charger's or a heater's sensors start afresh, so never call it to get past a doubt. */
void cw_instance_new_charge(cw_instance *self);

/* Clears a trip, so call it only once the cause is put right. A limit that is still broken trips
 * again. But the checks of the sensors start afresh, and believe a reading that jumped and stayed.
 */
void cw_instance_clear_trip(cw_instance *self);

/* How long a value of the state lasts. All the rest is scratch, and is never saved. */
typedef enum {
    CW_FOR_LIFE = 0,  /* the battery's life: what was learned, the parameters and a trip */
    CW_FOR_CHARGE = 1 /* one charge or drive */
} cw_lifetime;

/* Saves all that lasts at least for `lifetime`. CW_FOR_CHARGE takes CW_SAVED_BYTES, as cw_save
 * does. CW_FOR_LIFE takes only CW_LEARNED_BYTES, and is enough between charges. */
bool cw_instance_save(const cw_instance *self, cw_lifetime lifetime, uint8_t *block, size_t bytes);

/* Whose a saved block is. */
typedef enum {
    CW_BLOCK_OWN = 0,           /* this design's, of this battery */
    CW_BLOCK_OTHER_BATTERY = 1, /* of another cell or pack size, so only a trip is restored */
    CW_BLOCK_OTHER_DESIGN = 2,  /* another design's, so nothing is restored */
    CW_BLOCK_UNREADABLE = 3     /* damaged, cut short or of a later format; nothing is restored */
} cw_block;

/* What came back from a block. */
typedef struct {
    cw_block block;
    bool trip;       /* it held a trip, which is now latched */
    bool learned;    /* all that lasts for the battery's life */
    bool charge;     /* all of the charge or drive that was under way */
    bool parameters; /* all of them; any other keeps the value that it had */
} cw_restored;

/* Does what cw_restore does, and says what was restored. */
cw_restored cw_instance_restore(cw_instance *self, const uint8_t *block, size_t bytes);

#ifdef __cplusplus
}
#endif

#endif
