#include "copies.h"

#include "cw_copies_sizes.h"

#include <string.h>

#define SIGNALS 3

static void add(cw_real *sum, const cw_real *first, cw_real factor, const cw_real *second,
                int count) {
    for (int i = 0; i < count; i++) {
        sum[i] = first[i] + factor * second[i];
    }
}

cw_status cw_copies_step(cw_instance *self, const cw_sample *sample, const cw_real *ports,
                         const cw_real *margins, cw_real *results) {
    const int cell = (int)ports[0];
    const int runs = cell % CW_COPIES_IN_A_TURN == 0 ? (int)CW_COPIES_COUNT : (int)CW_COPIES_OWN;
    cw_real *memory = &self->part_charger.memory[cell * CW_COPIES_MEMORY];
    cw_real kept[CW_COPIES_MEMORY];
    cw_real is_kept;
    (void)sample;
    cw_fn_copies_kept(&self->work, memory, kept, &is_kept);
    if (cell == 0 && is_kept == 0) {
        (void)memset(&self->copies, 0, sizeof self->copies);
    }
    (void)memcpy(memory, kept, sizeof kept);

    cw_real belief[CW_COPIES_BELIEF];
    cw_real guesses[1 + CW_COPIES_COUNT][CW_COPIES_GUESS];
    cw_real drives[1 + CW_COPIES_COUNT][CW_COPIES_DRIVE];
    cw_fn_copies_before(&self->work, memory, &ports[1], belief, guesses[0], drives[0]);

    const cw_real *state = &memory[CW_COPIES_MODEL_AT];
    cw_real later[CW_COPIES_MODEL];
    cw_real apart[CW_COPIES_COUNT][CW_COPIES_MODEL];
    cw_real seen[1 + CW_COPIES_COUNT][SIGNALS];
    (void)memcpy(apart, self->copies.state, sizeof apart);
    cw_fn_copies_copy(&self->work, state, state, guesses[0], drives[0], later, seen[0]);
    for (int k = 0; k < CW_COPIES_COUNT; k++) {
        if (k < runs) {
            cw_real moved[CW_COPIES_MODEL];
            cw_real seen_apart[SIGNALS];
            add(moved, state, 1, apart[k], CW_COPIES_MODEL);
            cw_fn_copies_copy(&self->work, moved, state, guesses[1 + k], drives[1 + k], apart[k],
                              seen[1 + k]);
            add(apart[k], apart[k], -1, later, CW_COPIES_MODEL);
            add(seen_apart, seen[1 + k], -1, seen[0], SIGNALS);
            cw_remember(self->copies.seen[k], seen_apart, SIGNALS);
        } else {
            add(seen[1 + k], seen[0], 1, self->copies.seen[k], SIGNALS);
        }
        /* The differences move on once in a sample. */
        if (cell == 0) {
            cw_remember(self->copies.state[k], apart[k], CW_COPIES_MODEL);
        }
    }

    cw_real shares[CW_COPIES_COUNT];
    cw_fn_copies_after(&self->work, memory, &ports[1], belief, seen[0], kept, shares);
    for (int k = 0; k < CW_COPIES_COUNT; k++) {
        add(later, later, shares[k], apart[k], CW_COPIES_MODEL);
    }
    (void)memcpy(&kept[CW_COPIES_MODEL_AT], later, sizeof later);
    /* A model that has failed starts again from the voltage, as it does after a gap. */
    if (cw_are_finite(kept, CW_COPIES_MEMORY)) {
        (void)memcpy(memory, kept, sizeof kept);
    } else {
        memory[CW_COPIES_MEMORY - 1] = 1;
    }
    cw_fn_copies_allowed(&self->work, memory, margins, results);
    return CW_OK;
}
