#include "checks.h"

#include <math.h>

enum { WARN, DERATE, TRIP };

void cw_note(cw_finding *finding, cw_tier tier, cw_diagnosis diagnosis) {
    if (tier > finding->tier) {
        *finding = (cw_finding){tier, diagnosis};
    }
}

cw_real cw_reading(const cw_evidence *evidence, int index) {
    return index == CW_ABSENT ? NAN : evidence->readings[index];
}

cw_real cw_cell_V(const cw_evidence *evidence, int first, int cell) {
    return evidence->readings[first + cell];
}

cw_real cw_cell_degC(const cw_evidence *evidence, int first, int cell) {
    return first == CW_ABSENT ? NAN : evidence->readings[first + cell / CW_CELLS_PER_SENSOR];
}

bool cw_lasts(uint32_t *samples, bool condition, cw_real delay_s) {
    *samples = condition ? *samples + 1u : 0u;
    return condition && (*samples - 1u) * CW_SAMPLE_TIME_S >= delay_s;
}

bool cw_suspect(uint32_t *samples, bool implausible, cw_real delay_s, cw_diagnosis diagnosis,
                cw_finding *finding) {
    if (cw_lasts(samples, implausible, delay_s)) {
        cw_note(finding, CW_TIER_TRIP, diagnosis);
    } else if (implausible) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_IN_DOUBT);
    }
    return implausible;
}

bool cw_check_tiers(cw_tiers *tiers, const cw_tiers_spec *spec, cw_real excess,
                    cw_diagnosis diagnosis, cw_finding *finding) {
    bool reached[3];
    for (int i = WARN; i <= TRIP; i++) {
        reached[i] = cw_lasts(&tiers->samples[i], excess > spec->beyond[i], spec->delay_s[i]);
    }
    tiers->derated_s = reached[DERATE] ? spec->recovery_s + CW_SAMPLE_TIME_S
                                       : cw_fmax(tiers->derated_s - CW_SAMPLE_TIME_S, 0);
    const bool derated = tiers->derated_s > 0;
    cw_note(finding, reached[WARN] ? CW_TIER_WARN : CW_TIER_NONE, diagnosis);
    cw_note(finding, derated ? CW_TIER_DERATE : CW_TIER_NONE, diagnosis);
    cw_note(finding, reached[TRIP] ? CW_TIER_TRIP : CW_TIER_NONE, diagnosis);
    return derated;
}

void cw_limit_bleeds(const cw_evidence *evidence, int first, cw_real lowest_V, cw_real most,
                     cw_real *duties) {
    cw_real switched_on = 0;
    for (int place = 0; place < CW_CELLS; place++) {
        duties[place] = cw_cell_V(evidence, first, place) > lowest_V ? duties[place] : 0;
        switched_on += duties[place];
    }
    for (int place = 0; place < CW_CELLS && switched_on > most; place++) {
        duties[place] *= most / switched_on;
    }
}

bool cw_stays_in_corridor(cw_corridor *corridor, cw_range change, cw_real reading,
                          cw_real tolerance) {
    cw_count(&corridor->lower, change.lower);
    cw_count(&corridor->upper, change.upper);
    if (reading < corridor->lower.total - tolerance ||
        reading > corridor->upper.total + tolerance) {
        return false;
    }
    /* These pass over a reading that is NaN. */
    if (reading - tolerance > corridor->lower.total) {
        corridor->lower = (cw_counter){reading - tolerance, 0};
    }
    if (reading + tolerance < corridor->upper.total) {
        corridor->upper = (cw_counter){reading + tolerance, 0};
    }
    return true;
}
