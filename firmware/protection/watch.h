/* Watches a sensor for a reading that jumps, or that stands while it should move. */
#ifndef CW_WATCH_H
#define CW_WATCH_H

#include "checks.h"
#include "tracker.h"

/* A reading has answered once it has moved by half as many deviations of its noise. */
#define CW_ANSWER_NOISES CW_REAL(10.0)

typedef struct {
    cw_tracker_spec tracker;
    cw_real jump;       /* the least error that counts as one */
    cw_real frozen;     /* the error at which a reading that repeats exactly is tested */
    cw_range hidden;    /* how far one that stands within its noise may have missed the signal */
    cw_real least_gain; /* of the last cause, in judging that, whatever was learned */
    cw_real delay_s;
    cw_real follow_s; /* before a command that is withheld has surely ceased */
    cw_diagnosis stuck;
    cw_diagnosis jumped;
} cw_watch_spec;

/* How far the next command may go, from the most to the least. */
typedef enum { CW_FREE, CW_NO_FURTHER, CW_WITHHELD } cw_leeway;

void cw_watch_reset(cw_watch *watch, const cw_watch_spec *spec);
void cw_watch_interrupt(cw_watch *watch);

/* The caller knows why the reading stands. */
void cw_watch_excuse_standing(cw_watch *watch);

/* `move` is the sample just ended. Withholding its command would move the signal by
 * CW_ANSWER_NOISES within `answer_s`, which is INFINITY if the command is too small for that. */
cw_leeway cw_watch_reading(cw_watch *watch, const cw_watch_spec *spec, const cw_move *move,
                           cw_real reading, cw_real answer_s, cw_finding *finding);

/* Where the signal may be after `move`, whether the forecast or the last reading is right. */
cw_range cw_watch_reach(const cw_watch *watch, const cw_move *move);

cw_real cw_within_leeway(cw_real command, cw_real last_command, cw_leeway leeway);

#endif
