/* Protection of a cell from its charger: check the readings, apply the tiers, then find the
 * largest share of the command that keeps every limit. */
#include "charger.h"

#include <math.h>
#include <string.h>

#define FAST_LAG_S 20.0 /* polarisation is taken to build and fade with these two */
#define SLOW_LAG_S 90.0
#define SLOPE_WANDER_V                                                                             \
    4.0 /* how far the voltage's slope over the SOC wanders in a whole charge                      \
         */
#define SLOPE_WANDER_SHARE 2.0
#define STEEP_SLOPE_V 3.0
#define STEP_DOUBT_SHARE 0.2 /* of resistance_variation, in a single step of current */
#define ENTROPY_WANDER_SHARE 0.3
#define AMBIENT_WANDER_S 360000.0
#define APPROACH_S 20.0 /* how far ahead the temperature is kept within its limit */
#define ANSWER_NOISES 5.0
#define LONGEST_TEST_S 300.0
#define POLARISATION_FADES_S 600.0
#define OPEN_CIRCUIT_TOLERANCE_V 0.05
#define CHARGE_ENDS_S 1800.0
#define SOC_ROUNDING 5e-4
#define FIRST_STEPS 2u
#define SEARCH_PARTS 8
#define HALVINGS 9

enum { STEP, FAST, SLOW, CHARGE };         /* the causes of a change of voltage */
enum { JOULE, ENTROPY, COOLING, AMBIENT }; /* and of temperature */

static const cw_charger_spec *const spec = &cw_charger;

static struct {
    cw_watch voltage;
    cw_watch temperature;
    cw_tiers voltage_tiers;
    cw_tiers temperature_tiers;
    cw_range soc;
    cw_range recent_A; /* the largest currents that may still polarise the cell */
    double flowed_A;
    double fast_A;
    double slow_A;
    double unsettled_A; /* an unknown past's share of the polarisation */
    double first_degC;
    double believed_degC[2];
    double charge_As;
    double charge_s;
    uint32_t first_steps;
    uint32_t resting;
    uint32_t temperate;
    cw_diagnosis inhibited;
    bool follows_on;
    struct {
        uint32_t current, soc, temperatures, voltage_and_soc;
    } implausible;
} cell;

static double square(double value) {
    return value * value;
}

static double largest_A(void) {
    const cw_range range = cw_output_specs[spec->command].range;
    return fmax(range.upper, -range.lower);
}

static double soc_moved(double current_A) {
    return current_A * CW_SAMPLE_TIME_S / spec->capacity_As.lower;
}

static cw_move voltage_move(double current_A) {
    const double *gains = cell.voltage.tracker.state + 1;
    const double fast_share = 1 - exp(-CW_SAMPLE_TIME_S / FAST_LAG_S);
    const double slow_share = 1 - exp(-CW_SAMPLE_TIME_S / SLOW_LAG_S);
    const double ohm = cw_clamp(gains[STEP], spec->resistance_ohm);
    const double passed = fabs(soc_moved(current_A));
    /* A steep slope marks an end of the cell's range, where its resistance changes fast too. */
    const double steepness = fmax(fabs(gains[CHARGE]) / STEEP_SLOPE_V, 1);
    const double varying_ohm = spec->resistance_variation * ohm * steepness;
    const double wander = square(varying_ohm) * passed;
    const double slope_wander = square(SLOPE_WANDER_V) + square(SLOPE_WANDER_SHARE * gains[CHARGE]);
    cw_move move = {.causes = {[STEP] = current_A - cell.flowed_A,
                               [FAST] = fast_share * (current_A - cell.fast_A),
                               [SLOW] = slow_share * (current_A - cell.slow_A),
                               [CHARGE] = soc_moved(current_A)},
                    .wander = {wander, wander, wander, slope_wander * passed}};
    const double changing_A = fabs(move.causes[STEP]) + fabs(move.causes[FAST]);
    move.unexplained = square(STEP_DOUBT_SHARE * varying_ohm * changing_A) +
                       square(ohm * slow_share * cell.unsettled_A);
    return move;
}

static cw_move temperature_move(double current_A, double duration_s) {
    const cw_range *gains = spec->temperature_watch.tracker.gains;
    const double risen_K = cell.temperature.tracker.state[0] - cell.first_degC;
    cw_move move = {.causes = {[JOULE] = square(current_A) * duration_s,
                               [ENTROPY] = current_A * duration_s,
                               [COOLING] = isnan(risen_K) ? 0 : risen_K * duration_s,
                               [AMBIENT] = duration_s}};
    const double passed = fabs(soc_moved(current_A));
    const double joule = cw_clamp(cell.temperature.tracker.state[1 + JOULE], gains[JOULE]);
    move.wander[JOULE] = square(spec->resistance_variation * joule) * passed;
    move.wander[ENTROPY] = square(ENTROPY_WANDER_SHARE * gains[ENTROPY].upper) * passed;
    move.wander[AMBIENT] = square(gains[AMBIENT].upper) * duration_s / AMBIENT_WANDER_S;
    return move;
}

static cw_leeway watch_voltage(double reading_V, double flowed_A, cw_finding *finding) {
    const double least_drop_V = spec->resistance_ohm.lower * fabs(flowed_A);
    const bool shows = least_drop_V > ANSWER_NOISES * spec->voltage_watch.tracker.noise;
    const cw_move move = voltage_move(flowed_A);
    cell.flowed_A = flowed_A;
    cell.fast_A += move.causes[FAST];
    cell.slow_A += move.causes[SLOW];
    cell.unsettled_A *= exp(-CW_SAMPLE_TIME_S / SLOW_LAG_S);
    return cw_watch_reading(&cell.voltage, &spec->voltage_watch, &move, reading_V,
                            shows ? 0 : INFINITY, finding);
}

static cw_leeway watch_temperature(double reading_degC, cw_finding *finding) {
    const cw_move move = temperature_move(cell.flowed_A, CW_SAMPLE_TIME_S);
    const double least_K_s = spec->least_warming_K_A2s * square(cell.flowed_A);
    const double answer_s = ANSWER_NOISES * spec->temperature_watch.tracker.noise / least_K_s;
    cell.first_degC = isnan(cell.first_degC) ? reading_degC : cell.first_degC;
    return cw_watch_reading(&cell.temperature, &spec->temperature_watch, &move, reading_degC,
                            answer_s < LONGEST_TEST_S ? answer_s : INFINITY, finding);
}

static bool soc_ignores_charge(double soc) {
    const double most = soc_moved(cell.flowed_A);
    const double least = most * spec->capacity_As.lower / spec->capacity_As.upper;
    const cw_range change = {fmin(least, most), fmax(least, most)};
    return !cw_stays_in_corridor(&cell.soc, change, soc, spec->soc_tolerance);
}

/* The core cools only through the surface, so it cannot fall alone. That holds from the first
 * sample, before the tracker has learned anything. */
static bool temperatures_disagree(double core_degC, double surface_degC) {
    const double jump_K = spec->temperature_watch.jump;
    const double core_fell_K = cell.believed_degC[0] - core_degC;
    const double surface_fell_K = cell.believed_degC[1] - surface_degC;
    const bool parted = cell.implausible.temperatures > 0u
                            ? core_fell_K - surface_fell_K > jump_K / 2
                            : core_fell_K > jump_K && surface_fell_K < core_fell_K / 4;
    /* A cell that is too cold or hot to charge may be far from the ambient, and so from uniform. */
    const double spread_K = cell.inhibited == CW_DIAGNOSIS_NONE ? spec->temp_spread_K : INFINITY;
    if (parted || fabs(core_degC - surface_degC) > spread_K) {
        return true;
    }
    cell.believed_degC[0] = core_degC;
    cell.believed_degC[1] = surface_degC;
    return false;
}

/* The open-circuit voltage is taken a whole point of its table further out on each side. */
static bool voltage_contradicts_soc(double voltage_V, double soc) {
    const double kept = exp(-CW_SAMPLE_TIME_S / POLARISATION_FADES_S);
    cell.recent_A.lower = fmin(kept * cell.recent_A.lower, cell.flowed_A);
    cell.recent_A.upper = fmax(kept * cell.recent_A.upper, cell.flowed_A);
    if (!spec->knows_open_circuit || isnan(soc)) {
        return false;
    }
    const int last = CW_OPEN_CIRCUIT_POINTS - 1;
    const int point = (int)cw_clamp(soc * last, (cw_range){0, last});
    const double lowest_V = point > 1 ? spec->open_circuit_V[point - 1] : -INFINITY;
    const double highest_V = point + 2 <= last ? spec->open_circuit_V[point + 2] : INFINITY;
    const double ohm = spec->resistance_ohm.upper;
    return voltage_V < lowest_V + ohm * cell.recent_A.lower - OPEN_CIRCUIT_TOLERANCE_V ||
           voltage_V > highest_V + ohm * cell.recent_A.upper + OPEN_CIRCUIT_TOLERANCE_V;
}

/* The current comes first: if it is not the commanded one, that explains all the rest. */
static cw_leeway check_readings(const cw_evidence *evidence, cw_finding *finding) {
    const double delay_s = spec->sensor_delay_s;
    const double commanded_A = evidence->last_outputs[spec->command];
    const double measured_A = cw_reading(evidence, spec->current);
    const double voltage_V = cw_reading(evidence, spec->voltage);
    const double soc = cw_reading(evidence, spec->soc);
    const double temp_degC = cw_reading(evidence, spec->temperature);
    const double second_degC = cw_reading(evidence, spec->second_temperature);

    const bool strays =
        cell.follows_on && fabs(measured_A - commanded_A) > spec->current_tolerance_A;
    bool doubted = cw_suspect(&cell.implausible.current, strays, delay_s,
                              CW_DIAGNOSIS_CURRENT_MISMATCH, finding);
    const double flowed_A = cell.follows_on || isnan(measured_A) ? commanded_A : measured_A;
    cell.follows_on = true;
    cw_leeway leeway = watch_voltage(voltage_V, flowed_A, finding);
    if (spec->temperature != CW_ABSENT) {
        const cw_leeway other = watch_temperature(temp_degC, finding);
        leeway = other > leeway ? other : leeway;
    }
    if (spec->soc != CW_ABSENT && isnan(soc)) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_LOST);
        leeway = CW_WITHHELD;
    }
    doubted |= cw_suspect(&cell.implausible.soc, soc_ignores_charge(soc), delay_s,
                          CW_DIAGNOSIS_SOC_IMPLAUSIBLE, finding);
    doubted |=
        cw_suspect(&cell.implausible.temperatures, temperatures_disagree(temp_degC, second_degC),
                   delay_s, CW_DIAGNOSIS_TEMPERATURES_DISAGREE, finding);
    doubted |=
        cw_suspect(&cell.implausible.voltage_and_soc, voltage_contradicts_soc(voltage_V, soc),
                   delay_s, CW_DIAGNOSIS_VOLTAGE_SOC_DISAGREE, finding);
    return doubted && leeway == CW_FREE ? CW_NO_FURTHER : leeway;
}

/* A charge is over once no current has gone in for CHARGE_ENDS_S. */
static void cap_the_charge(cw_finding *finding) {
    const bool charging = cell.flowed_A > spec->current_tolerance_A;
    cell.charge_As = fmax(cell.charge_As + cell.flowed_A * CW_SAMPLE_TIME_S, 0);
    cell.charge_s += charging ? CW_SAMPLE_TIME_S : 0;
    if (cw_lasts(&cell.resting, cell.flowed_A <= 0, CHARGE_ENDS_S)) {
        cell.charge_As = 0;
        cell.charge_s = 0;
    }
    if (cell.charge_As > spec->largest_charge_As) {
        cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_CHARGE_TOO_LARGE);
    }
    if (cell.charge_s > spec->longest_charge_s) {
        cw_note(finding, CW_TIER_TRIP, CW_DIAGNOSIS_CHARGE_TOO_LONG);
    }
}

/* Charging stops at the first reading outside its temperatures, and resumes after a recovery. */
static double apply_tiers(const cw_evidence *evidence, double current_A, cw_finding *finding) {
    const double one_degC = cw_reading(evidence, spec->temperature);
    const double other_degC = cw_reading(evidence, spec->second_temperature);
    const double hottest_degC = fmax(one_degC, other_degC);
    const bool cold = fmin(one_degC, other_degC) < spec->charging_degC.lower;
    const bool hot = hottest_degC > spec->charging_degC.upper;
    if (cw_lasts(&cell.temperate, !cold && !hot, spec->temperature_tiers.recovery_s)) {
        cell.inhibited = CW_DIAGNOSIS_NONE;
    } else if (cold || hot) {
        cell.inhibited = cold ? CW_DIAGNOSIS_TOO_COLD_TO_CHARGE : CW_DIAGNOSIS_TOO_HOT_TO_CHARGE;
    }
    if (cell.inhibited != CW_DIAGNOSIS_NONE && current_A > 0) {
        cw_note(finding, CW_TIER_DERATE, cell.inhibited);
        current_A = 0;
    }

    /* A flat cell must still be charged, so a low voltage counts only in a discharge. */
    const double voltage_V = cw_reading(evidence, spec->voltage);
    const bool low = cell.flowed_A < 0 && voltage_V < spec->voltage_V.lower;
    const double excess_V =
        low ? spec->voltage_V.lower - voltage_V : voltage_V - spec->voltage_V.upper;
    bool derated = cw_check_tiers(&cell.voltage_tiers, &spec->voltage_tiers, excess_V,
                                  CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT, finding);
    derated |= cw_check_tiers(&cell.temperature_tiers, &spec->temperature_tiers,
                              hottest_degC - spec->temp_max_degC,
                              CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT, finding);
    const double most_A = derated ? spec->derated_share * largest_A() : INFINITY;
    return cw_clamp(current_A, (cw_range){-most_A, most_A});
}

static double least_ohm(void) {
    const cw_range learned = cw_tracker_gain(&cell.voltage.tracker, STEP);
    return cw_clamp(learned.lower, spec->resistance_ohm);
}

/* How far out the voltage may get: upward for `side` 1, and downward, negated, for -1. */
static double voltage_reach_V(const cw_move *move, int side) {
    const cw_range reach = cw_watch_reach(&cell.voltage, move);
    return side > 0 ? reach.upper : -reach.lower;
}

static double voltage_room_V(double current_A) {
    const int side = current_A < 0 ? -1 : 1;
    const double step_A = current_A - cell.flowed_A;
    const cw_move move = voltage_move(current_A);
    double reach_V = voltage_reach_V(&move, side);
    if (side * step_A > 0) {
        /* After a step outward the voltage can be furthest out at either end of the sample. */
        const cw_move at_once = {.causes = {[STEP] = step_A}, .unexplained = move.unexplained};
        reach_V = fmax(reach_V, voltage_reach_V(&at_once, side));
    } else {
        /* However little has been learned, a step back gains at least the least resistance. */
        const cw_move held = voltage_move(cell.flowed_A);
        const double gained_V = spec->resistance_ohm.lower * fabs(step_A);
        reach_V = fmin(reach_V, voltage_reach_V(&held, side) - gained_V);
    }
    const double full_V = spec->full_V + least_ohm() * current_A;
    return (side > 0 ? fmin(spec->voltage_V.upper, full_V) : -spec->voltage_V.lower) - reach_V;
}

static cw_diagnosis limit_broken(double current_A, double soc) {
    if (!(voltage_room_V(current_A) >= 0)) {
        return CW_DIAGNOSIS_VOLTAGE_LIMITED;
    }
    if (spec->temperature != CW_ABSENT) {
        const cw_move move = temperature_move(current_A, fmax(APPROACH_S, CW_SAMPLE_TIME_S));
        if (!(cw_watch_reach(&cell.temperature, &move).upper <= spec->temp_max_degC)) {
            return CW_DIAGNOSIS_TEMPERATURE_LIMITED;
        }
    }
    const bool overfills = fmax(soc, cell.soc.lower) + soc_moved(current_A) > 1 + SOC_ROUNDING;
    const bool empties = fmin(soc, cell.soc.upper) + soc_moved(current_A) < -SOC_ROUNDING;
    return (current_A > 0 ? overfills : empties) ? CW_DIAGNOSIS_SOC_LIMITED : CW_DIAGNOSIS_NONE;
}

/* Returns only a current that has been checked, or none. The search comes down in parts before it
 * halves, since a current far below any that was tried can be refused for being unknown. */
static double limit(double wanted_A, double soc, cw_finding *finding) {
    const bool starting = wanted_A != 0 && cell.first_steps < FIRST_STEPS;
    cell.first_steps += starting;
    cw_diagnosis cause = wanted_A == 0 ? CW_DIAGNOSIS_NONE : limit_broken(wanted_A, soc);
    if (cause == CW_DIAGNOSIS_NONE) {
        return wanted_A;
    }
    double step_A = wanted_A / SEARCH_PARTS;
    int parts = SEARCH_PARTS - 1;
    while (parts > 0 && limit_broken(parts * step_A, soc) != CW_DIAGNOSIS_NONE) {
        parts--;
    }
    double allowed_A = parts * step_A;
    for (int i = 0; i < HALVINGS; i++) {
        step_A /= 2;
        const cw_diagnosis broken = limit_broken(allowed_A + step_A, soc);
        if (broken == CW_DIAGNOSIS_NONE) {
            allowed_A += step_A;
        } else {
            cause = broken;
        }
    }
    cw_note(finding, CW_TIER_LIMIT, starting ? CW_DIAGNOSIS_SOFT_START : cause);
    return allowed_A;
}

void cw_protection_interrupt(void) {
    cw_watch_interrupt(&cell.voltage);
    cw_watch_interrupt(&cell.temperature);
    cell.soc = cell.implausible.soc > 0u ? cell.soc : (cw_range){-INFINITY, INFINITY};
    cell.recent_A = (cw_range){-largest_A(), largest_A()};
    cell.unsettled_A = largest_A();
    cell.believed_degC[0] = cell.implausible.temperatures > 0u ? cell.believed_degC[0] : NAN;
    cell.follows_on = false;
}

void cw_protection_reset(void) {
    memset(&cell, 0, sizeof cell);
    cw_watch_reset(&cell.voltage, &spec->voltage_watch);
    cw_watch_reset(&cell.temperature, &spec->temperature_watch);
    cell.first_degC = NAN;
    cw_protection_interrupt();
    cell.unsettled_A = spec->starts_at_rest ? 0 : cell.unsettled_A;
}

cw_finding cw_protect(const cw_evidence *evidence, double *outputs, double *room) {
    cw_finding finding = {CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    const cw_leeway leeway = check_readings(evidence, &finding);
    cap_the_charge(&finding);
    *room = voltage_room_V(outputs[spec->command]);
    double current_A = cw_within_leeway(outputs[spec->command], cell.flowed_A, leeway);
    current_A = apply_tiers(evidence, current_A, &finding);
    outputs[spec->command] = limit(current_A, cw_reading(evidence, spec->soc), &finding);
    return finding;
}
