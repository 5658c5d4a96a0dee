/* Protection stands between the law and the outputs. It sees the readings and the last commands,
 * and nothing of the law. charger.c, heater.c and monitor.c each implement it for their kind of
 * plant. */
#ifndef CW_PROTECTION_H
#define CW_PROTECTION_H

#include "archive.h"

/* The index of a signal that the design does not have. */
#define CW_ABSENT (-1)

typedef struct {
    cw_tier tier;
    cw_diagnosis diagnosis;
} cw_finding;

typedef struct {
    const cw_real *readings; /* a bad one is NaN */
    const cw_real *preview;  /* NULL if it is bad */
    const cw_real *last_outputs;
    bool recorded;  /* so the outputs were not applied, and no reading can be held against them */
    bool wire_open; /* between two cells of a pack */
} cw_evidence;

/* A new run begins. */
void cw_protection_reset(void);

/* Samples were missed, so the next readings need not follow from the last. */
void cw_protection_interrupt(void);

void cw_protection_archive(cw_archive *archive);

/* Call once a sample. Changes `outputs` as far as it must, and returns its most severe finding.
 * Latching a trip is the caller's job. `room` is how far inside its limit a charger's voltage, or a
 * heater's temperature, would have stayed under `outputs` as they came; below zero they are cut. */
cw_finding cw_protect(const cw_evidence *evidence, cw_real *outputs, cw_real *room);

#endif
