/* The cost and the dynamics: how far they are from optimal, and their variables' step. */
#include "steps.h"

#include <string.h>

static void add_curvature(cw_qp *qp, cw_hessian_entry entry, const cw_real *track, cw_span stages) {
    CW_OMP(simd)
    for (int k = stages.begin; k < stages.end; k++) {
        qp->stationarity[entry.row][k] += track[k - stages.begin] * qp->z[entry.column][k];
    }
    if (entry.row != entry.column) {
        CW_OMP(simd)
        for (int k = stages.begin; k < stages.end; k++) {
            qp->stationarity[entry.column][k] += track[k - stages.begin] * qp->z[entry.row][k];
        }
    }
}

static void measure_cost(cw_qp *qp, cw_progress *progress) {
    (void)memcpy(qp->stationarity, qp->gradient, sizeof qp->stationarity);
    for (int e = 0; e < CW_HESSIAN_ENTRIES; e++) {
        add_curvature(qp, cw_hessian_entries[e], qp->hessian[e], (cw_span){0, CW_HORIZON});
    }
    for (int e = 0; e < CW_LAST_HESSIAN_ENTRIES; e++) {
        add_curvature(qp, cw_last_hessian_entries[e], &qp->last_hessian[e],
                      (cw_span){CW_HORIZON, CW_STAGES});
    }
    cw_real change = 0;
    cw_real size = 0;
    for (int i = 0; i < CW_NZ; i++) {
        CW_OMP(simd reduction(+ : change) reduction(max : size))
        for (int k = 0; k < CW_STAGES; k++) {
            change += qp->z[i][k] * (qp->gradient[i][k] + qp->stationarity[i][k]);
            size = cw_max(cw_abs(qp->stationarity[i][k]) + cw_abs(qp->gradient[i][k]), size);
        }
    }
    progress->first_cost = qp->cost;
    progress->objective = qp->cost + change / 2;
    progress->gradient_size = size;
}

static void measure_dynamics(cw_qp *qp, cw_progress *progress) {
    cw_sweeps_find_residuals(qp);
    cw_real worst = 0;
    cw_real size = 0;
    cw_real worth = 0;
    for (int i = 0; i < CW_NX; i++) {
        /* A state that passes through zero keeps the rounding of the terms that cancel there. */
        const cw_real least =
            CW_SINGLE_PRECISION ? cw_largest_size(qp->z[CW_NU + i], CW_STAGES) : 0;
        CW_OMP(simd reduction(+ : worth) reduction(max : worst, size))
        for (int k = 0; k < CW_HORIZON; k++) {
            const cw_real costate = qp->costate[i][k];
            const cw_real next = qp->z[CW_NU + i][k + 1];
            const cw_real excess = cw_abs(qp->defect[i][k]) - CW_ROUNDING * (cw_abs(next) + least);
            qp->stationarity[CW_NU + i][k + 1] -= costate;
            worst = cw_max(excess, worst);
            worth += cw_abs(costate) * excess;
            size = cw_max(cw_abs(costate), size);
        }
    }
    progress->infeasibility = worst;
    progress->infeasibility_cost = worth;
    progress->gradient_size = cw_max(size, progress->gradient_size);
}

/* Begins the progress, and leaves the constraints out of qp->stationarity. */
void cw_stages_measure(cw_qp *qp, cw_progress *progress) {
    measure_cost(qp, progress);
    measure_dynamics(qp, progress);
}

void cw_stages_measure_stationarity(cw_track *gradient, cw_progress *progress) {
    cw_real worst = 0;
    for (int i = 0; i < CW_NZ; i++) {
        /* The last stage has no inputs, and the first state is fixed. */
        const cw_real *residual = gradient[i] + (i < CW_NU ? 0 : 1);
        CW_OMP(simd reduction(max : worst))
        for (int k = 0; k < CW_HORIZON; k++) {
            worst = cw_max(cw_abs(residual[k]), worst);
        }
    }
    progress->stationarity = cw_max(worst, progress->stationarity);
}

void cw_stages_advance(cw_qp *qp, cw_real length) {
    for (int i = 0; i < CW_NZ; i++) {
        for (int k = 0; k < CW_STAGES; k++) {
            qp->z[i][k] += length * qp->z_step[i][k];
        }
    }
    cw_sweeps_advance_costates(qp, length);
}
