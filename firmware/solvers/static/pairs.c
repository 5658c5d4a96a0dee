/* Complementarity: where each product is aimed, and how far a step can go. */
#include "steps.h"

#include <string.h>

static cw_real second_step(const cw_pairs *pairs, int p) {
    return pairs->aim[p] - 1 - pairs->step[p];
}

void cw_pairs_measure(const cw_pairs *pairs, cw_progress *progress) {
    cw_real sum = 0;
    cw_real largest = 0;
    CW_OMP(simd reduction(+ : sum) reduction(max : largest))
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_real product = pairs->first[p] * pairs->second[p];
        sum += product;
        largest = cw_max(product, largest);
    }
    progress->products = sum;
    progress->largest_product = largest;
}

void cw_pairs_aim_at_zero(cw_pairs *pairs) {
    (void)memset(pairs->aim, 0, sizeof pairs->aim);
}

/* Also makes up for the second-order error of the step just found. */
void cw_pairs_aim_at(cw_pairs *pairs, cw_real product) {
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_real error = pairs->step[p] * second_step(pairs, p);
        pairs->aim[p] = product / (pairs->first[p] * pairs->second[p]) - error;
    }
}

/* The largest share of itself that a full step takes from any variable. */
cw_real cw_pairs_fastest_fall(const cw_pairs *pairs) {
    cw_real lowest = 0;
    CW_OMP(simd reduction(min : lowest))
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        lowest = cw_min(cw_min(pairs->step[p], second_step(pairs, p)), lowest);
    }
    return -lowest;
}

cw_real cw_pairs_products_after(const cw_pairs *pairs, cw_real length) {
    cw_real sum = 0;
    CW_OMP(simd reduction(+ : sum))
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_real change = (1 + length * pairs->step[p]) * (1 + length * second_step(pairs, p));
        sum += pairs->first[p] * pairs->second[p] * change;
    }
    return sum;
}

void cw_pairs_advance(cw_pairs *pairs, cw_real length) {
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        pairs->first[p] *= 1 + length * pairs->step[p];
        pairs->second[p] *= 1 + length * second_step(pairs, p);
    }
}
