/* Protection of a pack with contactors. Its limits are parameters, and codegen fills in the rest.
 * pack_sensors.c checks the readings, pack_limiter.c tapers the currents that are offered, and
 * pack.c opens the contactors. */
#ifndef CW_PACK_H
#define CW_PACK_H

#include "checks.h"

/* In the order of cw_pack_state's tiers. */
enum { CW_OVER_V, CW_UNDER_V, CW_OVER_DEGC, CW_OVER_CHARGE_A, CW_OVER_DISCHARGE_A, CW_PACK_LIMITS };
enum { CW_CHARGE, CW_DISCHARGE };

#define CW_MOST_ROWS 20

typedef struct {
    cw_tiers_spec tiers[CW_PACK_LIMITS]; /* a current's are in capacities per hour */
    cw_real longest_warning_s;
    cw_real derated_share;
    cw_real sensor_delay_s;
    cw_real voltage_jump_V;
    cw_real temp_jump_K;
    uint32_t refresh; /* the samples in which a voltage is renewed */

    /* For each direction. */
    cw_real follow_s[2];   /* how long a charger or a load may take to obey */
    cw_real spare_V[2];    /* for the sensors' errors */
    cw_real steepest_V[2]; /* of the OCV, over a whole charge */

    uint32_t rows; /* of a rating that every charge must keep, or 0 */
    cw_real rating_degC[CW_MOST_ROWS];
    cw_real rating_A[CW_MOST_ROWS];

    cw_real one_C;
    cw_real trickle_A;
    cw_range ohm;         /* the least at once, and the most in 30 s at 25 °C, */
    cw_real activation_K; /* which grows in the cold */
    cw_real joint_ohm;    /* that one cell's reading may include */
    cw_range even_V;      /* beyond this, one cell may run away from the others */
    cw_real warmer_K;     /* than its thermometer, a cell may be, */
    cw_real rise_share;   /* and by this share of its rise too */
    cw_real colder_K;
    cw_real heat_capacity_J_K;
    cw_real cooling_s;
    cw_real heater_W;      /* for each cell */
    cw_real most_bleeding; /* the sum of the duties that the limit on their heat allows */
} cw_pack_spec;

extern const cw_pack_spec cw_pack;

/* One sample's readings, taken together. Each is NaN if any that it rests on is. */
typedef struct {
    cw_range cell_V; /* these two are also NaN while a bleed shifts them, or a wire is open */
    cw_real mean_V;
    cw_range temp_degC;
    cw_real current_A;
    cw_real link_share; /* of the cells' voltages together */
    cw_real link_V;
    cw_real ohm; /* the most, at that temperature */
} cw_pack_view;

void cw_pack_begin(cw_pack_state *state);
void cw_pack_interrupt(cw_pack_state *state);

/* Returns how far inside its limits the nearest cell's voltage is. */
cw_real cw_pack_protect(cw_pack_state *state, const cw_evidence *evidence, cw_real *outputs,
                        cw_finding *finding);

void cw_pack_sensors_interrupt(cw_pack_sensors *seen);
/* Returns whether a voltage or the current has jumped, and is in doubt. */
bool cw_pack_check_sensors(cw_pack_sensors *seen, const cw_pack_view *now,
                           const cw_evidence *evidence, cw_finding *finding);

/* The outputs that offer a current: three windows of a discharge, then those of a charge, and last
 * the charger's. */
#define CW_PACK_OFFERS 7
#define CW_PACK_FIRST_CHARGE 3

void cw_pack_limiter_interrupt(cw_pack_limiter *kept);

/* `most_A` is what the tiers leave of each direction. A heater comes before any other load. */
void cw_pack_limit(cw_pack_limiter *kept, const cw_pack_view *now, const cw_evidence *evidence,
                   const cw_real most_A[2], cw_real *outputs, cw_finding *finding);

#endif
