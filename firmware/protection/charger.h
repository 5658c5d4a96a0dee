/* The limits, bounds and delays of a charger. Codegen fills them in from [protection]. */
#ifndef CW_CHARGER_H
#define CW_CHARGER_H

#include "watch.h"

#define CW_OPEN_CIRCUIT_POINTS 21

/* The command is only a ceiling on what a station gives. */
typedef struct {
    bool is_used;
    int plugged_in;     /* among the parameters */
    int follow_samples; /* for so long after a command, an earlier one may still flow */
    cw_real fading;     /* the share of an excess that may be left a sample later */
    cw_real load_max_A; /* the most of another load that a command may make up for */
    cw_real zero_A;     /* the most that the current's sensor reads at rest */
    cw_real knee_V;     /* above this, a voltage may turn steeply upward, as an LFP cell's does */
} cw_station_spec;

typedef struct {
    int command; /* among the outputs; positive charges */
    int voltage; /* among the measurements; the first cell's. Any other may be CW_ABSENT */
    int current;
    int soc;
    int temperature;
    int second_temperature;

    cw_real largest_A;
    cw_range voltage_V;
    cw_real temp_max_degC;
    cw_range charging_degC;
    cw_range at_rest_V; /* of an empty cell, and a full one */
    cw_real largest_charge_As;
    cw_real longest_charge_s;

    cw_range capacity_As;
    cw_range resistance_ohm;
    cw_real resistance_variation;
    cw_real least_warming_K_A2s;
    cw_real settling_s; /* for so long after the start, the temperature teaches nothing */
    bool starts_at_rest;
    bool knows_open_circuit;
    cw_real open_circuit_V[CW_OPEN_CIRCUIT_POINTS]; /* from empty to full */

    cw_real current_tolerance_A;
    cw_real soc_tolerance;
    cw_real temp_spread_K;
    cw_real sensor_delay_s;
    cw_real derated_share;
    cw_station_spec station;
    cw_watch_spec voltage_watch;
    cw_watch_spec temperature_watch;
    cw_tiers_spec voltage_tiers;
    cw_tiers_spec temperature_tiers;
} cw_charger_spec;

extern const cw_charger_spec cw_charger;

void cw_charger_begin(cw_charger_state *state);
void cw_charger_interrupt(cw_charger_state *state);

/* Returns its room. */
cw_real cw_charger_protect(cw_charger_state *state, const cw_evidence *evidence, cw_real *outputs,
                           cw_finding *finding);

#endif
