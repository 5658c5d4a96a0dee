/* Protection stands between the law and the outputs. It sees the readings and the last commands,
 * and nothing of the law. charger.c, heater.c, monitor.c and pack.c each protect one kind of plant,
 * and a controller may have several of them. */
#ifndef CW_PROTECTION_H
#define CW_PROTECTION_H

#include "design.h"

typedef struct {
    const cw_real *readings; /* a bad one is NaN */
    const cw_real *preview;  /* NULL if it is bad */
    const cw_real *last_outputs;
    const cw_real *parameters;
    bool recorded;  /* so the outputs were not applied, and no reading can be held against them */
    bool wire_open; /* between two cells of a pack */
    bool shifted;   /* as in cw_sample */
} cw_evidence;

/* The checks of the sensors start from nothing. */
void cw_protection_begin(cw_instance *self);

/* Samples were missed, so the next readings need not follow from the last. */
void cw_protection_interrupt(cw_instance *self);

/* As cw_open_wire, and 0 unless it is a protected pack. */
int cw_protection_open_wire(cw_instance *self, const cw_real *measurements, bool shifted);

/* Whether it holds a pack's contactors open, for a fault that clears by itself. */
bool cw_protection_cuts_off(const cw_instance *self);

/* Call once a sample. Changes `outputs` as far as it must, and returns its most severe finding.
 * Latching a trip is the caller's job. Each kind also reports its room: how far inside its limit a
 * voltage or a temperature would have stayed under `outputs` as they came. */
cw_finding cw_protect(cw_instance *self, const cw_evidence *evidence, cw_real *outputs);

#endif
