/* A network whose weights are constants in generated C. */
#include "cw_functions.h"
#include "residual.h"

bool cw_residual_init(void) {
    return true;
}

void cw_residual_reset(void) {}

void cw_residual_archive(cw_archive *archive) {
    (void)archive;
}

bool cw_residual_envelope(cw_real *envelope) {
    (void)envelope;
    return true;
}

void cw_residual_evaluate(const cw_real *features, cw_real *values, cw_real *jacobian) {
    cw_fn_network(features, values, jacobian);
}
