/* The checks that chargers and heaters share. Each notes what it finds in a cw_finding. */
#ifndef CW_CHECKS_H
#define CW_CHECKS_H

#include "protection.h"
#include "tracker.h"

/* Keeps the higher tier, and of two alike the first. */
void cw_note(cw_finding *finding, cw_tier tier, cw_diagnosis diagnosis);

/* NaN for a signal that is CW_ABSENT. */
double cw_reading(const cw_evidence *evidence, int index);

/* True once `condition` has held for `delay_s` since the sample that first showed it. */
bool cw_lasts(uint32_t *samples, bool condition, double delay_s);

/* An implausible reading is in doubt at once, and trips if it lasts. Returns `implausible`. */
bool cw_suspect(uint32_t *samples, bool implausible, double delay_s, cw_diagnosis diagnosis,
                cw_finding *finding);

typedef struct {
    double beyond[3]; /* how far past the operating limit it warns, derates and trips */
    double delay_s[3];
    double recovery_s; /* how long a derating outlasts its cause */
} cw_tiers_spec;

typedef struct {
    uint32_t samples[3];
    double derated_s;
} cw_tiers;

/* True while derated. */
bool cw_check_tiers(cw_tiers *tiers, const cw_tiers_spec *spec, double excess,
                    cw_diagnosis diagnosis, cw_finding *finding);

/* Watches a sensor for a reading that jumps, or that stands while it should move. */
typedef struct {
    cw_tracker_spec tracker;
    double jump;     /* the least error that counts as one */
    double standing; /* the error at which a reading that stands is put to the test */
    double delay_s;
    cw_diagnosis stuck;
    cw_diagnosis jumped;
} cw_watch_spec;

typedef struct {
    cw_tracker tracker;
    double reading;  /* the last good one; NaN before the first */
    double gate;     /* the error beyond which a reading is off course */
    double answer_s; /* how long the present test of a standing reading takes */
    uint32_t repeats;
    uint32_t off_course;
    uint32_t tested;
} cw_watch;

/* How far the next command may go, from the most to the least. */
typedef enum { CW_FREE, CW_NO_FURTHER, CW_WITHHELD } cw_leeway;

void cw_watch_reset(cw_watch *watch, const cw_watch_spec *spec);
void cw_watch_interrupt(cw_watch *watch);

/* `move` is the sample just ended. A working sensor would show within `answer_s` that the command
 * of that sample had been withheld; it is INFINITY if the command was too small for that. */
cw_leeway cw_watch_reading(cw_watch *watch, const cw_watch_spec *spec, const cw_move *move,
                           double reading, double answer_s, cw_finding *finding);

/* Where the signal may be after `move`, whether the forecast or the last reading is right. */
cw_range cw_watch_reach(const cw_watch *watch, const cw_move *move);

double cw_within_leeway(double command, double last_command, cw_leeway leeway);

/* Moves the range that a signal can be in by `change`. False if `reading` is further than
 * `tolerance` from it; otherwise the reading narrows it. */
bool cw_stays_in_corridor(cw_range *corridor, cw_range change, double reading, double tolerance);

#endif
