#include "supervisor.h"

enum {
    SWITCHED_ON,
    PLUGGED_IN,
    TARGET_SOC,
    PRECHARGE_S,
    UNSURE_SOC,
    PACK_V,
    LINK_V,
    RATE, /* the current, in capacities per hour */
    AT_THE_TOP,
    SOC,
    DEVIATION_SOC,
    WAS_CLOSED
};
enum { STATE, NEGATIVE, PRECHARGE, POSITIVE, MAY_FLOW, MAY_CHARGE, MAY_BALANCE, WANTS_FULL };

/* The stages of a precharge. Each test closes one side, so the link rises only through a weld. */
enum { DRAINING, TESTING_NEGATIVE, TESTING_POSITIVE, CHARGING_LINK, OVERLAPPING };

/* Of the pack's voltage. */
#define LIVE_SHARE CW_REAL(0.5)
#define RISEN_SHARE CW_REAL(0.25)
#define FALLEN_SHARE CW_REAL(0.02)
#define CHARGED_SHARE CW_REAL(0.95)

#define DRAINS_S 10u
#define LONGEST_STOP_S 35u /* for the current to stop, before the contactors open under it */
#define STOPPED_RATE CW_REAL(0.05)
#define DRAWN_RATE CW_REAL(0.015)
#define GENTLE_RATE CW_REAL(0.1)
#define SETTLES_S 60u
#define FULL_SOC CW_REAL(0.99) /* a target from here on ends at the top */
#define TOP_UP_SOC CW_REAL(0.04)
#define UNSURE_S 1800u
#define TOP_LASTS_S 86400u /* a pack that is still unsure is not asked to stay full */

/* Counts the seconds for which a condition has held, up to `enough`. */
static bool has_held(uint32_t *held_s, bool condition, uint32_t enough_s) {
    *held_s = condition ? *held_s + (*held_s < enough_s ? 1u : 0u) : 0u;
    return *held_s >= enough_s;
}

static void begin_stage(cw_supervisor *own, uint32_t stage, const cw_real *ports) {
    own->stage = stage;
    own->stage_s = 0;
    own->link_V = ports[LINK_V];
}

/* A recording has no link of its own, so nothing is tested in a replay. */
static cw_diagnosis precharge(cw_supervisor *own, const cw_real *ports, bool recorded) {
    const cw_real risen = (ports[LINK_V] - own->link_V) / ports[PACK_V];
    const cw_real share = ports[LINK_V] / ports[PACK_V];
    cw_diagnosis found = CW_DIAGNOSIS_NONE;
    bool passed = recorded;
    own->stage_s++;
    if (own->stage == (uint32_t)DRAINING) {
        /* A charger may hold the link up, and a weld then shows only by its current. */
        const bool stays_live = own->stage_s > DRAINS_S;
        const bool is_held = risen > -FALLEN_SHARE && share > CHARGED_SHARE;
        found =
            stays_live && is_held && ports[PLUGGED_IN] == 0 ? CW_DIAGNOSIS_CONTACTOR_WELDED : found;
        passed = passed || share < LIVE_SHARE || stays_live;
    } else if (own->stage == (uint32_t)CHARGING_LINK) {
        passed = passed || share > CHARGED_SHARE;
        found = !passed && (cw_real)own->stage_s >= ports[PRECHARGE_S]
                    ? CW_DIAGNOSIS_PRECHARGE_FAILED
                    : found;
    } else if (own->stage == (uint32_t)OVERLAPPING) {
        own->state = CW_STATE_READY;
    } else {
        /* One false reading is not enough. */
        const bool has_risen = risen > RISEN_SHARE && share > 1 - RISEN_SHARE;
        passed = passed || (!has_risen && !isnan(risen));
        found = has_risen && own->stage_s > 1u ? CW_DIAGNOSIS_CONTACTOR_WELDED : found;
    }
    if (passed) {
        begin_stage(own, own->stage + 1u, ports);
    }
    return found;
}

/* A store is always plugged in, and counts as ready for as long as it is drawn on. */
static cw_pack_mode while_closed(cw_supervisor *own, const cw_real *ports) {
    const cw_real target_soc = ports[TARGET_SOC];
    const bool is_drawn = has_held(&own->drawn_s, ports[RATE] < -DRAWN_RATE, SETTLES_S);
    if (ports[PLUGGED_IN] == 0) {
        own->is_drawn = false;
        return CW_STATE_READY;
    }
    own->is_drawn = is_drawn || (own->is_drawn && !(ports[RATE] > DRAWN_RATE));
    if (ports[AT_THE_TOP] > 0 || (target_soc < FULL_SOC && ports[SOC] >= target_soc)) {
        own->met_soc = ports[AT_THE_TOP] > 0 ? 1 : target_soc;
        own->ended_soc = cw_fmin(ports[SOC], own->met_soc);
        return CW_STATE_FULL;
    }
    if (own->state == CW_STATE_FULL && target_soc <= own->met_soc &&
        ports[SOC] > own->ended_soc - TOP_UP_SOC) {
        return CW_STATE_FULL;
    }
    return own->is_drawn ? CW_STATE_READY : CW_STATE_CHARGING;
}

/* On a flat curve, only the top of a charge shows where each cell is. */
static bool wants_full(cw_supervisor *own, const cw_real *ports) {
    own->top_s = ports[AT_THE_TOP] > 0 ? TOP_LASTS_S : own->top_s - (own->top_s > 0u ? 1u : 0u);
    const bool is_unsure =
        ports[DEVIATION_SOC] > ports[UNSURE_SOC] ||
        (own->unsure_s == UNSURE_S && 2 * ports[DEVIATION_SOC] > ports[UNSURE_SOC]);
    return has_held(&own->unsure_s, is_unsure && own->top_s == 0u, UNSURE_S);
}

static bool is_closed(cw_pack_mode state) {
    return state == CW_STATE_READY || state == CW_STATE_CHARGING || state == CW_STATE_FULL;
}

cw_status cw_supervisor_step(cw_instance *self, const cw_sample *sample, const cw_real *ports,
                             cw_real *results) {
    cw_supervisor *own = &self->supervisor;
    const bool is_wanted = ports[SWITCHED_ON] > 0 || ports[PLUGGED_IN] > 0;
    const bool waited = has_held(&own->unwanted_s, !is_wanted, LONGEST_STOP_S);
    const bool has_stopped = own->unwanted_s > 1u && cw_abs(ports[RATE]) < STOPPED_RATE;
    const bool is_gentle = has_held(&own->gentle_s, cw_abs(ports[RATE]) < GENTLE_RATE, SETTLES_S);
    /* After a gap the contactors are open, wherever the sequence stood. */
    const bool was_opened = own->is_closing && ports[WAS_CLOSED] == 0;

    if (sample->cut_off) {
        own->state = CW_STATE_FAULT;
    } else if (own->state == CW_STATE_FAULT || was_opened || waited || has_stopped) {
        own->state = CW_STATE_ASLEEP;
    } else if (is_closed(own->state)) {
        own->state = while_closed(own, ports);
    } else if (own->state == CW_STATE_ASLEEP && is_wanted) {
        own->state = CW_STATE_PRECHARGE;
        begin_stage(own, DRAINING, ports);
    } else {
        /* It goes on as it was. */
    }
    if (own->state == CW_STATE_PRECHARGE) {
        const cw_diagnosis found = precharge(own, ports, self->shadowing);
        cw_instance_trip(self, found);
        own->state = found == CW_DIAGNOSIS_NONE ? own->state : CW_STATE_FAULT;
    }

    const bool closed = is_closed(own->state);
    const uint32_t stage = own->state == CW_STATE_PRECHARGE ? own->stage : (uint32_t)DRAINING;
    own->is_closing = closed || stage >= (uint32_t)TESTING_POSITIVE;
    results[STATE] = (cw_real)own->state;
    results[NEGATIVE] = own->is_closing;
    results[PRECHARGE] = stage == (uint32_t)TESTING_NEGATIVE || stage >= (uint32_t)CHARGING_LINK;
    results[POSITIVE] = closed || stage == (uint32_t)OVERLAPPING;
    results[MAY_FLOW] = closed && is_wanted;
    results[MAY_CHARGE] = closed && ports[PLUGGED_IN] > 0 && own->state != CW_STATE_FULL;
    /* So it balances while parked, and as a charge tapers off. */
    results[MAY_BALANCE] = is_gentle && !sample->cut_off && !self->shadowing;
    results[WANTS_FULL] = wants_full(own, ports);
    return CW_OK;
}
