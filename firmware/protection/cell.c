#include "cell.h"

#include <math.h>
#include <string.h>

/* Polarisation is taken to build and fade with these two lags. */
#define FAST_LAG_S CW_REAL(20.0)
#define SLOW_LAG_S CW_REAL(90.0)
/* How far a gain may wander while a whole charge passes. The slope is the voltage's over SOC. */
#define SLOPE_WANDER_V CW_REAL(4.0)
#define SLOPE_WANDER_SHARE CW_REAL(2.0)
#define ENTROPY_WANDER_SHARE CW_REAL(0.3)
#define AMBIENT_WANDER_S                                                                           \
    CW_REAL(360000.0) /* the ambient's pull wanders over its range in this time */
#define STEEP_SLOPE_V CW_REAL(3.0)
#define STEP_DOUBT_SHARE CW_REAL(0.2) /* of resistance_variation, in a single step of current */
#define APPROACH_S CW_REAL(20.0)      /* how far ahead the temperature is kept within its limit */
#define LONGEST_ANSWER_S CW_REAL(600.0)
#define EASING_SHARE CW_REAL(0.97)
#define POLARISATION_FADES_S CW_REAL(600.0)
#define OPEN_CIRCUIT_TOLERANCE_V CW_REAL(0.05)
#define SOC_ROUNDING CW_REAL(5e-4)
#define KNEE_V CW_REAL(0.03) /* by which each sample may then surprise */
#define KINETIC_V CW_REAL(0.03)
#define KINETIC_SHARE CW_REAL(0.03) /* of the largest current, below which a cell is linear */
#define SHOWN_NOISES CW_REAL(5.0)
#define ANSWERED_SHARE CW_REAL(0.25) /* of the voltage that a step of current should add */

enum { STEP, FAST, SLOW, CHARGE };         /* the causes of a change of voltage */
enum { JOULE, ENTROPY, COOLING, AMBIENT }; /* and of temperature */

static const cw_charger_spec *const spec = &cw_charger;

static cw_real square(cw_real value) {
    return value * value;
}

/* At the most. */
static cw_real soc_moved(cw_real current_A) {
    return current_A * CW_SAMPLE_TIME_S / spec->capacity_As.lower;
}

static cw_move voltage_move(const cw_cell *cell, cw_real current_A) {
    const cw_real *gains = &cell->voltage.tracker.state[1];
    const cw_real fast_share = 1 - cw_exp(-CW_SAMPLE_TIME_S / FAST_LAG_S);
    const cw_real slow_share = 1 - cw_exp(-CW_SAMPLE_TIME_S / SLOW_LAG_S);
    const cw_real ohm = cw_clamp(gains[STEP], spec->resistance_ohm);
    const cw_real passed = cw_abs(soc_moved(current_A));
    /* A steep slope marks an end of the cell's range, where its resistance changes fast too. */
    const cw_real steepness = cw_fmax(cw_abs(gains[CHARGE]) / STEEP_SLOPE_V, 1);
    const cw_real varying_ohm = spec->resistance_variation * ohm * steepness;
    const cw_real wander = square(varying_ohm) * passed;
    const cw_real slope_wander =
        square(SLOPE_WANDER_V) + square(SLOPE_WANDER_SHARE * gains[CHARGE]);
    cw_move move = {.causes = {[STEP] = current_A - cell->flowed_A,
                               [FAST] = fast_share * (current_A - cell->fast_A),
                               [SLOW] = slow_share * (current_A - cell->slow_A),
                               [CHARGE] = soc_moved(current_A)},
                    .wander = {wander, wander, wander, slope_wander * passed}};
    const cw_real changing_A = cw_abs(move.causes[STEP]) + cw_abs(move.causes[FAST]);
    move.unexplained = square(STEP_DOUBT_SHARE * varying_ohm * changing_A) +
                       square(ohm * slow_share * cell->unsettled_A);
    return move;
}

static cw_move temperature_move(const cw_cell *cell, cw_real current_A, cw_real duration_s) {
    const cw_range *gains = spec->temperature_watch.tracker.gains;
    const cw_real risen_K = cell->temperature.tracker.state[0] - cell->first_degC;
    cw_move move = {.causes = {[JOULE] = square(current_A) * duration_s,
                               [ENTROPY] = current_A * duration_s,
                               [COOLING] = isnan(risen_K) ? 0 : risen_K * duration_s,
                               [AMBIENT] = duration_s}};
    const cw_real passed = cw_abs(soc_moved(current_A));
    const cw_real joule = cw_clamp(cell->temperature.tracker.state[1 + JOULE], gains[JOULE]);
    move.wander[JOULE] = square(spec->resistance_variation * joule) * passed;
    move.wander[ENTROPY] = square(ENTROPY_WANDER_SHARE * gains[ENTROPY].upper) * passed;
    move.wander[AMBIENT] = square(gains[AMBIENT].upper) * duration_s / AMBIENT_WANDER_S;
    return move;
}

/* At its knee a voltage runs away, and falls back as fast, which is no fault of its sensor. Little
 * that was learned holds there, so the limiter is as wary as after an unknown past. */
static void allow_for_a_knee(cw_cell *cell, const cw_move *move, cw_real reading_V) {
    const cw_tracker *tracker = &cell->voltage.tracker;
    const cw_forecast due = cw_tracker_forecast(tracker, move);
    const cw_real gate_V = cw_fmax(spec->voltage_watch.jump, SHOWN_NOISES * due.deviation);
    if (cw_abs(reading_V - due.mean) > gate_V && !isnan(cell->voltage.reading)) {
        const cw_real ohm = cw_clamp(tracker->state[1 + STEP], spec->resistance_ohm);
        cell->unsettled_A = KNEE_V * SLOW_LAG_S / (ohm * CW_SAMPLE_TIME_S);
        cw_watch_interrupt(&cell->voltage);
    }
}

static cw_leeway watch_voltage(cw_cell *cell, cw_real reading_V, cw_real flowed_A, bool testable,
                               cw_finding *finding) {
    const cw_real least_drop_V = spec->resistance_ohm.lower * cw_abs(flowed_A);
    const bool shows = least_drop_V > CW_ANSWER_NOISES * spec->voltage_watch.tracker.noise;
    cw_move move = voltage_move(cell, flowed_A);
    /* A cold cell's last ampere takes far more voltage than any before it. */
    if (spec->station.is_used && flowed_A < cell->flowed_A) {
        const cw_real from_A = cw_abs(cell->flowed_A) + KINETIC_SHARE * spec->largest_A;
        move.unexplained += square(KINETIC_V * cw_fmin((cell->flowed_A - flowed_A) / from_A, 1));
    }
    if (spec->station.is_used && cw_fmax(reading_V, cell->voltage.reading) > spec->station.knee_V) {
        allow_for_a_knee(cell, &move, reading_V);
    }
    /* The law falls back from a reading that stays low. That step would hide the jump. */
    const cw_real *tracked = cell->voltage.tracker.state;
    if (spec->station.is_used && cell->voltage.off_course > 1u &&
        cell->voltage.reading < tracked[0] &&
        tracked[1 + STEP] * move.causes[STEP] < -cell->voltage.gate) {
        cell->voltage.gate = 0;
    }
    cell->flowed_A = flowed_A;
    cell->fast_A += move.causes[FAST];
    cell->slow_A += move.causes[SLOW];
    cell->unsettled_A *= cw_exp(-CW_SAMPLE_TIME_S / SLOW_LAG_S);
    return cw_watch_reading(&cell->voltage, &spec->voltage_watch, &move, reading_V,
                            testable && shows ? 0 : INFINITY, finding);
}

static cw_leeway watch_temperature(cw_cell *cell, cw_real reading_degC, bool testable,
                                   cw_finding *finding) {
    const cw_move move = temperature_move(cell, cell->flowed_A, CW_SAMPLE_TIME_S);
    const cw_real least_K_s = spec->least_warming_K_A2s * square(cell->flowed_A);
    const cw_real answer_s = CW_ANSWER_NOISES * spec->temperature_watch.tracker.noise / least_K_s;
    const bool settled = cw_lasts(&cell->settling, true, spec->settling_s + CW_SAMPLE_TIME_S);
    if (!settled) {
        cw_watch_interrupt(&cell->temperature);
    }
    cell->first_degC = isnan(cell->first_degC) || !settled ? reading_degC : cell->first_degC;
    return cw_watch_reading(&cell->temperature, &spec->temperature_watch, &move, reading_degC,
                            testable && answer_s < LONGEST_ANSWER_S ? answer_s : INFINITY, finding);
}

static bool soc_ignores_charge(cw_cell *cell, cw_real soc) {
    const cw_real most = soc_moved(cell->flowed_A);
    const cw_real least = most * spec->capacity_As.lower / spec->capacity_As.upper;
    const cw_range change = {cw_fmin(least, most), cw_fmax(least, most)};
    return !cw_stays_in_corridor(&cell->soc, change, soc, spec->soc_tolerance);
}

/* The core cools only through the surface, so it cannot fall alone. That holds from the first
 * sample, before the tracker has learned anything. */
static bool temperatures_disagree(cw_cell *cell, cw_real core_degC, cw_real surface_degC,
                                  bool uniform) {
    const cw_real jump_K = spec->temperature_watch.jump;
    const cw_real core_fell_K = cell->believed_degC[0] - core_degC;
    const cw_real surface_fell_K = cell->believed_degC[1] - surface_degC;
    const bool parted = cell->implausible.temperatures > 0u
                            ? core_fell_K - surface_fell_K > jump_K / 2
                            : core_fell_K > jump_K && surface_fell_K < core_fell_K / 4;
    if (parted || (uniform && cw_abs(core_degC - surface_degC) > spec->temp_spread_K)) {
        return true;
    }
    cell->believed_degC[0] = core_degC;
    cell->believed_degC[1] = surface_degC;
    return false;
}

/* The open-circuit voltage is taken a whole point of its table further out on each side. */
static bool voltage_contradicts_soc(cw_cell *cell, cw_real voltage_V, cw_real soc) {
    const cw_real kept = cw_exp(-CW_SAMPLE_TIME_S / POLARISATION_FADES_S);
    cell->recent_A.lower = cw_fmin(kept * cell->recent_A.lower, cell->flowed_A);
    cell->recent_A.upper = cw_fmax(kept * cell->recent_A.upper, cell->flowed_A);
    if (!spec->knows_open_circuit || isnan(soc)) {
        return false;
    }
    const int last = CW_OPEN_CIRCUIT_POINTS - 1;
    const int point = (int)cw_clamp(soc * last, (cw_range){0, last});
    const cw_real lowest_V = point > 1 ? spec->open_circuit_V[point - 1] : -INFINITY;
    const cw_real highest_V = point + 2 <= last ? spec->open_circuit_V[point + 2] : INFINITY;
    const cw_real ohm = spec->resistance_ohm.upper;
    return voltage_V < lowest_V + ohm * cell->recent_A.lower - OPEN_CIRCUIT_TOLERANCE_V ||
           voltage_V > highest_V + ohm * cell->recent_A.upper + OPEN_CIRCUIT_TOLERANCE_V;
}

static cw_forecast voltage_after(const cw_cell *cell, cw_real current_A) {
    const cw_move move = voltage_move(cell, current_A);
    return cw_tracker_forecast(&cell->voltage.tracker, &move);
}

/* Under a ceiling, only the voltage can vouch for the current's reading. A step that it does not
 * answer is false, and stays so for as long as the voltage fits better without it. */
static cw_real false_current_A(const cw_cell *cell, cw_real measured_A, cw_real voltage_V) {
    const cw_watch *watch = &cell->voltage;
    if (isnan(watch->reading) || !(cw_abs(voltage_V - watch->reading) > 0)) {
        return cell->false_A;
    }
    if (cell->false_A != 0) {
        const cw_real with_V = voltage_V - voltage_after(cell, measured_A).mean;
        const cw_real without_V = voltage_V - voltage_after(cell, measured_A - cell->false_A).mean;
        return cw_abs(without_V) < cw_abs(with_V) ? cell->false_A : 0;
    }
    const cw_real step_A = measured_A - cell->flowed_A;
    const cw_real least_ohm = cw_tracker_gain(&watch->tracker, STEP).lower;
    /* A smooth charge teaches little of the resistance, and a false fall is the harmful one. */
    const cw_real middle_ohm = cw_sqrt(spec->resistance_ohm.lower * spec->resistance_ohm.upper);
    const cw_real likely_ohm = step_A < 0 ? cw_fmin(watch->tracker.state[1 + STEP], middle_ohm) : 0;
    const cw_real due_V =
        cw_fmax(cw_fmax(least_ohm, likely_ohm), spec->resistance_ohm.lower) * step_A;
    const cw_forecast held = voltage_after(cell, cell->flowed_A);
    const cw_real noise_V = spec->voltage_watch.tracker.noise + held.deviation;
    const bool shows = cw_abs(due_V) > SHOWN_NOISES * noise_V;
    return shows && (voltage_V - held.mean) / due_V < ANSWERED_SHARE ? step_A : 0;
}

/* The current comes first: if it is not the commanded one, that explains all the rest. */
cw_leeway cw_cell_check(cw_cell *cell, int place, const cw_evidence *evidence, bool uniform,
                        cw_real allowed_A, cw_finding *finding) {
    const cw_real delay_s = spec->sensor_delay_s;
    const cw_real commanded_A = evidence->last_outputs[spec->command];
    const cw_real measured_A = cw_reading(evidence, spec->current);
    const cw_real voltage_V = cw_cell_V(evidence, spec->voltage, place);
    const cw_real soc = cw_reading(evidence, spec->soc);
    const cw_real temp_degC = cw_cell_degC(evidence, spec->temperature, place);
    const cw_real second_degC = cw_reading(evidence, spec->second_temperature);

    const bool commands = !evidence->recorded;
    if ((!commands || spec->station.is_used) && isnan(measured_A)) {
        cw_cell_interrupt(cell);
    }
    const bool applied = commands && cell->follows_on;
    cw_real flowed_A = applied || isnan(measured_A) ? commanded_A : measured_A;
    cw_real stray_A = cw_abs(measured_A - commanded_A);
    if (spec->station.is_used && applied && !isnan(measured_A)) {
        cell->false_A = false_current_A(cell, measured_A, voltage_V);
        flowed_A = measured_A - cell->false_A;
        stray_A = measured_A - allowed_A;
    }
    const bool jumped = cell->false_A != 0;
    const bool strays = applied && stray_A > spec->current_tolerance_A;
    bool doubted =
        cw_suspect(&cell->implausible.current, strays || jumped, delay_s,
                   jumped ? CW_DIAGNOSIS_CURRENT_JUMPED : CW_DIAGNOSIS_CURRENT_MISMATCH, finding);
    cell->follows_on = true;
    /* A falling current is what holds a voltage still. */
    if (cw_abs(flowed_A) < EASING_SHARE * cw_abs(cell->slow_A)) {
        cw_watch_excuse_standing(&cell->voltage);
    }
    /* A large load comes in steps that little was learned of, and leaves no charge to guard. */
    if (spec->station.is_used && flowed_A < -spec->station.load_max_A && cell->false_A == 0) {
        cell->voltage.off_course = 0;
        cell->unsettled_A = spec->largest_A;
        cw_watch_interrupt(&cell->voltage);
    }
    /* Withholding a command does not stop another load. */
    const bool testable = commands && (!spec->station.is_used || flowed_A > 0);
    cw_leeway leeway = watch_voltage(cell, voltage_V, flowed_A, testable, finding);
    if (spec->temperature != CW_ABSENT) {
        const cw_leeway other = watch_temperature(cell, temp_degC, testable, finding);
        leeway = other > leeway ? other : leeway;
    }
    if (spec->soc != CW_ABSENT && isnan(soc)) {
        cw_note(finding, CW_TIER_DERATE, CW_DIAGNOSIS_READING_LOST);
        leeway = CW_WITHHELD;
    }
    doubted |= cw_suspect(&cell->implausible.soc, soc_ignores_charge(cell, soc), delay_s,
                          CW_DIAGNOSIS_SOC_IMPLAUSIBLE, finding);
    doubted |= cw_suspect(&cell->implausible.temperatures,
                          temperatures_disagree(cell, temp_degC, second_degC, uniform), delay_s,
                          CW_DIAGNOSIS_TEMPERATURES_DISAGREE, finding);
    doubted |= cw_suspect(&cell->implausible.voltage_and_soc,
                          voltage_contradicts_soc(cell, voltage_V, soc), delay_s,
                          CW_DIAGNOSIS_VOLTAGE_SOC_DISAGREE, finding);
    return doubted && leeway == CW_FREE ? CW_NO_FURTHER : leeway;
}

/* How far out the voltage may get: upward for `side` 1, and downward, negated, for -1. */
static cw_real voltage_reach_V(const cw_cell *cell, const cw_move *move, int side) {
    const cw_range reach = cw_watch_reach(&cell->voltage, move);
    return side > 0 ? reach.upper : -reach.lower;
}

cw_real cw_cell_room_V(const cw_cell *cell, cw_real current_A) {
    const int side = current_A < 0 ? -1 : 1;
    const cw_real step_A = current_A - cell->flowed_A;
    const cw_move move = voltage_move(cell, current_A);
    cw_real reach_V = voltage_reach_V(cell, &move, side);
    if (side * step_A > 0) {
        /* After a step outward the voltage can be furthest out at either end of the sample. */
        const cw_move at_once = {.causes = {[STEP] = step_A}, .unexplained = move.unexplained};
        reach_V = cw_fmax(reach_V, voltage_reach_V(cell, &at_once, side));
    } else {
        /* However little has been learned, a step back gains at least the least resistance. */
        const cw_move held = voltage_move(cell, cell->flowed_A);
        const cw_real gained_V = spec->resistance_ohm.lower * cw_abs(step_A);
        reach_V = cw_fmin(reach_V, voltage_reach_V(cell, &held, side) - gained_V);
    }
    const cw_real least_ohm =
        cw_clamp(cw_tracker_gain(&cell->voltage.tracker, STEP).lower, spec->resistance_ohm);
    const cw_real drop_V = least_ohm * current_A;
    const cw_real upper_V = cw_fmin(spec->voltage_V.upper, spec->at_rest_V.upper + drop_V);
    const cw_real lower_V = cw_fmax(spec->voltage_V.lower, spec->at_rest_V.lower + drop_V);
    return (side > 0 ? upper_V : -lower_V) - reach_V;
}

cw_real cw_cell_room_K(const cw_cell *cell, cw_real current_A) {
    if (spec->temperature == CW_ABSENT) {
        return INFINITY;
    }
    const cw_move move = temperature_move(cell, current_A, cw_fmax(APPROACH_S, CW_SAMPLE_TIME_S));
    return spec->temp_max_degC - cw_watch_reach(&cell->temperature, &move).upper;
}

cw_real cw_cell_room_soc(const cw_cell *cell, cw_real current_A, cw_real soc) {
    const cw_real left = current_A > 0 ? 1 - cw_fmax(soc, cell->soc.lower.total)
                                       : cw_fmin(soc, cell->soc.upper.total);
    return left + SOC_ROUNDING - cw_abs(soc_moved(current_A));
}

/* A gap does not clear a sensor that is already in doubt. */
void cw_cell_interrupt(cw_cell *cell) {
    cw_watch_interrupt(&cell->voltage);
    cw_watch_interrupt(&cell->temperature);
    if (cell->implausible.soc == 0u) {
        cell->soc = CW_ANYWHERE;
    }
    if (cell->implausible.temperatures == 0u) {
        cell->believed_degC[0] = NAN;
    }
    cell->recent_A = (cw_range){-spec->largest_A, spec->largest_A};
    cell->unsettled_A = spec->largest_A;
    cell->follows_on = false;
}

void cw_cell_reset(cw_cell *cell) {
    (void)memset(cell, 0, sizeof *cell);
    cw_watch_reset(&cell->voltage, &spec->voltage_watch);
    cw_watch_reset(&cell->temperature, &spec->temperature_watch);
    cell->first_degC = NAN;
    cw_cell_interrupt(cell);
    if (spec->starts_at_rest) {
        cell->unsettled_A = 0;
    }
}
