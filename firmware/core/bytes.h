/* Numbers as bytes, lowest first, whatever order the processor keeps them in. */
#ifndef CW_BYTES_H
#define CW_BYTES_H

#include <stddef.h>
#include <stdint.h>

void cw_put_unsigned(uint8_t *bytes, size_t count, uint64_t value);
uint64_t cw_get_unsigned(const uint8_t *bytes, size_t count);

/* In IEEE 754's formats of four and eight bytes. */
float cw_get_float(const uint8_t *bytes);
void cw_put_double(uint8_t *bytes, double value);
double cw_get_double(const uint8_t *bytes);

#endif
