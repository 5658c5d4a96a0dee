/* The checks that chargers and heaters share. Each notes what it finds in a cw_finding. */
#ifndef CW_CHECKS_H
#define CW_CHECKS_H

#include "archive.h"
#include "design.h"
#include "protection.h"

/* Keeps the higher tier, and of two alike the first. */
void cw_note(cw_finding *finding, cw_tier tier, cw_diagnosis diagnosis);

/* NaN for a signal that is CW_ABSENT. */
cw_real cw_reading(const cw_evidence *evidence, int index);

/* Of one cell of a pack, from 0, given the index of the first cell's. Cells share a thermometer. */
cw_real cw_cell_V(const cw_evidence *evidence, int first, int cell);
cw_real cw_cell_degC(const cw_evidence *evidence, int first, int cell);

/* True once `condition` has held for `delay_s` since the sample that first showed it. */
bool cw_lasts(uint32_t *samples, bool condition, cw_real delay_s);

/* An implausible reading is in doubt at once, and trips if it lasts. Returns `implausible`. */
bool cw_suspect(uint32_t *samples, bool implausible, cw_real delay_s, cw_diagnosis diagnosis,
                cw_finding *finding);

typedef struct {
    cw_real beyond[3]; /* how far past the operating limit it warns, derates and trips */
    cw_real delay_s[3];
    cw_real recovery_s; /* how long a derating outlasts its cause */
} cw_tiers_spec;

typedef struct {
    uint32_t samples[3];
    cw_real derated_s;
} cw_tiers;

/* True while derated. */
bool cw_check_tiers(cw_tiers *tiers, const cw_tiers_spec *spec, cw_real excess,
                    cw_diagnosis diagnosis, cw_finding *finding);

void cw_tiers_archive(cw_tiers *tiers, cw_archive *archive);

/* The range that a signal can be in. */
typedef struct {
    cw_counter lower;
    cw_counter upper;
} cw_corridor;

#define CW_ANYWHERE ((cw_corridor){{-INFINITY, 0}, {INFINITY, 0}})

/* Moves the corridor by `change`. False if `reading` is further than
 * `tolerance` from it; otherwise the reading narrows it. */
bool cw_stays_in_corridor(cw_corridor *corridor, cw_range change, cw_real reading,
                          cw_real tolerance);

void cw_corridor_archive(cw_corridor *corridor, cw_archive *archive);

#endif
