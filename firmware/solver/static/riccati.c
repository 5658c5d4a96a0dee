/* The Newton system, in time linear in the horizon. Eliminating a stage's inputs leaves L below
 * the diagonal of their columns, 1/D on it, and the cost-to-go P in the states' block. */
#include "steps.h"

#include <math.h>

/* A pivot that cancellation has left this small, against its diagonal, is noise. */
#define SMALLEST_PIVOT 1e-14

static void add_cost_to_go(const cw_qp *qp, int k, double block[CW_NZ][CW_NZ]) {
    double dynamics[CW_NX][CW_NZ];
    double weighted[CW_NX][CW_NZ] = {{0}};
    for (int i = 0; i < CW_NX; i++) {
        for (int j = 0; j < CW_NZ; j++) {
            dynamics[i][j] = qp->dynamics[i][j][k];
        }
    }
    for (int i = 0; i < CW_NX; i++) {
        for (int m = 0; m < CW_NX; m++) {
            const double p = qp->factor[CW_SYMMETRIC(CW_NU + i, CW_NU + m)][k + 1];
            for (int j = 0; j < CW_NZ; j++) {
                weighted[i][j] += p * dynamics[m][j];
            }
        }
    }
    for (int i = 0; i < CW_NZ; i++) {
        for (int m = 0; m < CW_NX; m++) {
            for (int j = 0; j <= i; j++) {
                block[i][j] += dynamics[m][i] * weighted[m][j];
            }
        }
    }
}

static void eliminate_inputs(double block[CW_NZ][CW_NZ]) {
    double smallest[CW_NU];
    for (int c = 0; c < CW_NU; c++) {
        smallest[c] = SMALLEST_PIVOT * fabs(block[c][c]);
    }
    for (int c = 0; c < CW_NU; c++) {
        /* Without any curvature there is no step to take in this direction. */
        const double inverse = smallest[c] > 0 ? 1 / cw_max(block[c][c], smallest[c]) : 0;
        for (int i = CW_NZ - 1; i > c; i--) {
            const double multiplier = block[i][c] * inverse;
            for (int j = c + 1; j <= i; j++) {
                block[i][j] -= multiplier * block[j][c];
            }
            block[i][c] = multiplier;
        }
        block[c][c] = inverse;
    }
}

void cw_riccati_factor(cw_qp *qp) {
    for (int k = CW_HORIZON - 1; k >= 0; k--) {
        double block[CW_NZ][CW_NZ];
        for (int i = 0; i < CW_NZ; i++) {
            for (int j = 0; j <= i; j++) {
                block[i][j] = qp->factor[CW_LOWER(i, j)][k];
            }
        }
        add_cost_to_go(qp, k, block);
        eliminate_inputs(block);
        for (int i = 0; i < CW_NZ; i++) {
            for (int j = 0; j <= i; j++) {
                qp->factor[CW_LOWER(i, j)][k] = block[i][j];
            }
        }
    }
}

static void sweep_backward(cw_qp *qp) {
    double force[CW_NZ];
    for (int i = 0; i < CW_NZ; i++) {
        force[i] = qp->force[i][CW_HORIZON];
    }
    for (int k = CW_HORIZON - 1; k >= 0; k--) {
        double ahead[CW_NX];
        for (int i = 0; i < CW_NX; i++) {
            ahead[i] = force[CW_NU + i];
            for (int j = 0; j < CW_NX; j++) {
                ahead[i] +=
                    qp->factor[CW_SYMMETRIC(CW_NU + i, CW_NU + j)][k + 1] * qp->defect[j][k];
            }
        }
        for (int i = 0; i < CW_NZ; i++) {
            force[i] = qp->force[i][k];
            for (int j = 0; j < CW_NX; j++) {
                force[i] += qp->dynamics[j][i][k] * ahead[j];
            }
            for (int c = 0; c < CW_NU && c < i; c++) {
                force[i] -= qp->factor[CW_LOWER(i, c)][k] * force[c];
            }
            qp->force[i][k] = force[i];
        }
    }
}

static void sweep_forward(cw_qp *qp) {
    double step[CW_NZ] = {0};
    for (int k = 0; k < CW_HORIZON; k++) {
        for (int c = CW_NU - 1; c >= 0; c--) {
            step[c] = -qp->factor[CW_LOWER(c, c)][k] * qp->force[c][k];
            for (int i = CW_NZ - 1; i > c; i--) {
                step[c] -= qp->factor[CW_LOWER(i, c)][k] * step[i];
            }
            qp->z_step[c][k] = step[c];
        }
        double next[CW_NX];
        for (int i = 0; i < CW_NX; i++) {
            next[i] = qp->defect[i][k];
            for (int j = CW_NZ - 1; j >= 0; j--) {
                next[i] += qp->dynamics[i][j][k] * step[j];
            }
        }
        for (int i = 0; i < CW_NX; i++) {
            step[CW_NU + i] = next[i];
            qp->z_step[CW_NU + i][k + 1] = next[i];
        }
    }
}

void cw_riccati_solve(cw_qp *qp) {
    sweep_backward(qp);
    sweep_forward(qp);
}
