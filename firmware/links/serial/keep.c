#include "keep.h"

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

bool cw_power_off(const cw_board *board, cw_lifetime kept) {
#if CW_DISCONNECTS
    cw_real outputs[CW_NUM_OUTPUTS];
    uint8_t *block = board->store;
    if (cw_instance_save(cw_default_instance(), kept, block, CW_SAVED_BYTES) && cw_init() &&
        cw_restore(block, CW_SAVED_BYTES)) {
        cw_safe_state(outputs);
        return true;
    }
#else
    (void)board;
    (void)kept;
#endif
    return false;
}

void cw_forget_trip(const cw_board *board) {
    store(board, CW_DIAGNOSIS_NONE);
}
