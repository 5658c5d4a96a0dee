/* The cost and the dynamics: their residuals, and their variables' step. */
#include "steps.h"

#include <math.h>

static void measure_cost(cw_qp *qp, int i, cw_progress *progress) {
    double change = 0;
    double size = progress->gradient_size;
#pragma omp simd reduction(+ : change) reduction(max : size)
    for (int k = 0; k < CW_STAGES; k++) {
        double gradient = qp->gradient[i][k];
#pragma GCC unroll 16
        for (int j = 0; j < CW_NZ; j++) {
            gradient += qp->hessian[CW_SYMMETRIC(i, j)][k] * qp->z[j][k];
        }
        qp->stationarity[i][k] = gradient;
        change += qp->z[i][k] * (qp->gradient[i][k] + gradient);
        size = cw_max(fabs(gradient) + fabs(qp->gradient[i][k]), size);
    }
    progress->objective += change / 2;
    progress->gradient_size = size;
}

static void measure_dynamics(cw_qp *qp, int i, cw_progress *progress) {
    double worst = progress->infeasibility;
    double size = progress->gradient_size;
    double worth = 0;
#pragma omp simd reduction(+ : worth) reduction(max : worst, size)
    for (int k = 0; k < CW_HORIZON; k++) {
        const double costate = qp->costate[i][k];
        const double next = qp->z[CW_NU + i][k + 1];
        double defect = qp->offset[i][k] - next;
#pragma GCC unroll 16
        for (int j = 0; j < CW_NZ; j++) {
            defect += qp->dynamics[i][j][k] * qp->z[j][k];
            qp->stationarity[j][k] += qp->dynamics[i][j][k] * costate;
        }
        qp->defect[i][k] = defect;
        const double excess = fabs(defect) - CW_ROUNDING * fabs(next);
        worst = cw_max(excess, worst);
        worth += fabs(costate) * excess;
        size = cw_max(fabs(costate), size);
    }
    for (int k = 0; k < CW_HORIZON; k++) {
        qp->stationarity[CW_NU + i][k + 1] -= qp->costate[i][k];
    }
    progress->infeasibility = worst;
    progress->gradient_size = size;
    progress->infeasibility_cost += worth;
}

void cw_stages_measure(cw_qp *qp, cw_progress *progress) {
    double cost = 0;
#pragma omp simd reduction(+ : cost)
    for (int k = 0; k < CW_STAGES; k++) {
        cost += qp->cost[k];
    }
    progress->first_cost = cost;
    progress->objective += cost;
    for (int i = 0; i < CW_NZ; i++) {
        measure_cost(qp, i, progress);
    }
    for (int i = 0; i < CW_NX; i++) {
        measure_dynamics(qp, i, progress);
    }
}

void cw_stages_measure_stationarity(const cw_qp *qp, cw_progress *progress) {
    double worst = progress->stationarity;
    for (int i = 0; i < CW_NZ; i++) {
        /* The last stage has no inputs, and the first state is fixed. */
        const double *residual = qp->stationarity[i] + (i < CW_NU ? 0 : 1);
#pragma omp simd reduction(max : worst)
        for (int k = 0; k < CW_HORIZON; k++) {
            worst = cw_max(fabs(residual[k]), worst);
        }
    }
    progress->stationarity = worst;
}

void cw_stages_advance(cw_qp *qp, double length) {
    for (int i = 0; i < CW_NZ; i++) {
        for (int k = 0; k < CW_STAGES; k++) {
            qp->z[i][k] += length * qp->z_step[i][k];
        }
    }
    /* The costate's step is the gradient of the cost-to-go at the next state's step. */
    for (int i = 0; i < CW_NX; i++) {
        for (int k = 1; k < CW_STAGES; k++) {
            double step = qp->force[CW_NU + i][k];
            for (int j = CW_NU; j < CW_NZ; j++) {
                step += qp->factor[CW_SYMMETRIC(CW_NU + i, j)][k] * qp->z_step[j][k];
            }
            qp->costate[i][k - 1] += length * step;
        }
    }
}
