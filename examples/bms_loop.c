/* The whole main loop of bms. You write the functions that bms_board.h declares. */
#include "bms_board.h"

int main(void) {
    static uint8_t block[CW_SAVED_BYTES];
    cw_real readings[CW_NUM_MEASUREMENTS], outputs[CW_NUM_OUTPUTS];
    cw_status before = CW_OK;
    cw_init();
    load_block(block);
    if (cw_restore(block, sizeof block)) {
        cw_safe_state(outputs); /* samples were missed while the power was off */
    }
    for (unsigned second = 1; wait_for_next_second(); second++) {
        read_sensors(readings);
        cw_set_parameter(CW_PARAMETER_SWITCHED_ON, is_switched_on());
        cw_set_parameter(CW_PARAMETER_PLUGGED_IN, is_plugged_in());
        const cw_status status = cw_step(readings, NULL, outputs);
        apply(outputs);

        const bool has_tripped = status == CW_SAFETY_TRIP && before != CW_SAFETY_TRIP;
        if (has_tripped || outputs[CW_OUTPUT_MAY_SLEEP] || second % 3600 == 0) {
            cw_save(block, sizeof block);
            store_block(block);
        }
        if (outputs[CW_OUTPUT_MAY_SLEEP]) {
            sleep_until_asked();
            cw_safe_state(outputs);
        }
        before = status;
    }
    return 0;
}
