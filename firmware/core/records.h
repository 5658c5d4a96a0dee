/* By what a saved block is known as this controller's. Codegen writes these in cw_field_table.c. */
#ifndef CW_RECORDS_H
#define CW_RECORDS_H

#include "fields.h"

#define CW_IDENTITY_BYTES 16u

/* A firmware whose blocks have format 1, and hold this controller's fields. */
typedef struct {
    uint8_t identity[CW_IDENTITY_BYTES];
    uint32_t parameters; /* how many of today's it had */
} cw_former;

extern const uint32_t cw_design_tag;
extern const uint32_t cw_battery_tag;
extern const cw_former cw_formers[CW_ROOM(CW_NUM_FORMERS)];

#endif
