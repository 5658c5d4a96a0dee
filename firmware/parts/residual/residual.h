/* A network inside the MPC's model. The problem holds its first-order expansion, so one
 * Gauss-Newton iteration is exact if the network is evaluated at the point of linearisation. */
#ifndef CW_RESIDUAL_H
#define CW_RESIDUAL_H

#include "cw_residual_sizes.h"
#include "design.h"

bool cw_residual_init(void);

/* Gives the CW_ENVELOPE values that came with the weights. False while the network is off. */
bool cw_residual_envelope(const cw_instance *self, cw_real *envelope);

/* The Jacobian is column-major: the outputs' slopes along the first feature, and so on. */
void cw_residual_evaluate(cw_instance *self, const cw_real *features, cw_real *values,
                          cw_real *jacobian);

#endif
