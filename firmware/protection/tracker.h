/* Learns how one reading answers its causes: in each sample it changes by the sum of each cause
 * times a gain. A Kalman filter keeps the level and the gains, and knows how sure it is of them. */
#ifndef CW_TRACKER_H
#define CW_TRACKER_H

#include "design.h"

typedef struct {
    cw_range gains[CW_GAINS]; /* all that is known beforehand */
    cw_real noise;            /* the sensor's largest standard deviation */
} cw_tracker_spec;

/* One sample, past or to come. */
typedef struct {
    cw_real causes[CW_GAINS];
    cw_real wander[CW_GAINS]; /* the variance that each gain takes on */
    cw_real unexplained;      /* the variance of what the causes leave out */
} cw_move;

typedef struct {
    cw_real mean;
    cw_real deviation;
} cw_forecast;

void cw_tracker_reset(cw_tracker *tracker, const cw_tracker_spec *spec);

/* Takes the level from a reading, and keeps the gains. */
void cw_tracker_anchor(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading);

/* What a gain is now taken to lie within. */
cw_range cw_tracker_gain(const cw_tracker *tracker, int cause);

cw_forecast cw_tracker_forecast(const cw_tracker *tracker, const cw_move *move);
void cw_tracker_advance(cw_tracker *tracker, const cw_tracker_spec *spec, const cw_move *move);
void cw_tracker_correct(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading);

#endif
