#include "tracker.h"

#include <math.h>
#include <string.h>

#define SIZE (1 + CW_GAINS)
#define DEVIATIONS_IN_RANGE CW_REAL(4.0)
#define LIKELY_DEVIATIONS CW_REAL(2.5)
#define NOISE_MEMORY_SAMPLES CW_REAL(12.0)
#define NOISE_SHARE CW_REAL(0.6)     /* of an error's variance; the rest is the forecast's own */
#define CLEANEST_SHARE CW_REAL(0.15) /* of the stated noise */

/* Rounding moves an entry of the covariance by a few epsilons of its two deviations' product.
 * Raising each variance by this share of itself outweighs all of that, so it stays positive. */
#define RAISED (4 * SIZE * CW_EPSILON)

static cw_real first_variance(cw_range gain) {
    const cw_real deviation = (gain.upper - gain.lower) / DEVIATIONS_IN_RANGE;
    return deviation * deviation;
}

void cw_tracker_reset(cw_tracker *tracker, const cw_tracker_spec *spec) {
    (void)memset(tracker, 0, sizeof *tracker);
    for (int i = 0; i < CW_GAINS; i++) {
        tracker->state[1 + i] = (spec->gains[i].lower + spec->gains[i].upper) / 2;
        tracker->covariance[1 + i][1 + i] = first_variance(spec->gains[i]);
    }
    tracker->noise_variance = spec->noise * spec->noise;
}

void cw_tracker_anchor(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading) {
    for (int i = 1; i < SIZE; i++) {
        tracker->covariance[0][i] = 0;
        tracker->covariance[i][0] = 0;
    }
    tracker->state[0] = reading;
    tracker->covariance[0][0] = spec->noise * spec->noise;
}

cw_range cw_tracker_gain(const cw_tracker *tracker, int cause) {
    const cw_real gain = tracker->state[1 + cause];
    const cw_real reach =
        DEVIATIONS_IN_RANGE / 2 * cw_sqrt(tracker->covariance[1 + cause][1 + cause]);
    return (cw_range){gain - reach, gain + reach};
}

/* Fills in the covariance of the level after `move` with each state before it. */
static cw_forecast project(const cw_tracker *tracker, const cw_move *move, cw_real shared[SIZE]) {
    for (int i = 0; i < SIZE; i++) {
        shared[i] = tracker->covariance[i][0];
        for (int j = 0; j < CW_GAINS; j++) {
            shared[i] += tracker->covariance[i][1 + j] * move->causes[j];
        }
    }
    cw_real mean = tracker->state[0];
    cw_real variance = shared[0] + move->unexplained;
    for (int j = 0; j < CW_GAINS; j++) {
        mean += tracker->state[1 + j] * move->causes[j];
        variance += shared[1 + j] * move->causes[j];
    }
    return (cw_forecast){mean, cw_sqrt(cw_fmax(variance, 0))};
}

cw_forecast cw_tracker_forecast(const cw_tracker *tracker, const cw_move *move) {
    cw_real shared[SIZE];
    return project(tracker, move, shared);
}

void cw_tracker_advance(cw_tracker *tracker, const cw_tracker_spec *spec, const cw_move *move) {
    cw_real shared[SIZE];
    const cw_forecast level = project(tracker, move, shared);
    cw_real uncancelled = tracker->covariance[0][0];
    for (int j = 0; j < CW_GAINS; j++) {
        uncancelled += tracker->covariance[1 + j][1 + j] * move->causes[j] * move->causes[j];
    }
    tracker->state[0] = level.mean;
    tracker->covariance[0][0] = level.deviation * level.deviation + RAISED * uncancelled;
    for (int i = 1; i < SIZE; i++) {
        tracker->covariance[0][i] = shared[i];
        tracker->covariance[i][0] = shared[i];
        /* A gain that is never exercised becomes no less known than it was at first. */
        const cw_real room = first_variance(spec->gains[i - 1]) - tracker->covariance[i][i];
        tracker->covariance[i][i] += cw_fmin(move->wander[i - 1], cw_fmax(room, 0));
    }
}

void cw_tracker_correct(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading) {
    const cw_real error = reading - tracker->state[0];
    const cw_real noisiest = spec->noise * spec->noise;
    const cw_real seen = NOISE_SHARE * error * error;
    const cw_real noise =
        tracker->noise_variance + (seen - tracker->noise_variance) / NOISE_MEMORY_SAMPLES;
    tracker->noise_variance =
        cw_clamp(noise, (cw_range){CLEANEST_SHARE * CLEANEST_SHARE * noisiest, noisiest});

    /* An error that the filter took for unlikely shows that its causes leave something out. The
     * level then follows the reading, or such errors would add up to a false jump. */
    const cw_real likely = error * error / (LIKELY_DEVIATIONS * LIKELY_DEVIATIONS);
    tracker->covariance[0][0] =
        cw_fmax(tracker->covariance[0][0], likely - tracker->noise_variance);

    cw_real shared[SIZE];
    (void)memcpy(shared, tracker->covariance[0], sizeof shared);
    const cw_real variance = shared[0] + tracker->noise_variance;
    for (int i = 0; i < SIZE; i++) {
        const cw_real before = tracker->covariance[i][i];
        const bool has_room = i == 0 || before <= first_variance(spec->gains[i - 1]);
        tracker->covariance[i][i] += has_room ? RAISED * before : 0;
        tracker->state[i] += shared[i] * error / variance;
        for (int j = 0; j < SIZE; j++) {
            tracker->covariance[i][j] -= shared[i] * shared[j] / variance;
        }
    }
}
