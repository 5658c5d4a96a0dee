/* Model predictive control as a law: pose the problem, iterate, return the first input. */
#include "mpc.h"

#include "cw_functions.h"
#include "design.h"
#include "law.h"
#include "observer.h"

#if CW_NUM_LOCAL > 0
#include "residual.h"
#endif

#include <math.h>
#include <string.h>

static cw_plan plan;
static bool warm;
static bool restored; /* so the plan is not the one that the solver last saw */
static cw_real shared[CW_ROOM(CW_NUM_SHARED)];
#if CW_FORECASTS
static cw_real preview[CW_HORIZON * CW_NUM_FORESEEN];
#else
static const cw_real *preview;
#endif

#if CW_NUM_LOCAL > 0
/* The local parameters: the envelope, then the network's point, value and Jacobian. */
static void expand_network(const cw_real point[CW_NZ], cw_real *parameters) {
    cw_real *envelope = parameters + CW_NUM_SHARED + CW_NUM_FORESEEN;
    cw_real *features = envelope + CW_ENVELOPE;
    cw_real *values = features + CW_FEATURES;
    (void)memset(envelope, 0, CW_NUM_LOCAL * sizeof(cw_real));
    if (cw_residual_envelope(envelope)) {
        cw_fn_features(point, parameters, features);
        cw_residual_evaluate(features, values, values + CW_RESIDUALS);
    }
}
#else
#define expand_network(point, parameters) ((void)(point))
#define cw_residual_init() true
#define cw_residual_reset()
#define cw_residual_archive(archive)
#endif

void cw_stage_parameters(int stage, const cw_real point[CW_NZ], cw_real *parameters) {
    const int row = stage < CW_HORIZON ? stage : CW_HORIZON - 1;
    (void)memcpy(parameters, shared, CW_NUM_SHARED * sizeof(cw_real));
    for (int i = 0; i < CW_NUM_FORESEEN; i++) {
        parameters[CW_NUM_SHARED + i] = preview[row * CW_NUM_FORESEEN + i];
    }
    expand_network(point, parameters);
}

static void start_cold(const cw_real *state, const cw_real *input_guess) {
    for (int k = 0; k <= CW_HORIZON; k++) {
        (void)memcpy(plan.stage[k], input_guess, CW_NU * sizeof(cw_real));
        (void)memcpy(plan.stage[k] + CW_NU, state, CW_NX * sizeof(cw_real));
    }
    cw_solver_forget();
}

static void start_warm(const cw_real *state) {
    (void)memcpy(plan.stage[CW_HORIZON], plan.stage[CW_HORIZON - 1], CW_NU * sizeof(cw_real));
    (void)memmove(plan.stage[0], plan.stage[1], CW_HORIZON * sizeof plan.stage[0]);
    (void)memcpy(plan.stage[0] + CW_NU, state, CW_NX * sizeof(cw_real));
    if (restored) {
        cw_solver_forget();
    } else {
        cw_solver_shift();
    }
}

static cw_solver_status iterate(cw_real *qp_iterations) {
    *qp_iterations = 0;
    for (int i = 0; i < CW_SQP_ITERATIONS; i++) {
        const cw_solver_result result = cw_solver_iterate(&plan);
        *qp_iterations += result.qp_iterations;
        if (result.status != CW_SOLVER_OK || result.largest_step < CW_SQP_TOLERANCE) {
            return result.status;
        }
    }
    /* Without a tolerance this is the real-time iteration, which converges across samples. */
    return CW_SQP_TOLERANCE > 0 ? CW_SOLVER_NOT_CONVERGED : CW_SOLVER_OK;
}

bool cw_law_init(void) {
    return cw_residual_init() && cw_solver_init();
}

void cw_law_deinit(void) {
    cw_solver_deinit();
}

void cw_law_reset(void) {
    cw_residual_reset();
    cw_observer_reset();
    warm = false;
}

void cw_law_interrupt(void) {
    warm = false;
}

/* The real-time iteration converges across samples, so its plan is part of its state. */
void cw_law_archive(cw_archive *archive) {
    cw_observer_archive(archive);
    cw_archive_flag(archive, &warm);
    for (int k = 0; k <= CW_HORIZON; k++) {
        cw_archive_reals(archive, plan.stage[k], CW_NZ);
    }
    cw_residual_archive(archive);
    restored = restored || archive->from != NULL;
}

/* Charge flows whether or not the sensors work, so the observer goes on. */
void cw_law_skip(const cw_sample *sample, cw_real *diagnostics) {
    (void)cw_observe(sample, &diagnostics[CW_DIAGNOSTIC_SOLVER_STATUS + 1]);
}

cw_status cw_law_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics) {
    cw_real state[CW_NX];
    cw_real input_guess[CW_NU];
    const cw_real *known = cw_observe(sample, &diagnostics[CW_DIAGNOSTIC_SOLVER_STATUS + 1]);
#if CW_FORECASTS
    cw_fn_prepare(known, sample->preview, sample->parameters, state, shared, input_guess, preview);
#else
    preview = sample->preview;
    cw_fn_prepare(known, preview, sample->parameters, state, shared, input_guess);
#endif
#if CW_NUM_CARRIED > 0
    /* The state ends with the last value of each input whose rate matters. */
    cw_fn_previous_inputs(sample->last_outputs, warm ? plan.stage[0] : input_guess,
                          &state[CW_NX - CW_NUM_CARRIED]);
#endif
    if (sample->spoils_solve) {
        state[0] = NAN;
    }
    if (warm) {
        start_warm(state);
    } else {
        start_cold(state, input_guess);
    }
    restored = false;
    const cw_solver_status status = iterate(&diagnostics[CW_DIAGNOSTIC_QP_ITERATIONS]);
    diagnostics[CW_DIAGNOSTIC_SOLVER_STATUS] = status;
    warm = status == CW_SOLVER_OK;
    cw_fn_outputs(plan.stage[0], outputs);
    return warm ? CW_OK : CW_SOLVER_FAILED;
}

const cw_plan *cw_mpc_plan(void) {
    return &plan;
}
