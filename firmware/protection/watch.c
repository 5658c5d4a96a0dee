#include "watch.h"

#include <math.h>
#include <string.h>

#define MARGIN_DEVIATIONS CW_REAL(2.0)
#define MARGIN_NOISES CW_REAL(0.5)
#define JUMP_DEVIATIONS CW_REAL(5.0)
#define RETURNED_SHARE                                                                             \
    CW_REAL(0.6) /* of the gate: a reading must come well back to be believed again */
#define LEAST_REPEATS 3u
#define BLIND_REPEATS 8u
#define BLIND_JUMPS                                                                                \
    CW_REAL(1.5) /* a frozen reading is also tested once the forecast is this unsure */
#define NOISY_SHARE                                                                                \
    CW_REAL(0.3) /* of the stated noise; a cleaner reading cannot hide that it stands */
#define TEST_ANSWERS CW_REAL(3.0) /* a change of load may cancel the answer for a while */

static void begin_standing(cw_watch *watch, cw_real at) {
    watch->standing.at = at;
    watch->standing.expected = at;
    watch->standing.samples = 0;
    (void)memcpy(watch->standing.gains, &watch->tracker.state[1], sizeof watch->standing.gains);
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
static bool is_off_course(cw_watch *watch, const cw_watch_spec *spec, cw_real error) {
    if (watch->off_course > 0u) {
        return cw_abs(error) > RETURNED_SHARE * watch->gate;
    }
    const cw_real noise = spec->tracker.noise;
    const cw_real deviation = cw_sqrt(watch->tracker.covariance[0][0] + noise * noise);
    watch->gate = cw_fmax(spec->jump, JUMP_DEVIATIONS * deviation);
    return watch->repeats == 0u && cw_abs(error) > watch->gate;
}

/* A reading that repeats exactly, while the forecast goes on without it. */
static bool seems_frozen(const cw_watch *watch, const cw_watch_spec *spec, cw_real error) {
    const cw_real deviation = cw_sqrt(watch->tracker.covariance[0][0]);
    return (watch->repeats >= LEAST_REPEATS && cw_abs(error) > spec->frozen) ||
           (watch->repeats >= BLIND_REPEATS && deviation > BLIND_JUMPS * spec->jump);
}

/* A reading with nothing but noise, as of a sensor that has come off. The tracker learns from it
 * that nothing moves the signal, so the older gains judge. */
static bool seems_detached(const cw_watch *watch, const cw_watch_spec *spec) {
    const cw_real missed = watch->standing.expected - watch->reading;
    const bool noisy = watch->repeats > 0u ||
                       cw_sqrt(watch->tracker.noise_variance) > NOISY_SHARE * spec->tracker.noise;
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
                           cw_real reading, cw_real answer_s, cw_finding *finding) {
    cw_tracker_advance(&watch->tracker, &spec->tracker, move);
    for (int i = 0; i < CW_GAINS; i++) {
        const cw_real gain = watch->standing.gains[i];
        watch->standing.expected +=
            (i == CW_GAINS - 1 ? cw_fmax(gain, spec->least_gain) : gain) * move->causes[i];
    }
    if (isnan(reading)) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_LOST);
        return CW_WITHHELD;
    }
    const bool moved =
        cw_abs(reading - watch->standing.at) > CW_ANSWER_NOISES / 2 * spec->tracker.noise;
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

    const cw_real error = reading - watch->tracker.state[0];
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
        watch->test_s = TEST_ANSWERS * answer_s + spec->delay_s + spec->follow_s;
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
    const cw_real margin = MARGIN_DEVIATIONS * forecast.deviation +
                           MARGIN_NOISES * cw_sqrt(watch->tracker.noise_variance);
    const cw_real error = watch->reading - watch->tracker.state[0];
    return (cw_range){forecast.mean + cw_fmin(error, 0) - margin,
                      forecast.mean + cw_fmax(error, 0) + margin};
}

cw_real cw_within_leeway(cw_real command, cw_real last_command, cw_leeway leeway) {
    if (leeway == CW_NO_FURTHER) {
        return cw_clamp(command, (cw_range){cw_fmin(last_command, 0), cw_fmax(last_command, 0)});
    }
    return leeway == CW_FREE ? command : 0;
}
