#include "station.h"

#include <math.h>

#define GAIN_SHARE CW_REAL(0.03) /* by which a station and the sensor may disagree */

static const cw_charger_spec *const spec = &cw_charger;

void cw_station_begin(cw_station *station) {
    *station = (cw_station){.commands_A = {spec->largest_A}, .allowed_A = spec->largest_A};
}

/* A station takes no current, so a discharge proves a load. A shortfall proves none, since it may
 * be the station's, but the load can be no larger than that. */
void cw_station_follow(cw_station *station, cw_real commanded_A, cw_real measured_A) {
    const cw_station_spec *own = &spec->station;
    station->allowed_A = cw_fmax(own->fading * station->allowed_A, commanded_A);
    for (int i = own->follow_samples - 1; i >= 0; i--) {
        station->allowed_A = cw_fmax(station->allowed_A, station->commands_A[i]);
        station->commands_A[i] = i > 0 ? station->commands_A[i - 1] : commanded_A;
    }
    const cw_real proven_A = cw_fmax(station->load_A, -measured_A - own->zero_A);
    const cw_real most_A = (1 + GAIN_SHARE) * station->allowed_A - measured_A;
    station->load_A = cw_clamp(cw_fmin(proven_A, most_A), (cw_range){0, own->load_max_A});
}

cw_real cw_station_net_A(const cw_station *station, cw_real command_A) {
    return command_A > 0 ? cw_fmax(command_A - station->load_A, 0) : command_A;
}
