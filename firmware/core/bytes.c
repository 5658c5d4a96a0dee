#include "bytes.h"

#include <string.h>

void cw_put_unsigned(uint8_t *bytes, size_t count, uint64_t value) {
    uint64_t rest = value;
    for (size_t i = 0; i < count; i++) {
        bytes[i] = (uint8_t)rest;
        rest >>= 8;
    }
}

uint64_t cw_get_unsigned(const uint8_t *bytes, size_t count) {
    uint64_t value = 0;
    for (size_t i = count; i > 0u; i--) {
        value = (value << 8) | bytes[i - 1u];
    }
    return value;
}

float cw_get_float(const uint8_t *bytes) {
    const uint32_t bits = (uint32_t)cw_get_unsigned(bytes, sizeof(float));
    float value;
    _Static_assert(sizeof bits == sizeof value, "A float must have 32 bits");
    (void)memcpy(&value, &bits, sizeof value);
    return value;
}

void cw_put_double(uint8_t *bytes, double value) {
    uint64_t bits;
    _Static_assert(sizeof bits == sizeof value, "A double must have 64 bits");
    (void)memcpy(&bits, &value, sizeof bits);
    cw_put_unsigned(bytes, sizeof bits, bits);
}

double cw_get_double(const uint8_t *bytes) {
    const uint64_t bits = cw_get_unsigned(bytes, sizeof(double));
    double value;
    (void)memcpy(&value, &bits, sizeof value);
    return value;
}
