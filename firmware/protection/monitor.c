/* Protection beside a monitor, which commands no current. It reports a cell beyond its limits and a
 * sensor in doubt, withdraws the currents that the monitor offers, and bounds any balancing. It
 * never trips. */
#include "monitor.h"

#include <math.h>

/* Polarisation moves by at most the largest recent current's voltage in this time. */
#define POLARISES_S CW_REAL(10.0)
#define POLARISATION_FADES_S CW_REAL(60.0)
#define STUCK_DROP_V CW_REAL(0.015) /* a working sensor cannot miss this */

static const cw_monitor_spec *const spec = &cw_monitor;

/* A step of current shows in this sample or, if the two sensors are out of step, in the next. */
static bool voltage_jumped(cw_history *seen, cw_real voltage_V, cw_real current_A) {
    const cw_real step_A = cw_abs(current_A - seen->last_A);
    const cw_real faded_A = seen->recent_A * cw_exp(-CW_SAMPLE_TIME_S / POLARISATION_FADES_S);
    seen->recent_A = cw_fmax(faded_A, cw_abs(current_A));
    const cw_real moving_A =
        step_A + seen->last_step_A + seen->recent_A * CW_SAMPLE_TIME_S / POLARISES_S;
    seen->last_step_A = step_A;
    const bool empty = cw_fmax(voltage_V, seen->last_V) < spec->empty_V;
    return !empty && cw_abs(voltage_V - seen->last_V) >
                         spec->voltage_jump_V + spec->resistance_ohm.upper * moving_A;
}

static bool voltage_stuck(cw_history *seen, cw_real voltage_V, cw_real current_A) {
    const cw_range before_A = voltage_V == seen->last_V ? seen->standing_A : (cw_range){NAN, NAN};
    seen->standing_A =
        (cw_range){cw_fmin(before_A.lower, current_A), cw_fmax(before_A.upper, current_A)};
    const cw_real swing_A = seen->standing_A.upper - seen->standing_A.lower;
    return cw_lasts(&seen->stuck, spec->resistance_ohm.lower * swing_A > STUCK_DROP_V,
                    spec->sensor_delay_s);
}

/* A diagnosis outlasts its cause by the time of a recovery. */
static cw_diagnosis check_sensors(cw_history *seen, cw_real voltage_V, cw_real current_A,
                                  cw_real temp_degC) {
    const bool jumped = voltage_jumped(seen, voltage_V, current_A);
    const bool stuck = voltage_stuck(seen, voltage_V, current_A);
    const bool leapt = cw_abs(temp_degC - seen->last_degC) > spec->temp_jump_K;
    seen->last_V = voltage_V;
    seen->last_A = current_A;
    seen->last_degC = temp_degC;
    seen->doubted_s = cw_fmax(seen->doubted_s - CW_SAMPLE_TIME_S, 0);
    if (stuck || jumped || leapt) {
        seen->doubt = stuck    ? CW_DIAGNOSIS_VOLTAGE_STUCK
                      : jumped ? CW_DIAGNOSIS_VOLTAGE_JUMPED
                               : CW_DIAGNOSIS_TEMPERATURE_JUMPED;
        seen->doubted_s = spec->voltage_tiers.recovery_s + CW_SAMPLE_TIME_S;
    }
    if (isnan(voltage_V) || isnan(current_A) || isnan(temp_degC)) {
        return CW_DIAGNOSIS_READING_LOST;
    }
    return seen->doubted_s > 0 ? seen->doubt : CW_DIAGNOSIS_NONE;
}

void cw_monitor_interrupt(cw_monitor_state *state) {
    for (int place = 0; place < CW_CELLS; place++) {
        state->cells[place].last_V = NAN;
        state->cells[place].last_A = NAN;
        state->cells[place].last_degC = NAN;
    }
}

/* What holds for any cell holds for the pack. */
typedef struct {
    bool doubted;
    bool high;
    bool low;
    bool hot;
    bool too_cold_to_charge;
    bool too_hot_to_charge;
    cw_real room_V;
} condition;

static void check_cell(cw_monitor_state *state, const cw_evidence *evidence, int place,
                       condition *pack, cw_finding *finding) {
    cw_history *seen = &state->cells[place];
    const cw_real voltage_V = cw_cell_V(evidence, spec->voltage, place);
    const cw_real temp_degC = cw_cell_degC(evidence, spec->temperature, place);
    const cw_diagnosis doubt =
        check_sensors(seen, voltage_V, cw_reading(evidence, spec->current), temp_degC);
    const bool doubted = doubt != CW_DIAGNOSIS_NONE;
    cw_note(finding, doubted ? CW_TIER_DERATE : CW_TIER_NONE, doubt);
    pack->doubted |= doubted;

    const cw_real above_V = voltage_V - spec->voltage_V.upper;
    const cw_real below_V = spec->voltage_V.lower - voltage_V;
    const cw_diagnosis beyond = CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT;
    pack->high |= cw_check_tiers(&seen->high, &spec->voltage_tiers, above_V, beyond, finding);
    pack->low |= cw_check_tiers(&seen->low, &spec->voltage_tiers, below_V, beyond, finding);
    pack->hot |=
        cw_check_tiers(&seen->hot, &spec->temperature_tiers, temp_degC - spec->temp_max_degC,
                       CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding);
    pack->too_cold_to_charge |= temp_degC < spec->charging_degC.lower;
    pack->too_hot_to_charge |= temp_degC > spec->charging_degC.upper;
    pack->room_V = cw_fmin(pack->room_V, -cw_fmax(above_V, below_V));
}

/* The heat is reckoned at the highest voltage, so that it rests on no reading. */
static void limit_bleeds(const cw_evidence *evidence, bool allowed, cw_real *duties) {
    cw_real switched_on = 0;
    for (int place = 0; place < CW_CELLS; place++) {
        const bool has_charge = cw_cell_V(evidence, spec->voltage, place) > spec->empty_V;
        duties[place] = allowed && has_charge ? duties[place] : 0;
        switched_on += duties[place];
    }
    for (int place = 0; place < CW_CELLS && switched_on > spec->most_bleeding; place++) {
        duties[place] *= spec->most_bleeding / switched_on;
    }
}

cw_real cw_monitor_protect(cw_monitor_state *state, const cw_evidence *evidence, cw_real *outputs,
                           cw_finding *finding) {
    condition pack = {.doubted = evidence->wire_open, .room_V = NAN};
    cw_note(finding, pack.doubted ? CW_TIER_DERATE : CW_TIER_NONE, CW_DIAGNOSIS_SENSE_WIRE_OPEN);
    for (int place = 0; place < CW_CELLS; place++) {
        check_cell(state, evidence, place, &pack, finding);
    }
    const bool cold = pack.too_cold_to_charge;
    const bool inhibited = cold || pack.too_hot_to_charge;
    /* This lasts for hours, and must not hide a warning of another kind. */
    if (inhibited && finding->tier == CW_TIER_NONE) {
        cw_note(finding, CW_TIER_DERATE,
                cold ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE);
    }

    const cw_real share = pack.doubted ? 0 : pack.hot ? spec->derated_share : 1;
    outputs[spec->charge_limit] *= inhibited ? 0 : pack.high ? share * spec->derated_share : share;
    outputs[spec->discharge_limit] *= pack.low ? share * spec->derated_share : share;
    if (spec->bleed != CW_ABSENT) {
        const bool allowed = !pack.doubted && !pack.hot && !pack.too_hot_to_charge;
        limit_bleeds(evidence, allowed, &outputs[spec->bleed]);
    }
    return pack.room_V;
}
