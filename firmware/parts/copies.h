/* One sample of the charger for one cell of a pack. design/parts/charger/string.py says why the
 * cells share the moved copies of their model, and states each function that this calls. */
#ifndef CW_COPIES_H
#define CW_COPIES_H

#include "system.h"

/* The first port is the cell's place. */
cw_status cw_copies_step(cw_instance *self, const cw_sample *sample, const cw_real *ports,
                         const cw_real *margins, cw_real *results);

#endif
