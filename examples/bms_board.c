/* A few lines of physics stand in for a board and its pack of 5 Ah cells. The pack is driven for
 * half an hour, parked, and plugged in. A file stands in for the flash. */
#include "bms_board.h"

#include <stdio.h>
#include <stdlib.h>

enum { PARKS_S = 1800, PLUGS_IN_S = 3600, ENDS_S = 14400 };

static int time_s;
static double soc = 0.7, current_A, link_V;

static double cell_V(void) {
    static const double resting_V[] = {2.5,  3.3,  3.48, 3.58, 3.67, 3.75,
                                       3.84, 3.95, 4.04, 4.1,  4.2};
    const int row = soc < 1 ? (int)(10 * soc) : 9;
    const double rise_V = resting_V[row + 1] - resting_V[row];
    return resting_V[row] + (10 * soc - row) * rise_V + 0.035 * current_A;
}

static cw_real noisy(double value, double noise) {
    return (cw_real)(value + noise * (2.0 * rand() / RAND_MAX - 1));
}

bool wait_for_next_second(void) {
    return ++time_s < ENDS_S;
}

void sleep_until_asked(void) {
    printf("%5d s: the processor sleeps\n", time_s);
    time_s = PLUGS_IN_S;
}

bool is_switched_on(void) {
    return time_s < PARKS_S;
}

bool is_plugged_in(void) {
    return time_s >= PLUGS_IN_S;
}

void read_sensors(cw_real readings[CW_NUM_MEASUREMENTS]) {
    for (int cell = 0; cell < CW_CELLS; cell++) {
        readings[CW_MEASUREMENT_VOLTAGE_1_V + cell] = noisy(cell_V(), 0.002);
        readings[CW_MEASUREMENT_SURFACE_TEMP_1_DEGC + cell / CW_CELLS_PER_SENSOR] = noisy(31, 0.05);
    }
    readings[CW_MEASUREMENT_CURRENT_A] = noisy(current_A, 0.005);
    readings[CW_MEASUREMENT_LINK_VOLTAGE_V] = noisy(link_V, 0.01);
}

void apply(const cw_real outputs[CW_NUM_OUTPUTS]) {
    static const char *const states[] = {"asleep",   "precharge", "ready",
                                         "charging", "full",      "fault"};
    static int state = CW_STATE_ASLEEP;
    const bool feeds =
        outputs[CW_OUTPUT_POSITIVE_CONTACTOR] + outputs[CW_OUTPUT_PRECHARGE_CONTACTOR] > 0;
    const double most_A = outputs[CW_OUTPUT_DISCHARGE_LIMIT_A];
    current_A = is_plugged_in() ? outputs[CW_OUTPUT_CHARGER_CURRENT_A] : most_A < 4 ? -most_A : -4;
    soc += current_A / (5 * 3600);
    link_V = feeds && outputs[CW_OUTPUT_NEGATIVE_CONTACTOR] > 0 ? CW_CELLS * cell_V() : link_V / 2;
    if (state != (int)outputs[CW_OUTPUT_STATE]) {
        state = (int)outputs[CW_OUTPUT_STATE];
        printf("%5d s: %-9s SOC %3.0f %%, in truth %3.0f %%\n", time_s, states[state],
               100 * outputs[CW_OUTPUT_ESTIMATED_SOC], 100 * soc);
    }
}

void load_block(uint8_t block[CW_SAVED_BYTES]) {
    FILE *file = fopen("block.bin", "rb");
    if (file) {
        printf("%5d s: %zu bytes are loaded\n", time_s, fread(block, 1, CW_SAVED_BYTES, file));
        fclose(file);
    }
}

void store_block(const uint8_t block[CW_SAVED_BYTES]) {
    FILE *file = fopen("block.bin", "wb");
    if (file) {
        fwrite(block, 1, CW_SAVED_BYTES, file);
        fclose(file);
    }
}
