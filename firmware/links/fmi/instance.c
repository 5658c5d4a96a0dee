#include "instance.h"

#include "design.h"
#include "guard.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MESSAGE_BYTES 320u

/* An importer's clock gathers rounding. Times this share of a sample apart are the same. */
#define SAME_TIME 1e-5

const char *cw_fmu_log_category(cw_fmu_status status) {
    return status == CW_FMU_WARNING ? "logStatusWarning" : "logStatusError";
}

cw_fmu_status cw_fmu_refuse(const cw_fmu *fmu, const char *message) {
    if (fmu != NULL) {
        fmu->log(fmu, CW_FMU_ERROR, message);
    }
    return CW_FMU_ERROR;
}

cw_fmu_status cw_fmu_open(cw_fmu *fmu, const char *token) {
    if (token == NULL || strcmp(token, cw_fmu_token) != 0) {
        return cw_fmu_refuse(fmu, "The model description is not this binary's.");
    }
    /* Not every importer's C library has aligned_alloc. */
    const size_t alignment = _Alignof(cw_fmu_state);
    uint8_t *bytes = malloc(sizeof(cw_fmu_state) + alignment);
    fmu->allocated = bytes;
    if (bytes == NULL) {
        return cw_fmu_refuse(fmu, "Memory has run out.");
    }
    fmu->state = (void *)&bytes[alignment - (uintptr_t)bytes % alignment];
    return cw_fmu_reset(fmu);
}

void cw_fmu_close(cw_fmu *fmu) {
    if (fmu != NULL) {
        free(fmu->allocated);
    }
}

cw_fmu_status cw_fmu_reset(cw_fmu *fmu) {
    cw_fmu_state *state = fmu->state;
    (void)memset(state, 0, sizeof *state);
    (void)memcpy(state->values, cw_fmu_starts, sizeof state->values);
    const bool ready = cw_instance_init(&state->controller);
    return ready ? CW_FMU_OK : cw_fmu_refuse(fmu, "The solver could not be set up.");
}

cw_fmu_status cw_fmu_start_at(cw_fmu *fmu, double time_s) {
    if (fmu->state->mode != CW_FMU_INSTANTIATED || !isfinite(time_s)) {
        return cw_fmu_refuse(fmu, "The start time must be finite, and come before initialisation.");
    }
    fmu->state->start_s = time_s;
    fmu->state->values[CW_FMU_TIME] = time_s;
    return CW_FMU_OK;
}

cw_fmu_status cw_fmu_enter(cw_fmu *fmu, cw_fmu_mode mode) {
    if ((int)mode != (int)fmu->state->mode + 1) {
        return cw_fmu_refuse(fmu,
                             "Enter initialisation mode, exit it and terminate in that order.");
    }
    fmu->state->mode = mode;
    return CW_FMU_OK;
}

static bool all_within(const cw_fmu *fmu, const uint32_t *references, size_t count, uint32_t first,
                       uint32_t end, const char *kind) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] < first || references[i] >= end) {
            char message[MESSAGE_BYTES];
            (void)snprintf(
                message, sizeof message, "Value reference %lu (%s) is not %s.",
                (unsigned long)references[i],
                references[i] < CW_FMU_VARIABLES ? cw_fmu_names[references[i]] : "unused", kind);
            (void)cw_fmu_refuse(fmu, message);
            return false;
        }
    }
    return true;
}

cw_fmu_status cw_fmu_get_reals(const cw_fmu *fmu, const uint32_t *references, size_t count,
                               double *values) {
    if (!all_within(fmu, references, count, CW_FMU_TIME, CW_FMU_CODES, "a real variable")) {
        return CW_FMU_ERROR;
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = fmu->state->values[references[i]];
    }
    return CW_FMU_OK;
}

cw_fmu_status cw_fmu_get_codes(const cw_fmu *fmu, const uint32_t *references, size_t count,
                               int32_t *values) {
    if (!all_within(fmu, references, count, CW_FMU_CODES, CW_FMU_VARIABLES, "an integer")) {
        return CW_FMU_ERROR;
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = (int32_t)fmu->state->values[references[i]];
    }
    return CW_FMU_OK;
}

static bool parameter_can_be(const cw_fmu *fmu, size_t index, double value) {
    if (cw_parameter_is_valid(index, (cw_real)value)) {
        return true;
    }
    const cw_range range = cw_parameter_ranges[index];
    char message[MESSAGE_BYTES];
    (void)snprintf(message, sizeof message, "%s is %g, but must be from %g to %g.",
                   cw_fmu_names[CW_FMU_PARAMETERS + index], value, (double)range.lower,
                   (double)range.upper);
    (void)cw_fmu_refuse(fmu, message);
    return false;
}

cw_fmu_status cw_fmu_set_reals(cw_fmu *fmu, const uint32_t *references, size_t count,
                               const double *values) {
    bool good = all_within(fmu, references, count, CW_FMU_MEASUREMENTS, CW_FMU_OUTPUTS,
                           "an input or a parameter");
    for (size_t i = 0; good && i < count; i++) {
        /* Any reading is taken, since the guard is there to screen it. */
        good = references[i] < CW_FMU_PARAMETERS ||
               parameter_can_be(fmu, references[i] - CW_FMU_PARAMETERS, values[i]);
    }
    for (size_t i = 0; good && i < count; i++) {
        fmu->state->values[references[i]] = values[i];
    }
    return good ? CW_FMU_OK : CW_FMU_ERROR;
}

static double diagnostic(const cw_instance *controller, uint32_t index) {
#if CW_PROTECTED
    if (index + 2u >= CW_DIAGNOSTIC_DIAGNOSIS + 1u) {
        return (double)cw_instance_diagnostics(controller)[index + 2u];
    }
#endif
    return (double)cw_instance_diagnostics(controller)[index];
}

static void take_sample(cw_instance *controller, double *values, cw_real *reals) {
    for (uint32_t i = CW_FMU_MEASUREMENTS; i < CW_FMU_OUTPUTS; i++) {
        reals[i] = (cw_real)values[i];
    }
    for (uint32_t i = CW_FMU_PARAMETERS; i < CW_FMU_OUTPUTS; i++) {
        (void)cw_instance_set_parameter(controller, i - CW_FMU_PARAMETERS, reals[i]);
    }
    values[CW_FMU_CODES] = (double)cw_instance_step(
        controller, &reals[CW_FMU_MEASUREMENTS], &reals[CW_FMU_PREVIEWS], &reals[CW_FMU_OUTPUTS]);
    values[CW_FMU_CODES + 1u] = (double)cw_instance_last_tier(controller);
    values[CW_FMU_CODES + 2u] = (double)cw_instance_last_diagnosis(controller);
    for (uint32_t i = CW_FMU_OUTPUTS; i < CW_FMU_DIAGNOSTICS; i++) {
        values[i] = (double)reals[i];
    }
    for (uint32_t i = CW_FMU_DIAGNOSTICS; i < CW_FMU_CODES; i++) {
        values[i] = diagnostic(controller, i - CW_FMU_DIAGNOSTICS);
    }
}

static bool sample_is_due(const cw_fmu_state *state, double end_s) {
    return (double)state->samples + SAME_TIME < (end_s - state->start_s) / cw_fmu_sample_time_s;
}

cw_fmu_status cw_fmu_step(cw_fmu *fmu, double time_s, double step_s) {
    cw_fmu_state *state = fmu->state;
    const double now_s = state->values[CW_FMU_TIME];
    char message[MESSAGE_BYTES];
    if (state->mode != CW_FMU_STEPPING) {
        return cw_fmu_refuse(fmu, "A step must come after initialisation, and before termination.");
    }
    if (!(fabs(time_s - now_s) <= SAME_TIME * cw_fmu_sample_time_s && isfinite(step_s) &&
          step_s > 0.0)) {
        (void)snprintf(
            message, sizeof message,
            "A step of %g s from %.10g s cannot be taken: it must go forward from %.10g s.", step_s,
            time_s, now_s);
        return cw_fmu_refuse(fmu, message);
    }
    const uint64_t before = state->samples;
    state->values[CW_FMU_TIME] = time_s + step_s;
    while (sample_is_due(state, time_s + step_s)) {
        take_sample(&state->controller, state->values, state->reals);
        state->samples++;
    }
    if (!state->warned && state->samples - before > 1u) {
        state->warned = true;
        (void)snprintf(
            message, sizeof message,
            "A step of %g s holds several samples of %g s, which all see the same inputs.", step_s,
            cw_fmu_sample_time_s);
        fmu->log(fmu, CW_FMU_WARNING, message);
    }
    return CW_FMU_OK;
}
