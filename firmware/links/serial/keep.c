#include "keep.h"

#include "cellwright.h"
#include "crc.h"
#include "requests.h"

/* Tells a record from what memory holds at power-up, and from another design's. */
static uint32_t seal(uint32_t diagnosis) {
    return ~diagnosis ^ cw_crc32(cw_design_hash, CW_HASH_BYTES);
}

static void store(const cw_board *board, cw_diagnosis diagnosis) {
    if (CW_PROTECTED && board->kept) {
        board->kept[0] = diagnosis;
        board->kept[1] = seal(diagnosis);
    }
}

void cw_keep_trip(const cw_board *board) {
    store(board, cw_last_tier() == CW_TIER_TRIP ? cw_last_diagnosis() : CW_DIAGNOSIS_NONE);
}

void cw_recall_trip(const cw_board *board) {
    if (CW_PROTECTED && board->kept && board->kept[1] == seal(board->kept[0])) {
        cw_trip((cw_diagnosis)board->kept[0]);
    }
}

void cw_forget_trip(const cw_board *board) {
    store(board, CW_DIAGNOSIS_NONE);
}
