#include "policy.h"

#include "cw_network.h"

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
    for (int i = 0; i < CW_POLICY_OUTPUTS; i++) {
        const cw_real safe = cw_output_specs[i].safe;
        outputs[i] = safe + share * (proposed[i] - safe);
    }
}

static trial try_share(cw_instance *self, const cw_real *known, const cw_real *proposed,
                       cw_real share) {
    cw_real outputs[CW_POLICY_OUTPUTS];
    trial result = {.share = share, .worst = -INFINITY};
    blend(proposed, share, outputs);
    cw_fn_beyond(&self->work, known, self->parameters, outputs, result.beyond);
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
static cw_real safe_share(cw_instance *self, const cw_real *known, const cw_real *proposed) {
    trial outside = try_share(self, known, proposed, 1);
    if (outside.worst <= 0) {
        return 1;
    }
    trial inside = try_share(self, known, proposed, 0);
    for (int i = 0; i < FILTER_ITERATIONS && inside.worst < -2 * AIM; i++) {
        const trial next = try_share(self, known, proposed, next_share(&inside, &outside));
        *(next.worst <= 0 ? &inside : &outside) = next;
    }
    /* Where a limit bends, every chord lands just beyond it. A small retreat is then safe. */
    static const cw_real retreats[RETREATS] = {CW_REAL(0.99), CW_REAL(0.95), CW_REAL(0.8),
                                               CW_REAL(0.5)};
    for (int i = 0; i < RETREATS && inside.share == 0 && inside.worst < -2 * AIM; i++) {
        const trial next = try_share(self, known, proposed, retreats[i] * outside.share);
        inside = next.worst <= 0 ? next : inside;
    }
    return inside.share;
}

#endif

cw_status cw_policy_step(cw_instance *self, const cw_sample *sample, const cw_real *known,
                         const cw_real *applied, cw_real *results) {
    static const cw_range trained[CW_POLICY_INPUTS] = CW_POLICY_RANGES;
    cw_real inputs[CW_POLICY_INPUTS];
    cw_real *proposed = &results[CW_POLICY_OUTPUTS];
    cw_fn_features(&self->work, known, sample->preview, applied, self->parameters, inputs);
    for (int i = 0; i < CW_POLICY_INPUTS; i++) {
        if (!(inputs[i] >= trained[i].lower && inputs[i] <= trained[i].upper)) {
            return CW_OUTSIDE_DOMAIN;
        }
    }
    cw_policy_evaluate(inputs, proposed);
    for (int i = 0; i < CW_POLICY_OUTPUTS; i++) {
        if (!isfinite(proposed[i])) {
            return CW_BAD_OUTPUT;
        }
        const cw_range range = cw_output_specs[i].range;
        const cw_real headroom = (cw_real)CW_POLICY_HEADROOM * (range.upper - range.lower);
        results[i] = cw_fmin(cw_fmax(proposed[i], range.lower) + headroom, range.upper);
    }
#if CW_NUM_MARGINS > 0
    blend(results, safe_share(self, known, results), results);
#endif
    return CW_OK;
}
