/* Protection of a battery from its heater and cooler. The load heats it too, so keeping a limit
 * can take more than switching off: the limiter may reverse the command. */
#include "heater.h"

#include <math.h>

#define WANDER_S CW_REAL(3600.0)
#define LAG_DOUBT_SHARE CW_REAL(0.5) /* of a sample's heat, which may arrive in another sample */
#define QUICK_TEST_S CW_REAL(400.0)
#define BELIEVED_K CW_REAL(5.0)
#define SMOOTHED_SAMPLES CW_REAL(8.0)
#define ALIVE_NOISES CW_REAL(2.0)
#define HALVINGS 12

enum { HEATER, LOAD, COOLING, AMBIENT }; /* the causes of a change of temperature */

static const cw_heater_spec *const spec = &cw_heater;

static cw_move temperature_move(const cw_heater_state *state, cw_real heat_W, cw_real load_A2,
                                cw_real duration_s) {
    const cw_range *gains = spec->watch.tracker.gains;
    const cw_real risen_K = state->watch.tracker.state[0] - state->first_degC;
    const cw_real lagging_K = LAG_DOUBT_SHARE * spec->warming_K_J.upper * heat_W * CW_SAMPLE_TIME_S;
    cw_move move = {.causes = {[HEATER] = heat_W * duration_s,
                               [LOAD] = load_A2 * duration_s,
                               [COOLING] = isnan(risen_K) ? 0 : risen_K * duration_s,
                               [AMBIENT] = duration_s},
                    .unexplained = lagging_K * lagging_K};
    for (int i = 0; i < CW_GAINS; i++) {
        const cw_real deviation = (gains[i].upper - gains[i].lower) / 4;
        move.wander[i] = i == AMBIENT ? deviation * deviation * duration_s / WANDER_S : 0;
    }
    return move;
}

/* The heat balance, with every unknown at its worst. An unknown load or ambient allows anything. */
static bool ignores_heat(cw_heater_state *state, cw_real temp_degC, cw_real ambient_degC,
                         cw_real heat_W) {
    const cw_real weak_K_s = heat_W * spec->warming_K_J.lower;
    const cw_real strong_K_s = heat_W * spec->warming_K_J.upper;
    const cw_real drawn_K_s = spec->loss_per_s * (ambient_degC - temp_degC);
    const cw_real load_K_s = spec->load_K_A2s * state->load_A * state->load_A;
    cw_range change = {(cw_fmin(weak_K_s, strong_K_s) + cw_fmin(drawn_K_s, 0)) * CW_SAMPLE_TIME_S,
                       (cw_fmax(weak_K_s, strong_K_s) + cw_fmax(drawn_K_s, 0) + load_K_s) *
                           CW_SAMPLE_TIME_S};
    if (isnan(drawn_K_s + load_K_s)) {
        change = (cw_range){-INFINITY, INFINITY};
    }
    return !cw_stays_in_corridor(&state->corridor, change, temp_degC, spec->lag_K);
}

/* A small command takes long to test, and is what holds a pack at its reference. So a reading that
 * stands is believed until such a command has added up. */
static cw_real answer_s(const cw_heater_state *state, cw_real heat_W) {
    const cw_real least_K_s = spec->warming_K_J.lower * cw_abs(heat_W);
    const cw_real test_s = CW_ANSWER_NOISES * spec->watch.tracker.noise / least_K_s;
    const cw_real added_K = least_K_s * state->watch.standing.samples * CW_SAMPLE_TIME_S;
    return test_s < QUICK_TEST_S || added_K > BELIEVED_K ? test_s : INFINITY;
}

/* Tight control keeps a reading within its noise, but a live sensor's mean still wanders. */
static void excuse_wandering(cw_heater_state *state, cw_real temp_degC) {
    if (!isnan(temp_degC)) {
        const cw_real before_degC = isnan(state->smooth_degC) ? temp_degC : state->smooth_degC;
        state->smooth_degC = before_degC + (temp_degC - before_degC) / SMOOTHED_SAMPLES;
    }
    if (cw_abs(state->smooth_degC - state->stood_degC) > ALIVE_NOISES * spec->watch.tracker.noise &&
        state->watch.repeats == 0u) {
        cw_watch_excuse_standing(&state->watch);
    }
    if (state->watch.standing.samples == 0u) {
        state->stood_degC = state->smooth_degC;
    }
}

static cw_leeway check_readings(cw_heater_state *state, const cw_evidence *evidence,
                                cw_finding *finding) {
    const cw_real heat_W = evidence->last_outputs[spec->command];
    const cw_real temp_degC = cw_reading(evidence, spec->temperature);
    if (spec->past_load != CW_ABSENT) {
        state->load_A = cw_reading(evidence, spec->past_load);
    }
    const cw_real load_A2 =
        isnan(state->load_A) ? state->usual_load_A2 : state->load_A * state->load_A;
    const cw_move move = temperature_move(state, heat_W, load_A2, CW_SAMPLE_TIME_S);
    state->first_degC = isnan(state->first_degC) ? temp_degC : state->first_degC;
    state->usual_load_A2 += (load_A2 - state->usual_load_A2) * CW_SAMPLE_TIME_S / spec->approach_s;

    const cw_leeway leeway = cw_watch_reading(&state->watch, &spec->watch, &move, temp_degC,
                                              answer_s(state, heat_W), finding);
    excuse_wandering(state, temp_degC);
    const bool ignored =
        ignores_heat(state, temp_degC, cw_reading(evidence, spec->ambient), heat_W);
    (void)cw_suspect(&state->unanswered, ignored, spec->watch.delay_s, CW_DIAGNOSIS_HEAT_UNANSWERED,
                     finding);
    if (spec->load != CW_ABSENT) {
        state->load_A = evidence->preview ? evidence->preview[spec->load] : NAN;
    }
    return ignored && leeway == CW_FREE ? CW_NO_FURTHER : leeway;
}

/* Only the direction that leads further out is derated. */
static cw_real apply_tiers(cw_heater_state *state, cw_real temp_degC, cw_real heat_W,
                           cw_finding *finding) {
    const cw_real above_K = temp_degC - spec->temp_degC.upper;
    const cw_real below_K = spec->temp_degC.lower - temp_degC;
    if (!cw_check_tiers(&state->tiers, &spec->tiers, cw_fmax(above_K, below_K),
                        CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding)) {
        return heat_W;
    }
    const cw_range range = cw_output_specs[spec->command].range;
    return above_K > below_K ? cw_fmin(heat_W, spec->derated_share * range.upper)
                             : cw_fmax(heat_W, spec->derated_share * range.lower);
}

/* `side` is 1 for the upper limit and -1 for the lower. */
static cw_real room_K(const cw_heater_state *state, cw_real heat_W, int side) {
    const cw_move move = temperature_move(state, heat_W, state->usual_load_A2, spec->approach_s);
    const cw_range reach = cw_watch_reach(&state->watch, &move);
    return side > 0 ? spec->temp_degC.upper - reach.upper : reach.lower - spec->temp_degC.lower;
}

/* Moves the command toward `retreat_W` until it keeps the limit, or gets there. */
static cw_real limit(const cw_heater_state *state, cw_real wanted_W, cw_real retreat_W, int side,
                     cw_finding *finding) {
    if (side * (wanted_W - retreat_W) <= 0 || room_K(state, wanted_W, side) >= 0) {
        return wanted_W;
    }
    for (int i = 0; i < HALVINGS; i++) {
        const cw_real middle_W = (retreat_W + wanted_W) / 2;
        *(room_K(state, middle_W, side) >= 0 ? &retreat_W : &wanted_W) = middle_W;
    }
    cw_note(finding, CW_TIER_LIMIT, CW_DIAGNOSIS_TEMPERATURE_LIMITED);
    return retreat_W;
}

/* No sensor sees the coolant, which at the slowest flow is furthest from the battery. */
static bool coolant_needs_flow(cw_real temp_degC, cw_real heat_W) {
    const cw_real coolant_degC = temp_degC + spec->coolant_lead_K_W * heat_W;
    return heat_W > 0 ? coolant_degC > spec->coolant_degC.upper
                      : heat_W < 0 && coolant_degC < spec->coolant_degC.lower;
}

void cw_heater_interrupt(cw_heater_state *state) {
    cw_watch_interrupt(&state->watch);
    state->corridor = state->unanswered > 0u ? state->corridor : CW_ANYWHERE;
}

void cw_heater_begin(cw_heater_state *state) {
    cw_watch_reset(&state->watch, &spec->watch);
    state->first_degC = NAN;
    state->smooth_degC = NAN;
    state->unanswered = 0;
    cw_heater_interrupt(state);
}

cw_real cw_heater_protect(cw_heater_state *state, const cw_evidence *evidence, cw_real *outputs,
                          cw_finding *finding) {
    const cw_real temp_degC = cw_reading(evidence, spec->temperature);
    /* Every check of a heater's readings rests on its commands. */
    if (evidence->recorded) {
        cw_heater_interrupt(state);
    }
    const cw_leeway leeway = check_readings(state, evidence, finding);
    const cw_real least_K = cw_fmin(room_K(state, outputs[spec->command], 1),
                                    room_K(state, outputs[spec->command], -1));
    cw_real heat_W =
        cw_within_leeway(outputs[spec->command], evidence->last_outputs[spec->command], leeway);
    heat_W = apply_tiers(state, temp_degC, heat_W, finding);
    /* A reading that is in doubt may stop the heater or the cooler, but never start one. */
    const cw_range range =
        leeway == CW_FREE ? cw_output_specs[spec->command].range : (cw_range){0, 0};
    heat_W = limit(state, heat_W, range.upper, -1, finding);
    heat_W = limit(state, heat_W, range.lower, 1, finding);

    const bool changed = heat_W != outputs[spec->command];
    outputs[spec->command] = heat_W;
    if (spec->pump != CW_ABSENT && (changed || coolant_needs_flow(temp_degC, heat_W))) {
        const cw_real full_flow = cw_output_specs[spec->pump].safe;
        if (!changed && outputs[spec->pump] != full_flow) {
            cw_note(finding, CW_TIER_LIMIT, CW_DIAGNOSIS_COOLANT_LIMITED);
        }
        outputs[spec->pump] = full_flow;
    }
    return least_K;
}
