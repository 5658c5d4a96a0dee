#ifndef CW_CRC_H
#define CW_CRC_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of zlib. */
uint32_t cw_crc32(const uint8_t *bytes, size_t count);

#endif
