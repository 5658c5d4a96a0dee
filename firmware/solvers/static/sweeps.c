/* Products with the dynamics and the factors, stage by stage. Vectors here are padded to panels. */
#include "blocks.h"
#include "steps.h"

/* out += dynamics' y */
CW_KERNEL void add_pulled_back(const cw_real *dynamics, const cw_real *y, cw_real *out) {
    CW_EACH_PANEL(column, 0, CW_WIDTH) {
        const cw_span pieces = cw_pieces_at(column);
        CW_UNROLLED for (int lane = 0; lane < CW_PANEL; lane += CW_LANES) {
            cw_vector sum = cw_load(&out[column + lane]);
            for (int piece = pieces.begin; piece < pieces.end; piece++) {
                sum += y[cw_row_of(pieces, piece)] * cw_load(&dynamics[piece * CW_PANEL + lane]);
            }
            cw_store(&out[column + lane], sum);
        }
    }
}

/* out += dynamics z */
CW_KERNEL void add_carried_on(const cw_real *dynamics, const cw_real *z, cw_real *out) {
    cw_vector sums[CW_STATE_WIDTH];
    (void)memset(sums, 0, sizeof sums);
    CW_EACH_PANEL(column, 0, CW_WIDTH) {
        const cw_span pieces = cw_pieces_at(column);
        CW_UNROLLED for (int lane = 0; lane < CW_PANEL; lane += CW_LANES) {
            const cw_vector part = cw_load(&z[column + lane]);
            for (int piece = pieces.begin; piece < pieces.end; piece++) {
                sums[cw_row_of(pieces, piece)] +=
                    part * cw_load(&dynamics[piece * CW_PANEL + lane]);
            }
        }
    }
    for (int i = 0; i < CW_STATE_WIDTH; i += CW_LANES) {
        cw_store(&out[i], cw_load(&out[i]) + cw_sums(&sums[i]));
    }
}

/* out += P x. Each tile beyond the diagonal also stands for its transpose. */
CW_KERNEL void add_cost_to_go(const cw_real *block, const cw_real *x, cw_real *out) {
    CW_EACH_PANEL(i, 0, CW_STATE_WIDTH) {
        const int stride = CW_STATE_WIDTH - i;
        const cw_real *panel = &block[cw_row_origin[CW_FIRST_STATE + i] + CW_FIRST_STATE];
        cw_vector sums[CW_PANEL] = {0};
        for (int j = i + CW_PANEL; j < CW_STATE_WIDTH; j += CW_LANES) {
            cw_vector transposed = cw_load(&out[j]);
            CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
                sums[r] += cw_load(&panel[r * stride + j]) * cw_load(&x[j]);
                transposed += cw_load(&panel[r * stride + j]) * x[i + r];
            }
            cw_store(&out[j], transposed);
        }
        CW_UNROLLED for (int c = 0; c < CW_PANEL; c += CW_LANES) {
            cw_vector total = cw_load(&out[i + c]);
            CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
                total += cw_load(&panel[r * stride + i + c]) * x[i + r];
            }
            cw_store(&out[i + c],
                     i + CW_PANEL < CW_STATE_WIDTH ? total + cw_sums(&sums[c]) : total);
        }
    }
}

/* Solves L f = force in place, which also carries the inputs' force over to the states. */
CW_KERNEL void substitute_down(const cw_real *block, cw_real *force) {
    CW_EACH_PANEL(top, 0, CW_FIRST_STATE) {
        const int stride = CW_WIDTH - top;
        const cw_real *panel = &block[cw_row_origin[top]];
        cw_real solved[CW_PANEL];
        CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
            solved[r] = force[top + r];
            CW_UNROLLED for (int above = 0; above < r; above++) {
                solved[r] += panel[above * stride + top + r] * solved[above];
            }
            force[top + r] = solved[r];
        }
        for (int j = top + CW_PANEL; j < CW_WIDTH; j += CW_LANES) {
            cw_vector part = cw_load(&force[j]);
            CW_UNROLLED for (int r = 0; r < CW_PANEL && r < CW_NU; r++) {
                part += solved[r] * cw_load(&panel[r * stride + j]);
            }
            cw_store(&force[j], part);
        }
    }
}

/* Finds the inputs' step, given the states' and the swept force. */
CW_KERNEL void substitute_up(const cw_qp *qp, int k, cw_real *step) {
    CW_EACH_PANEL(done, 0, CW_FIRST_STATE) {
        const int top = CW_FIRST_STATE - CW_PANEL - done;
        const int stride = CW_WIDTH - top;
        const cw_real *panel = &qp->block[k][cw_row_origin[top]];
        cw_vector sums[CW_PANEL] = {0};
        for (int j = CW_WIDTH - CW_LANES; j >= top + CW_PANEL; j -= CW_LANES) {
            CW_UNROLLED for (int r = 0; r < CW_PANEL && r < CW_NU; r++) {
                sums[r] += cw_load(&panel[r * stride + j]) * cw_load(&step[j]);
            }
        }
        cw_real solved[CW_PANEL] = {0};
        CW_UNROLLED for (int r = CW_PANEL - 1; r >= 0; r--) {
            if (top + r < CW_NU) {
                solved[r] = cw_sum(sums[r]) - panel[r * stride + top + r] * qp->force[top + r][k];
                CW_UNROLLED for (int below = CW_PANEL - 1; below > r; below--) {
                    solved[r] += panel[r * stride + top + below] * solved[below];
                }
            }
        }
        CW_UNROLLED for (int lane = 0; lane < CW_PANEL; lane += CW_LANES) {
            cw_store(&step[top + lane], cw_load(&solved[lane]));
        }
    }
}

/* Reads stage k of `count` tracks, and pads it with zeros. */
CW_KERNEL void gather(const cw_real *tracks, int length, int k, int count, cw_real *out) {
    for (int i = 0; i < CW_PADDED(count); i += CW_LANES) {
        cw_real part[CW_LANES];
        CW_UNROLLED for (int lane = 0; lane < CW_LANES; lane++) {
            part[lane] = i + lane < count ? tracks[(i + lane) * length + k] : 0;
        }
        cw_store(&out[i], cw_load(part));
    }
}

CW_KERNEL void gather_point(cw_track *tracks, int k, cw_real *out) {
    gather(tracks[0], CW_STAGES, k, CW_NU, out);
    gather(tracks[CW_NU], CW_STAGES, k, CW_NX, &out[CW_FIRST_STATE]);
}

CW_KERNEL void scatter_point(const cw_real *point, cw_track *tracks, int k) {
    for (int i = 0; i < CW_NU; i++) {
        tracks[i][k] = point[i];
    }
    for (int i = 0; i < CW_NX; i++) {
        tracks[CW_NU + i][k] = point[CW_FIRST_STATE + i];
    }
}

static void sweep_backward(cw_qp *qp) {
    CW_ALIGNED cw_real force[CW_WIDTH];
    gather_point(qp->force, CW_HORIZON, force);
    for (int k = CW_HORIZON - 1; k >= 0; k--) {
        CW_ALIGNED cw_real ahead[CW_STATE_WIDTH];
        CW_ALIGNED cw_real defect[CW_STATE_WIDTH];
        (void)memcpy(ahead, &force[CW_FIRST_STATE], sizeof ahead);
        gather(qp->defect[0], CW_HORIZON, k, CW_NX, defect);
        add_cost_to_go(qp->block[k + 1], defect, ahead);
        gather_point(qp->force, k, force);
        add_pulled_back(cw_dynamics_at(qp, k), ahead, force);
        substitute_down(qp->block[k], force);
        scatter_point(force, qp->force, k);
    }
}

static void sweep_forward(cw_qp *qp) {
    CW_ALIGNED cw_real step[CW_WIDTH] = {0};
    for (int k = 0; k < CW_HORIZON; k++) {
        CW_ALIGNED cw_real next[CW_STATE_WIDTH];
        substitute_up(qp, k, step);
        scatter_point(step, qp->z_step, k);
        gather(qp->defect[0], CW_HORIZON, k, CW_NX, next);
        add_carried_on(cw_dynamics_at(qp, k), step, next);
        (void)memcpy(&step[CW_FIRST_STATE], next, sizeof next);
    }
    for (int i = 0; i < CW_NU; i++) {
        step[i] = 0;
    }
    scatter_point(step, qp->z_step, CW_HORIZON);
}

/* From qp->force and qp->defect to qp->z_step. */
void cw_sweeps_solve(cw_qp *qp) {
    sweep_backward(qp);
    sweep_forward(qp);
}

/* A costate's step is the gradient of the cost-to-go at the next state's step. */
void cw_sweeps_advance_costates(cw_qp *qp, cw_real length) {
    for (int k = 1; k < CW_STAGES; k++) {
        CW_ALIGNED cw_real state[CW_STATE_WIDTH];
        CW_ALIGNED cw_real step[CW_STATE_WIDTH];
        gather(qp->z_step[CW_NU], CW_STAGES, k, CW_NX, state);
        gather(qp->force[CW_NU], CW_STAGES, k, CW_NX, step);
        add_cost_to_go(qp->block[k], state, step);
        for (int i = 0; i < CW_NX; i++) {
            qp->costate[i][k - 1] += length * step[i];
        }
    }
}

/* Finds the defects, and adds the costates' pull on their own stage to the stationarity. */
void cw_sweeps_find_residuals(cw_qp *qp) {
    for (int k = 0; k < CW_HORIZON; k++) {
        CW_ALIGNED cw_real point[CW_WIDTH];
        CW_ALIGNED cw_real states[CW_STATE_WIDTH];
        gather_point(qp->z, k, point);
        gather(qp->offset[0], CW_HORIZON, k, CW_NX, states);
        add_carried_on(cw_dynamics_at(qp, k), point, states);
        for (int i = 0; i < CW_NX; i++) {
            qp->defect[i][k] = states[i] - qp->z[CW_NU + i][k + 1];
        }
        gather_point(qp->stationarity, k, point);
        gather(qp->costate[0], CW_HORIZON, k, CW_NX, states);
        add_pulled_back(cw_dynamics_at(qp, k), states, point);
        scatter_point(point, qp->stationarity, k);
    }
}
