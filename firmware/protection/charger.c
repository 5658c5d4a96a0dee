/* Protection of cells from their charger: check the readings, cap the charge, apply the tiers, then
 * find the largest share of the command that keeps every limit of every cell. */
#include "cell.h"
#include "station.h"

#include <math.h>
#include <string.h>

#define CHARGE_ENDS_S CW_REAL(1800.0)
#define FIRST_STEPS 2u /* after these the cell's answer to a current is roughly known */
#define SEARCH_PARTS 8
#define HALVINGS 9

static const cw_charger_spec *const spec = &cw_charger;

/* A charge is over once no current has gone in for CHARGE_ENDS_S. */
static void cap_the_charge(cw_charger_state *state, cw_finding *finding) {
    const cw_real flowed_A = state->cells[0].flowed_A;
    const bool charging = flowed_A > spec->current_tolerance_A;
    const bool is_over = cw_lasts(&state->resting, flowed_A <= 0, CHARGE_ENDS_S);
    cw_count(&state->passed_As, flowed_A * CW_SAMPLE_TIME_S);
    cw_count(&state->lasted_s, charging ? CW_SAMPLE_TIME_S : 0);
    if (is_over || state->passed_As.total < 0) {
        state->passed_As = (cw_counter){0, 0};
    }
    if (is_over) {
        state->lasted_s = (cw_counter){0, 0};
    }
    if (state->passed_As.total > spec->largest_charge_As) {
        cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_CHARGE_TOO_LARGE);
    }
    if (state->lasted_s.total > spec->longest_charge_s) {
        cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_CHARGE_TOO_LONG);
    }
}

/* The lowest and the highest of the cells' readings; NaN if none is good. */
static cw_range span(const cw_evidence *evidence, cw_real (*read)(const cw_evidence *, int, int),
                     int first, cw_real other) {
    cw_range found = {other, other};
    for (int place = 0; place < CW_CELLS; place++) {
        const cw_real reading = read(evidence, first, place);
        found = (cw_range){cw_fmin(found.lower, reading), cw_fmax(found.upper, reading)};
    }
    return found;
}

/* Charging stops at the first reading outside its temperatures, and resumes after a recovery. */
static cw_real apply_tiers(cw_charger_state *state, const cw_evidence *evidence, cw_real current_A,
                           cw_finding *finding) {
    const cw_real other_degC = cw_reading(evidence, spec->second_temperature);
    const cw_range temps_degC = span(evidence, cw_cell_degC, spec->temperature, other_degC);
    const cw_real hottest_degC = temps_degC.upper;
    const bool cold = temps_degC.lower < spec->charging_degC.lower;
    const bool hot = hottest_degC > spec->charging_degC.upper;
    if (cw_lasts(&state->temperate, !cold && !hot, spec->temperature_tiers.recovery_s)) {
        state->inhibited = CW_DIAGNOSIS_NONE;
    } else if (cold || hot) {
        state->inhibited = cold ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE;
    }
    if (state->inhibited != CW_DIAGNOSIS_NONE && current_A > 0) {
        cw_note(finding, CW_TIER_DERATE, state->inhibited);
        current_A = 0;
    }

    /* A flat cell must still be charged, so a low voltage counts only in a discharge. */
    const cw_range cells_V = span(evidence, cw_cell_V, spec->voltage, NAN);
    const bool low = state->cells[0].flowed_A < 0 && cells_V.lower < spec->voltage_V.lower;
    /* A cell that comes hot from a drive has only to wait. */
    const bool came_hot = spec->station.is_used && state->first_steps == 0u;
    const cw_real excess_V =
        low ? spec->voltage_V.lower - cells_V.lower : cells_V.upper - spec->voltage_V.upper;
    bool derated = cw_check_tiers(&state->voltage_tiers, &spec->voltage_tiers, excess_V,
                                  CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT, finding);
    derated |= cw_check_tiers(&state->temperature_tiers, &spec->temperature_tiers,
                              came_hot ? 0 : hottest_degC - spec->temp_max_degC,
                              CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding);
    const cw_real most_A = derated ? spec->derated_share * spec->largest_A : INFINITY;
    return cw_clamp(current_A, (cw_range){-most_A, most_A});
}

static cw_diagnosis limit_broken(const cw_charger_state *state, cw_real command_A, cw_real soc) {
    const cw_real current_A = cw_station_net_A(&state->station, command_A);
    /* A command that only feeds another load is safe, and teaches the cell's resistance. */
    if (command_A > 0 && current_A == 0) {
        return CW_DIAGNOSIS_NONE;
    }
    for (int place = 0; place < CW_CELLS; place++) {
        const cw_cell *cell = &state->cells[place];
        if (!(cw_cell_room_V(cell, current_A) >= 0)) {
            return CW_DIAGNOSIS_VOLTAGE_LIMITED;
        }
        if (!(cw_cell_room_K(cell, current_A) >= 0)) {
            return CW_DIAGNOSIS_TEMPERATURE_LIMITED;
        }
        if (!(cw_cell_room_soc(cell, current_A, soc) >= 0)) {
            return CW_DIAGNOSIS_SOC_LIMITED;
        }
    }
    return CW_DIAGNOSIS_NONE;
}

/* Returns only a current that has been checked, or none. The search comes down in parts before it
 * halves, since a current far below any that was tried can be refused for being unknown. */
static cw_real limit(cw_charger_state *state, cw_real wanted_A, cw_real soc, cw_finding *finding) {
    const bool starting = wanted_A != 0 && state->first_steps < FIRST_STEPS;
    state->first_steps += starting;
    cw_diagnosis cause = wanted_A == 0 ? CW_DIAGNOSIS_NONE : limit_broken(state, wanted_A, soc);
    if (cause == CW_DIAGNOSIS_NONE) {
        return wanted_A;
    }
    cw_real step_A = wanted_A / SEARCH_PARTS;
    int parts = SEARCH_PARTS - 1;
    while (parts > 0 && limit_broken(state, parts * step_A, soc) != CW_DIAGNOSIS_NONE) {
        parts--;
    }
    cw_real allowed_A = parts * step_A;
    for (int i = 0; i < HALVINGS; i++) {
        step_A /= 2;
        const cw_diagnosis broken = limit_broken(state, allowed_A + step_A, soc);
        if (broken == CW_DIAGNOSIS_NONE) {
            allowed_A += step_A;
        } else {
            cause = broken;
        }
    }
    cw_note(finding, CW_TIER_LIMIT, starting ? CW_DIAGNOSIS_SOFT_START : cause);
    return allowed_A;
}

void cw_charger_interrupt(cw_charger_state *state) {
    cw_station_begin(&state->station);
    for (int place = 0; place < CW_CELLS; place++) {
        cw_cell_interrupt(&state->cells[place]);
    }
}

void cw_charger_begin(cw_charger_state *state) {
    state->first_steps = 0;
    state->wire_open = 0;
    cw_station_begin(&state->station);
    for (int place = 0; place < CW_CELLS; place++) {
        cw_cell_reset(&state->cells[place]);
    }
}

/* An open wire comes first, since it explains why two readings jumped. */
static cw_leeway check_cells(cw_charger_state *state, const cw_evidence *evidence,
                             cw_finding *finding) {
    const bool uniform = state->inhibited == CW_DIAGNOSIS_NONE;
    const bool wire_open = cw_suspect(&state->wire_open, evidence->wire_open, spec->sensor_delay_s,
                                      CW_DIAGNOSIS_SENSE_WIRE_OPEN, finding);
    cw_leeway least = wire_open ? CW_WITHHELD : CW_FREE;
    for (int place = 0; place < CW_CELLS; place++) {
        const cw_leeway leeway = cw_cell_check(&state->cells[place], place, evidence, uniform,
                                               state->station.allowed_A, finding);
        least = leeway > least ? leeway : least;
    }
    return least;
}

/* Away from the plug there is no charge to guard, and the next one starts afresh. */
static void unplug(cw_charger_state *state) {
    (void)memset(state, 0, sizeof *state);
    cw_charger_begin(state);
}

cw_real cw_charger_protect(cw_charger_state *state, const cw_evidence *evidence, cw_real *outputs,
                           cw_finding *finding) {
    const cw_real commanded_A = evidence->last_outputs[spec->command];
    if (spec->station.is_used) {
        if (!(evidence->parameters[spec->station.plugged_in] >= CW_REAL(0.5))) {
            unplug(state);
            outputs[spec->command] = 0;
            return NAN;
        }
        cw_station_follow(&state->station, commanded_A, cw_reading(evidence, spec->current));
    }
    const cw_leeway leeway = check_cells(state, evidence, finding);
    cap_the_charge(state, finding);
    const cw_real net_A = cw_station_net_A(&state->station, outputs[spec->command]);
    cw_real room_V = NAN;
    for (int place = 0; place < CW_CELLS; place++) {
        room_V = cw_fmin(room_V, cw_cell_room_V(&state->cells[place], net_A));
    }
    const cw_real last_A = spec->station.is_used ? commanded_A : state->cells[0].flowed_A;
    cw_real current_A = cw_within_leeway(outputs[spec->command], last_A, leeway);
    current_A = apply_tiers(state, evidence, current_A, finding);
    outputs[spec->command] = limit(state, current_A, cw_reading(evidence, spec->soc), finding);
    return room_V;
}
