/* Learns how one reading answers its causes: in each sample it changes by the sum of each cause
 * times a gain. A Kalman filter keeps the level and the gains, and knows how sure it is of them. */
#ifndef CW_TRACKER_H
#define CW_TRACKER_H

#include "archive.h"
#include "design.h"

#define CW_GAINS 4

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

typedef struct {
    cw_real state[1 + CW_GAINS]; /* the level, then the gains */
    cw_real covariance[1 + CW_GAINS][1 + CW_GAINS];
    cw_real noise_variance; /* as seen lately, so that a clean sensor needs little margin */
} cw_tracker;

void cw_tracker_reset(cw_tracker *tracker, const cw_tracker_spec *spec);
void cw_tracker_archive(cw_tracker *tracker, cw_archive *archive);

/* Takes the level from a reading, and keeps the gains. */
void cw_tracker_anchor(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading);

/* What a gain is now taken to lie within. */
cw_range cw_tracker_gain(const cw_tracker *tracker, int cause);

cw_forecast cw_tracker_forecast(const cw_tracker *tracker, const cw_move *move);
void cw_tracker_advance(cw_tracker *tracker, const cw_tracker_spec *spec, const cw_move *move);
void cw_tracker_correct(cw_tracker *tracker, const cw_tracker_spec *spec, cw_real reading);

#endif
