/* The controller of preheat.toml in a main loop of your own. A few lines of physics stand in for
 * the sensors, the film and the timer.
 *
 *   add_subdirectory(build/preheat/firmware cellwright)
 *   add_executable(main_loop main_loop.c)
 *   target_link_libraries(main_loop cellwright)
 */
#include "cellwright.h"

#include <stdio.h>

static double core_degC = -20;
static double surface_degC = -20;

static void heat_for_a_sample(double film_W) {
    const double inward_W = (surface_degC - core_degC) / 2;
    const double lost_W = (surface_degC + 20) / 10;
    core_degC += CW_SAMPLE_TIME_S * inward_W / 60;
    surface_degC += CW_SAMPLE_TIME_S * (film_W - inward_W - lost_W) / 15;
}

int main(void) {
    if (!cw_init()) {
        return 1;
    }
    int fallbacks = 0;
    for (int sample = 0; sample < 180; sample++) {
        double measurements[CW_NUM_MEASUREMENTS];
        double outputs[CW_NUM_OUTPUTS];
        measurements[CW_MEASUREMENT_CORE_DEGC] = core_degC;
        measurements[CW_MEASUREMENT_SURFACE_DEGC] = surface_degC;
        fallbacks += cw_step(measurements, NULL, outputs) != CW_OK;
        heat_for_a_sample(outputs[CW_OUTPUT_FILM_W]);
    }
    cw_deinit();
    printf("core %.0f degC, %d fallbacks\n", core_degC, fallbacks);
    return 0;
}
