#include "checks.h"

#include <math.h>

#define MARGIN_DEVIATIONS 2.0
#define MARGIN_NOISES 0.5
#define JUMP_DEVIATIONS 5.0
#define RETURNED_SHARE 0.6 /* of the gate: a reading must come well back to be believed again */
#define BLIND_JUMPS 1.5    /* a standing reading is tested once the forecast is this unsure */
#define LEAST_REPEATS 3u
#define BLIND_REPEATS 8u

enum { WARN, DERATE, TRIP };

void cw_note(cw_finding *finding, cw_tier tier, cw_diagnosis diagnosis) {
    if (tier > finding->tier) {
        *finding = (cw_finding){tier, diagnosis};
    }
}

double cw_reading(const cw_evidence *evidence, int index) {
    return index == CW_ABSENT ? NAN : evidence->readings[index];
}

bool cw_lasts(uint32_t *samples, bool condition, double delay_s) {
    *samples = condition ? *samples + 1u : 0u;
    return condition && (*samples - 1u) * CW_SAMPLE_TIME_S >= delay_s;
}

bool cw_suspect(uint32_t *samples, bool implausible, double delay_s, cw_diagnosis diagnosis,
                cw_finding *finding) {
    if (cw_lasts(samples, implausible, delay_s)) {
        cw_note(finding, CW_TIER_TRIP, diagnosis);
    } else if (implausible) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_IN_DOUBT);
    }
    return implausible;
}

bool cw_check_tiers(cw_tiers *tiers, const cw_tiers_spec *spec, double excess,
                    cw_diagnosis diagnosis, cw_finding *finding) {
    bool reached[3];
    for (int i = WARN; i <= TRIP; i++) {
        reached[i] = cw_lasts(&tiers->samples[i], excess > spec->beyond[i], spec->delay_s[i]);
    }
    tiers->derated_s = reached[DERATE] ? spec->recovery_s + CW_SAMPLE_TIME_S
                                       : fmax(tiers->derated_s - CW_SAMPLE_TIME_S, 0);
    const bool derated = tiers->derated_s > 0;
    cw_note(finding, reached[WARN] ? CW_TIER_WARN : CW_TIER_NONE, diagnosis);
    cw_note(finding, derated ? CW_TIER_DERATE : CW_TIER_NONE, diagnosis);
    cw_note(finding, reached[TRIP] ? CW_TIER_TRIP : CW_TIER_NONE, diagnosis);
    return derated;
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

/* A steady plant gives a constant reading too, so standing proves nothing. Withholding the command
 * does: a working sensor must answer that. */
static bool needs_test(cw_watch *watch, const cw_watch_spec *spec, double error, double answer_s) {
    if (watch->repeats < LEAST_REPEATS || watch->tested > 0u) {
        return watch->repeats >= LEAST_REPEATS;
    }
    watch->answer_s = answer_s;
    const bool blind = watch->repeats >= BLIND_REPEATS &&
                       sqrt(watch->tracker.covariance[0][0]) > BLIND_JUMPS * spec->jump;
    return isfinite(answer_s) && (fabs(error) > spec->standing || blind);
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

cw_leeway cw_watch_reading(cw_watch *watch, const cw_watch_spec *spec, const cw_move *move,
                           double reading, double answer_s, cw_finding *finding) {
    cw_tracker_advance(&watch->tracker, &spec->tracker, move);
    if (isnan(reading)) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_LOST);
        return CW_WITHHELD;
    }
    if (isnan(watch->reading)) {
        cw_tracker_anchor(&watch->tracker, &spec->tracker, reading);
        watch->reading = reading;
        return CW_FREE;
    }
    watch->repeats = reading == watch->reading ? watch->repeats + 1u : 0u;
    watch->reading = reading;
    const double error = reading - watch->tracker.state[0];

    const bool off_course = is_off_course(watch, spec, error);
    const bool tested = !off_course && needs_test(watch, spec, error, answer_s);
    cw_suspect(&watch->off_course, off_course, spec->delay_s, spec->jumped, finding);
    cw_suspect(&watch->tested, tested, watch->answer_s + spec->delay_s, spec->stuck, finding);
    if (off_course || tested) {
        return tested ? CW_WITHHELD : CW_NO_FURTHER;
    }
    /* Learning from a stuck reading would teach the tracker that nothing moves it. */
    if (watch->repeats == 0u || !isfinite(answer_s)) {
        cw_tracker_correct(&watch->tracker, &spec->tracker, reading);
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

bool cw_stays_in_corridor(cw_range *corridor, cw_range change, double reading, double tolerance) {
    corridor->lower += change.lower;
    corridor->upper += change.upper;
    if (reading < corridor->lower - tolerance || reading > corridor->upper + tolerance) {
        return false;
    }
    /* These pass over a reading that is NaN. */
    corridor->lower = fmax(corridor->lower, reading - tolerance);
    corridor->upper = fmin(corridor->upper, reading + tolerance);
    return true;
}
