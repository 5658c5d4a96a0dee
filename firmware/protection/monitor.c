/* Protection beside a monitor, which commands no current. It reports a cell beyond its limits and a
 * sensor in doubt, withdraws the currents that the monitor offers, and bounds any balancing. It
 * never trips. */
#include "monitor.h"

#include <math.h>

/* Polarisation moves by at most the largest recent current's voltage in this time. */
#define POLARISES_S CW_REAL(10.0)
#define POLARISATION_FADES_S CW_REAL(60.0)
#define STUCK_DROP_V CW_REAL(0.015) /* a working sensor cannot miss this */
#define UNANSWERED_V CW_REAL(0.02)
#define UNKNOWN_STEP_A CW_REAL(1e6) /* beside a lost current, any voltage may be right */
#define RESUMES_K CW_REAL(1.0)
#define TAPER_K CW_REAL(2.0)
#define LATE_TIMES 2u
#define LONGEST_HOLD 60u /* samples; a voltage that repeats for longer is at rest, or stuck */

static const cw_monitor_spec *const spec = &cw_monitor;

/* A step of current shows in this sample or, if the two sensors are out of step, in the next. */
static bool voltage_jumped(cw_history *seen, cw_real voltage_V, cw_real current_A, bool is_new) {
    const cw_real step_A = cw_fmin(cw_abs(current_A - seen->last_A), UNKNOWN_STEP_A);
    const cw_real faded_A = seen->recent_A * cw_exp(-CW_SAMPLE_TIME_S / POLARISATION_FADES_S);
    seen->recent_A = cw_fmax(faded_A, cw_abs(current_A));
    seen->moved_A += step_A + seen->recent_A * CW_SAMPLE_TIME_S / POLARISES_S;
    const cw_real moving_A = seen->moved_A + seen->last_step_A;
    seen->last_step_A = step_A;
    const bool empty = cw_fmax(voltage_V, seen->last_V) < spec->empty_V;
    return is_new && !empty &&
           cw_abs(voltage_V - seen->last_V) >
               spec->voltage_jump_V + spec->resistance_ohm.upper * moving_A;
}

/* A front end that is slow may miss a short pulse, so its current must stay away. */
static bool voltage_stuck(cw_history *seen, bool repeats, cw_real current_A) {
    const cw_range before_A = repeats ? seen->standing_A : (cw_range){NAN, NAN};
    const cw_range now_A = {cw_fmin(before_A.lower, current_A), cw_fmax(before_A.upper, current_A)};
    seen->standing_A = repeats && spec->refresh > 1u ? before_A : now_A;
    const bool ignored = spec->resistance_ohm.lower * (now_A.upper - now_A.lower) > STUCK_DROP_V;
    const cw_real waits_s = 2 * (cw_real)(spec->refresh - 1u) * CW_SAMPLE_TIME_S;
    return cw_lasts(&seen->stuck, ignored, spec->sensor_delay_s + waits_s);
}

/* It is slow, and not stuck, if it comes late again and again and never on time. */
static bool voltage_slow(cw_history *seen, bool repeats) {
    if (!repeats && seen->repeats < spec->refresh) {
        seen->late = 0;
    } else if (!repeats && seen->stuck > 0u && seen->late < LATE_TIMES) {
        seen->late++;
    }
    seen->repeats = repeats ? seen->repeats + 1u : 0u;
    return seen->late == LATE_TIMES;
}

/* One false reading costs the offers of that sample. Any other diagnosis outlasts its cause by the
 * time of a recovery. Returns whether the sensors are in doubt. */
static bool check_sensors(cw_history *seen, cw_real voltage_V, cw_real current_A, cw_real temp_degC,
                          bool shifted, cw_finding *finding) {
    const bool was_spike = isfinite(seen->spike_V) && seen->spike_V != 0;
    const bool repeats = voltage_V == (was_spike ? seen->spike_V : seen->last_V);
    const bool is_held = was_spike && repeats && seen->repeats + 1u < spec->refresh;
    const bool slow = !shifted && voltage_slow(seen, repeats);
    const bool stuck = !shifted && voltage_stuck(seen, repeats, current_A);
    const bool jumped = voltage_jumped(seen, voltage_V, current_A, !shifted);
    const bool is_spike = jumped && (is_held || !was_spike);
    const bool leapt = cw_abs(temp_degC - seen->last_degC) > spec->temp_jump_K;
    if (!shifted && !is_spike) {
        seen->moved_A = repeats && seen->repeats < LONGEST_HOLD ? seen->moved_A : 0;
        seen->last_V = voltage_V;
    }
    seen->spike_V = is_spike ? voltage_V : 0;
    seen->last_A = current_A;
    seen->last_degC = temp_degC;
    seen->doubted_s = cw_fmax(seen->doubted_s - CW_SAMPLE_TIME_S, 0);
    if (stuck || (jumped && !is_spike) || leapt) {
        seen->doubt = stuck   ? CW_DIAGNOSIS_VOLTAGE_STUCK
                      : leapt ? CW_DIAGNOSIS_TEMPERATURE_JUMPED
                              : CW_DIAGNOSIS_VOLTAGE_JUMPED;
        seen->doubted_s = spec->voltage_tiers.recovery_s + CW_SAMPLE_TIME_S;
    }
    const bool lost = isnan(voltage_V) || isnan(current_A) || isnan(temp_degC);
    const bool doubted = lost || is_spike || seen->doubted_s > 0;
    const cw_diagnosis cause = lost                  ? CW_DIAGNOSIS_READING_LOST
                               : slow                ? CW_DIAGNOSIS_VOLTAGE_REFRESH_SLOW
                               : seen->doubted_s > 0 ? seen->doubt
                                                     : CW_DIAGNOSIS_VOLTAGE_JUMPED;
    cw_note(finding, doubted ? CW_TIER_DERATE : slow ? CW_TIER_WARN : CW_TIER_NONE, cause);
    return doubted;
}

/* A step that the voltage has not answered in two samples is not the cell's. If the reading has
 * come back by then, it was a glitch. If not, it is in doubt until it does, unless the
 * voltage has only repeated, which the checks above judge. */
static bool check_current(cw_current_watch *seen, cw_real mean_V, cw_real current_A,
                          cw_finding *finding) {
    const bool was_unanswered = seen->step_A != 0;
    const cw_real step_A = was_unanswered ? seen->step_A : current_A - seen->before_A;
    const cw_real least_V = spec->resistance_ohm.lower * step_A;
    /* A load that holds the voltage lets its current decay, and under a load the two sensors may be
     * out of step. So a step must reverse the current, or add half to it. */
    const cw_real least_A = cw_abs(seen->before_A) / (step_A * seen->before_A < 0 ? 1 : 2);
    const bool unanswered = spec->refresh == 1u && cw_abs(least_V) > UNANSWERED_V &&
                            cw_abs(step_A) > least_A &&
                            (mean_V - seen->before_V) / least_V < CW_REAL(0.5);
    /* A reading near zero is believed, or a load that obeys the offers could never end a doubt. */
    const bool flows = spec->resistance_ohm.lower * cw_abs(current_A) > UNANSWERED_V;
    const bool lasts = unanswered && flows && (current_A - seen->before_A) / step_A > CW_REAL(0.5);
    const bool doubted = was_unanswered && lasts && (seen->doubted || mean_V != seen->before_V);
    if (was_unanswered && unanswered && (doubted || !lasts)) {
        cw_note(finding, doubted ? CW_TIER_DERATE : CW_TIER_WARN, CW_DIAGNOSIS_CURRENT_JUMPED);
    }
    const bool waits = was_unanswered ? lasts : unanswered && seen->before_V > 0;
    *seen = waits ? (cw_current_watch){seen->before_V, seen->before_A, step_A, doubted}
                  : (cw_current_watch){mean_V, current_A, 0, false};
    return doubted;
}

void cw_monitor_interrupt(cw_monitor_state *state) {
    for (int place = 0; place < CW_CELLS; place++) {
        state->cells[place].last_V = NAN;
        state->cells[place].last_A = NAN;
        state->cells[place].last_degC = NAN;
        state->cells[place].spike_V = 0;
    }
    state->current = (cw_current_watch){0, 0, 0, false};
}

/* What holds for any cell holds for the pack. */
typedef struct {
    bool doubted;
    bool high;
    bool low;
    bool hot;
    bool too_cold_to_charge;
    bool too_hot_to_charge;
    bool drained;
    cw_real cooler_K; /* than the limit, in the hottest cell */
    cw_real mean_V;
    cw_real room_V;
} condition;

static void check_cell(cw_monitor_state *state, const cw_evidence *evidence, int place,
                       condition *pack, cw_finding *finding) {
    cw_history *seen = &state->cells[place];
    const cw_real voltage_V = cw_cell_V(evidence, spec->voltage, place);
    const cw_real temp_degC = cw_cell_degC(evidence, spec->temperature, place);
    const cw_real current_A = cw_reading(evidence, spec->current);
    pack->doubted |=
        check_sensors(seen, voltage_V, current_A, temp_degC, evidence->shifted, finding);
    pack->mean_V += voltage_V / CW_CELLS;

    const cw_real above_V = voltage_V - spec->voltage_V.upper;
    const cw_real below_V = spec->voltage_V.lower - voltage_V;
    const cw_diagnosis beyond = CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT;
    pack->high |= cw_check_tiers(&seen->high, &spec->voltage_tiers, above_V, beyond, finding);
    pack->low |= cw_check_tiers(&seen->low, &spec->voltage_tiers, below_V, beyond, finding);
    pack->hot |=
        cw_check_tiers(&seen->hot, &spec->temperature_tiers, temp_degC - spec->temp_max_degC,
                       CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding);
    pack->drained |= below_V > 0;
    pack->cooler_K = cw_fmin(pack->cooler_K, spec->temp_max_degC - temp_degC);
    const cw_real inside_K = state->inhibited ? RESUMES_K : 0;
    pack->too_cold_to_charge |= temp_degC < spec->charging_degC.lower + inside_K;
    pack->too_hot_to_charge |= temp_degC > spec->charging_degC.upper - inside_K;
    pack->room_V = cw_fmin(pack->room_V, -cw_fmax(above_V, below_V));
}

cw_real cw_monitor_protect(cw_monitor_state *state, const cw_evidence *evidence, cw_real *outputs,
                           cw_finding *finding) {
    condition pack = {.doubted = evidence->wire_open, .cooler_K = NAN, .room_V = NAN};
    cw_note(finding, pack.doubted ? CW_TIER_DERATE : CW_TIER_NONE, CW_DIAGNOSIS_SENSE_WIRE_OPEN);
    for (int place = 0; place < CW_CELLS; place++) {
        check_cell(state, evidence, place, &pack, finding);
    }
    pack.doubted |=
        check_current(&state->current, pack.mean_V, cw_reading(evidence, spec->current), finding);
    const bool cold = pack.too_cold_to_charge;
    const bool inhibited = cold || pack.too_hot_to_charge;
    state->inhibited = inhibited;
    /* This lasts for hours, and must not hide a warning of another kind. */
    if (inhibited && finding->tier == CW_TIER_NONE) {
        cw_note(finding, CW_TIER_DERATE,
                cold ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE);
    }

    /* The offers taper toward the temperature limit, so that a load which follows them settles. */
    const cw_real cool = cw_clamp(pack.cooler_K / TAPER_K, (cw_range){0, 1});
    const cw_real share = pack.doubted || pack.hot ? 0 : cool;
    if (pack.drained || pack.low) {
        outputs[spec->charge_limit] = cw_fmin(outputs[spec->charge_limit], spec->trickle_A);
    }
    outputs[spec->charge_limit] *= inhibited ? 0 : pack.high ? share * spec->derated_share : share;
    outputs[spec->discharge_limit] *= pack.low ? share * spec->derated_share : share;
    if (spec->bleed != CW_ABSENT) {
        const bool allowed = !pack.doubted && !pack.hot && !pack.too_hot_to_charge;
        cw_limit_bleeds(evidence, spec->voltage, allowed ? spec->empty_V : INFINITY,
                        spec->most_bleeding, &outputs[spec->bleed]);
    }
    return pack.room_V;
}
