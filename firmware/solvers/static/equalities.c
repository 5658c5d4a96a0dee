/* Equalities, by the proximal method of multipliers: the multiplier has either sign, and changes by
 * -firmness (value + value_step - bound). A finite firmness keeps the Newton system regular when
 * equalities repeat each other or vanish at some stages, and does not move the solution. */
#include "steps.h"

/* The firmness is at least this many times the constraint's resistance. */
#define USUAL_FIRMNESS CW_BY_PRECISION(1e6, 1e3)

static bool is_equality(int c) {
    return CW_NUM_EQUALITIES > 0 && cw_constraints[c].is_equality;
}

static cw_span rows_of(int c) {
    return (cw_span){cw_constraints[c].at, cw_constraints[c].at + cw_constraints[c].stages};
}

void cw_equalities_measure(const cw_qp *qp, cw_progress *progress) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        if (is_equality(c)) {
            const cw_real bound = cw_constraints[c].lower;
            for (int row = rows_of(c).begin; row < rows_of(c).end; row++) {
                const cw_real excess = cw_abs(qp->value[row] - bound) - CW_ROUNDING * cw_abs(bound);
                progress->infeasibility = cw_max(excess, progress->infeasibility);
                progress->infeasibility_cost += cw_abs(qp->multiplier[row]) * excess;
            }
        }
    }
}

void cw_equalities_weigh(cw_qp *qp) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        if (is_equality(c)) {
            /* Active inequalities stiffen the problem, and then the multiplier shows it. */
            cw_real largest = 0;
            for (int row = rows_of(c).begin; row < rows_of(c).end; row++) {
                largest = cw_max(cw_abs(qp->multiplier[row]), largest);
            }
            const cw_real wanted =
                cw_max(USUAL_FIRMNESS * qp->resistance[c], largest / CW_TOLERANCE);
            qp->firmness[c] = 1 / (1 / wanted + qp->give / qp->resistance[c]);
            for (int row = rows_of(c).begin; row < rows_of(c).end; row++) {
                qp->row_work[row] = qp->firmness[c];
            }
        }
    }
}

void cw_equalities_load(cw_qp *qp) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        if (is_equality(c)) {
            for (int row = rows_of(c).begin; row < rows_of(c).end; row++) {
                qp->row_work[row] = -qp->firmness[c] * (qp->value[row] - cw_constraints[c].lower);
            }
        }
    }
}

/* Before the values advance. */
void cw_equalities_advance(cw_qp *qp, cw_real length) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        if (is_equality(c)) {
            for (int row = rows_of(c).begin; row < rows_of(c).end; row++) {
                const cw_real left = qp->value[row] - cw_constraints[c].lower + qp->row_work[row];
                qp->multiplier[row] -= length * qp->firmness[c] * left;
            }
        }
    }
}
