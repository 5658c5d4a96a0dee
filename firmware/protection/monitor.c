/* Protection beside a monitor, which commands nothing. It reports a cell beyond its limits and a
 * sensor in doubt, and withdraws the currents that the monitor offers. It never trips. */
#include "monitor.h"

#include <math.h>
#include <string.h>

/* Polarisation moves by at most the largest recent current's voltage in this time. */
#define POLARISES_S CW_REAL(10.0)
#define POLARISATION_FADES_S CW_REAL(60.0)
#define STUCK_DROP_V CW_REAL(0.015) /* a working sensor cannot miss this */

static const cw_monitor_spec *const spec = &cw_monitor;

static struct {
    cw_real last_V; /* these three are NaN after a gap */
    cw_real last_A;
    cw_real last_degC;
    cw_real last_step_A;
    cw_real recent_A;
    cw_range standing_A; /* the currents under which the voltage has repeated exactly */
    cw_real doubted_s;
    cw_diagnosis doubt;
    uint32_t stuck;
    cw_tiers high;
    cw_tiers low;
    cw_tiers hot;
} seen;

/* A step of current shows in this sample or, if the two sensors are out of step, in the next. */
static bool voltage_jumped(cw_real voltage_V, cw_real current_A) {
    const cw_real step_A = cw_abs(current_A - seen.last_A);
    const cw_real faded_A = seen.recent_A * cw_exp(-CW_SAMPLE_TIME_S / POLARISATION_FADES_S);
    seen.recent_A = cw_fmax(faded_A, cw_abs(current_A));
    const cw_real moving_A =
        step_A + seen.last_step_A + seen.recent_A * CW_SAMPLE_TIME_S / POLARISES_S;
    seen.last_step_A = step_A;
    const bool empty = cw_fmax(voltage_V, seen.last_V) < spec->empty_V;
    return !empty && cw_abs(voltage_V - seen.last_V) >
                         spec->voltage_jump_V + spec->resistance_ohm.upper * moving_A;
}

static bool voltage_stuck(cw_real voltage_V, cw_real current_A) {
    const cw_range before_A = voltage_V == seen.last_V ? seen.standing_A : (cw_range){NAN, NAN};
    seen.standing_A =
        (cw_range){cw_fmin(before_A.lower, current_A), cw_fmax(before_A.upper, current_A)};
    const cw_real swing_A = seen.standing_A.upper - seen.standing_A.lower;
    return cw_lasts(&seen.stuck, spec->resistance_ohm.lower * swing_A > STUCK_DROP_V,
                    spec->sensor_delay_s);
}

/* A diagnosis outlasts its cause by the time of a recovery. */
static cw_diagnosis check_sensors(cw_real voltage_V, cw_real current_A, cw_real temp_degC) {
    const bool jumped = voltage_jumped(voltage_V, current_A);
    const bool stuck = voltage_stuck(voltage_V, current_A);
    const bool leapt = cw_abs(temp_degC - seen.last_degC) > spec->temp_jump_K;
    seen.last_V = voltage_V;
    seen.last_A = current_A;
    seen.last_degC = temp_degC;
    seen.doubted_s = cw_fmax(seen.doubted_s - CW_SAMPLE_TIME_S, 0);
    if (stuck || jumped || leapt) {
        seen.doubt = stuck    ? CW_DIAGNOSIS_VOLTAGE_STUCK
                     : jumped ? CW_DIAGNOSIS_VOLTAGE_JUMPED
                              : CW_DIAGNOSIS_TEMPERATURE_JUMPED;
        seen.doubted_s = spec->voltage_tiers.recovery_s + CW_SAMPLE_TIME_S;
    }
    if (isnan(voltage_V) || isnan(current_A) || isnan(temp_degC)) {
        return CW_DIAGNOSIS_READING_LOST;
    }
    return seen.doubted_s > 0 ? seen.doubt : CW_DIAGNOSIS_NONE;
}

void cw_protection_interrupt(void) {
    seen.last_V = NAN;
    seen.last_A = NAN;
    seen.last_degC = NAN;
}

void cw_protection_reset(void) {
    (void)memset(&seen, 0, sizeof seen);
    cw_protection_interrupt();
}

void cw_protection_archive(cw_archive *archive) {
    cw_real *const reals[] = {&seen.last_V,           &seen.last_A,   &seen.last_degC,
                              &seen.last_step_A,      &seen.recent_A, &seen.standing_A.lower,
                              &seen.standing_A.upper, &seen.doubted_s};
    for (size_t i = 0; i < sizeof reals / sizeof reals[0]; i++) {
        cw_archive_real(archive, reals[i]);
    }
    cw_archive_diagnosis(archive, &seen.doubt);
    cw_archive_count(archive, &seen.stuck);
    cw_tiers_archive(&seen.high, archive);
    cw_tiers_archive(&seen.low, archive);
    cw_tiers_archive(&seen.hot, archive);
}

cw_finding cw_protect(const cw_evidence *evidence, cw_real *outputs, cw_real *room) {
    cw_finding finding = {CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    const cw_real voltage_V = cw_reading(evidence, spec->voltage);
    const cw_real temp_degC = cw_reading(evidence, spec->temperature);
    const cw_diagnosis doubt =
        check_sensors(voltage_V, cw_reading(evidence, spec->current), temp_degC);
    const bool doubted = doubt != CW_DIAGNOSIS_NONE;
    cw_note(&finding, doubted ? CW_TIER_DERATE : CW_TIER_NONE, doubt);

    const cw_real above_V = voltage_V - spec->voltage_V.upper;
    const cw_real below_V = spec->voltage_V.lower - voltage_V;
    const cw_diagnosis beyond = CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT;
    const bool high = cw_check_tiers(&seen.high, &spec->voltage_tiers, above_V, beyond, &finding);
    const bool low = cw_check_tiers(&seen.low, &spec->voltage_tiers, below_V, beyond, &finding);
    const bool hot =
        cw_check_tiers(&seen.hot, &spec->temperature_tiers, temp_degC - spec->temp_max_degC,
                       CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, &finding);
    const bool cold = temp_degC < spec->charging_degC.lower;
    const bool inhibited = cold || temp_degC > spec->charging_degC.upper;
    /* This lasts for hours, and must not hide a warning of another kind. */
    if (inhibited && finding.tier == CW_TIER_NONE) {
        cw_note(&finding, CW_TIER_DERATE,
                cold ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE);
    }

    const cw_real share = doubted ? 0 : hot ? spec->derated_share : 1;
    outputs[spec->charge_limit] *= inhibited ? 0 : high ? share * spec->derated_share : share;
    outputs[spec->discharge_limit] *= low ? share * spec->derated_share : share;
    *room = -cw_fmax(above_V, below_V);
    return finding;
}
