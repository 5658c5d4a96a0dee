#include "frame.h"

#include "bytes.h"
#include "crc.h"

#define FULL_BLOCK 0xFF /* the one COBS code that does not stand for a zero */

static void store(cw_frame_reader *reader, uint8_t byte) {
    if (reader->filled < reader->capacity) {
        reader->buffer[reader->filled] = byte;
        reader->filled++;
    } else {
        reader->overflowed = true;
    }
}

static cw_frame_event check(cw_frame_reader *reader) {
    if (reader->block_code == 0) {
        return CW_FRAME_PENDING;
    }
    /* An empty block after a full one adds nothing, so it would let an inserted byte pass. */
    const bool padded = reader->block_code == 1 && reader->after_full_block;
    if (padded || reader->overflowed || reader->block_left != 0 || reader->filled <= CW_CRC_BYTES) {
        return CW_FRAME_DAMAGED;
    }
    reader->body_length = reader->filled - CW_CRC_BYTES;
    const uint64_t crc = cw_get_unsigned(&reader->buffer[reader->body_length], CW_CRC_BYTES);
    return crc == cw_crc32(reader->buffer, reader->body_length) ? CW_FRAME_READY : CW_FRAME_DAMAGED;
}

cw_frame_event cw_frame_feed(cw_frame_reader *reader, uint8_t byte) {
    if (byte == 0) {
        const cw_frame_event event = check(reader);
        reader->filled = 0;
        reader->block_code = 0;
        reader->block_left = 0;
        reader->overflowed = false;
        return event;
    }
    if (reader->block_left > 0) {
        store(reader, byte);
        reader->block_left--;
    } else {
        reader->after_full_block = reader->block_code == FULL_BLOCK;
        if (reader->block_code != 0 && !reader->after_full_block) {
            store(reader, 0);
        }
        reader->block_code = byte;
        reader->block_left = (uint8_t)(byte - 1);
    }
    return CW_FRAME_PENDING;
}

size_t cw_frame_encode(const uint8_t *body, size_t length, uint8_t *wire) {
    const uint32_t crc = cw_crc32(body, length);
    size_t code_at = 1;
    size_t end = 2;
    wire[0] = 0;
    for (size_t i = 0; i < length + CW_CRC_BYTES; i++) {
        const uint8_t byte = i < length ? body[i] : (uint8_t)(crc >> (8 * (i - length)));
        if (byte != 0) {
            wire[end] = byte;
            end++;
        }
        if (byte == 0 || (end - code_at == FULL_BLOCK && i + 1 < length + CW_CRC_BYTES)) {
            wire[code_at] = (uint8_t)(end - code_at);
            code_at = end;
            end++;
        }
    }
    wire[code_at] = (uint8_t)(end - code_at);
    wire[end] = 0;
    return end + 1u;
}
