#include "system.h"

#include <string.h>

bool cw_is_due(uint32_t *wait) {
    *wait -= *wait > 0u ? 1u : 0u;
    return *wait == 0u;
}

void cw_fill(cw_real *values, int count, cw_real value) {
    for (int i = 0; i < count; i++) {
        values[i] = value;
    }
}

bool cw_are_finite(const cw_real *values, int count) {
    for (int i = 0; i < count; i++) {
        if (!isfinite(values[i])) {
            return false;
        }
    }
    return true;
}

void cw_remember(cw_real *memory, const cw_real *next, int count) {
    if (cw_are_finite(next, count)) {
        (void)memcpy(memory, next, (size_t)count * sizeof *next);
    }
}
