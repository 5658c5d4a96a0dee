/* The tables that codegen fills in for a design. */
#ifndef CW_DESIGN_H
#define CW_DESIGN_H

#include "real.h"

#include <stdint.h>

/* C has no empty arrays. */
#define CW_ROOM(count) ((count) > 0 ? (count) : 1)

/* cw_config.h defines these for a pack. Its law is run for each cell, unless it is the pack's own.
 */
#ifndef CW_CELLS
#define CW_CELLS 1
#define CW_CELLS_PER_SENSOR 1
#define CW_EACH_CELL 0
#endif

typedef struct {
    cw_real lower;
    cw_real upper;
} cw_range;

static inline cw_real cw_clamp(cw_real value, cw_range range) {
    return value > range.upper ? range.upper : value >= range.lower ? value : range.lower;
}

typedef struct {
    cw_range valid; /* outside this the sensor is broken */
    cw_range trip;  /* outside this the plant is in danger */
} cw_measurement_spec;

typedef struct {
    cw_range range;
    cw_real safe;
} cw_output_spec;

typedef struct {
    cw_range range;
    cw_real initial;
} cw_parameter_spec;

/* A hash of all that was generated for it, by which a saved block is known as its own. */
extern const uint8_t cw_design_identity[16];
/* That of an earlier release's firmware, and how many of today's parameters its blocks hold. */
extern const uint8_t cw_former_identity[16];
extern const int cw_former_parameters;

extern const cw_measurement_spec cw_measurement_specs[CW_NUM_MEASUREMENTS];
extern const cw_range cw_preview_ranges[CW_ROOM(CW_NUM_PREVIEWS)];
extern const cw_output_spec cw_output_specs[CW_NUM_OUTPUTS];
extern const cw_parameter_spec cw_parameter_specs[CW_ROOM(CW_NUM_PARAMETERS)];

#endif
