/* An observer in front of a law. Without one, the law knows the measurements. */
#ifndef CW_OBSERVER_H
#define CW_OBSERVER_H

#include "law.h"

/* Takes in a sample, whose bad readings are NaN, and returns what the law knows. */
const cw_real *cw_observe(const cw_sample *sample, cw_real *estimates);

/* Samples were missed. */
void cw_observer_interrupt(void);

/* Protection has diagnosed a fault, or suspects one. */
void cw_observer_doubt(void);

void cw_observer_reset(void);
void cw_observer_archive(cw_archive *archive);

#endif
