/* What a station may give when the command is only a ceiling. */
#ifndef CW_STATION_H
#define CW_STATION_H

#include "charger.h"

/* Nothing is known of the commands before, so for a while any current is allowed. */
void cw_station_begin(cw_station *station);

/* Takes in the sample just ended. */
void cw_station_follow(cw_station *station, cw_real commanded_A, cw_real measured_A);

/* The most that reaches the cells under this command, while another load takes its share. */
cw_real cw_station_net_A(const cw_station *station, cw_real command_A);

#endif
