/* The limits, bounds and delays of a heater. Codegen fills them in from [protection]. */
#ifndef CW_HEATER_H
#define CW_HEATER_H

#include "watch.h"

typedef struct {
    int command;     /* among the outputs; negative cools */
    int pump;        /* among the outputs, or CW_ABSENT; its safe value is full flow */
    int temperature; /* among the measurements */
    int ambient;     /* among the measurements, or CW_ABSENT */
    int load;        /* the battery's current among the previews, or CW_ABSENT */
    int past_load;   /* among the measurements, its current over the last sample, or CW_ABSENT */

    cw_range temp_degC;
    cw_range coolant_degC;

    cw_range warming_K_J; /* for each joule that is commanded */
    cw_real load_K_A2s;   /* the most that the current warms by */
    cw_real loss_per_s;   /* the fastest that the ambient draws the temperature to its own */
    cw_real coolant_lead_K_W;
    cw_real lag_K; /* how far the heat that is on its way can take the temperature */

    cw_real approach_s; /* how far ahead the limits are kept */
    cw_real derated_share;
    cw_watch_spec watch;
    cw_tiers_spec tiers;
} cw_heater_spec;

extern const cw_heater_spec cw_heater;

void cw_heater_begin(cw_heater_state *state);
void cw_heater_interrupt(cw_heater_state *state);

/* Returns its room. */
cw_real cw_heater_protect(cw_heater_state *state, const cw_evidence *evidence, cw_real *outputs,
                          cw_finding *finding);

#endif
