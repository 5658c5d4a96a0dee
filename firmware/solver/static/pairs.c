/* Complementarity: where each product is aimed, and how far a step can go. */
#include "steps.h"

#include <string.h>

static double second_step(const cw_pair *pair, int k) {
    return pair->aim[k] - 1 - pair->step[k];
}

void cw_pairs_measure(const cw_qp *qp, cw_progress *progress) {
    double sum = 0;
    double largest = 0;
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_pair *pair = &qp->pair[p];
        const cw_span stages = cw_pair_stages[p];
#pragma omp simd reduction(+ : sum) reduction(max : largest)
        for (int k = stages.begin; k < stages.end; k++) {
            const double product = pair->first[k] * pair->second[k];
            sum += product;
            largest = cw_max(product, largest);
        }
    }
    progress->products = sum;
    progress->largest_product = largest;
}

void cw_pairs_aim_at_zero(cw_qp *qp) {
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        memset(qp->pair[p].aim, 0, sizeof(cw_track));
    }
}

/* Also makes up for the second-order error of the step just found. */
void cw_pairs_aim_at(cw_qp *qp, double product) {
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        cw_pair *pair = &qp->pair[p];
        const cw_span stages = cw_pair_stages[p];
        for (int k = stages.begin; k < stages.end; k++) {
            const double error = pair->step[k] * second_step(pair, k);
            pair->aim[k] = product / (pair->first[k] * pair->second[k]) - error;
        }
    }
}

/* The largest share of itself that a full step takes from any variable. */
double cw_pairs_fastest_fall(const cw_qp *qp) {
    double lowest = 0;
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_pair *pair = &qp->pair[p];
        const cw_span stages = cw_pair_stages[p];
#pragma omp simd reduction(min : lowest)
        for (int k = stages.begin; k < stages.end; k++) {
            lowest = cw_min(cw_min(pair->step[k], second_step(pair, k)), lowest);
        }
    }
    return -lowest;
}

double cw_pairs_products_after(const cw_qp *qp, double length) {
    double sum = 0;
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        const cw_pair *pair = &qp->pair[p];
        const cw_span stages = cw_pair_stages[p];
#pragma omp simd reduction(+ : sum)
        for (int k = stages.begin; k < stages.end; k++) {
            const double change =
                (1 + length * pair->step[k]) * (1 + length * second_step(pair, k));
            sum += pair->first[k] * pair->second[k] * change;
        }
    }
    return sum;
}

void cw_pairs_advance(cw_qp *qp, double length) {
    for (int p = 0; p < CW_NUM_PAIRS; p++) {
        cw_pair *pair = &qp->pair[p];
        const cw_span stages = cw_pair_stages[p];
        for (int k = stages.begin; k < stages.end; k++) {
            pair->first[k] *= 1 + length * pair->step[k];
            pair->second[k] *= 1 + length * second_step(pair, k);
        }
    }
}
