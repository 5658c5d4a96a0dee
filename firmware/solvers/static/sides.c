/* The inequalities. With its distance and slack eliminated, a side's multiplier changes by the
 * factor -gain (sign value_step + margin), which leaves a Newton system in z alone. Until that is
 * solved, the margin waits in the place of the step. */
#include "steps.h"

#include <string.h>

/* A side, with its constraint's tracks. Its slack's pairs are there only if it has a price. */
typedef struct {
    cw_constraint constraint;
    cw_side side;
    int stages;
    bool priced;
    cw_real give; /* a compliance in the Newton system alone, so the solution does not move */
} view;

static inline view view_of(const cw_qp *qp, int c, int s) {
    return (view){.constraint = cw_constraints[c],
                  .side = cw_sides[s],
                  .stages = cw_stages_of(&cw_constraints[c]),
                  .priced = CW_PLACES_OF_SLACKS > 0 && cw_sides[s].slack_at >= 0,
                  .give = qp->give / qp->resistance[c]};
}

/* The change of a priced slack for each unit of force on it. */
static cw_real slack_compliance(const cw_pairs *pairs, cw_real stiffness, int slack) {
    return pairs->first[slack] / (stiffness * pairs->first[slack] + pairs->second[slack]);
}

static cw_real slack_force(const cw_pairs *pairs, const cw_constraint *constraint, int p,
                           int slack) {
    const cw_real marginal_cost = constraint->price + constraint->stiffness * pairs->first[slack];
    return pairs->first[p] + pairs->second[slack] * pairs->aim[slack] - marginal_cost;
}

static void measure_slack(const cw_pairs *pairs, view v, cw_progress *progress) {
    cw_real cost = 0;
    cw_real worst = 0;
    CW_OMP(simd reduction(+ : cost) reduction(max : worst))
    for (int k = 0; k < v.stages; k++) {
        const int slack = v.side.slack_at + k;
        const cw_real price = v.constraint.price;
        const cw_real marginal_cost = price + v.constraint.stiffness * pairs->first[slack];
        const cw_real imbalance =
            marginal_cost - pairs->first[v.side.at + k] - pairs->second[slack];
        cost += pairs->first[slack] * (price + marginal_cost) / 2;
        worst = cw_max(cw_abs(imbalance) - CW_ROUNDING * marginal_cost, worst);
    }
    progress->objective += cost;
    progress->stationarity = cw_max(worst, progress->stationarity);
}

static void measure_side(cw_qp *qp, view v, cw_progress *progress) {
    const cw_pairs *pairs = &qp->pairs;
    const cw_real *slack = &pairs->first[v.priced ? v.side.slack_at : v.side.at];
    const cw_real slack_scale = v.priced ? 1 : v.constraint.compliance;
    const cw_real rounding = CW_ROUNDING * cw_abs(v.side.bound);
    cw_real squares = 0;
    cw_real worth = 0;
    cw_real worst = 0;
    CW_OMP(simd reduction(+ : squares, worth) reduction(max : worst))
    for (int k = 0; k < v.stages; k++) {
        const int row = v.constraint.at + k;
        const cw_real multiplier = pairs->first[v.side.at + k];
        const cw_real distance = pairs->second[v.side.at + k];
        const cw_real inside =
            v.side.sign * (qp->value[row] - v.side.bound) + slack_scale * slack[k];
        const cw_real excess = cw_abs(inside - distance) - (rounding + CW_ROUNDING * distance);
        qp->multiplier[row] += v.side.sign * multiplier;
        squares += multiplier * multiplier;
        worth += multiplier * excess;
        if (v.priced) { /* what lies beyond the slack costs its price, whatever the multiplier */
            worth += v.constraint.price * cw_max(-inside - rounding - CW_ROUNDING * slack[k], 0);
        }
        worst = cw_max(excess, worst);
    }
    progress->objective += v.constraint.compliance * squares / 2;
    progress->infeasibility_cost += worth;
    progress->infeasibility = cw_max(worst, progress->infeasibility);
    if (v.priced) {
        measure_slack(pairs, v, progress);
    }
}

/* Also gathers each constraint's multiplier from its sides. */
void cw_sides_measure(cw_qp *qp, cw_progress *progress) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        if (!constraint->is_equality) {
            (void)memset(&qp->multiplier[constraint->at], 0,
                         (size_t)cw_stages_of(constraint) * sizeof(cw_real));
        }
        for (int s = constraint->sides.begin; s < constraint->sides.end; s++) {
            measure_side(qp, view_of(qp, c, s), progress);
        }
    }
}

static void weigh_side(cw_qp *qp, view v) {
    cw_pairs *pairs = &qp->pairs;
    CW_OMP(simd)
    for (int k = 0; k < v.stages; k++) {
        const int p = v.side.at + k;
        const cw_real compliance =
            v.priced ? slack_compliance(pairs, v.constraint.stiffness, v.side.slack_at + k)
                     : v.constraint.compliance;
        pairs->gain[p] = 1 / ((compliance + v.give) * pairs->first[p] + pairs->second[p]);
        qp->row_work[v.constraint.at + k] += pairs->first[p] * pairs->gain[p];
    }
}

void cw_sides_weigh(cw_qp *qp) {
    (void)memset(qp->row_work, 0, sizeof qp->row_work);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            weigh_side(qp, view_of(qp, c, s));
        }
    }
}

static void load_side(cw_qp *qp, view v) {
    cw_pairs *pairs = &qp->pairs;
    CW_OMP(simd)
    for (int k = 0; k < v.stages; k++) {
        const int p = v.side.at + k;
        const int row = v.constraint.at + k;
        const cw_real multiplier = pairs->first[p];
        cw_real margin =
            v.side.sign * (qp->value[row] - v.side.bound) - pairs->aim[p] * pairs->second[p];
        cw_real yield = 0;
        if (v.priced) {
            const int slack = v.side.slack_at + k;
            margin += pairs->first[slack];
            yield = slack_compliance(pairs, v.constraint.stiffness, slack) *
                    slack_force(pairs, &v.constraint, p, slack);
        } else {
            margin += v.constraint.compliance * multiplier;
        }
        pairs->step[p] = margin;
        qp->row_work[row] -= v.side.sign * multiplier * pairs->gain[p] * (margin + yield);
    }
}

void cw_sides_load(cw_qp *qp) {
    (void)memset(qp->row_work, 0, sizeof qp->row_work);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            load_side(qp, view_of(qp, c, s));
        }
    }
}

static void recover_side(cw_qp *qp, view v) {
    cw_pairs *pairs = &qp->pairs;
    CW_OMP(simd)
    for (int k = 0; k < v.stages; k++) {
        const int p = v.side.at + k;
        const cw_real margin = v.side.sign * qp->row_work[v.constraint.at + k] + pairs->step[p];
        if (v.priced) {
            const int slack = v.side.slack_at + k;
            const cw_real force = slack_force(pairs, &v.constraint, p, slack);
            const cw_real inverse =
                1 / (v.constraint.stiffness * pairs->first[slack] + pairs->second[slack]);
            pairs->step[p] = -pairs->gain[p] * (margin + pairs->first[slack] * inverse * force);
            /* Not from the new multiplier, whose rounding a slack in use would magnify. */
            const cw_real distance = pairs->second[p] + v.give * pairs->first[p];
            pairs->step[slack] =
                pairs->gain[p] * inverse * (distance * force - pairs->first[p] * margin);
        } else {
            pairs->step[p] = -pairs->gain[p] * margin;
        }
    }
}

void cw_sides_recover(cw_qp *qp) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        for (int s = cw_constraints[c].sides.begin; s < cw_constraints[c].sides.end; s++) {
            recover_side(qp, view_of(qp, c, s));
        }
    }
}
