/* A saved block is little-endian. It holds the format's number 1 (4 bytes), the design's
 * identity (16), the diagnosis of a latched trip or 0 (4), the state in the design's precision,
 * and zlib's CRC-32 of all that (4).
 *
 * The identity is a hash of the generated sources. The prefix, the seed and the target do not
 * change it. A new limit, model, tuning, name, precision or solver does, and so may a release of
 * CasADi. Where only a release of Cellwright has changed a design's firmware, the new one knows
 * the old identity too. */
#include "archive.h"

#include "bytes.h"
#include "crc.h"
#include "design.h"
#include "guard.h"

#include <string.h>

#define FORMAT 1u
#define WORD_BYTES sizeof(uint32_t)
#define STATE_BEGIN (WORD_BYTES + sizeof cw_design_identity)
#define STATE_END ((size_t)CW_SAVED_BYTES - WORD_BYTES)

/* The floating types are copied as their bits, so that no arithmetic touches them. */
static uint64_t exchange(cw_archive *archive, uint64_t bits, size_t bytes) {
    const size_t at = archive->at;
    archive->at += bytes;
    if (archive->at > STATE_END) {
        return bits;
    }
    if (archive->from != NULL) {
        return cw_get_unsigned(&archive->from[at], bytes);
    }
    cw_put_unsigned(&archive->to[at], bytes, bits);
    return bits;
}

void cw_archive_count(cw_archive *archive, uint32_t *count) {
    *count = (uint32_t)exchange(archive, *count, WORD_BYTES);
}

void cw_archive_flag(cw_archive *archive, bool *flag) {
    *flag = exchange(archive, *flag ? 1u : 0u, WORD_BYTES) != 0u;
}

void cw_archive_diagnosis(cw_archive *archive, cw_diagnosis *diagnosis) {
    *diagnosis = (cw_diagnosis)exchange(archive, (uint64_t)*diagnosis, WORD_BYTES);
}

void cw_archive_float(cw_archive *archive, float *value) {
    uint32_t bits;
    (void)memcpy(&bits, value, sizeof bits);
    cw_archive_count(archive, &bits);
    (void)memcpy(value, &bits, sizeof bits);
}

void cw_archive_real(cw_archive *archive, cw_real *value) {
#if CW_SINGLE_PRECISION
    cw_archive_float(archive, value);
#else
    uint64_t bits;
    (void)memcpy(&bits, value, sizeof bits);
    bits = exchange(archive, bits, sizeof bits);
    (void)memcpy(value, &bits, sizeof bits);
#endif
}

void cw_archive_reals(cw_archive *archive, cw_real *values, int count) {
    for (int i = 0; i < count; i++) {
        cw_archive_real(archive, &values[i]);
    }
}

void cw_archive_counter(cw_archive *archive, cw_counter *counter) {
    cw_archive_real(archive, &counter->total);
    cw_archive_real(archive, &counter->lost);
}

bool cw_save(uint8_t *block, size_t bytes) {
    if (block == NULL || bytes < (size_t)CW_SAVED_BYTES) {
        return false;
    }
    cw_archive archive = {block, NULL, STATE_BEGIN, CW_NUM_PARAMETERS};
    cw_put_unsigned(block, WORD_BYTES, FORMAT);
    (void)memcpy(&block[WORD_BYTES], cw_design_identity, sizeof cw_design_identity);
    cw_guard_archive(&archive);
    cw_put_unsigned(&block[STATE_END], WORD_BYTES, cw_crc32(block, STATE_END));
    return archive.at == STATE_END;
}

static bool restore_as(const uint8_t *identity, int parameters, const uint8_t *block,
                       size_t bytes) {
    const int added = CW_NUM_PARAMETERS - parameters;
    const size_t end = STATE_END - (size_t)added * sizeof(cw_real);
    if (block == NULL || bytes < end + WORD_BYTES || cw_get_unsigned(block, WORD_BYTES) != FORMAT ||
        memcmp(&block[WORD_BYTES], identity, sizeof cw_design_identity) != 0 ||
        cw_get_unsigned(&block[end], WORD_BYTES) != cw_crc32(block, end)) {
        return false;
    }
    cw_archive archive = {NULL, block, STATE_BEGIN, parameters};
    cw_guard_archive(&archive);
    return true;
}

bool cw_restore(const uint8_t *block, size_t bytes) {
    return restore_as(cw_design_identity, CW_NUM_PARAMETERS, block, bytes) ||
           restore_as(cw_former_identity, cw_former_parameters, block, bytes);
}
