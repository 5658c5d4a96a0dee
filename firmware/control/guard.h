/* What the parameter message needs from the guard, beyond the public API. */
#ifndef CW_GUARD_H
#define CW_GUARD_H

#include "cellwright.h"

bool cw_parameter_is_valid(size_t index, double value);

#endif
