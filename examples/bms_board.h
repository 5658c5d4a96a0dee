/* What the main loop of bms needs from your board. */
#include "cellwright.h"

bool wait_for_next_second(void); /* false ends the program */
void sleep_until_asked(void);
bool is_switched_on(void);
bool is_plugged_in(void);
void read_sensors(cw_real readings[CW_NUM_MEASUREMENTS]);

/* Drives the contactors, the heater and the bleeds, and passes the limits on. */
void apply(const cw_real outputs[CW_NUM_OUTPUTS]);

/* In flash. Keep two copies and write them in turn, so that a loss of power leaves a good one. */
void load_block(uint8_t block[CW_SAVED_BYTES]);
void store_block(const uint8_t block[CW_SAVED_BYTES]);
