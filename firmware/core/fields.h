/* The fields of an instance that outlast a step, as a table. Codegen writes it in cw_field_table.c,
 * from the same description as the struct in cw_state.h. */
#ifndef CW_FIELDS_H
#define CW_FIELDS_H

#include "design.h"

typedef struct {
    uint32_t tag;       /* a hash of its name */
    uint32_t at;        /* in the instance */
    uint32_t count;     /* of its values for each cell */
    uint32_t stride;    /* from one cell's values to the next's */
    uint32_t former_at; /* in a block of format 1, or 0 if it was not there */
    uint32_t former_stride;
    cw_real first;
    uint16_t cells;
    uint8_t bytes; /* of a value */
    uint8_t part;  /* fields that make sense only together are consecutive, and share this */
    cw_lifetime lifetime;
    bool is_whole_number;
    bool is_added; /* by a later release than the rest of its part, so a block may lack it */
} cw_field;

/* The parameters come first, in their order. */
extern const cw_field cw_fields[CW_NUM_FIELDS];

/* Gives its first value to each field that lasts no longer than `lifetime`. */
void cw_fields_begin(cw_instance *self, cw_lifetime lifetime);

/* Value `index` of a field as the bits of a number, which is whole or in a format of IEEE 754. It
 * can be set from one of `saved_bytes` bytes in the other precision. */
uint64_t cw_field_get(const cw_instance *self, const cw_field *field, uint32_t index);
void cw_field_set(cw_instance *self, const cw_field *field, uint32_t index, uint64_t bits,
                  size_t saved_bytes);

#endif
