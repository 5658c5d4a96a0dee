/* A network whose weights are constants in generated C. */
#include "residual.h"

bool cw_residual_init(void) {
    return true;
}

bool cw_residual_envelope(const cw_instance *self, cw_real *envelope) {
    (void)self;
    (void)envelope;
    return true;
}

void cw_residual_evaluate(cw_instance *self, const cw_real *features, cw_real *values,
                          cw_real *jacobian) {
    cw_fn_network(&self->work, features, values, jacobian);
}
