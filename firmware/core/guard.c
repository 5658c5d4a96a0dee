/* The guard that stands between the control law and the actuators. */
#include "guard.h"

#include "fields.h"
#include "protection.h"
#include "system.h"

#include <string.h>

#ifdef __FAST_MATH__
#error "The guard relies on NaN, which -ffast-math removes"
#endif

static bool tripped(const cw_instance *self) {
    return self->finding.tier == CW_TIER_TRIP;
}

static bool within(cw_real value, cw_range range) {
    return isfinite(value) && value >= range.lower && value <= range.upper;
}

static void calibrate(const cw_instance *self, const cw_real *raw, cw_real *readings) {
    for (int i = 0; i < CW_NUM_MEASUREMENTS; i++) {
        const cw_measurement_spec *spec = &cw_measurement_specs[i];
        readings[i] = spec->gain == CW_ABSENT ? raw[i] : raw[i] * self->parameters[spec->gain];
        if (spec->offset != CW_ABSENT) {
            readings[i] += self->parameters[spec->offset];
        }
    }
}

/* Bad readings become NaN, so that the fallback can tell them from good ones. */
static bool screen_measurements(cw_instance *self, int open_wire, cw_real *readings) {
    bool all_valid = true;
    for (int i = 0; i < CW_NUM_MEASUREMENTS; i++) {
        const bool valid = within(readings[i], cw_measurement_specs[i].valid);
        readings[i] = valid ? readings[i] : NAN;
        all_valid = all_valid && valid;
        if (valid && !within(readings[i], cw_measurement_specs[i].trip)) {
            cw_instance_trip(self, open_wire > 0 ? CW_DIAGNOSIS_SENSE_WIRE_OPEN
                                                 : CW_DIAGNOSIS_SAFETY_LIMIT);
        }
    }
    return all_valid;
}

/* A front end that is slow repeats such a reading after the bleed has stopped. */
static bool is_shifted(cw_instance *self) {
#ifdef CW_FIRST_BLEED
    self->shifted -= self->shifted > 0u ? 1u : 0u;
    for (int cell = 0; cell < CW_CELLS; cell++) {
        if (self->last_outputs[CW_FIRST_BLEED + cell] > 0) {
            self->shifted = CW_REFRESH_SAMPLES;
        }
    }
    return self->shifted > 0u;
#else
    (void)self;
    return false;
#endif
}

static bool preview_is_valid(const cw_real *preview) {
    for (int stage = 0; stage < CW_PREVIEW_STAGES; stage++) {
        for (int i = 0; i < CW_NUM_PREVIEWS; i++) {
            if (!preview || !within(preview[stage * CW_NUM_PREVIEWS + i], cw_preview_ranges[i])) {
                return false;
            }
        }
    }
    return true;
}

static bool accept_outputs(cw_real *outputs) {
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        if (!cw_output_is_valid(i, outputs[i])) {
            return false;
        }
        outputs[i] = cw_clamp(outputs[i], cw_output_specs[i].range);
    }
    return true;
}

static void give_safe_outputs(cw_instance *self, cw_real *outputs) {
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        outputs[i] = cw_output_specs[i].safe;
    }
    cw_system_tell(self, CW_OVERRIDDEN);
}

static void stop_commands(cw_instance *self, cw_real *outputs) {
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        outputs[i] = cw_output_specs[i].informs ? outputs[i] : cw_output_specs[i].safe;
    }
    cw_system_tell(self, CW_OVERRIDDEN);
}

/* The law's outputs, or else the fallback's. */
static cw_status request(cw_instance *self, const cw_sample *sample, cw_real *outputs) {
    cw_status status = self->ready ? cw_system_step(self, sample, outputs) : CW_SOLVER_FAILED;
    if (status == CW_OK && !accept_outputs(outputs)) {
        status = CW_BAD_OUTPUT;
    }
    if (status != CW_OK) {
        cw_system_tell(self, CW_OVERRIDDEN);
        cw_fn_fallback(&self->work, sample->measurements, self->parameters, outputs);
        if (!accept_outputs(outputs)) {
            give_safe_outputs(self, outputs);
        }
    }
    return status;
}

/* A law that holds itself back counts as a derating, unless protection has found as much. */
static cw_finding with_the_laws(const cw_instance *self, cw_finding found) {
#ifdef CW_LAW_FINDING
    const cw_real code = self->diagnostics[CW_LAW_FINDING];
    if (code > 0 && found.tier < CW_TIER_DERATE) {
        const int diagnosis = (int)code;
        return (cw_finding){CW_TIER_DERATE, (cw_diagnosis)diagnosis};
    }
#else
    (void)self;
#endif
    return found;
}

static void protect(cw_instance *self, const cw_sample *sample, cw_real *outputs) {
#if CW_PROTECTED
    if (!tripped(self)) {
        const cw_evidence evidence = {sample->measurements, sample->preview, self->last_outputs,
                                      self->parameters,     self->shadowing, sample->open_wire > 0,
                                      sample->shifted};
        (void)memcpy(&self->diagnostics[CW_FIRST_REQUESTED], outputs, sizeof self->last_outputs);
        self->finding = with_the_laws(self, cw_protect(self, &evidence, outputs));
    }
    if (self->finding.diagnosis == CW_DIAGNOSIS_SENSOR_TEST ||
        self->finding.diagnosis >= CW_DIAGNOSIS_SAFETY_LIMIT) {
        cw_system_tell(self, CW_DOUBT);
    }
    self->diagnostics[CW_DIAGNOSTIC_PROTECTION] = self->finding.tier;
    self->diagnostics[CW_DIAGNOSTIC_DIAGNOSIS] = self->finding.diagnosis;
#else
    if (!tripped(self)) {
        self->finding = with_the_laws(self, (cw_finding){CW_TIER_NONE, CW_DIAGNOSIS_NONE});
    }
    (void)sample;
    (void)outputs;
#endif
}

cw_status cw_instance_step(cw_instance *self, const cw_real measurements[CW_NUM_MEASUREMENTS],
                           const cw_real *preview, cw_real outputs[CW_NUM_OUTPUTS]) {
    cw_real screened[CW_NUM_MEASUREMENTS];
    const bool foreseen = preview_is_valid(preview);
    const bool shifted = is_shifted(self);
    calibrate(self, measurements, screened);
    const int open_wire = cw_protection_open_wire(self, screened, shifted);
    const bool valid = screen_measurements(self, open_wire, screened) && foreseen;
    const cw_sample sample = {screened,
                              foreseen ? preview : NULL,
                              CW_ESTIMATES_ONLY || CW_DISCONNECTS || valid,
                              self->spoils_next_solve,
                              open_wire,
                              shifted,
                              tripped(self) || cw_protection_cuts_off(self)};
    self->spoils_next_solve = false;
    cw_fill(self->diagnostics, CW_NUM_DIAGNOSTICS, NAN);
    const bool stops = tripped(self) && !CW_DISCONNECTS;
    cw_status status = stops ? CW_SAFETY_TRIP : request(self, &sample, outputs);
    status = valid ? status : CW_BAD_MEASUREMENT;
    protect(self, &sample, outputs);
    if (tripped(self)) {
        stop_commands(self, outputs);
        status = CW_SAFETY_TRIP;
    }
    (void)memcpy(self->last_outputs, outputs, sizeof self->last_outputs);
    return status;
}

bool cw_instance_init(cw_instance *self) {
    (void)memset(self, 0, sizeof *self);
    self->ready = cw_system_init(self);
    cw_instance_reset(self);
    return self->ready;
}

void cw_instance_deinit(cw_instance *self) {
    cw_system_deinit(self);
    self->ready = false;
}

void cw_instance_reset(cw_instance *self) {
    self->finding = (cw_finding){CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    self->spoils_next_solve = false;
    self->shadowing = false;
#if CW_WEIGHT_BYTES > 0
    self->residual.received = 0;
#endif
    cw_fields_begin(self, CW_FOR_LIFE);
    cw_protection_begin(self);
}

void cw_instance_new_charge(cw_instance *self) {
    cw_fields_begin(self, CW_FOR_CHARGE);
    cw_protection_begin(self);
    cw_system_tell(self, CW_GAP);
}

void cw_instance_safe_state(cw_instance *self, cw_real outputs[CW_NUM_OUTPUTS]) {
    give_safe_outputs(self, self->last_outputs);
    (void)memmove(outputs, self->last_outputs, sizeof self->last_outputs);
    cw_system_tell(self, CW_GAP);
    cw_protection_interrupt(self);
}

void cw_instance_trip(cw_instance *self, cw_diagnosis diagnosis) {
    if (diagnosis != CW_DIAGNOSIS_NONE && !tripped(self)) {
        self->finding = (cw_finding){CW_TIER_TRIP, diagnosis};
    }
}

/* Protection has not run since the trip, nor have most laws, so they have missed samples. */
void cw_instance_clear_trip(cw_instance *self) {
    if (tripped(self)) {
        self->finding = (cw_finding){CW_TIER_NONE, CW_DIAGNOSIS_NONE};
        cw_protection_begin(self);
        cw_instance_safe_state(self, self->last_outputs);
    }
}

cw_tier cw_instance_last_tier(const cw_instance *self) {
    return self->finding.tier;
}

cw_diagnosis cw_instance_last_diagnosis(const cw_instance *self) {
    return self->finding.diagnosis;
}

const cw_real *cw_instance_diagnostics(const cw_instance *self) {
    return self->diagnostics;
}

bool cw_parameter_is_valid(size_t index, cw_real value) {
    const size_t count = CW_NUM_PARAMETERS;
    return index < count && within(value, cw_parameter_ranges[index]);
}

bool cw_instance_set_parameter(cw_instance *self, size_t index, cw_real value) {
    if (!cw_parameter_is_valid(index, value)) {
        return false;
    }
    self->parameters[index] = value;
    return true;
}

void cw_assume_outputs(cw_instance *self, const cw_real *outputs) {
    (void)memcpy(self->last_outputs, outputs, sizeof self->last_outputs);
}

void cw_shadow(cw_instance *self) {
    self->shadowing = true;
}

void cw_spoil_next_solve(cw_instance *self) {
    self->spoils_next_solve = true;
}
