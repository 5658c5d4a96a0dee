/* A network whose weights are constants in generated C. */
#include "cw_functions.h"
#include "residual.h"

bool cw_residual_init(void) {
    return true;
}

void cw_residual_reset(void) {}

bool cw_residual_envelope(double *envelope) {
    (void)envelope;
    return true;
}

void cw_residual_evaluate(const double *features, double *values, double *jacobian) {
    cw_fn_network(features, values, jacobian);
}
