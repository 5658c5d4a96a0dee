/* Protection of a battery from its heater and cooler. The load heats it too, so keeping a limit
 * can take more than switching off: the limiter may reverse the command. */
#include "heater.h"

#include <math.h>
#include <string.h>

#define WANDER_S CW_REAL(3600.0)
#define LAG_DOUBT_SHARE CW_REAL(0.5) /* of a sample's heat, which may arrive in another sample */
#define QUICK_TEST_S CW_REAL(400.0)
#define BELIEVED_K CW_REAL(5.0)
#define SMOOTHED_SAMPLES CW_REAL(8.0)
#define ALIVE_NOISES CW_REAL(2.0)
#define HALVINGS 12

enum { HEATER, LOAD, COOLING, AMBIENT }; /* the causes of a change of temperature */

static const cw_heater_spec *const spec = &cw_heater;

static struct {
    cw_watch watch;
    cw_tiers tiers;
    cw_corridor corridor;
    cw_real first_degC;
    cw_real load_A;        /* of the sample that has begun; NaN if unknown */
    cw_real usual_load_A2; /* its square, averaged over the approach */
    cw_real smooth_degC;   /* the reading, with most of its noise averaged out */
    cw_real stood_degC;    /* that, when the reading last moved */
    uint32_t unanswered;
} pack;

static cw_move temperature_move(cw_real heat_W, cw_real load_A2, cw_real duration_s) {
    const cw_range *gains = spec->watch.tracker.gains;
    const cw_real risen_K = pack.watch.tracker.state[0] - pack.first_degC;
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
static bool ignores_heat(cw_real temp_degC, cw_real ambient_degC, cw_real heat_W) {
    const cw_real weak_K_s = heat_W * spec->warming_K_J.lower;
    const cw_real strong_K_s = heat_W * spec->warming_K_J.upper;
    const cw_real drawn_K_s = spec->loss_per_s * (ambient_degC - temp_degC);
    const cw_real load_K_s = spec->load_K_A2s * pack.load_A * pack.load_A;
    cw_range change = {(cw_fmin(weak_K_s, strong_K_s) + cw_fmin(drawn_K_s, 0)) * CW_SAMPLE_TIME_S,
                       (cw_fmax(weak_K_s, strong_K_s) + cw_fmax(drawn_K_s, 0) + load_K_s) *
                           CW_SAMPLE_TIME_S};
    if (isnan(drawn_K_s + load_K_s)) {
        change = (cw_range){-INFINITY, INFINITY};
    }
    return !cw_stays_in_corridor(&pack.corridor, change, temp_degC, spec->lag_K);
}

/* A small command takes long to test, and is what holds a pack at its reference. So a reading that
 * stands is believed until such a command has added up. */
static cw_real answer_s(cw_real heat_W) {
    const cw_real least_K_s = spec->warming_K_J.lower * cw_abs(heat_W);
    const cw_real test_s = CW_ANSWER_NOISES * spec->watch.tracker.noise / least_K_s;
    const cw_real added_K = least_K_s * pack.watch.standing.samples * CW_SAMPLE_TIME_S;
    return test_s < QUICK_TEST_S || added_K > BELIEVED_K ? test_s : INFINITY;
}

/* Tight control keeps a reading within its noise, but a live sensor's mean still wanders. */
static void excuse_wandering(cw_real temp_degC) {
    if (!isnan(temp_degC)) {
        const cw_real before_degC = isnan(pack.smooth_degC) ? temp_degC : pack.smooth_degC;
        pack.smooth_degC = before_degC + (temp_degC - before_degC) / SMOOTHED_SAMPLES;
    }
    if (cw_abs(pack.smooth_degC - pack.stood_degC) > ALIVE_NOISES * spec->watch.tracker.noise &&
        pack.watch.repeats == 0u) {
        cw_watch_excuse_standing(&pack.watch);
    }
    if (pack.watch.standing.samples == 0u) {
        pack.stood_degC = pack.smooth_degC;
    }
}

static cw_leeway check_readings(const cw_evidence *evidence, cw_finding *finding) {
    const cw_real heat_W = evidence->last_outputs[spec->command];
    const cw_real temp_degC = cw_reading(evidence, spec->temperature);
    if (spec->past_load != CW_ABSENT) {
        pack.load_A = cw_reading(evidence, spec->past_load);
    }
    const cw_real load_A2 = isnan(pack.load_A) ? pack.usual_load_A2 : pack.load_A * pack.load_A;
    const cw_move move = temperature_move(heat_W, load_A2, CW_SAMPLE_TIME_S);
    pack.first_degC = isnan(pack.first_degC) ? temp_degC : pack.first_degC;
    pack.usual_load_A2 += (load_A2 - pack.usual_load_A2) * CW_SAMPLE_TIME_S / spec->approach_s;

    const cw_leeway leeway =
        cw_watch_reading(&pack.watch, &spec->watch, &move, temp_degC, answer_s(heat_W), finding);
    excuse_wandering(temp_degC);
    const bool ignored = ignores_heat(temp_degC, cw_reading(evidence, spec->ambient), heat_W);
    (void)cw_suspect(&pack.unanswered, ignored, spec->watch.delay_s, CW_DIAGNOSIS_HEAT_UNANSWERED,
                     finding);
    if (spec->load != CW_ABSENT) {
        pack.load_A = evidence->preview ? evidence->preview[spec->load] : NAN;
    }
    return ignored && leeway == CW_FREE ? CW_NO_FURTHER : leeway;
}

/* Only the direction that leads further out is derated. */
static cw_real apply_tiers(cw_real temp_degC, cw_real heat_W, cw_finding *finding) {
    const cw_real above_K = temp_degC - spec->temp_degC.upper;
    const cw_real below_K = spec->temp_degC.lower - temp_degC;
    if (!cw_check_tiers(&pack.tiers, &spec->tiers, cw_fmax(above_K, below_K),
                        CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding)) {
        return heat_W;
    }
    const cw_range range = cw_output_specs[spec->command].range;
    return above_K > below_K ? cw_fmin(heat_W, spec->derated_share * range.upper)
                             : cw_fmax(heat_W, spec->derated_share * range.lower);
}

/* `side` is 1 for the upper limit and -1 for the lower. */
static cw_real room_K(cw_real heat_W, int side) {
    const cw_move move = temperature_move(heat_W, pack.usual_load_A2, spec->approach_s);
    const cw_range reach = cw_watch_reach(&pack.watch, &move);
    return side > 0 ? spec->temp_degC.upper - reach.upper : reach.lower - spec->temp_degC.lower;
}

/* Moves the command toward `retreat_W` until it keeps the limit, or gets there. */
static cw_real limit(cw_real wanted_W, cw_real retreat_W, int side, cw_finding *finding) {
    if (side * (wanted_W - retreat_W) <= 0 || room_K(wanted_W, side) >= 0) {
        return wanted_W;
    }
    for (int i = 0; i < HALVINGS; i++) {
        const cw_real middle_W = (retreat_W + wanted_W) / 2;
        *(room_K(middle_W, side) >= 0 ? &retreat_W : &wanted_W) = middle_W;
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

void cw_protection_interrupt(void) {
    cw_watch_interrupt(&pack.watch);
    pack.corridor = pack.unanswered > 0u ? pack.corridor : CW_ANYWHERE;
}

void cw_protection_reset(void) {
    (void)memset(&pack, 0, sizeof pack);
    cw_watch_reset(&pack.watch, &spec->watch);
    pack.first_degC = NAN;
    pack.smooth_degC = NAN;
    cw_protection_interrupt();
}

void cw_protection_archive(cw_archive *archive) {
    cw_watch_archive(&pack.watch, archive);
    cw_tiers_archive(&pack.tiers, archive);
    cw_corridor_archive(&pack.corridor, archive);
    cw_archive_real(archive, &pack.first_degC);
    cw_archive_real(archive, &pack.load_A);
    cw_archive_real(archive, &pack.usual_load_A2);
    cw_archive_real(archive, &pack.smooth_degC);
    cw_archive_real(archive, &pack.stood_degC);
    cw_archive_count(archive, &pack.unanswered);
}

cw_finding cw_protect(const cw_evidence *evidence, cw_real *outputs, cw_real *room) {
    cw_finding finding = {CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    const cw_real temp_degC = cw_reading(evidence, spec->temperature);
    /* Every check of a heater's readings rests on its commands. */
    if (evidence->recorded) {
        cw_protection_interrupt();
    }
    const cw_leeway leeway = check_readings(evidence, &finding);
    *room = cw_fmin(room_K(outputs[spec->command], 1), room_K(outputs[spec->command], -1));
    cw_real heat_W =
        cw_within_leeway(outputs[spec->command], evidence->last_outputs[spec->command], leeway);
    heat_W = apply_tiers(temp_degC, heat_W, &finding);
    /* A reading that is in doubt may stop the heater or the cooler, but never start one. */
    const cw_range range =
        leeway == CW_FREE ? cw_output_specs[spec->command].range : (cw_range){0, 0};
    heat_W = limit(heat_W, range.upper, -1, &finding);
    heat_W = limit(heat_W, range.lower, 1, &finding);

    const bool changed = heat_W != outputs[spec->command];
    outputs[spec->command] = heat_W;
    if (spec->pump != CW_ABSENT && (changed || coolant_needs_flow(temp_degC, heat_W))) {
        const cw_real full_flow = cw_output_specs[spec->pump].safe;
        if (!changed && outputs[spec->pump] != full_flow) {
            cw_note(&finding, CW_TIER_LIMIT, CW_DIAGNOSIS_COOLANT_LIMITED);
        }
        outputs[spec->pump] = full_flow;
    }
    return finding;
}
