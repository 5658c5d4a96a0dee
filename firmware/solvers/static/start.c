/* What one solve hands to the next is its multipliers. The interior-point method starts at z = 0
 * with those, moved into the interior. */
#include "steps.h"

#include <string.h>

static void shift(cw_real *track, int stages) {
    (void)memmove(track, track + 1, ((size_t)stages - 1u) * sizeof(cw_real));
}

void cw_start_shift(cw_qp *qp) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        shift(&qp->multiplier[cw_constraints[c].at], cw_stages_of(&cw_constraints[c]));
    }
}

void cw_start_forget(cw_qp *qp) {
    (void)memset(qp->multiplier, 0, sizeof qp->multiplier);
}

/* Of each pair in the interior, the smaller against the constraint's resistance is meant as zero.
 */
static void keep_if_active(cw_qp *qp, int c, cw_side side) {
    const cw_constraint *constraint = &cw_constraints[c];
    const cw_pairs *pairs = &qp->pairs;
    const cw_real resistance = qp->resistance[c];
    for (int k = 0; k < cw_stages_of(constraint); k++) {
        cw_real *multiplier = &qp->multiplier[constraint->at + k];
        const int slack = side.slack_at + k;
        if (side.sign * *multiplier <= 0) {
            continue;
        }
        if (pairs->first[side.at + k] < resistance * pairs->second[side.at + k]) {
            *multiplier = 0;
        } else if (side.slack_at >= 0 && resistance * pairs->first[slack] > pairs->second[slack]) {
            *multiplier = side.sign * cw_max(cw_abs(*multiplier), constraint->price);
        }
    }
}

/* Rounds the multipliers of an interior solution to those of an active set. */
void cw_start_keep_active(cw_qp *qp) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            keep_if_active(qp, c, cw_sides[s]);
        }
    }
}

/* The objective at z = 0, which sets the scale of the first products. A priced slack counts as
 * in use, or its multiplier could take many short steps to climb to the price. */
cw_real cw_start_cost(const cw_qp *qp) {
    cw_real cost = qp->cost;
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint constraint = cw_constraints[c];
        const cw_real typical = cw_min(constraint.size, 1);
        if (isinf(constraint.price)) {
            continue;
        }
        for (int s = constraint.sides.begin; s < constraint.sides.end; s++) {
            const cw_side side = cw_sides[s];
            CW_OMP(simd reduction(+ : cost))
            for (int k = 0; k < cw_stages_of(&constraint); k++) {
                const cw_real beyond = side.sign * (side.bound - qp->value[constraint.at + k]);
                const cw_real slack = cw_max(beyond, 0);
                cost +=
                    (slack + typical) * constraint.price + constraint.stiffness * slack * slack / 2;
            }
        }
    }
    return cost;
}

static void centre_side(cw_qp *qp, cw_constraint constraint, cw_side side, cw_real product,
                        cw_real depth) {
    const cw_real least_force = product / (depth * constraint.size);
    cw_pairs *pairs = &qp->pairs;
    CW_OMP(simd)
    for (int k = 0; k < cw_stages_of(&constraint); k++) {
        const int row = constraint.at + k;
        const cw_real multiplier = cw_max(side.sign * qp->multiplier[row], 0);
        cw_real inside =
            side.sign * (qp->value[row] - side.bound) + constraint.compliance * multiplier;
        if (side.slack_at >= 0) {
            const cw_real spare = constraint.price - multiplier;
            const cw_real slack = cw_max(-inside, product / cw_max(spare, least_force));
            pairs->first[side.slack_at + k] = slack;
            pairs->second[side.slack_at + k] =
                cw_max(spare + constraint.stiffness * slack, product / slack);
            inside += slack;
        }
        const cw_real distance = cw_max(cw_abs(inside), product / cw_max(multiplier, least_force));
        pairs->second[side.at + k] = distance;
        pairs->first[side.at + k] = cw_max(multiplier, product / distance);
    }
}

/* No product starts below `product`, and a side without a multiplier starts at least `depth` times
 * its constraint's size inside. */
void cw_start_centre(cw_qp *qp, cw_real product, cw_real depth) {
    (void)memset(qp->z, 0, sizeof qp->z);
    (void)memset(qp->costate, 0, sizeof qp->costate);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            centre_side(qp, cw_constraints[c], cw_sides[s], product, depth);
        }
    }
}
