/* Keeps a protected controller's trip in the board's `kept` words, which outlast a reset. */
#ifndef CW_KEEP_H
#define CW_KEEP_H

#include "board.h"
#include "cellwright.h"

void cw_keep_trip(const cw_board *board);
void cw_recall_trip(const cw_board *board);
void cw_forget_trip(const cw_board *board);

/* Saves the controller, starts it from nothing and restores it. False if the board has no store. */
bool cw_power_off(const cw_board *board, cw_lifetime kept);

#endif
