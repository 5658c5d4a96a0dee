/* The control law is a system of parts. Codegen writes cw_system.c, which runs each part when it is
 * due and wires its ports. The guard trusts nothing that comes of it. */
#ifndef CW_SYSTEM_H
#define CW_SYSTEM_H

#include "design.h"

typedef struct {
    const cw_real *measurements; /* a bad one is NaN */
    const cw_real *preview;      /* NULL if it is not valid */
    bool acts;                   /* otherwise only the parts that observe are run */
    bool spoils_solve; /* an injected fault: a solver is to be given a problem that it fails on */
    int open_wire;     /* as cw_open_wire gives it */
    bool shifted;      /* the voltages were read while a bleed current flowed in the sense wires */
    bool cut_off;      /* protection holds the contactors open */
} cw_sample;

/* What the parts are told between samples. */
typedef enum {
    CW_OVERRIDDEN, /* something else drove the plant, so a warm start no longer fits */
    CW_GAP,        /* samples were missed */
    CW_DOUBT,      /* protection has diagnosed a fault, or suspects one */
    CW_RESTORED    /* their state has come from a saved block */
} cw_event;

bool cw_system_init(cw_instance *self);
void cw_system_deinit(cw_instance *self);
void cw_system_tell(cw_instance *self, cw_event event);

/* Also fills in the law's diagnostics. */
cw_status cw_system_step(cw_instance *self, const cw_sample *sample, cw_real *outputs);

/* Counts a sample off a part's wait. A part that could not run stays due. */
bool cw_is_due(uint32_t *wait);

void cw_fill(cw_real *values, int count, cw_real value);
bool cw_are_finite(const cw_real *values, int count);

/* Keeps the old memory unless the next is finite, since a NaN would fail every later step. */
void cw_remember(cw_real *memory, const cw_real *next, int count);

#endif
