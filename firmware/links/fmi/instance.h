/* An instance of the controller as a co-simulation FMU, whatever the version of FMI.
 * A call that is refused logs why, and changes nothing. */
#ifndef CW_INSTANCE_H
#define CW_INSTANCE_H

#include "cw_state.h"

/* The value references: where each kind of variable begins. */
#define CW_FMU_TIME 0u
#define CW_FMU_MEASUREMENTS 1u
#define CW_FMU_PREVIEWS (CW_FMU_MEASUREMENTS + CW_NUM_MEASUREMENTS)
#define CW_FMU_PARAMETERS (CW_FMU_PREVIEWS + CW_PREVIEW_STAGES * CW_NUM_PREVIEWS)
#define CW_FMU_OUTPUTS (CW_FMU_PARAMETERS + CW_NUM_PARAMETERS)
#define CW_FMU_DIAGNOSTICS (CW_FMU_OUTPUTS + CW_NUM_OUTPUTS)
/* The status, the tier and the diagnosis are integers, so the last two leave the diagnostics. */
#define CW_FMU_CODES (CW_FMU_DIAGNOSTICS + CW_NUM_DIAGNOSTICS - 2 * CW_PROTECTED)
#define CW_FMU_VARIABLES (CW_FMU_CODES + 3u)

#define CW_FMU_TOKEN_BYTES 39u

/* These are generated. The token is the model description's. */
extern const char cw_fmu_token[CW_FMU_TOKEN_BYTES];
extern const double cw_fmu_sample_time_s;
extern const char *const cw_fmu_names[CW_FMU_VARIABLES];
extern const double cw_fmu_starts[CW_FMU_VARIABLES];

/* As both versions number them. A warning is logged but never returned, since PyFMI stops at any
 * status but OK. */
typedef enum { CW_FMU_OK = 0, CW_FMU_WARNING = 1, CW_FMU_ERROR = 3 } cw_fmu_status;

typedef enum {
    CW_FMU_INSTANTIATED,
    CW_FMU_INITIALISING,
    CW_FMU_STEPPING,
    CW_FMU_TERMINATED
} cw_fmu_mode;

/* All that an instance knows, so a copy of it rolls the instance back exactly. */
typedef struct {
    cw_fmu_mode mode;
    bool warned;
    double start_s;
    uint64_t samples;
    double values[CW_FMU_VARIABLES];
    cw_real reals[CW_FMU_DIAGNOSTICS]; /* a long preview would not fit on every importer's stack */
    cw_instance controller;
} cw_fmu_state;

/* Each version's own instance begins with this. */
typedef struct cw_fmu {
    void (*log)(const struct cw_fmu *fmu, cw_fmu_status status, const char *message);
    cw_fmu_state *state;
    void *allocated; /* for the state, with room to align it */
} cw_fmu;

/* Set `log` first. */
cw_fmu_status cw_fmu_open(cw_fmu *fmu, const char *token);
void cw_fmu_close(cw_fmu *fmu);
cw_fmu_status cw_fmu_reset(cw_fmu *fmu);

cw_fmu_status cw_fmu_refuse(const cw_fmu *fmu, const char *message);
const char *cw_fmu_log_category(cw_fmu_status status);

cw_fmu_status cw_fmu_start_at(cw_fmu *fmu, double time_s);

/* Goes on to `mode` from the one before it. */
cw_fmu_status cw_fmu_enter(cw_fmu *fmu, cw_fmu_mode mode);

cw_fmu_status cw_fmu_get_reals(const cw_fmu *fmu, const uint32_t *references, size_t count,
                               double *values);
cw_fmu_status cw_fmu_get_codes(const cw_fmu *fmu, const uint32_t *references, size_t count,
                               int32_t *values);
cw_fmu_status cw_fmu_set_reals(cw_fmu *fmu, const uint32_t *references, size_t count,
                               const double *values);

/* Takes each sample that is due from `time_s` until just before the step's end. */
cw_fmu_status cw_fmu_step(cw_fmu *fmu, double time_s, double step_s);

#endif
