/* As bytes, a snapshot is the FMU's token, the state, and the CRC-32 of both. */
#include "snapshot.h"

#include "bytes.h"
#include "crc.h"

#include <stdlib.h>
#include <string.h>

#define CRC_BYTES sizeof(uint32_t)

static cw_fmu_status fill(const cw_fmu *fmu, void **snapshot, const void *state) {
    if (*snapshot == NULL) {
        *snapshot = malloc(sizeof(cw_fmu_state));
    }
    if (*snapshot == NULL) {
        return cw_fmu_refuse(fmu, "Memory has run out.");
    }
    (void)memcpy(*snapshot, state, sizeof(cw_fmu_state));
    return CW_FMU_OK;
}

cw_fmu_status cw_snapshot_take(const cw_fmu *fmu, void **snapshot) {
    return fill(fmu, snapshot, fmu->state);
}

cw_fmu_status cw_snapshot_restore(cw_fmu *fmu, const void *snapshot) {
    if (snapshot == NULL) {
        return cw_fmu_refuse(fmu, "There is no state to set.");
    }
    (void)memcpy(fmu->state, snapshot, sizeof(cw_fmu_state));
    return CW_FMU_OK;
}

void cw_snapshot_free(void **snapshot) {
    if (snapshot != NULL) {
        free(*snapshot);
        *snapshot = NULL;
    }
}

size_t cw_snapshot_serial_bytes(void) {
    return CW_FMU_TOKEN_BYTES + sizeof(cw_fmu_state) + CRC_BYTES;
}

cw_fmu_status cw_snapshot_write(const cw_fmu *fmu, const void *snapshot, uint8_t *serial,
                                size_t bytes) {
    const size_t end = cw_snapshot_serial_bytes() - CRC_BYTES;
    if (snapshot == NULL || bytes < cw_snapshot_serial_bytes()) {
        return cw_fmu_refuse(fmu, "There is no state to serialise, or too little room for it.");
    }
    (void)memcpy(serial, cw_fmu_token, CW_FMU_TOKEN_BYTES);
    (void)memcpy(&serial[CW_FMU_TOKEN_BYTES], snapshot, sizeof(cw_fmu_state));
    cw_put_unsigned(&serial[end], CRC_BYTES, cw_crc32(serial, end));
    return CW_FMU_OK;
}

cw_fmu_status cw_snapshot_read(const cw_fmu *fmu, const uint8_t *serial, size_t bytes,
                               void **snapshot) {
    const size_t end = cw_snapshot_serial_bytes() - CRC_BYTES;
    if (bytes < cw_snapshot_serial_bytes() ||
        memcmp(serial, cw_fmu_token, CW_FMU_TOKEN_BYTES) != 0 ||
        cw_get_unsigned(&serial[end], CRC_BYTES) != cw_crc32(serial, end)) {
        return cw_fmu_refuse(fmu, "The serialised state is damaged, or is another FMU's.");
    }
    *snapshot = NULL;
    return fill(fmu, snapshot, &serial[CW_FMU_TOKEN_BYTES]);
}
