#include "fields.h"

#include <string.h>

/* Of IEEE 754's two formats. */
#define FLOAT_FRACTION_BITS 23u
#define DOUBLE_FRACTION_BITS 52u
#define DROPPED_BITS 29u
#define FLOAT_TOP_EXPONENT 0xFFu
#define DOUBLE_TOP_EXPONENT 0x7FFu
#define BIASES_APART 896u

/* A value of any field, which memcpy moves in the processor's own order of bytes. */
typedef union {
    uint8_t byte;
    uint16_t half;
    uint32_t word;
    uint64_t bits;
    float single;
    cw_real real;
} value;

static size_t place(const cw_field *field, uint32_t index) {
    return field->at + index / field->count * field->stride + index % field->count * field->bytes;
}

/* Without the compiler's routines for doubles, which firmware in single precision does not link. It
 * rounds toward zero. */
static uint32_t narrowed(uint64_t bits) {
    const uint32_t sign = (uint32_t)(bits >> 32) & 0x80000000u;
    const uint32_t exponent = (uint32_t)(bits >> DOUBLE_FRACTION_BITS) & DOUBLE_TOP_EXPONENT;
    const uint32_t fraction = (uint32_t)(bits >> DROPPED_BITS) & 0x7FFFFFu;
    const uint32_t infinite = 0x7F800000u;
    if (exponent >= BIASES_APART + FLOAT_TOP_EXPONENT) {
        return sign | (exponent == DOUBLE_TOP_EXPONENT ? infinite | fraction : infinite - 1u);
    }
    return exponent > BIASES_APART
               ? sign | ((exponent - BIASES_APART) << FLOAT_FRACTION_BITS) | fraction
               : sign;
}

uint64_t cw_field_get(const cw_instance *self, const cw_field *field, uint32_t index) {
    value held = {0};
    (void)memcpy(&held, &((const uint8_t *)self)[place(field, index)], field->bytes);
    if (field->bytes == sizeof held.bits) {
        return held.bits;
    }
    return field->bytes == sizeof held.word   ? held.word
           : field->bytes == sizeof held.half ? held.half
                                              : held.byte;
}

void cw_field_set(cw_instance *self, const cw_field *field, uint32_t index, uint64_t bits,
                  size_t saved_bytes) {
    value held = {.bits = bits};
    if (field->bytes == sizeof held.byte) {
        held.byte = (uint8_t)bits;
    } else if (field->bytes == sizeof held.half) {
        held.half = (uint16_t)bits;
    } else if (field->bytes == sizeof held.word) {
        held.word = saved_bytes == sizeof held.word ? (uint32_t)bits : narrowed(bits);
    } else {
        const value saved = {.word = (uint32_t)bits};
        const value widened = {.real = (cw_real)saved.single};
        held = saved_bytes == sizeof held.word ? widened : held;
    }
    (void)memcpy(&((uint8_t *)self)[place(field, index)], &held, field->bytes);
}

void cw_fields_begin(cw_instance *self, cw_lifetime lifetime) {
    for (int i = 0; i < CW_NUM_FIELDS; i++) {
        const cw_field *field = &cw_fields[i];
        const uint32_t count = field->lifetime >= lifetime ? field->cells * field->count : 0u;
        for (uint32_t index = 0; index < count; index++) {
            /* Only a cw_real starts from anything but 0, which is no bits in every type. */
            (void)memcpy(&((uint8_t *)self)[place(field, index)], &field->first, field->bytes);
        }
    }
}
