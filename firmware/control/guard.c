/* The public API: the guard that stands between the control law and the actuators. */
#include "guard.h"

#include "cw_functions.h"
#include "design.h"
#include "law.h"
#include "observer.h"
#include "protection.h"
#if CW_EACH_CELL
#include "series.h"
#endif
#if CW_PROTECTED && CW_CELLS > 1
#include "wires.h"
#endif

#include <math.h>
#include <string.h>

#ifdef __FAST_MATH__
#error "The guard relies on NaN, which -ffast-math removes"
#endif

/* A solver meets a bound only to its tolerance; this share of the range is clamped, not refused. */
#define OUTPUT_ROUNDING CW_REAL(1e-6)

static cw_real parameters[CW_ROOM(CW_NUM_PARAMETERS)];
static cw_real diagnostics[CW_ROOM(CW_NUM_DIAGNOSTICS)];
static cw_real last_outputs[CW_NUM_OUTPUTS];
static bool law_ready;
static cw_finding finding;
static bool spoils_next_solve;
static bool shadowing;

#if !CW_PROTECTED
#define cw_protection_reset()
#define cw_protection_interrupt()
#define cw_protection_archive(archive)
#endif

#if !CW_PROTECTED || CW_CELLS == 1
#define cw_wires_reset()
#define cw_wires_interrupt()
#define cw_wires_archive(archive)
#define cw_open_wire(measurements) 0
#endif

#if !CW_EACH_CELL
#define cw_series_reset()
#define cw_series_archive(archive)
#define cw_series_skip cw_law_skip
#define cw_series_step cw_law_step
#endif

static bool tripped(void) {
    return finding.tier == CW_TIER_TRIP;
}

static bool within(cw_real value, cw_range range) {
    return isfinite(value) && value >= range.lower && value <= range.upper;
}

/* Bad readings become NaN, so that the fallback can tell them from good ones. */
static bool screen_measurements(const cw_real *raw, int open_wire, cw_real *screened) {
    bool all_valid = true;
    for (int i = 0; i < CW_NUM_MEASUREMENTS; i++) {
        const bool valid = within(raw[i], cw_measurement_specs[i].valid);
        screened[i] = valid ? raw[i] : NAN;
        all_valid = all_valid && valid;
        if (valid && !within(raw[i], cw_measurement_specs[i].trip)) {
            cw_trip(open_wire > 0 ? CW_DIAGNOSIS_SENSE_WIRE_OPEN : CW_DIAGNOSIS_SAFETY_LIMIT);
        }
    }
    return all_valid;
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
        const cw_range range = cw_output_specs[i].range;
        const cw_real rounding =
            OUTPUT_ROUNDING * (range.upper - range.lower) + 2 * CW_EPSILON * cw_abs(outputs[i]);
        if (!within(outputs[i], (cw_range){range.lower - rounding, range.upper + rounding})) {
            return false;
        }
        outputs[i] = cw_clamp(outputs[i], range);
    }
    return true;
}

static cw_status run_law(const cw_sample *sample, cw_real *outputs) {
    const cw_status status =
        law_ready ? cw_series_step(sample, outputs, diagnostics) : CW_SOLVER_FAILED;
    return status == CW_OK && !accept_outputs(outputs) ? CW_BAD_OUTPUT : status;
}

static void give_safe_outputs(cw_real *outputs) {
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        outputs[i] = cw_output_specs[i].safe;
    }
    cw_law_interrupt();
}

/* The law's outputs, or else the fallback's. */
static cw_status request(const cw_sample *sample, bool valid, cw_real *outputs) {
    const bool runs = CW_ESTIMATES_ONLY || valid;
    if (!runs) {
        cw_series_skip(sample, diagnostics);
    }
    const cw_status status = runs ? run_law(sample, outputs) : CW_BAD_MEASUREMENT;
    if (status != CW_OK) {
        cw_law_interrupt();
        cw_fn_fallback(sample->measurements, parameters, outputs);
        if (!accept_outputs(outputs)) {
            give_safe_outputs(outputs);
        }
    }
    return valid ? status : CW_BAD_MEASUREMENT;
}

bool cw_init(void) {
    law_ready = law_ready || cw_law_init();
    cw_reset();
    return law_ready;
}

void cw_deinit(void) {
    if (law_ready) {
        cw_law_deinit();
    }
    law_ready = false;
}

void cw_reset(void) {
    finding = (cw_finding){CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    spoils_next_solve = false;
    shadowing = false;
    cw_safe_state(last_outputs);
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        parameters[i] = cw_parameter_specs[i].initial;
    }
    cw_law_reset();
    cw_series_reset();
    cw_protection_reset();
    cw_wires_reset();
}

cw_status cw_step(const cw_real measurements[CW_NUM_MEASUREMENTS], const cw_real *preview,
                  cw_real outputs[CW_NUM_OUTPUTS]) {
    for (int i = 0; i < CW_NUM_DIAGNOSTICS; i++) {
        diagnostics[i] = NAN;
    }
    cw_real screened[CW_NUM_MEASUREMENTS];
    const bool foreseen = preview_is_valid(preview);
    const int open_wire = cw_open_wire(measurements);
    const bool valid = screen_measurements(measurements, open_wire, screened) && foreseen;
    const cw_real *ahead = foreseen ? preview : NULL;
    const cw_sample sample = {screened,          ahead,     parameters, last_outputs,
                              spoils_next_solve, open_wire, 0};
    spoils_next_solve = false;
    cw_status status = tripped() ? CW_SAFETY_TRIP : request(&sample, valid, outputs);
#if CW_PROTECTED
    if (!tripped()) {
        /* After the diagnosis come the room, then the outputs as they were requested. */
        const cw_evidence evidence = {screened, ahead, last_outputs, shadowing, open_wire > 0};
        (void)memcpy(&diagnostics[CW_DIAGNOSTIC_DIAGNOSIS + 2], outputs, sizeof last_outputs);
        finding = cw_protect(&evidence, outputs, &diagnostics[CW_DIAGNOSTIC_DIAGNOSIS + 1]);
    }
    if (finding.diagnosis == CW_DIAGNOSIS_SENSOR_TEST ||
        finding.diagnosis >= CW_DIAGNOSIS_SAFETY_LIMIT) {
        cw_observer_doubt();
    }
    diagnostics[CW_DIAGNOSTIC_PROTECTION] = finding.tier;
    diagnostics[CW_DIAGNOSTIC_DIAGNOSIS] = finding.diagnosis;
#endif
    if (tripped()) {
        give_safe_outputs(outputs);
        status = CW_SAFETY_TRIP;
    }
    (void)memcpy(last_outputs, outputs, sizeof last_outputs);
    return status;
}

void cw_safe_state(cw_real outputs[CW_NUM_OUTPUTS]) {
    give_safe_outputs(last_outputs);
    (void)memmove(outputs, last_outputs, sizeof last_outputs);
    cw_observer_interrupt();
    cw_protection_interrupt();
    cw_wires_interrupt();
}

void cw_trip(cw_diagnosis diagnosis) {
    if (diagnosis != CW_DIAGNOSIS_NONE && !tripped()) {
        finding = (cw_finding){CW_TIER_TRIP, diagnosis};
    }
}

cw_tier cw_last_tier(void) {
    return finding.tier;
}

cw_diagnosis cw_last_diagnosis(void) {
    return finding.diagnosis;
}

/* An older block must not clear a trip. */
void cw_guard_archive(cw_archive *archive) {
    cw_diagnosis trip = tripped() ? finding.diagnosis : CW_DIAGNOSIS_NONE;
    cw_archive_diagnosis(archive, &trip);
    cw_trip(trip);
    cw_archive_reals(archive, parameters, archive->parameters);
    cw_archive_reals(archive, last_outputs, CW_NUM_OUTPUTS);
    cw_law_archive(archive);
    cw_series_archive(archive);
    cw_protection_archive(archive);
    cw_wires_archive(archive);
}

void cw_assume_outputs(const cw_real *outputs) {
    (void)memcpy(last_outputs, outputs, sizeof last_outputs);
}

void cw_shadow(void) {
    shadowing = true;
}

void cw_spoil_next_solve(void) {
    spoils_next_solve = true;
}

bool cw_parameter_is_valid(size_t index, cw_real value) {
    const size_t count = CW_NUM_PARAMETERS;
    return index < count && within(value, cw_parameter_specs[index].range);
}

bool cw_set_parameter(size_t index, cw_real value) {
    if (!cw_parameter_is_valid(index, value)) {
        return false;
    }
    parameters[index] = value;
    return true;
}

const cw_real *cw_diagnostics(void) {
    return diagnostics;
}
