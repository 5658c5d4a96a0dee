/* The inequalities. With its distance and slack eliminated, a side's multiplier changes by the
 * factor -gain (sign value_step + margin), which leaves a Newton system in z alone. */
#include "steps.h"

#include <math.h>
#include <string.h>

/* The change of a priced slack for each unit of force on it. */
static double slack_compliance(const cw_side *side, const cw_pair *slack, int k) {
    return slack->first[k] / (side->stiffness * slack->first[k] + slack->second[k]);
}

static double slack_force(const cw_side *side, const cw_pair *slack, double multiplier, int k) {
    const double marginal_cost = side->price + side->stiffness * slack->first[k];
    return multiplier + slack->second[k] * slack->aim[k] - marginal_cost;
}

/* Subtracts the Jacobian's transpose times the scratch track. */
static void push_back(cw_qp *qp, const cw_constraint *constraint, cw_track *gradient) {
    const cw_span stages = constraint->stages;
    for (int e = constraint->entries.begin; e < constraint->entries.end; e++) {
        double *column = gradient[cw_entry_column[e]];
#pragma omp simd
        for (int k = stages.begin; k < stages.end; k++) {
            column[k] -= qp->jacobian[e][k] * qp->scratch[k];
        }
    }
}

static void measure_slack(cw_qp *qp, cw_span stages, int s, cw_progress *progress) {
    const cw_side side = cw_sides[s];
    const cw_pair *slack = &qp->pair[side.slack_pair];
    double cost = 0;
    double worst = progress->stationarity;
#pragma omp simd reduction(+ : cost) reduction(max : worst)
    for (int k = stages.begin; k < stages.end; k++) {
        const double marginal_cost = side.price + side.stiffness * slack->first[k];
        const double imbalance = marginal_cost - qp->pair[s].first[k] - slack->second[k];
        cost += slack->first[k] * (side.price + marginal_cost) / 2;
        worst = cw_max(fabs(imbalance) - CW_ROUNDING * marginal_cost, worst);
    }
    progress->objective += cost;
    progress->stationarity = worst;
}

static void measure_side(cw_qp *qp, int c, int s, cw_progress *progress) {
    const cw_span stages = cw_constraints[c].stages;
    const cw_side side = cw_sides[s];
    const cw_pair *pair = &qp->pair[s];
    const bool priced = side.slack_pair >= 0;
    const double *slack = qp->pair[priced ? side.slack_pair : s].first;
    const double slack_scale = priced ? 1 : side.compliance;
    const double rounding = CW_ROUNDING * fabs(side.bound);
    double squares = 0;
    double worth = 0;
    double worst = progress->infeasibility;
#pragma omp simd reduction(+ : squares, worth) reduction(max : worst)
    for (int k = stages.begin; k < stages.end; k++) {
        const double multiplier = pair->first[k];
        const double inside = side.sign * (qp->value[c][k] - side.bound) + slack_scale * slack[k];
        const double excess =
            fabs(inside - pair->second[k]) - (rounding + CW_ROUNDING * pair->second[k]);
        qp->scratch[k] += side.sign * multiplier;
        squares += multiplier * multiplier;
        worth += multiplier * excess;
        worst = cw_max(excess, worst);
    }
    progress->objective += side.compliance * squares / 2;
    progress->infeasibility_cost += worth;
    progress->infeasibility = worst;
    if (priced) {
        measure_slack(qp, stages, s, progress);
    }
}

void cw_sides_measure(cw_qp *qp, cw_progress *progress) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        memset(qp->scratch, 0, sizeof qp->scratch);
        for (int s = constraint->sides.begin; s < constraint->sides.end; s++) {
            measure_side(qp, c, s, progress);
        }
        push_back(qp, constraint, qp->stationarity);
    }
}

static void add_weight(cw_qp *qp, cw_span stages, int s) {
    const cw_side side = cw_sides[s];
    const cw_pair *pair = &qp->pair[s];
    for (int k = stages.begin; k < stages.end; k++) {
        const double compliance = side.slack_pair >= 0
                                      ? slack_compliance(&side, &qp->pair[side.slack_pair], k)
                                      : side.compliance;
        qp->gain[s][k] = 1 / (compliance * pair->first[k] + pair->second[k]);
        qp->scratch[k] += pair->first[k] * qp->gain[s][k];
    }
}

void cw_sides_condense_hessian(cw_qp *qp) {
    memcpy(qp->factor, qp->hessian, sizeof qp->factor);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint constraint = cw_constraints[c];
        memset(qp->scratch, 0, sizeof qp->scratch);
        for (int s = constraint.sides.begin; s < constraint.sides.end; s++) {
            add_weight(qp, constraint.stages, s);
        }
        for (int e = constraint.entries.begin; e < constraint.entries.end; e++) {
            for (int f = constraint.entries.begin; f <= e; f++) {
                double *entry = qp->factor[CW_LOWER(cw_entry_column[e], cw_entry_column[f])];
#pragma omp simd
                for (int k = constraint.stages.begin; k < constraint.stages.end; k++) {
                    entry[k] += qp->scratch[k] * qp->jacobian[e][k] * qp->jacobian[f][k];
                }
            }
        }
    }
}

static void add_force(cw_qp *qp, int c, int s) {
    const cw_span stages = cw_constraints[c].stages;
    const cw_side side = cw_sides[s];
    const cw_pair *pair = &qp->pair[s];
    for (int k = stages.begin; k < stages.end; k++) {
        const double multiplier = pair->first[k];
        double margin = side.sign * (qp->value[c][k] - side.bound) - pair->aim[k] * pair->second[k];
        double yield = 0;
        if (side.slack_pair >= 0) {
            const cw_pair *slack = &qp->pair[side.slack_pair];
            margin += slack->first[k];
            yield = slack_compliance(&side, slack, k) * slack_force(&side, slack, multiplier, k);
        } else {
            margin += side.compliance * multiplier;
        }
        qp->margin[s][k] = margin;
        qp->scratch[k] -= side.sign * multiplier * qp->gain[s][k] * (margin + yield);
    }
}

void cw_sides_condense_force(cw_qp *qp) {
    memcpy(qp->force, qp->stationarity, sizeof qp->force);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        memset(qp->scratch, 0, sizeof qp->scratch);
        for (int s = constraint->sides.begin; s < constraint->sides.end; s++) {
            add_force(qp, c, s);
        }
        push_back(qp, constraint, qp->force);
    }
}

static void recover_side(cw_qp *qp, int c, int s) {
    const cw_span stages = cw_constraints[c].stages;
    const cw_side side = cw_sides[s];
    cw_pair *pair = &qp->pair[s];
    if (side.slack_pair < 0) {
        for (int k = stages.begin; k < stages.end; k++) {
            pair->step[k] = -qp->gain[s][k] * (side.sign * qp->value_step[c][k] + qp->margin[s][k]);
        }
        return;
    }
    cw_pair *slack = &qp->pair[side.slack_pair];
#pragma omp simd
    for (int k = stages.begin; k < stages.end; k++) {
        const double margin = side.sign * qp->value_step[c][k] + qp->margin[s][k];
        const double force = slack_force(&side, slack, pair->first[k], k);
        const double inverse = 1 / (side.stiffness * slack->first[k] + slack->second[k]);
        pair->step[k] = -qp->gain[s][k] * (margin + slack->first[k] * inverse * force);
        /* Not from the new multiplier, whose rounding a slack in use would magnify. */
        slack->step[k] =
            qp->gain[s][k] * inverse * (pair->second[k] * force - pair->first[k] * margin);
    }
}

void cw_sides_recover(cw_qp *qp) {
    memset(qp->value_step, 0, sizeof qp->value_step);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint constraint = cw_constraints[c];
        for (int e = constraint.entries.begin; e < constraint.entries.end; e++) {
            const int column = cw_entry_column[e];
            for (int k = constraint.stages.begin; k < constraint.stages.end; k++) {
                qp->value_step[c][k] += qp->jacobian[e][k] * qp->z_step[column][k];
            }
        }
        for (int s = constraint.sides.begin; s < constraint.sides.end; s++) {
            recover_side(qp, c, s);
        }
    }
}

void cw_sides_advance(cw_qp *qp, double length) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int k = 0; k < CW_STAGES; k++) {
            qp->value[c][k] += length * qp->value_step[c][k];
        }
    }
}
