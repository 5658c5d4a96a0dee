/* The default instance. A program that has only its own instances does not link this file. */
#include "cw_state.h"

static cw_instance instance;

cw_instance *cw_default_instance(void) {
    return &instance;
}

/* It may be called again, as after a reset that left the memory alone. */
bool cw_init(void) {
    cw_instance_deinit(&instance);
    return cw_instance_init(&instance);
}

void cw_deinit(void) {
    cw_instance_deinit(&instance);
}

void cw_reset(void) {
    cw_instance_reset(&instance);
}

cw_status cw_step(const cw_real measurements[CW_NUM_MEASUREMENTS], const cw_real *preview,
                  cw_real outputs[CW_NUM_OUTPUTS]) {
    return cw_instance_step(&instance, measurements, preview, outputs);
}

void cw_safe_state(cw_real outputs[CW_NUM_OUTPUTS]) {
    cw_instance_safe_state(&instance, outputs);
}

bool cw_set_parameter(size_t index, cw_real value) {
    return cw_instance_set_parameter(&instance, index, value);
}

#if CW_WEIGHT_BYTES > 0
bool cw_weights_write(size_t offset, const void *bytes, size_t count) {
    return cw_instance_weights_write(&instance, offset, bytes, count);
}

bool cw_weights_commit(uint32_t crc) {
    return cw_instance_weights_commit(&instance, crc);
}
#endif

const cw_real *cw_diagnostics(void) {
    return cw_instance_diagnostics(&instance);
}

cw_tier cw_last_tier(void) {
    return cw_instance_last_tier(&instance);
}

cw_diagnosis cw_last_diagnosis(void) {
    return cw_instance_last_diagnosis(&instance);
}

void cw_trip(cw_diagnosis diagnosis) {
    cw_instance_trip(&instance, diagnosis);
}

bool cw_save(uint8_t *block, size_t bytes) {
    return cw_instance_save(&instance, CW_FOR_CHARGE, block, bytes);
}

bool cw_restore(const uint8_t *block, size_t bytes) {
    const cw_restored restored = cw_instance_restore(&instance, block, bytes);
    return restored.block == CW_BLOCK_OWN || restored.trip;
}
