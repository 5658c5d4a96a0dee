/* What protection knows of a cell: the bounds that it was given, and what the readings show. */
#ifndef CW_CELL_H
#define CW_CELL_H

#include "charger.h"

/* The caller keeps it, and only cell.c changes it. */
typedef struct {
    cw_watch voltage;
    cw_watch temperature;
    cw_corridor soc;   /* what the charge that went in allows */
    cw_range recent_A; /* the largest currents that may still polarise the cell */
    cw_real flowed_A;  /* in the sample just ended */
    cw_real fast_A;    /* the current behind each lag */
    cw_real slow_A;
    cw_real unsettled_A; /* an unknown past's share of the polarisation */
    cw_real first_degC;
    cw_real believed_degC[2]; /* the last pair of temperatures that agreed */
    bool follows_on;          /* the last command is known to have been applied */
    uint32_t settling;
    struct {
        uint32_t current;
        uint32_t soc;
        uint32_t temperatures;
        uint32_t voltage_and_soc;
    } implausible;
} cw_cell;

void cw_cell_reset(cw_cell *cell);
void cw_cell_interrupt(cw_cell *cell);
void cw_cell_archive(cw_cell *cell, cw_archive *archive);

/* Takes in a sample, and checks that the readings of the cell at `place` in its pack are plausible.
 * One that is too cold or too hot to charge may be far from the ambient, so it need not be
 * `uniform` in temperature. */
cw_leeway cw_cell_check(cw_cell *cell, int place, const cw_evidence *evidence, bool uniform,
                        cw_finding *finding);

/* How far inside its limits the cell would stay if `current_A` flowed next; below 0 is beyond. */
cw_real cw_cell_room_V(const cw_cell *cell, cw_real current_A);
cw_real cw_cell_room_K(const cw_cell *cell, cw_real current_A);
cw_real cw_cell_room_soc(const cw_cell *cell, cw_real current_A, cw_real soc);

#endif
