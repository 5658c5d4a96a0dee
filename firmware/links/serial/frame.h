/* Frames: a body and its CRC-32, COBS-encoded between two zero bytes. */
#ifndef CW_FRAME_H
#define CW_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CW_CRC_BYTES 4
#define CW_WIRE_BYTES(body) ((body) + CW_CRC_BYTES + ((body) + CW_CRC_BYTES) / 254 + 3)

typedef enum { CW_FRAME_PENDING, CW_FRAME_READY, CW_FRAME_DAMAGED } cw_frame_event;

/* Set `buffer` and `capacity` (the longest body plus its CRC), and zero the rest. */
typedef struct {
    uint8_t *buffer;
    size_t capacity;
    size_t body_length; /* after CW_FRAME_READY */
    size_t filled;
    uint8_t block_code; /* zero between frames */
    uint8_t block_left;
    bool after_full_block;
    bool overflowed;
} cw_frame_reader;

cw_frame_event cw_frame_feed(cw_frame_reader *reader, uint8_t byte);

/* `wire` needs room for CW_WIRE_BYTES(length). Returns the bytes written. */
size_t cw_frame_encode(const uint8_t *body, size_t length, uint8_t *wire);

#endif
