/* The first iterate: z = 0, with the last solution's multipliers, moved into the interior. */
#include "steps.h"

#include <math.h>
#include <string.h>

static void shift(double *track, cw_span stages) {
    double *first = track + stages.begin;
    memmove(first, first + 1, (size_t)(stages.end - stages.begin - 1) * sizeof(double));
}

void cw_start_shift(cw_qp *qp) {
    for (int i = 0; i < CW_NX; i++) {
        shift(qp->costate[i], (cw_span){0, CW_HORIZON});
    }
    for (int s = 0; s < CW_NUM_SIDES; s++) {
        shift(qp->pair[s].first, cw_pair_stages[s]);
    }
}

void cw_start_forget(cw_qp *qp) {
    memset(qp->costate, 0, sizeof qp->costate);
    for (int s = 0; s < CW_NUM_SIDES; s++) {
        memset(qp->pair[s].first, 0, sizeof(cw_track));
    }
}

/* The objective at z = 0, which sets the scale of the first products. A priced slack counts as
 * in use, or its multiplier could take many short steps to climb to the price. */
double cw_start_cost(const cw_qp *qp) {
    double cost = 0;
    for (int k = 0; k < CW_STAGES; k++) {
        cost += qp->cost[k];
    }
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint constraint = cw_constraints[c];
        for (int s = constraint.sides.begin; s < constraint.sides.end; s++) {
            const cw_side side = cw_sides[s];
            const double typical = cw_min(constraint.size, 1);
#pragma omp simd reduction(+ : cost)
            for (int k = constraint.stages.begin; k < constraint.stages.end; k++) {
                const double slack = cw_max(side.sign * (side.bound - qp->value[c][k]), 0);
                cost += (slack + typical) * side.price + side.stiffness * slack * slack / 2;
            }
        }
    }
    return cost;
}

static void centre_side(cw_qp *qp, int c, int s, double product, double depth) {
    const cw_span stages = cw_constraints[c].stages;
    const cw_side side = cw_sides[s];
    const double least_force = product / (depth * cw_constraints[c].size);
    cw_pair *pair = &qp->pair[s];
    for (int k = stages.begin; k < stages.end; k++) {
        const double multiplier = pair->first[k];
        double inside = side.sign * (qp->value[c][k] - side.bound) + side.compliance * multiplier;
        if (side.slack_pair >= 0) {
            cw_pair *slack = &qp->pair[side.slack_pair];
            const double spare = side.price - multiplier;
            slack->first[k] = cw_max(-inside, product / cw_max(spare, least_force));
            slack->second[k] =
                cw_max(spare + side.stiffness * slack->first[k], product / slack->first[k]);
            inside += slack->first[k];
        }
        pair->second[k] = cw_max(fabs(inside), product / cw_max(multiplier, least_force));
        pair->first[k] = cw_max(multiplier, product / pair->second[k]);
    }
}

/* A side without a multiplier starts at least `depth` times its constraint's size inside. */
void cw_start_centre(cw_qp *qp, double product, double depth) {
    memset(qp->z, 0, sizeof qp->z);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            centre_side(qp, c, s, product, depth);
        }
    }
}
