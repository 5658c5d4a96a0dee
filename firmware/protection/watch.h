/* Watches a sensor for a reading that jumps, or that stands while it should move. */
#ifndef CW_WATCH_H
#define CW_WATCH_H

#include "checks.h"
#include "tracker.h"

/* A reading has answered once it has moved by half as many deviations of its noise. */
#define CW_ANSWER_NOISES 10.0

typedef struct {
    cw_tracker_spec tracker;
    double jump;       /* the least error that counts as one */
    double frozen;     /* the error at which a reading that repeats exactly is tested */
    cw_range hidden;   /* how far one that stands within its noise may have missed the signal */
    double least_gain; /* of the last cause, in judging that, whatever was learned */
    double delay_s;
    cw_diagnosis stuck;
    cw_diagnosis jumped;
} cw_watch_spec;

typedef struct {
    cw_tracker tracker;
    double reading; /* the last good one; NaN before the first */
    double gate;    /* the error beyond which a reading is off course */
    double test_s;  /* how long the present test may take */
    struct {
        double at;
        double expected;        /* where the signal would be by now, */
        double gains[CW_GAINS]; /* by the gains as they were before it stood */
        uint32_t samples;
    } standing;
    uint32_t repeats;
    uint32_t off_course;
    uint32_t tested;
} cw_watch;

/* How far the next command may go, from the most to the least. */
typedef enum { CW_FREE, CW_NO_FURTHER, CW_WITHHELD } cw_leeway;

void cw_watch_reset(cw_watch *watch, const cw_watch_spec *spec);
void cw_watch_interrupt(cw_watch *watch);

/* The caller knows why the reading stands. */
void cw_watch_excuse_standing(cw_watch *watch);

/* `move` is the sample just ended. Withholding its command would move the signal by
 * CW_ANSWER_NOISES within `answer_s`, which is INFINITY if the command is too small for that. */
cw_leeway cw_watch_reading(cw_watch *watch, const cw_watch_spec *spec, const cw_move *move,
                           double reading, double answer_s, cw_finding *finding);

/* Where the signal may be after `move`, whether the forecast or the last reading is right. */
cw_range cw_watch_reach(const cw_watch *watch, const cw_move *move);

double cw_within_leeway(double command, double last_command, cw_leeway leeway);

#endif
