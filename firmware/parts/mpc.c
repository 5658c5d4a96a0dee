#include "mpc.h"

#include "solver.h"

#if CW_NUM_LOCAL > 0
#include "residual.h"
#endif

#include <string.h>

void cw_stage_parameters(const cw_posed *posed, int stage, const cw_real point[CW_NZ],
                         cw_real *parameters) {
    const int row = stage < CW_HORIZON ? stage : CW_HORIZON - 1;
    (void)memcpy(parameters, posed->owner->mpc.shared, CW_NUM_SHARED * sizeof(cw_real));
    for (int i = 0; i < CW_NUM_FORESEEN; i++) {
        parameters[CW_NUM_SHARED + i] = posed->preview[row * CW_NUM_FORESEEN + i];
    }
#if CW_NUM_LOCAL > 0
    /* The local parameters: the envelope, then the network's point, value and Jacobian. */
    cw_real *envelope = parameters + CW_NUM_SHARED + CW_NUM_FORESEEN;
    cw_real *features = envelope + CW_ENVELOPE;
    cw_real *values = features + CW_FEATURES;
    (void)memset(envelope, 0, CW_NUM_LOCAL * sizeof(cw_real));
    if (cw_residual_envelope(posed->owner, envelope)) {
        cw_fn_features(posed->work, point, parameters, features);
        cw_residual_evaluate(posed->owner, features, values, values + CW_RESIDUALS);
    }
#else
    (void)point;
#endif
}

static void start_cold(cw_mpc *mpc, const cw_real *state, const cw_real *input_guess) {
    for (int k = 0; k <= CW_HORIZON; k++) {
        (void)memcpy(mpc->plan.stage[k], input_guess, CW_NU * sizeof(cw_real));
        (void)memcpy(mpc->plan.stage[k] + CW_NU, state, CW_NX * sizeof(cw_real));
    }
    cw_solver_forget(&mpc->solver);
}

static void start_warm(cw_mpc *mpc, const cw_real *state) {
    cw_plan *plan = &mpc->plan;
    (void)memcpy(plan->stage[CW_HORIZON], plan->stage[CW_HORIZON - 1], CW_NU * sizeof(cw_real));
    (void)memmove(plan->stage[0], plan->stage[1], CW_HORIZON * sizeof plan->stage[0]);
    (void)memcpy(plan->stage[0] + CW_NU, state, CW_NX * sizeof(cw_real));
    if (mpc->restored) {
        cw_solver_forget(&mpc->solver);
    } else {
        cw_solver_shift(&mpc->solver);
    }
}

static cw_solver_status iterate(cw_mpc *mpc, const cw_posed *posed, cw_real *qp_iterations) {
    *qp_iterations = 0;
    for (int i = 0; i < CW_SQP_ITERATIONS; i++) {
        const cw_solver_result result = cw_solver_iterate(&mpc->solver, posed, &mpc->plan);
        *qp_iterations += result.qp_iterations;
        if (result.status != CW_SOLVER_OK || result.largest_step < CW_SQP_TOLERANCE) {
            return result.status;
        }
    }
    /* Without a tolerance this is the real-time iteration, which converges across samples. */
    return CW_SQP_TOLERANCE > 0 ? CW_SOLVER_NOT_CONVERGED : CW_SOLVER_OK;
}

bool cw_mpc_init(cw_instance *self) {
#if CW_NUM_LOCAL > 0
    if (!cw_residual_init()) {
        return false;
    }
#endif
    return cw_solver_init(&self->mpc.solver);
}

void cw_mpc_deinit(cw_instance *self) {
    cw_solver_deinit(&self->mpc.solver);
}

void cw_mpc_tell(cw_instance *self, cw_event event) {
    self->mpc.warm = self->mpc.warm && event != CW_OVERRIDDEN;
    self->mpc.restored = self->mpc.restored || event == CW_RESTORED;
}

cw_status cw_mpc_step(cw_instance *self, const cw_sample *sample, const cw_real *known,
                      const cw_real *applied, cw_real *results) {
    cw_mpc *mpc = &self->mpc;
    cw_real state[CW_NX];
    cw_real input_guess[CW_NU];
#if CW_FORECASTS
    const cw_posed posed = {self, &self->work, mpc->forecast};
    cw_fn_prepare(&self->work, known, sample->preview, self->parameters, state, mpc->shared,
                  input_guess, mpc->forecast);
#else
    const cw_posed posed = {self, &self->work, sample->preview};
    cw_fn_prepare(&self->work, known, sample->preview, self->parameters, state, mpc->shared,
                  input_guess);
#endif
#if CW_NUM_CARRIED > 0
    /* The state ends with the last value of each input whose rate matters. */
    cw_fn_previous_inputs(&self->work, applied, mpc->warm ? mpc->plan.stage[0] : input_guess,
                          &state[CW_NX - CW_NUM_CARRIED]);
#else
    (void)applied;
#endif
    if (sample->spoils_solve) {
        state[0] = NAN;
    }
    if (mpc->warm) {
        start_warm(mpc, state);
    } else {
        start_cold(mpc, state, input_guess);
    }
    mpc->restored = false;
    const cw_solver_status status = iterate(mpc, &posed, &results[CW_MPC_OUTPUTS]);
    results[CW_MPC_OUTPUTS + 1] = status;
    mpc->warm = status == CW_SOLVER_OK;
    cw_fn_outputs(&self->work, mpc->plan.stage[0], results);
    return mpc->warm ? CW_OK : CW_SOLVER_FAILED;
}

const cw_plan *cw_mpc_plan(const cw_instance *self) {
    return &self->mpc.plan;
}
