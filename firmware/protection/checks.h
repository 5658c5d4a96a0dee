/* The checks that chargers and heaters share. Each notes what it finds in a cw_finding. */
#ifndef CW_CHECKS_H
#define CW_CHECKS_H

#include "protection.h"

/* Keeps what rounding takes from each term, and adds that to the next (Kahan). Without it, a SOC
 * near 1 in single precision takes no step below 6e-8. */
static inline void cw_count(cw_counter *counter, cw_real term) {
    const cw_real owed = term + counter->lost;
    const cw_real total = counter->total + owed;
    counter->lost = isfinite(total) ? owed - (total - counter->total) : 0;
    counter->total = total;
}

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

/* True while derated. */
bool cw_check_tiers(cw_tiers *tiers, const cw_tiers_spec *spec, cw_real excess,
                    cw_diagnosis diagnosis, cw_finding *finding);

/* Only a cell above `lowest_V` is bled, and the duties add up to `most` at most. So the heat is
 * reckoned at the highest voltage, and rests on no reading. */
void cw_limit_bleeds(const cw_evidence *evidence, int first, cw_real lowest_V, cw_real most,
                     cw_real *duties);

#define CW_ANYWHERE ((cw_corridor){{-INFINITY, 0}, {INFINITY, 0}})

/* Moves the corridor by `change`. False if `reading` is further than
 * `tolerance` from it; otherwise the reading narrows it. */
bool cw_stays_in_corridor(cw_corridor *corridor, cw_range change, cw_real reading,
                          cw_real tolerance);

#endif
