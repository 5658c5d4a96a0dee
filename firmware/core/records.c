/* A saved block is little-endian, and has format 2. It begins with five numbers of 4 bytes: the
 * format, the block's length, a tag of the design, a tag of the cell and the size of the pack, and
 * the diagnosis of a latched trip or 0. Records follow, and then zlib's CRC-32 of all before it.
 *
 * A record holds one field of the state. It has the field's tag (4 bytes), the number of values
 * (3), the bytes of each (1), and the values. Firmware takes the records that it knows, in either
 * precision, so they outlast new limits, a new tuning and a new release. A part of the controller
 * takes all its records of one lifetime, or none.
 *
 * A parameter is restored if its range allows that, and if the firmware starts it at the same value
 * as before. One that was tuned is restored only in the very firmware that saved it.
 *
 * Format 1 has the number 1, a hash of the firmware that is called its identity (16 bytes), the
 * trip, the fields without tags, and the CRC. If its identity is unknown but its length fits, it is
 * taken for another battery's. */
#include "records.h"

#include "bytes.h"
#include "crc.h"
#include "guard.h"
#include "system.h"

#include <string.h>

#define WORD 4u
#define COUNT_BYTES 3u
#define RECORD_HEAD (2u * WORD)

#define FORMAT_AT 0u
#define LENGTH_AT 4u
#define DESIGN_AT 8u
#define BATTERY_AT 12u
#define TRIP_AT 16u
#define FIRST_AT 20u
#define IDENTITY_AT 4u
#define FORMER_TRIP_AT 20u

/* A block whose CRC has been checked. */
typedef struct {
    const uint8_t *bytes;
    size_t end; /* of its records */
    bool is_former;
    uint32_t parameters; /* in format 1 */
} source;

/* Where a field's values are in a block; `at` is 0 if they are not there. */
typedef struct {
    size_t at;
    size_t stride;
    size_t bytes;
} record;

static uint32_t word_at(const uint8_t *block, size_t at) {
    return (uint32_t)cw_get_unsigned(&block[at], WORD);
}

static size_t saved_bytes(const cw_field *field) {
    return field->is_whole_number ? WORD : field->bytes;
}

bool cw_instance_save(const cw_instance *self, cw_lifetime lifetime, uint8_t *block, size_t bytes) {
    const size_t length =
        lifetime == CW_FOR_LIFE ? (size_t)CW_LEARNED_BYTES : (size_t)CW_SAVED_BYTES;
    if (block == NULL || bytes < length) {
        return false;
    }
    const bool tripped = self->finding.tier == CW_TIER_TRIP;
    (void)memset(block, 0, length);
    cw_put_unsigned(&block[FORMAT_AT], WORD, 2);
    cw_put_unsigned(&block[LENGTH_AT], WORD, length);
    cw_put_unsigned(&block[DESIGN_AT], WORD, cw_design_tag);
    cw_put_unsigned(&block[BATTERY_AT], WORD, cw_battery_tag);
    cw_put_unsigned(&block[TRIP_AT], WORD, tripped ? (uint64_t)self->finding.diagnosis : 0u);
    size_t at = FIRST_AT;
    for (int i = 0; i < CW_NUM_FIELDS; i++) {
        const cw_field *field = &cw_fields[i];
        const uint32_t count = field->cells * field->count;
        if (field->lifetime <= lifetime) {
            cw_put_unsigned(&block[at], WORD, field->tag);
            cw_put_unsigned(&block[at + WORD], COUNT_BYTES, count);
            block[at + WORD + COUNT_BYTES] = (uint8_t)saved_bytes(field);
            at += RECORD_HEAD;
            for (uint32_t index = 0; index < count; index++) {
                cw_put_unsigned(&block[at], saved_bytes(field), cw_field_get(self, field, index));
                at += saved_bytes(field);
            }
        }
    }
    cw_put_unsigned(&block[length - WORD], WORD, cw_crc32(block, length - WORD));
    return true;
}

static bool is_intact(const uint8_t *block, size_t bytes, size_t length) {
    return length >= FIRST_AT + WORD && length <= bytes &&
           word_at(block, length - WORD) == cw_crc32(block, length - WORD);
}

static size_t missing_bytes(uint32_t parameters) {
    return (CW_FORMER_PARAMETERS - parameters) * sizeof(cw_real);
}

static cw_block open_former(source *from, size_t bytes) {
    cw_block whose = CW_BLOCK_OTHER_BATTERY;
    for (int i = 0; i < CW_NUM_FORMERS; i++) {
        const cw_former *former = &cw_formers[i];
        if (memcmp(&from->bytes[IDENTITY_AT], former->identity, CW_IDENTITY_BYTES) == 0 &&
            is_intact(from->bytes, bytes, CW_FORMER_BYTES - missing_bytes(former->parameters))) {
            from->parameters = former->parameters;
            whose = CW_BLOCK_OWN;
        }
    }
    const bool fits = whose == CW_BLOCK_OWN || is_intact(from->bytes, bytes, CW_FORMER_BYTES);
    return fits ? whose : CW_BLOCK_UNREADABLE;
}

static cw_block open_block(source *from, size_t bytes) {
    const uint8_t *block = from->bytes;
    const uint32_t format = block != NULL && bytes >= FIRST_AT ? word_at(block, FORMAT_AT) : 0u;
    from->is_former = format == 1u;
    if (from->is_former) {
        return open_former(from, bytes);
    }
    if (format != 2u || !is_intact(block, bytes, word_at(block, LENGTH_AT))) {
        return CW_BLOCK_UNREADABLE;
    }
    from->end = word_at(block, LENGTH_AT) - WORD;
    if (word_at(block, DESIGN_AT) != cw_design_tag) {
        return CW_BLOCK_OTHER_DESIGN;
    }
    return word_at(block, BATTERY_AT) == cw_battery_tag ? CW_BLOCK_OWN : CW_BLOCK_OTHER_BATTERY;
}

static record find_former(const source *from, uint32_t row) {
    const cw_field *field = &cw_fields[row];
    record found = {field->former_at, field->former_stride, saved_bytes(field)};
    if (row >= from->parameters && found.at > 0u) {
        found.at = row + 1u > CW_NUM_PARAMETERS ? found.at - missing_bytes(from->parameters) : 0u;
    }
    return found;
}

static record find(const source *from, int row) {
    if (from->is_former) {
        return find_former(from, (uint32_t)row);
    }
    const cw_field *field = &cw_fields[row];
    size_t at = FIRST_AT;
    while (from->end - at >= RECORD_HEAD) {
        const uint32_t tag = word_at(from->bytes, at);
        const size_t count = (size_t)cw_get_unsigned(&from->bytes[at + WORD], COUNT_BYTES);
        const size_t bytes = from->bytes[at + WORD + COUNT_BYTES];
        at += RECORD_HEAD;
        if (bytes == 0u || count * bytes > from->end - at) {
            break;
        }
        if (tag == field->tag && count == field->cells * field->count &&
            (bytes == WORD || (bytes == 2u * WORD && !field->is_whole_number))) {
            return (record){at, field->count * bytes, bytes};
        }
        at += count * bytes;
    }
    return (record){0, 0, 0};
}

static void take(cw_instance *self, const source *from, int row) {
    const cw_field *field = &cw_fields[row];
    const record found = find(from, row);
    for (uint32_t index = 0; found.at > 0u && index < field->cells * field->count; index++) {
        const size_t at =
            found.at + index / field->count * found.stride + index % field->count * found.bytes;
        cw_field_set(self, field, index, cw_get_unsigned(&from->bytes[at], found.bytes),
                     found.bytes);
    }
}

static bool take_parameters(cw_instance *self, const source *from) {
    bool all = true;
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        const cw_real before = self->parameters[i];
        self->parameters[i] = NAN;
        take(self, from, i);
        if (!cw_parameter_is_valid((size_t)i, self->parameters[i])) {
            self->parameters[i] = before;
            all = false;
        }
    }
    return all;
}

/* Takes the fields of one lifetime from the rows of a part, if the block has them all. */
static bool take_all(cw_instance *self, const source *from, int begin, int end,
                     cw_lifetime lifetime) {
    for (int row = begin; row < end; row++) {
        const cw_field *field = &cw_fields[row];
        if (field->lifetime == lifetime && !field->is_added && find(from, row).at == 0u) {
            return false;
        }
    }
    for (int row = begin; row < end; row++) {
        if (cw_fields[row].lifetime == lifetime) {
            take(self, from, row);
        }
    }
    return true;
}

cw_restored cw_instance_restore(cw_instance *self, const uint8_t *block, size_t bytes) {
    source from = {.bytes = block};
    cw_restored restored = {.block = open_block(&from, bytes)};
    if (restored.block == CW_BLOCK_OWN || restored.block == CW_BLOCK_OTHER_BATTERY) {
        const uint32_t trip = word_at(block, from.is_former ? FORMER_TRIP_AT : TRIP_AT);
        restored.trip = trip != 0u;
        cw_instance_trip(self, (cw_diagnosis)trip);
    }
    if (restored.block != CW_BLOCK_OWN) {
        return restored;
    }
    restored.parameters = take_parameters(self, &from);
    restored.learned = true;
    restored.charge = true;
    int begin = CW_NUM_PARAMETERS;
    for (int end = begin + 1; end <= CW_NUM_FIELDS; end++) {
        if (end == CW_NUM_FIELDS || cw_fields[end].part != cw_fields[begin].part) {
            /* A charge rests on what had been learned. */
            const bool learned = take_all(self, &from, begin, end, CW_FOR_LIFE);
            const bool charge = learned && take_all(self, &from, begin, end, CW_FOR_CHARGE);
            restored.learned = restored.learned && learned;
            restored.charge = restored.charge && charge;
            begin = end;
        }
    }
    cw_system_tell(self, CW_RESTORED);
    if (!restored.charge) {
        cw_instance_safe_state(self, self->last_outputs);
    }
    return restored;
}
