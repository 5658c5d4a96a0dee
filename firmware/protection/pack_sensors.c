/* Each reading is held against the others. One that is wrong for a sample is only reported, and one
 * that stays wrong trips. */
#include "pack.h"

#include <math.h>
#include <string.h>

#define STIR_FADES CW_REAL(0.5)   /* in a sample */
#define UNLIKE_SHARE CW_REAL(0.2) /* of their common move, by which cells may differ */
#define LINK_NOISES CW_REAL(2.0)  /* times those of a cell's reading */
#define STUCK_V CW_REAL(0.015)    /* a working sensor cannot miss this */
#define UNANSWERED_V CW_REAL(0.008)
#define MOVED_V CW_REAL(0.03)
#define SETTLES_S CW_REAL(30.0)
#define STANDS_S CW_REAL(10.0)
#define STUCK_K CW_REAL(1.5)
#define THERMOMETERS ((CW_CELLS + CW_CELLS_PER_SENSOR - 1) / CW_CELLS_PER_SENSOR)

static const cw_pack_spec *const spec = &cw_pack;

static bool is_even(cw_real voltage_V) {
    return voltage_V > spec->even_V.lower && voltage_V < spec->even_V.upper;
}

/* A false reading may have been believed, so each check keeps two that were. */
static void believe(cw_pair *kept, cw_real value) {
    *kept = (cw_pair){kept->last, value};
}

static bool is_off(cw_pair kept, cw_real value, cw_real gate) {
    return cw_abs(value - kept.earlier) > gate && cw_abs(value - kept.last) > gate;
}

static void suspect(uint32_t *samples, bool is_wrong, cw_diagnosis diagnosis, cw_finding *finding) {
    const bool lasts = cw_lasts(samples, is_wrong, spec->sensor_delay_s);
    cw_note(finding,
            lasts      ? CW_TIER_TRIP
            : is_wrong ? CW_TIER_WARN
                       : CW_TIER_NONE,
            lasts ? diagnosis : CW_DIAGNOSIS_READING_IN_DOUBT);
}

/* Cells that share a current move together. A single cell has the link to move with. */
static bool check_cells(cw_pack_sensors *seen, const cw_pack_view *now, const cw_evidence *evidence,
                        cw_finding *finding) {
    const bool was_even = is_even(seen->cell_V.lower) && is_even(seen->cell_V.upper);
    const cw_real unlike_V = UNLIKE_SHARE * cw_fmin(seen->stir_V, now->ohm * seen->stir_A) +
                             spec->joint_ohm * seen->stir_A;
    bool is_doubted = false;
    for (int place = 0; place < CW_CELLS; place++) {
        cw_pack_cell *cell = &seen->cells[place];
        const cw_real voltage_V = cw_cell_V(evidence, CW_FIRST_VOLTAGE, place);
#if CW_CELLS > 1
        const cw_real others_V = (CW_CELLS * now->mean_V - voltage_V) / (CW_CELLS - 1);
        const cw_real least_V = spec->voltage_jump_V;
#else
        const bool is_linked = evidence->last_outputs[CW_OUTPUT_POSITIVE_CONTACTOR] > 0;
        const cw_real others_V = is_linked ? now->link_V : NAN;
        const cw_real least_V = LINK_NOISES * spec->voltage_jump_V;
#endif
        const cw_real apart_V = voltage_V - others_V;
        const bool jumped = was_even && is_off(cell->apart_V, apart_V, least_V + unlike_V);
        suspect(&cell->jumped, jumped, CW_DIAGNOSIS_VOLTAGE_JUMPED, finding);
        if (!jumped) {
            believe(&cell->apart_V, apart_V);
        }
        is_doubted = is_doubted || jumped;

        /* The current counts too, since a whole front end may freeze. */
        const cw_real witness_V = others_V + spec->ohm.lower * now->current_A;
        const bool repeats = voltage_V == cell->last_V && was_even;
        if (!repeats) {
            believe(&cell->witness_V, witness_V);
        }
        cell->last_V = voltage_V;
        if (cw_lasts(&cell->stuck, repeats && is_off(cell->witness_V, witness_V, STUCK_V),
                     spec->sensor_delay_s + CW_SAMPLE_TIME_S)) {
            cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_VOLTAGE_STUCK);
        }
    }
    seen->cell_V = is_doubted ? seen->cell_V : now->cell_V;
    return is_doubted;
}

static bool is_unanswered(cw_real step_A, cw_real moved_V, cw_real spare_V) {
    const cw_real least_V = spec->ohm.lower * cw_abs(step_A);
    return least_V > spare_V && least_V - (step_A > 0 ? moved_V : -moved_V) > spare_V;
}

/* A step that the voltage does not answer is not the cells'. Nor is a reading that stands exactly
 * still while the voltage moves by more than earlier currents explain. */
static void check_current(cw_pack_sensors *seen, const cw_pack_view *now, cw_finding *finding) {
    const cw_pair before_A = seen->believed_A;
    const cw_pair before_V = seen->believed_V;
    const bool was_even = is_even(seen->cell_V.lower) && is_even(seen->cell_V.upper);
    const cw_real pending_V = now->ohm * cw_abs(before_A.last - seen->slow_A);
    const cw_real spare_V = UNANSWERED_V + UNLIKE_SHARE * pending_V;
    const bool jumped =
        was_even &&
        is_unanswered(now->current_A - before_A.last, now->mean_V - before_V.last, spare_V) &&
        is_unanswered(now->current_A - before_A.earlier, now->mean_V - before_V.earlier, spare_V);
    suspect(&seen->current_jumped, jumped, CW_DIAGNOSIS_CURRENT_JUMPED, finding);

    const bool stands = cw_lasts(&seen->current_repeats, now->current_A == seen->last_A, STANDS_S);
    const cw_real gate_V = MOVED_V + pending_V / 2;
    const cw_real moved_V = now->mean_V - seen->slow_V;
    if (stands) {
        seen->slow_V +=
            cw_clamp(moved_V, (cw_range){-gate_V, gate_V}) * CW_SAMPLE_TIME_S / STANDS_S;
    } else {
        seen->slow_V = cw_clamp(now->mean_V, (cw_range){cw_fmin(before_V.last, before_V.earlier),
                                                        cw_fmax(before_V.last, before_V.earlier)});
    }
    suspect(&seen->current_stuck, stands && was_even && cw_abs(moved_V) > gate_V,
            CW_DIAGNOSIS_CURRENT_STUCK, finding);
    if (!jumped) {
        const cw_real slow_A = isnan(seen->slow_A) ? now->current_A : seen->slow_A;
        seen->slow_A = slow_A + (now->current_A - slow_A) * CW_SAMPLE_TIME_S / SETTLES_S;
        believe(&seen->believed_A, now->current_A);
        believe(&seen->believed_V, now->mean_V);
    }
}

/* A thermometer is stuck if it stands exactly still while the least heat would have moved it. */
static void check_thermometers(cw_pack_sensors *seen, const cw_pack_view *now,
                               const cw_evidence *evidence, cw_finding *finding) {
    const cw_real heater_W = spec->heater_W * evidence->last_outputs[CW_OUTPUT_HEATER_DUTY];
    const cw_real losses_W =
        spec->ohm.upper / 3 * cw_fmax(seen->believed_A.last * seen->believed_A.earlier, 0);
    const cw_real heat_W = losses_W + (evidence->recorded ? 0 : heater_W / 2);
    seen->rise_K +=
        CW_SAMPLE_TIME_S * (heat_W / spec->heat_capacity_J_K - seen->rise_K / spec->cooling_s);
    for (int place = 0; place < THERMOMETERS && !isnan(now->temp_degC.lower); place++) {
        cw_pack_thermometer *own = &seen->thermometers[place];
        const cw_real temp_degC = evidence->readings[CW_FIRST_TEMPERATURE + place];
        const bool jumped = is_off(own->believed_degC, temp_degC, spec->temp_jump_K);
        suspect(&own->jumped, jumped, CW_DIAGNOSIS_TEMPERATURE_JUMPED, finding);
        own->stood_K = temp_degC == own->believed_degC.last ? own->stood_K : seen->rise_K;
        if (!jumped) {
            believe(&own->believed_degC, temp_degC);
        }
        if (cw_abs(seen->rise_K - own->stood_K) > STUCK_K && !evidence->recorded) {
            cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_TEMPERATURE_STUCK);
        }
    }
}

void cw_pack_sensors_interrupt(cw_pack_sensors *seen) {
    const cw_pair none = {NAN, NAN};
    (void)memset(seen, 0, sizeof *seen);
    seen->cell_V = (cw_range){NAN, NAN};
    seen->last_V = NAN;
    seen->last_A = NAN;
    seen->slow_A = NAN;
    seen->believed_V = none;
    seen->believed_A = none;
    for (int place = 0; place < CW_CELLS; place++) {
        seen->cells[place].apart_V = none;
        seen->thermometers[place / CW_CELLS_PER_SENSOR].believed_degC = none;
    }
}

bool cw_pack_check_sensors(cw_pack_sensors *seen, const cw_pack_view *now,
                           const cw_evidence *evidence, cw_finding *finding) {
    /* A slow front end repeats its voltages, and only new ones answer the current. */
    bool is_doubted = false;
    seen->age++;
    const bool is_new = now->mean_V != seen->last_V || seen->age >= spec->refresh;
    if (is_new && !isnan(now->mean_V + now->current_A)) {
        seen->stir_V = STIR_FADES * seen->stir_V + cw_fmax(cw_abs(now->mean_V - seen->last_V), 0);
        seen->stir_A =
            STIR_FADES * seen->stir_A + cw_fmax(cw_abs(now->current_A - seen->last_A), 0);
        check_current(seen, now, finding);
        is_doubted = check_cells(seen, now, evidence, finding) || seen->current_jumped > 0u;
        seen->last_V = now->mean_V;
        seen->last_A = now->current_A;
        seen->age = 0;
    }
    check_thermometers(seen, now, evidence, finding);
    return is_doubted;
}
