/* The tables that codegen fills in for a design. */
#ifndef CW_DESIGN_H
#define CW_DESIGN_H

#include "cw_state.h"
#include "real.h"

/* C has no empty arrays. */
#define CW_ROOM(count) ((count) > 0 ? (count) : 1)

/* The index of a signal that the design does not have. */
#define CW_ABSENT (-1)

/* cw_config.h defines these for a pack. */
#ifndef CW_CELLS
#define CW_CELLS 1
#define CW_CELLS_PER_SENSOR 1
#endif

static inline cw_real cw_clamp(cw_real value, cw_range range) {
    return value > range.upper ? range.upper : value >= range.lower ? value : range.lower;
}

typedef struct {
    cw_range valid; /* outside this the sensor is broken */
    cw_range trip;  /* outside this the plant is in danger */
    int gain;       /* the parameters of its calibration */
    int offset;
} cw_measurement_spec;

typedef struct {
    cw_range range;
    cw_real safe;
    bool informs; /* it commands nothing, so a trip leaves it alone */
} cw_output_spec;

extern const cw_measurement_spec cw_measurement_specs[CW_NUM_MEASUREMENTS];
extern const cw_range cw_preview_ranges[CW_ROOM(CW_NUM_PREVIEWS)];
extern const cw_output_spec cw_output_specs[CW_NUM_OUTPUTS];
extern const cw_range cw_parameter_ranges[CW_ROOM(CW_NUM_PARAMETERS)];

/* A solver meets a bound only to its tolerance, so a little beyond it is clamped, not refused. */
static inline bool cw_output_is_valid(int index, cw_real value) {
    const cw_range range = cw_output_specs[index].range;
    const cw_real rounding =
        CW_REAL(1e-6) * (range.upper - range.lower) + 2 * CW_EPSILON * cw_abs(value);
    return isfinite(value) && value >= range.lower - rounding && value <= range.upper + rounding;
}

#endif
