/* A neural network as a law, behind a model-based safety filter. */
#include "cw_functions.h"
#include "cw_policy.h"
#include "design.h"
#include "law.h"
#include "observer.h"

#include <math.h>

#if CW_NUM_MARGINS > 0

#define FILTER_ITERATIONS 5
#define RETREATS 4
/* Margins are in units of their tolerance. Aiming a little inside lets the search end inside. */
#define AIM CW_REAL(0.05)

/* A share of the way from the safe outputs to the network's, with how far beyond each limit the
 * model says that it leads. */
typedef struct {
    cw_real share;
    cw_real beyond[CW_NUM_MARGINS];
    cw_real worst;
} trial;

static void blend(const cw_real *proposed, cw_real share, cw_real *outputs) {
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        const cw_real safe = cw_output_specs[i].safe;
        outputs[i] = safe + share * (proposed[i] - safe);
    }
}

static trial try_share(const cw_real *known, const cw_real *parameters, const cw_real *proposed,
                       cw_real share) {
    cw_real outputs[CW_NUM_OUTPUTS];
    trial result = {.share = share, .worst = -INFINITY};
    blend(proposed, share, outputs);
    cw_fn_beyond(known, parameters, outputs, result.beyond);
    for (int i = 0; i < CW_NUM_MARGINS; i++) {
        result.worst = isnan(result.beyond[i]) ? INFINITY : cw_fmax(result.worst, result.beyond[i]);
    }
    return result;
}

/* Where the chord first meets a limit; halfway if that says nothing. */
static cw_real next_share(const trial *inside, const trial *outside) {
    cw_real along = 1;
    for (int i = 0; i < CW_NUM_MARGINS; i++) {
        if (outside->beyond[i] > 0) {
            along = cw_fmin(along,
                            (inside->beyond[i] + AIM) / (inside->beyond[i] - outside->beyond[i]));
        }
    }
    return inside->share +
           (along > 0 && along < 1 ? along : CW_REAL(0.5)) * (outside->share - inside->share);
}

/* Returns only a share that the model has checked, or none. */
static cw_real safe_share(const cw_real *known, const cw_real *parameters,
                          const cw_real *proposed) {
    trial outside = try_share(known, parameters, proposed, 1);
    if (outside.worst <= 0) {
        return 1;
    }
    trial inside = try_share(known, parameters, proposed, 0);
    for (int i = 0; i < FILTER_ITERATIONS && inside.worst < -2 * AIM; i++) {
        const trial next = try_share(known, parameters, proposed, next_share(&inside, &outside));
        *(next.worst <= 0 ? &inside : &outside) = next;
    }
    /* Where a limit bends, every chord lands just beyond it. A small retreat is then safe. */
    static const cw_real retreats[RETREATS] = {CW_REAL(0.99), CW_REAL(0.95), CW_REAL(0.8),
                                               CW_REAL(0.5)};
    for (int i = 0; i < RETREATS && inside.share == 0 && inside.worst < -2 * AIM; i++) {
        const trial next = try_share(known, parameters, proposed, retreats[i] * outside.share);
        inside = next.worst <= 0 ? next : inside;
    }
    return inside.share;
}

#endif

bool cw_law_init(void) {
    return true;
}

void cw_law_deinit(void) {}

void cw_law_reset(void) {
    cw_observer_reset();
}

void cw_law_interrupt(void) {}

void cw_law_archive(cw_archive *archive) {
    cw_observer_archive(archive);
}

void cw_law_skip(const cw_sample *sample, cw_real *diagnostics) {
    (void)cw_observe(sample, &diagnostics[CW_NUM_OUTPUTS]);
}

cw_status cw_law_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics) {
    static const cw_range trained[CW_POLICY_INPUTS] = CW_POLICY_RANGES;
    cw_real inputs[CW_POLICY_INPUTS];
    const cw_real *known = cw_observe(sample, &diagnostics[CW_NUM_OUTPUTS]);
    cw_fn_features(known, sample->preview, sample->last_outputs, sample->parameters, inputs);
    for (int i = 0; i < CW_POLICY_INPUTS; i++) {
        if (!(inputs[i] >= trained[i].lower && inputs[i] <= trained[i].upper)) {
            return CW_OUTSIDE_DOMAIN;
        }
    }
    cw_policy_evaluate(inputs, diagnostics);
    for (int i = 0; i < CW_NUM_OUTPUTS; i++) {
        if (!isfinite(diagnostics[i])) {
            return CW_BAD_OUTPUT;
        }
        const cw_range range = cw_output_specs[i].range;
        outputs[i] = cw_fmin(cw_fmax(diagnostics[i], range.lower), range.upper);
    }
#if CW_NUM_MARGINS > 0
    blend(outputs, safe_share(known, sample->parameters, outputs), outputs);
#endif
    return CW_OK;
}
