/* Keeps a protected controller's trip in the board's `kept` words, which outlast a reset. */
#ifndef CW_KEEP_H
#define CW_KEEP_H

#include "board.h"

void cw_keep_trip(const cw_board *board);
void cw_recall_trip(const cw_board *board);
void cw_forget_trip(const cw_board *board);

#endif
