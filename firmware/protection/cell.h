/* What protection knows of a cell: the bounds that it was given, and what the readings show. */
#ifndef CW_CELL_H
#define CW_CELL_H

#include "charger.h"

void cw_cell_reset(cw_cell *cell);
void cw_cell_interrupt(cw_cell *cell);

/* Takes in a sample, and checks that the readings of the cell at `place` in its pack are plausible.
 * One that is too cold or too hot to charge may be far from the ambient, so it need not be
 * `uniform` in temperature. A station may give up to `allowed_A`. */
cw_leeway cw_cell_check(cw_cell *cell, int place, const cw_evidence *evidence, bool uniform,
                        cw_real allowed_A, cw_finding *finding);

/* How far inside its limits the cell would stay if `current_A` flowed next; below 0 is beyond. */
cw_real cw_cell_room_V(const cw_cell *cell, cw_real current_A);
cw_real cw_cell_room_K(const cw_cell *cell, cw_real current_A);
cw_real cw_cell_room_soc(const cw_cell *cell, cw_real current_A, cw_real soc);

#endif
