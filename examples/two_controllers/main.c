/* A pack's thermal controller and its charger in one program. Standard input stands in for the
 * sensors: `heat` or `charge`, then that controller's measurements and preview. A file stands in
 * for an EEPROM: both are restored from it at the start, and saved to it at the end. */
#include "charge_cellwright.h"
#include "heat_cellwright.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    uint8_t heat[HEAT_SAVED_BYTES];
    uint8_t charge[CHARGE_SAVED_BYTES];
} eeprom;

static double reading(void) {
    double value;
    if (scanf("%lf", &value) != 1) {
        exit(EXIT_FAILURE);
    }
    return value;
}

static void step_heat(void) {
    heat_real measurements[HEAT_NUM_MEASUREMENTS];
    heat_real currents_A[HEAT_PREVIEW_STAGES];
    heat_real outputs[HEAT_NUM_OUTPUTS];
    for (int i = 0; i < HEAT_NUM_MEASUREMENTS; i++) {
        measurements[i] = (heat_real)reading();
    }
    for (int i = 0; i < HEAT_PREVIEW_STAGES; i++) {
        currents_A[i] = (heat_real)reading();
    }
    const heat_status status = heat_step(measurements, currents_A, outputs);
    printf("heat %d %.17g %.17g\n", (int)status, outputs[HEAT_OUTPUT_PUMP_RAD_S],
           outputs[HEAT_OUTPUT_HEATER_W]);
}

static void step_charge(void) {
    charge_real measurements[CHARGE_NUM_MEASUREMENTS];
    charge_real outputs[CHARGE_NUM_OUTPUTS];
    for (int i = 0; i < CHARGE_NUM_MEASUREMENTS; i++) {
        measurements[i] = (charge_real)reading();
    }
    const charge_status status = charge_step(measurements, NULL, outputs);
    printf("charge %d %.17g\n", (int)status, outputs[CHARGE_OUTPUT_CURRENT_A]);
}

/* No sample is missed here. After a real power cycle, call heat_safe_state and charge_safe_state.
 */
static void restore(const char *path) {
    FILE *file = fopen(path, "rb");
    const bool was_read = file != NULL && fread(&eeprom, sizeof eeprom, 1, file) == 1;
    if (!was_read || !heat_restore(eeprom.heat, sizeof eeprom.heat)) {
        fputs("heat starts afresh\n", stderr);
    }
    if (!was_read || !charge_restore(eeprom.charge, sizeof eeprom.charge)) {
        fputs("charge starts afresh\n", stderr);
    }
    if (file != NULL) {
        fclose(file);
    }
}

static bool save(const char *path) {
    if (!heat_save(eeprom.heat, sizeof eeprom.heat) ||
        !charge_save(eeprom.charge, sizeof eeprom.charge)) {
        return false;
    }
    FILE *file = fopen(path, "wb");
    return file != NULL && fwrite(&eeprom, sizeof eeprom, 1, file) == 1 && fclose(file) == 0;
}

int main(int argc, char **argv) {
    if (argc != 2 || !heat_init() || !charge_init()) {
        return EXIT_FAILURE;
    }
    restore(argv[1]);
    char name[8];
    while (scanf("%7s", name) == 1) {
        if (strcmp(name, "heat") == 0) {
            step_heat();
        } else {
            step_charge();
        }
    }
    return save(argv[1]) ? EXIT_SUCCESS : EXIT_FAILURE;
}
