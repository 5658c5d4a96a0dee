#include "watch.h"

#include <math.h>
#include <string.h>

#define MARGIN_DEVIATIONS 2.0
#define MARGIN_NOISES 0.5
#define JUMP_DEVIATIONS 5.0
#define RETURNED_SHARE 0.6 /* of the gate: a reading must come well back to be believed again */
#define LEAST_REPEATS 3u
#define BLIND_REPEATS 8u
#define BLIND_JUMPS 1.5  /* a frozen reading is also tested once the forecast is this unsure */
#define NOISY_SHARE 0.3  /* of the stated noise; a cleaner reading cannot hide that it stands */
#define TEST_ANSWERS 3.0 /* a change of load may cancel the answer for a while */

static void begin_standing(cw_watch *watch, double at) {
    watch->standing.at = at;
    watch->standing.expected = at;
    watch->standing.samples = 0;
    memcpy(watch->standing.gains, watch->tracker.state + 1, sizeof watch->standing.gains);
}

void cw_watch_reset(cw_watch *watch, const cw_watch_spec *spec) {
    *watch = (cw_watch){.reading = NAN};
    cw_tracker_reset(&watch->tracker, &spec->tracker);
}

/* A gap does not clear a sensor that is already in doubt. */
void cw_watch_interrupt(cw_watch *watch) {
    if (watch->off_course == 0u && watch->tested == 0u) {
        watch->reading = NAN;
    }
}

void cw_watch_excuse_standing(cw_watch *watch) {
    if (watch->tested == 0u) {
        begin_standing(watch, watch->tracker.state[0]);
    }
}

/* The gate stays as it was at the jump, or the growing doubt would soon let the reading back in. */
static bool is_off_course(cw_watch *watch, const cw_watch_spec *spec, double error) {
    if (watch->off_course > 0u) {
        return fabs(error) > RETURNED_SHARE * watch->gate;
    }
    const double noise = spec->tracker.noise;
    const double deviation = sqrt(watch->tracker.covariance[0][0] + noise * noise);
    watch->gate = fmax(spec->jump, JUMP_DEVIATIONS * deviation);
    return watch->repeats == 0u && fabs(error) > watch->gate;
}

/* A reading that repeats exactly, while the forecast goes on without it. */
static bool seems_frozen(const cw_watch *watch, const cw_watch_spec *spec, double error) {
    const double deviation = sqrt(watch->tracker.covariance[0][0]);
    return (watch->repeats >= LEAST_REPEATS && fabs(error) > spec->frozen) ||
           (watch->repeats >= BLIND_REPEATS && deviation > BLIND_JUMPS * spec->jump);
}

/* A reading with nothing but noise, as of a sensor that has come off. The tracker learns from it
 * that nothing moves the signal, so the older gains judge. */
static bool seems_detached(const cw_watch *watch, const cw_watch_spec *spec) {
    const double missed = watch->standing.expected - watch->reading;
    const bool noisy = watch->repeats > 0u ||
                       sqrt(watch->tracker.noise_variance) > NOISY_SHARE * spec->tracker.noise;
    return noisy && (missed > spec->hidden.upper || missed < spec->hidden.lower);
}

/* A steady plant gives a constant reading too, so standing proves nothing. Withholding the command
 * does: a working sensor must answer that. */
static cw_leeway go_on_testing(cw_watch *watch, const cw_watch_spec *spec, cw_finding *finding) {
    if (cw_lasts(&watch->tested, true, watch->test_s)) {
        cw_note(finding, CW_TIER_TRIP, spec->stuck);
    }
    cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_SENSOR_TEST);
    return CW_WITHHELD;
}

cw_leeway cw_watch_reading(cw_watch *watch, const cw_watch_spec *spec, const cw_move *move,
                           double reading, double answer_s, cw_finding *finding) {
    cw_tracker_advance(&watch->tracker, &spec->tracker, move);
    for (int i = 0; i < CW_GAINS; i++) {
        const double gain = watch->standing.gains[i];
        watch->standing.expected +=
            (i == CW_GAINS - 1 ? fmax(gain, spec->least_gain) : gain) * move->causes[i];
    }
    if (isnan(reading)) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_LOST);
        return CW_WITHHELD;
    }
    const bool moved =
        fabs(reading - watch->standing.at) > CW_ANSWER_NOISES / 2 * spec->tracker.noise;
    const bool afresh = isnan(watch->reading) || (watch->tested > 0u && moved);
    watch->repeats = reading == watch->reading ? watch->repeats + 1u : 0u;
    watch->reading = reading;
    if (afresh) {
        cw_tracker_anchor(&watch->tracker, &spec->tracker, reading);
        begin_standing(watch, reading);
        watch->tested = 0;
        return CW_FREE;
    }
    if (watch->tested > 0u) {
        return go_on_testing(watch, spec, finding);
    }

    const double error = reading - watch->tracker.state[0];
    if (cw_suspect(&watch->off_course, is_off_course(watch, spec, error), spec->delay_s,
                   spec->jumped, finding)) {
        return CW_NO_FURTHER;
    }
    /* Until the command has had time to show, there is nothing for withholding it to undo. */
    const bool frozen =
        watch->repeats * CW_SAMPLE_TIME_S >= answer_s / 2 && seems_frozen(watch, spec, error);
    const bool detached = !moved && watch->standing.samples * CW_SAMPLE_TIME_S >= answer_s &&
                          seems_detached(watch, spec);
    if (frozen || detached) {
        begin_standing(watch, frozen ? reading : watch->tracker.state[0]);
        watch->test_s = TEST_ANSWERS * answer_s + spec->delay_s;
        return go_on_testing(watch, spec, finding);
    }
    /* Learning from a frozen reading would blind the limiter. */
    if (watch->repeats == 0u || !isfinite(answer_s)) {
        cw_tracker_correct(&watch->tracker, &spec->tracker, reading);
    }
    watch->standing.samples++;
    if (moved) {
        begin_standing(watch, watch->tracker.state[0]);
    }
    return CW_FREE;
}

cw_range cw_watch_reach(const cw_watch *watch, const cw_move *move) {
    const cw_forecast forecast = cw_tracker_forecast(&watch->tracker, move);
    const double margin = MARGIN_DEVIATIONS * forecast.deviation +
                          MARGIN_NOISES * sqrt(watch->tracker.noise_variance);
    const double error = watch->reading - watch->tracker.state[0];
    return (cw_range){forecast.mean + fmin(error, 0) - margin,
                      forecast.mean + fmax(error, 0) + margin};
}

double cw_within_leeway(double command, double last_command, cw_leeway leeway) {
    if (leeway == CW_NO_FURTHER) {
        return cw_clamp(command, (cw_range){fmin(last_command, 0), fmax(last_command, 0)});
    }
    return leeway == CW_FREE ? command : 0;
}
