/* Copies of an instance's state. Unlike cw_save's block, one holds the solver's warm start too, and
 * takes back a trip that came after it. */
#ifndef CW_SNAPSHOT_H
#define CW_SNAPSHOT_H

#include "instance.h"

/* Overwrites `*snapshot`, or makes one if that is null. */
cw_fmu_status cw_snapshot_take(const cw_fmu *fmu, void **snapshot);
cw_fmu_status cw_snapshot_restore(cw_fmu *fmu, const void *snapshot);
void cw_snapshot_free(void **snapshot);

size_t cw_snapshot_serial_bytes(void);
cw_fmu_status cw_snapshot_write(const cw_fmu *fmu, const void *snapshot, uint8_t *serial,
                                size_t bytes);

/* Always makes a new one, since importers pass `*snapshot` unset. */
cw_fmu_status cw_snapshot_read(const cw_fmu *fmu, const uint8_t *serial, size_t bytes,
                               void **snapshot);

#endif
