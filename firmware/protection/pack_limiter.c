/* Whatever the law offers tapers toward each limit, and rises smoothly. So this is also the
 * constant voltage of a charge. */
#include "pack.h"

#include <math.h>

#define TAPER_K CW_REAL(5.0)
#define COLD_TAPER_K CW_REAL(2.0)
#define SMOOTHS_S CW_REAL(5.0)
#define LEADS CW_REAL(2.0)   /* times the voltage's lead on its own mean, which may go on */
#define READS_S CW_REAL(3.0) /* from a change to the offer that knows of it, for each renewal */
#define RESTS_RATE CW_REAL(0.1)
#define AIR_WARMS_S CW_REAL(7200.0)
#define NEAR_SHARE CW_REAL(0.8)

static const cw_pack_spec *const spec = &cw_pack;

/* The median of the last three, so that one false reading changes nothing. */
static void take_reading(cw_median *kept, cw_real value) {
    const cw_real last = isnan(kept->last) ? value : kept->last;
    const cw_real earlier = isnan(kept->earlier) ? last : kept->earlier;
    const cw_real middle = cw_fmax(cw_fmin(last, earlier), cw_fmin(cw_fmax(last, earlier), value));
    *kept = (cw_median){last, value, middle};
}

static cw_real smoothed(cw_real before, cw_real value, cw_real time_s) {
    return isnan(before)  ? value
           : isnan(value) ? before
                          : before + (value - before) * CW_SAMPLE_TIME_S / time_s;
}

/* A voltage is kept with the current under which it was read. The air is the coolest that the cells
 * have lately been, and rises only while they rest. */
static void follow(cw_pack_limiter *kept, const cw_pack_view *now, const cw_real *last) {
    kept->age++;
    if (!isnan(now->mean_V + now->current_A) &&
        (now->mean_V != kept->mean.last || kept->age >= spec->refresh)) {
        take_reading(&kept->voltage[CW_CHARGE], now->cell_V.upper);
        take_reading(&kept->voltage[CW_DISCHARGE], now->cell_V.lower);
        take_reading(&kept->mean, now->mean_V);
        take_reading(&kept->current, now->current_A);
        kept->mean_V = kept->mean.middle;
        kept->age = 0;
    }
    kept->slow_V = smoothed(kept->slow_V, kept->voltage[CW_CHARGE].middle, SMOOTHS_S);
    kept->above_V =
        smoothed(kept->above_V, kept->voltage[CW_CHARGE].middle - kept->mean_V, SMOOTHS_S);
    kept->ohm = isnan(now->temp_degC.lower) ? kept->ohm : now->ohm;
    if (!isnan(now->temp_degC.lower)) {
        take_reading(&kept->temperature[0], now->temp_degC.lower);
        take_reading(&kept->temperature[1], now->temp_degC.upper);
        kept->coldest_degC = smoothed(kept->coldest_degC, kept->temperature[0].middle, SMOOTHS_S);
        kept->hottest_degC = smoothed(kept->hottest_degC, kept->temperature[1].middle, SMOOTHS_S);
        const bool rests =
            cw_abs(now->current_A) < RESTS_RATE * spec->one_C && last[CW_OUTPUT_HEATER_DUTY] == 0;
        const cw_real air_degC = kept->knows_air ? kept->air_degC : kept->hottest_degC;
        kept->air_degC =
            cw_fmin(rests ? smoothed(air_degC, kept->hottest_degC, AIR_WARMS_S) : air_degC,
                    kept->hottest_degC);
        kept->knows_air = true;
    }
}

static cw_real share_of(cw_real inside_K, cw_real taper_K) {
    return cw_clamp(inside_K / taper_K, (cw_range){0, 1});
}

static cw_real rated_A(cw_real temp_degC) {
    cw_real found_A = spec->rows > 0u ? 0 : INFINITY;
    for (uint32_t row = 0; row < spec->rows && temp_degC >= spec->rating_degC[row]; row++) {
        found_A = spec->rating_A[row];
    }
    return found_A;
}

/* The voltage keeps as much room as the steepest part of its curve could take while the other side
 * follows. A step of current may use what is left, at the highest resistance. */
static cw_real within_voltage_A(const cw_pack_limiter *kept, int side, cw_real limit_V) {
    const cw_real sign = side == CW_CHARGE ? 1 : -1;
    const cw_real voltage_V = kept->voltage[side].middle;
    const cw_real ahead_s = spec->follow_s[side] + READS_S * (cw_real)spec->refresh;
    const cw_real curve_ohm = spec->steepest_V[side] * ahead_s / (3600 * spec->one_C);
    const cw_real lead_V = side == CW_CHARGE ? LEADS * cw_fmax(voltage_V - kept->slow_V, 0) : 0;
    const cw_real room_V = sign * (limit_V - voltage_V) - spec->spare_V[side] - lead_V;
    const cw_real taken_V = sign * kept->current.middle * kept->ohm;
    return cw_fmax((room_V + taken_V) / (kept->ohm + curve_ohm), 0);
}

void cw_pack_limiter_interrupt(cw_pack_limiter *kept) {
    const cw_median none = {NAN, NAN, NAN};
    for (int i = 0; i < 2; i++) {
        kept->voltage[i] = none;
        kept->temperature[i] = none;
    }
    kept->mean = none;
    kept->current = none;
    kept->mean_V = NAN;
    kept->slow_V = NAN;
    kept->above_V = NAN;
    kept->coldest_degC = NAN;
    kept->hottest_degC = NAN;
}

void cw_pack_limit(cw_pack_limiter *kept, const cw_pack_view *now, const cw_evidence *evidence,
                   const cw_real most_A[2], cw_real *outputs, cw_finding *finding) {
    const cw_real *set = evidence->parameters;
    follow(kept, now, evidence->last_outputs);
    const cw_real cold_degC = kept->coldest_degC - spec->colder_K;
    const cw_real hot_degC = kept->hottest_degC + spec->warmer_K +
                             spec->rise_share * (kept->hottest_degC - kept->air_degC);
    const cw_real warm = share_of(cold_degC - set[CW_PARAMETER_CHARGE_TEMP_MIN_DEGC], COLD_TAPER_K);
    const cw_real cool = share_of(set[CW_PARAMETER_CHARGE_TEMP_MAX_DEGC] - hot_degC, TAPER_K);
    const cw_real shares[] = {
        cw_fmin(warm, cw_fmin(cool, share_of(set[CW_PARAMETER_TEMP_MAX_DEGC] - hot_degC, TAPER_K))),
        cw_fmin(share_of(cold_degC - set[CW_PARAMETER_TEMP_MIN_DEGC], COLD_TAPER_K),
                share_of(set[CW_PARAMETER_TEMP_MAX_DEGC] - hot_degC, TAPER_K))};
    const cw_real by_rating_A[] = {
        cw_fmin(rated_A(cold_degC), rated_A(kept->hottest_degC + spec->warmer_K)), INFINITY};
    const cw_real by_voltage_A[] = {
        within_voltage_A(kept, CW_CHARGE, set[CW_PARAMETER_VOLTAGE_MAX_V]),
        within_voltage_A(kept, CW_DISCHARGE, set[CW_PARAMETER_VOLTAGE_MIN_V])};
    if (outputs[CW_OUTPUT_STATE] == (cw_real)CW_STATE_CHARGING && shares[CW_CHARGE] == 0 &&
        !isnan(cold_degC)) {
        cw_note(finding, CW_TIER_DERATE,
                warm == 0 ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE);
    }
    const cw_real heater_A =
        cw_fmax(outputs[CW_OUTPUT_HEATER_DUTY] * spec->heater_W / kept->mean_V, 0);
    if (heater_A > by_voltage_A[CW_DISCHARGE]) {
        outputs[CW_OUTPUT_HEATER_DUTY] = 0;
    }
    static const int offers[CW_PACK_OFFERS] = {
        CW_OUTPUT_DISCHARGE_LIMIT_2S_A,  CW_OUTPUT_DISCHARGE_LIMIT_A,
        CW_OUTPUT_DISCHARGE_LIMIT_30S_A, CW_OUTPUT_CHARGE_LIMIT_2S_A,
        CW_OUTPUT_CHARGE_LIMIT_A,        CW_OUTPUT_CHARGE_LIMIT_30S_A,
        CW_OUTPUT_CHARGER_CURRENT_A};
    for (int offer = 0; offer < CW_PACK_OFFERS; offer++) {
        const int side = offer < CW_PACK_FIRST_CHARGE ? CW_DISCHARGE : CW_CHARGE;
        const int index = offers[offer];
        const cw_real by_heat_A = cw_fmin(shares[side] * most_A[side], by_rating_A[side]);
        const cw_real allowed_A = cw_fmin(by_heat_A, by_voltage_A[side]);
        const cw_real flows_A = side == CW_CHARGE ? now->current_A : -now->current_A;
        /* An offer that nothing draws on is lowered without a word. */
        if (allowed_A < cw_fmin(outputs[index], most_A[side]) &&
            flows_A > cw_fmax(NEAR_SHARE * allowed_A, RESTS_RATE * spec->one_C)) {
            cw_note(finding, CW_TIER_LIMIT,
                    by_heat_A < by_voltage_A[side] ? CW_DIAGNOSIS_TEMPERATURE_LIMITED
                                                   : CW_DIAGNOSIS_VOLTAGE_LIMITED);
        }
        const cw_real taken_A = side == CW_DISCHARGE ? heater_A : 0;
        const cw_real aim_A = cw_fmax(cw_fmin(outputs[index], allowed_A) - taken_A, 0);
        outputs[index] = cw_fmin(aim_A, smoothed(evidence->last_outputs[index], aim_A, SMOOTHS_S));
    }
    /* At this voltage of the pack, the highest cell is at its limit. */
    const cw_real above_V = cw_fmax(kept->above_V, 0);
    const cw_real pack_V = CW_CELLS * (set[CW_PARAMETER_VOLTAGE_MAX_V] - above_V);
    outputs[CW_OUTPUT_CHARGE_VOLTAGE_V] = cw_fmin(outputs[CW_OUTPUT_CHARGE_VOLTAGE_V], pack_V);
}
