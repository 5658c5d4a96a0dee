#include "pack.h"

#include <math.h>
#include <string.h>

#define ZERO_DEGC_K CW_REAL(273.15)
#define ROOM_K CW_REAL(298.15)
#define OBEYS_WITHIN CW_REAL(1.03) /* times a limit */
#define FLOWS_RATE CW_REAL(0.02)
#define FAR_ABOVE_V CW_REAL(0.15)
#define FAR_BELOW_V CW_REAL(1.0)
#define PRECHARGED_SHARE CW_REAL(0.9)
#define COOLED_K CW_REAL(5.0)
#define MOST_OPENINGS 3u
#define FORGETS_S CW_REAL(3600.0)
#define BLEEDS_BELOW_RATE CW_REAL(0.2) /* since a bleed hides the voltages */

static const cw_pack_spec *const spec = &cw_pack;

static cw_range span_of(const cw_real *values, int count, cw_real *mean) {
    cw_range found = {values[0], values[0]};
    *mean = 0;
    for (int i = 0; i < count; i++) {
        found = (cw_range){cw_fmin(found.lower, values[i]), cw_fmax(found.upper, values[i])};
        *mean += values[i] / (cw_real)count;
    }
    return isnan(*mean) ? (cw_range){NAN, NAN} : found;
}

static cw_pack_view view_of(const cw_evidence *evidence, bool *is_lost) {
    const cw_real *readings = evidence->readings;
    cw_pack_view now = {.current_A = readings[CW_MEASUREMENT_CURRENT_A],
                        .link_V = readings[CW_MEASUREMENT_LINK_VOLTAGE_V]};
    cw_real mean_degC;
    now.cell_V = span_of(&readings[CW_FIRST_VOLTAGE], CW_CELLS, &now.mean_V);
    now.temp_degC = span_of(&readings[CW_FIRST_TEMPERATURE],
                            (CW_CELLS + CW_CELLS_PER_SENSOR - 1) / CW_CELLS_PER_SENSOR, &mean_degC);
    now.link_share = now.link_V / (CW_CELLS * now.mean_V);
    *is_lost = isnan(now.mean_V + mean_degC + now.current_A + now.link_V);
    if (evidence->shifted || evidence->wire_open) {
        now.cell_V = (cw_range){NAN, NAN};
        now.mean_V = NAN;
    }
    const cw_real coldness = 1 / (now.temp_degC.lower + ZERO_DEGC_K) - 1 / ROOM_K;
    now.ohm = spec->ohm.upper * cw_exp(spec->activation_K * cw_fmax(coldness, 0));
    return now;
}

/* The most of the last `span_s`, or of up to twice that. */
static cw_real lately(cw_envelope *kept, cw_real value, cw_real span_s) {
    if (kept->age_s >= span_s) {
        *kept = (cw_envelope){.earlier = kept->latest};
    }
    kept->age_s += CW_SAMPLE_TIME_S;
    kept->latest = cw_fmax(kept->latest, value);
    return cw_fmax(kept->earlier, kept->latest);
}

/* How far beyond each limit the pack is. A recording never saw the offers. */
static void measure(cw_pack_state *state, const cw_pack_view *now, const cw_evidence *evidence,
                    cw_real excess[CW_PACK_LIMITS]) {
    const cw_real *last = evidence->last_outputs;
    const cw_real *set = evidence->parameters;
    const cw_real low_V = cw_fmin(spec->even_V.lower, state->limiter.mean_V);
    const cw_real heater_A = last[CW_OUTPUT_HEATER_DUTY] * spec->heater_W / low_V;
    const cw_real asked_A = last[CW_OUTPUT_CHARGER_CURRENT_A] + last[CW_OUTPUT_HEATER_CURRENT_A];
    const cw_real offered_A[] = {cw_fmax(last[CW_OUTPUT_CHARGE_LIMIT_2S_A], asked_A),
                                 last[CW_OUTPUT_DISCHARGE_LIMIT_2S_A] + heater_A};
    const cw_real rated_A[] = {set[CW_PARAMETER_CHARGE_MAX_A], set[CW_PARAMETER_DISCHARGE_MAX_A]};
    for (int side = CW_CHARGE; side <= CW_DISCHARGE; side++) {
        const cw_real allowed_A =
            lately(&state->offered[side], offered_A[side], spec->follow_s[side]);
        const cw_real flows_A = side == CW_CHARGE ? now->current_A : -now->current_A;
        excess[CW_OVER_CHARGE_A + side] =
            (flows_A - OBEYS_WITHIN * (evidence->recorded ? rated_A[side] : allowed_A)) /
            spec->one_C;
    }
    excess[CW_OVER_V] = now->cell_V.upper - set[CW_PARAMETER_VOLTAGE_MAX_V];
    excess[CW_UNDER_V] = set[CW_PARAMETER_VOLTAGE_MIN_V] - now->cell_V.lower;
    excess[CW_OVER_DEGC] = now->temp_degC.upper - set[CW_PARAMETER_TEMP_MAX_DEGC];
}

/* The contactors stay open until `recovery_s` after the last call. */
static void open_for_now(cw_pack_state *state, cw_diagnosis diagnosis) {
    if (state->open_s == 0) {
        state->cause = diagnosis;
        state->openings++;
    }
    state->open_s = spec->tiers[CW_OVER_DEGC].recovery_s + CW_SAMPLE_TIME_S;
    state->closed_s = 0;
}

/* A cell that rests beyond a voltage limit must still be brought back, so that opens the contactors
 * only under a current that leads further. Returns whether the limit is derated. */
static bool check_limit(cw_pack_state *state, int limit, cw_real excess, cw_real rate,
                        cw_finding *finding) {
    static const struct {
        cw_diagnosis diagnosis;
        bool clears; /* by itself, once its cause has gone */
    } limits[CW_PACK_LIMITS] = {
        [CW_OVER_V] = {CW_DIAGNOSIS_OVER_VOLTAGE, false},
        [CW_UNDER_V] = {CW_DIAGNOSIS_UNDER_VOLTAGE, true},
        [CW_OVER_DEGC] = {CW_DIAGNOSIS_OVER_TEMPERATURE, true},
        [CW_OVER_CHARGE_A] = {CW_DIAGNOSIS_CHARGE_OVER_CURRENT, false},
        [CW_OVER_DISCHARGE_A] = {CW_DIAGNOSIS_DISCHARGE_OVER_CURRENT, false},
    };
    const cw_tiers_spec *tiers = &spec->tiers[limit];
    const cw_diagnosis diagnosis = limits[limit].diagnosis;
    const bool is_far = excess > (limit == CW_OVER_V ? FAR_ABOVE_V : FAR_BELOW_V);
    const bool worsens = limit == CW_OVER_V    ? rate > FLOWS_RATE || is_far
                         : limit == CW_UNDER_V ? rate < -FLOWS_RATE || is_far
                                               : true;
    cw_finding own = {CW_TIER_NONE, diagnosis};
    bool derated = state->tiers[limit].derated_s > 0;
    bool opens = false;
    if (!isnan(excess)) {
        derated = cw_check_tiers(&state->tiers[limit], tiers, excess, diagnosis, &own);
        opens = cw_lasts(&state->warned[limit], worsens && excess > tiers->beyond[0],
                         spec->longest_warning_s) ||
                (own.tier == CW_TIER_TRIP && worsens);
    }
    const bool stays_hot = limit == CW_OVER_DEGC && state->open_s > 0 &&
                           state->cause == diagnosis && excess > -COOLED_K;
    if (opens && !limits[limit].clears) {
        cw_note(finding, CW_TIER_TRIP, diagnosis);
    } else if (opens || stays_hot) {
        open_for_now(state, diagnosis);
    } else {
        cw_note(finding, derated || own.tier == CW_TIER_TRIP ? CW_TIER_DERATE : own.tier,
                diagnosis);
    }
    return derated;
}

/* Whatever the law asks, the second main contactor closes only on a link that has been charged. */
static void switch_contactors(cw_pack_state *state, const cw_pack_view *now,
                              const cw_evidence *evidence, cw_real *outputs, cw_finding *finding) {
    const cw_real *last = evidence->last_outputs;
    const bool was_closed =
        last[CW_OUTPUT_NEGATIVE_CONTACTOR] > 0 && last[CW_OUTPUT_POSITIVE_CONTACTOR] > 0;
    const cw_real share = now->link_share;
    const bool is_apart = was_closed && cw_abs(share - 1) > 1 - PRECHARGED_SHARE;
    if (cw_lasts(&state->link_apart, is_apart, spec->sensor_delay_s + (cw_real)spec->refresh - 1)) {
        cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_LINK_MISMATCH);
    }
    for (int i = CW_OUTPUT_NEGATIVE_CONTACTOR; i <= CW_OUTPUT_POSITIVE_CONTACTOR; i++) {
        outputs[i] = outputs[i] >= CW_REAL(0.5) && !state->cuts_off;
    }
    const bool is_charged = last[CW_OUTPUT_NEGATIVE_CONTACTOR] > 0 && share > PRECHARGED_SHARE;
    if (!was_closed && !is_charged && !evidence->recorded) {
        outputs[CW_OUTPUT_POSITIVE_CONTACTOR] = 0;
    }
}

/* The charger is asked for the heater's current too. If the cells get that, the heater is broken.
 */
static void guard_heater(cw_pack_state *state, const cw_pack_view *now, const cw_evidence *evidence,
                         bool is_barred, cw_real *outputs) {
    const cw_real *last = evidence->last_outputs;
    const cw_real cells_A =
        lately(&state->for_the_cells, last[CW_OUTPUT_CHARGER_CURRENT_A], spec->follow_s[CW_CHARGE]);
    const cw_real asked_A = last[CW_OUTPUT_HEATER_CURRENT_A];
    const bool is_unused =
        asked_A > 0 && !evidence->recorded &&
        now->current_A > OBEYS_WITHIN * cells_A + cw_fmax(asked_A / 4, FLOWS_RATE * spec->one_C);
    state->heater_failed |= cw_lasts(&state->heater_unused, is_unused, spec->sensor_delay_s);
    const cw_real warmest_degC = evidence->parameters[CW_PARAMETER_CHARGE_TEMP_MAX_DEGC] - COOLED_K;
    if (is_barred || state->heater_failed || !(state->limiter.hottest_degC < warmest_degC)) {
        outputs[CW_OUTPUT_HEATER_DUTY] = 0;
    }
    const cw_real drawn_A = outputs[CW_OUTPUT_HEATER_DUTY] * spec->heater_W / state->limiter.mean_V;
    outputs[CW_OUTPUT_HEATER_CURRENT_A] =
        cw_fmin(outputs[CW_OUTPUT_HEATER_CURRENT_A], cw_fmax(drawn_A, 0));
}

void cw_pack_begin(cw_pack_state *state) {
    state->openings = 0;
    state->open_s = 0;
    state->cuts_off = false;
    (void)memset(state->warned, 0, sizeof state->warned);
    cw_pack_interrupt(state);
}

void cw_pack_interrupt(cw_pack_state *state) {
    state->heater_failed = false;
    cw_pack_sensors_interrupt(&state->sensors);
    cw_pack_limiter_interrupt(&state->limiter);
}

cw_real cw_pack_protect(cw_pack_state *state, const cw_evidence *evidence, cw_real *outputs,
                        cw_finding *finding) {
    bool is_lost;
    const cw_pack_view now = view_of(evidence, &is_lost);
    const cw_real rate = now.current_A / spec->one_C;
    state->open_s = cw_fmax(state->open_s - CW_SAMPLE_TIME_S, 0);
    state->closed_s = cw_fmin(state->closed_s + CW_SAMPLE_TIME_S, FORGETS_S);
    state->openings = state->closed_s < FORGETS_S ? state->openings : 0u;

    const cw_diagnosis unread =
        evidence->wire_open ? CW_DIAGNOSIS_SENSE_WIRE_OPEN : CW_DIAGNOSIS_READING_LOST;
    const bool is_blind = is_lost || evidence->wire_open;
    if (cw_lasts(&state->blind, is_blind, spec->sensor_delay_s) ||
        (is_blind && state->open_s > 0)) {
        open_for_now(state, unread);
    }
    const bool is_doubted = cw_pack_check_sensors(&state->sensors, &now, evidence, finding);
    cw_real excess[CW_PACK_LIMITS];
    bool derated[CW_PACK_LIMITS];
    measure(state, &now, evidence, excess);
    for (int limit = 0; limit < CW_PACK_LIMITS; limit++) {
        /* A reading that has jumped either comes back or trips as a sensor's fault. */
        const bool counts = !is_doubted || limit == CW_OVER_DEGC;
        derated[limit] = check_limit(state, limit, counts ? excess[limit] : NAN, rate, finding);
    }
    cw_note(finding, is_blind ? CW_TIER_WARN : CW_TIER_NONE, unread);
    state->cuts_off = state->open_s > 0;
    if (state->cuts_off && finding->tier != CW_TIER_TRIP) {
        const bool recurs = state->openings >= MOST_OPENINGS;
        *finding = (cw_finding){recurs ? CW_TIER_TRIP : CW_TIER_DERATE, state->cause};
    }

    const bool stops = state->cuts_off || derated[CW_OVER_DEGC];
    const bool bars[] = {stops || derated[CW_OVER_V], stops || derated[CW_UNDER_V]};
    cw_real most_A[] = {evidence->parameters[CW_PARAMETER_CHARGE_MAX_A],
                        evidence->parameters[CW_PARAMETER_DISCHARGE_MAX_A]};
    for (int side = CW_CHARGE; side <= CW_DISCHARGE; side++) {
        most_A[side] *= bars[side] ? 0 : derated[CW_OVER_CHARGE_A + side] ? spec->derated_share : 1;
    }
    if (derated[CW_UNDER_V]) {
        most_A[CW_CHARGE] = cw_fmin(most_A[CW_CHARGE], spec->trickle_A);
    }
    cw_note(finding, state->heater_failed ? CW_TIER_DERATE : CW_TIER_NONE,
            CW_DIAGNOSIS_HEATER_FAILED);
    cw_pack_limit(&state->limiter, &now, evidence, most_A, outputs, finding);
    switch_contactors(state, &now, evidence, outputs, finding);
    guard_heater(state, &now, evidence, bars[CW_DISCHARGE], outputs);
#ifdef CW_FIRST_BLEED
    const bool may_bleed = !stops && !is_blind && cw_abs(rate) < BLEEDS_BELOW_RATE;
    cw_limit_bleeds(evidence, CW_FIRST_VOLTAGE, may_bleed ? spec->even_V.lower : INFINITY,
                    spec->most_bleeding, &outputs[CW_FIRST_BLEED]);
#endif
    if (state->cuts_off || finding->tier == CW_TIER_TRIP) {
        outputs[CW_OUTPUT_STATE] = (cw_real)CW_STATE_FAULT;
        outputs[CW_OUTPUT_CHARGE_VOLTAGE_V] = 0;
    }
    return -cw_fmax(excess[CW_OVER_V], excess[CW_UNDER_V]);
}
