/* The monitor in a main loop of your own. It reads the tutorial's drive.csv from its input. */
#include "cellwright.h"

#include <stdio.h>

int main(void) {
    if (!cw_init()) {
        return 1;
    }
    char row[200];
    while (fgets(row, sizeof row, stdin)) {
        /* A row of the log stands in for your timer and your sensors. */
        int time_s;
        float current_A, voltage_V, temp_degC;
        if (sscanf(row, "%d,%f,%f,%*f,%f", &time_s, &current_A, &voltage_V, &temp_degC) != 4) {
            continue;
        }
        cw_real readings[CW_NUM_MEASUREMENTS], outputs[CW_NUM_OUTPUTS];
        readings[CW_MEASUREMENT_VOLTAGE_V] = voltage_V;
        readings[CW_MEASUREMENT_CURRENT_A] = current_A;
        readings[CW_MEASUREMENT_SURFACE_TEMP_DEGC] = temp_degC;

        if (cw_step(readings, NULL, outputs) != CW_OK) {
            printf("%4d s: a reading is not valid\n", time_s);
        }
        if (time_s % 1000 == 60) {
            printf("%4d s: SOC %5.1f %%, may charge at %4.1f A\n", time_s,
                   100 * outputs[CW_OUTPUT_ESTIMATED_SOC], outputs[CW_OUTPUT_CHARGE_LIMIT_A]);
        }
    }
    cw_deinit();
    return 0;
}
