/* The Riccati recursion, in time linear in the horizon. A stage's block is its Hessian, its
 * constraints' weights and the cost-to-go P of the next stage, carried back through the dynamics.
 * Factoring the inputs as L D L' leaves -L' in their rows, 1/D on the diagonal, and this stage's P
 * in the rows of the states. */
#include "blocks.h"
#include "steps.h"

/* A pivot that cancellation has left this small, against its diagonal, is noise. */
#define SMALLEST_PIVOT CW_BY_PRECISION(1e-14, 1e-6)

/* Where pivots cancel nearly all of a block, rounding could leave P negative, and that would grow
 * from stage to stage. So the diagonal is raised by this share. Residuals are exact, and the
 * solution does not move. */
#define RAISED (CW_WIDTH * CW_EPSILON)

/* A tile's sums fill twelve registers, which leaves four of sixteen for its factors. */
#define TILE_VECTORS 3
#define TILE_ROWS (TILE_VECTORS * CW_PANEL)

/* Rows of a matrix: the first ones, or those that a table picks. */
typedef struct {
    const cw_real *first;
    int stride;
    bool is_picked;
    const int *picked;
} rows;

/* out (+)= left' right, over `depth` rows of each. */
typedef struct {
    cw_real *out;
    int stride;
    bool adds;
    rows left;
    rows right;
    int depth;
} product;

CW_KERNEL const cw_real *row_at(rows from, int m) {
    return from.first + (ptrdiff_t)(from.is_picked ? from.picked[m] : m) * from.stride;
}

CW_KERNEL void multiply_tile(product p, int top, int height, int column, int vectors) {
    cw_vector sums[TILE_ROWS][TILE_VECTORS];
    cw_real *out = p.out + top * p.stride + column;
    CW_UNROLLED for (int r = 0; r < height; r++) {
        CW_UNROLLED for (int v = 0; v < vectors; v++) {
            sums[r][v] = p.adds ? cw_load(&out[r * p.stride + v * CW_LANES]) : (cw_vector){0};
        }
    }
    for (int m = 0; m < p.depth; m++) {
        const cw_real *left = row_at(p.left, m) + top;
        const cw_real *right = row_at(p.right, m) + column;
        CW_UNROLLED for (int r = 0; r < height; r++) {
            CW_UNROLLED for (int v = 0; v < vectors; v++) {
                sums[r][v] += left[r] * cw_load(&right[v * CW_LANES]);
            }
        }
    }
    CW_UNROLLED for (int r = 0; r < height; r++) {
        CW_UNROLLED for (int v = 0; v < vectors; v++) {
            cw_store(&out[r * p.stride + v * CW_LANES], sums[r][v]);
        }
    }
}

CW_KERNEL void multiply_strip(product p, int height, int column, int vectors) {
    int top = 0;
    if (vectors == 1) {
        for (; top + TILE_ROWS <= height; top += TILE_ROWS) {
            multiply_tile(p, top, TILE_ROWS, column, 1);
        }
        if (top + 2 * CW_PANEL <= height) {
            multiply_tile(p, top, 2 * CW_PANEL, column, 1);
            top += 2 * CW_PANEL;
        }
    }
    for (; top < height; top += CW_PANEL) {
        multiply_tile(p, top, CW_PANEL, column, vectors);
    }
}

CW_KERNEL void multiply(product p, int height, int width) {
    int column = 0;
    /* Two narrower tiles beat a full one and a thin one, whose few sums wait on each other. */
    for (; width - column == 3 * CW_LANES || width - column > 4 * CW_LANES;
         column += 3 * CW_LANES) {
        multiply_strip(p, height, column, 3);
    }
    for (; width - column >= 2 * CW_LANES; column += 2 * CW_LANES) {
        multiply_strip(p, height, column, 2);
    }
    if (column < width) {
        multiply_strip(p, height, column, 1);
    }
}

/* The rows of `matrix` that meet these pieces of the dynamics. */
CW_KERNEL rows rows_for(cw_span pieces, const cw_real *matrix, int stride) {
    return (rows){matrix, stride, !CW_DYNAMICS_ARE_DENSE,
                  CW_DYNAMICS_ARE_DENSE ? NULL : &cw_piece_row[pieces.begin]};
}

CW_KERNEL rows rows_of(cw_span pieces, const cw_real *dynamics) {
    return (rows){&dynamics[pieces.begin * CW_PANEL], CW_PANEL, false, NULL};
}

CW_KERNEL void weigh_dynamics(cw_riccati *work, const cw_real *dynamics, int column) {
    const cw_span pieces = cw_pieces_at(column);
    const product p = {.out = &work->weighted[0][column],
                       .stride = CW_WIDTH,
                       .left = rows_for(pieces, work->cost_to_go[0], CW_STATE_WIDTH),
                       .right = rows_of(pieces, dynamics),
                       .depth = pieces.end - pieces.begin};
    multiply(p, CW_STATE_WIDTH, CW_PANEL);
}

/* Adds a product to the block's panel of rows that begins at `top`. */
CW_KERNEL void add_to_panel(cw_real *block, int top, rows left, rows right, int depth) {
    const product p = {&block[cw_row_origin[top] + top], CW_WIDTH - top, true, left, right, depth};
    multiply(p, CW_PANEL, CW_WIDTH - top);
}

CW_KERNEL void add_cost_to_go(const cw_riccati *work, cw_real *block, const cw_real *dynamics,
                              int top) {
    const cw_span pieces = cw_pieces_at(top);
    add_to_panel(block, top, rows_of(pieces, dynamics),
                 rows_for(pieces, &work->weighted[0][top], CW_WIDTH), pieces.end - pieces.begin);
}

CW_KERNEL void subtract_earlier_pivots(const cw_riccati *work, cw_real *block, int top) {
    const rows multipliers = {&block[top], 1, true, cw_row_origin};
    const rows pivots = {&work->pivot_rows[0][top], CW_WIDTH, false, NULL};
    add_to_panel(block, top, multipliers, pivots, top < CW_NU ? top : CW_NU);
}

/* Eliminates the input in row `r` of a panel from the rows below it there. */
CW_KERNEL void eliminate(cw_riccati *work, cw_real *block, int top, int r, cw_real smallest) {
    const int stride = CW_WIDTH - top;
    cw_real *row = &block[cw_row_origin[top] + r * stride];
    /* Without any curvature there is no step to take in this direction. */
    const cw_real inverse = smallest > 0 ? 1 / cw_max(row[top + r], smallest) : 0;
    cw_real multipliers[CW_PANEL] = {0};
    CW_UNROLLED for (int below = r + 1; below < CW_PANEL; below++) {
        multipliers[below] = -inverse * row[top + below];
    }
    for (int j = top; j < CW_WIDTH; j += CW_LANES) {
        const cw_vector part = cw_load(&row[j]);
        cw_store(&work->pivot_rows[top + r][j], part);
        cw_store(&row[j], -inverse * part);
        CW_UNROLLED for (int below = r + 1; below < CW_PANEL; below++) {
            cw_real *lower = &row[(below - r) * stride + j];
            cw_store(lower, cw_load(lower) + multipliers[below] * part);
        }
    }
    row[top + r] = inverse;
}

/* Completes a panel of rows up to its own pivots, and gives its diagonal before any cancelled. */
CW_KERNEL void complete_panel(cw_riccati *work, cw_real *block, const cw_real *dynamics, int top,
                              cw_real *diagonal) {
    add_cost_to_go(work, block, dynamics, top);
    CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
        diagonal[r] = cw_abs(block[cw_row_origin[top + r] + top + r]);
    }
    subtract_earlier_pivots(work, block, top);
    CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
        block[cw_row_origin[top + r] + top + r] += RAISED * diagonal[r];
    }
}

CW_KERNEL void factor_input_panel(cw_riccati *work, cw_real *block, const cw_real *dynamics,
                                  int top) {
    cw_real diagonal[CW_PANEL];
    complete_panel(work, block, dynamics, top, diagonal);
    CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
        if (top + r < CW_NU) {
            eliminate(work, block, top, r, SMALLEST_PIVOT * diagonal[r]);
        }
    }
}

/* Makes a panel of P exactly symmetric in the block, and writes it out whole for the next stage. */
CW_KERNEL void unfold_cost_to_go(cw_riccati *work, cw_real *block, int top) {
    const int i = top - CW_FIRST_STATE;
    const int stride = CW_WIDTH - top;
    cw_real *panel = &block[cw_row_origin[top] + CW_FIRST_STATE];
    CW_UNROLLED for (int r = 1; r < CW_PANEL; r++) {
        CW_UNROLLED for (int c = 0; c < r; c++) {
            panel[r * stride + i + c] = panel[c * stride + i + r];
        }
    }
    for (int j = i; j < CW_STATE_WIDTH; j += CW_PANEL) {
        cw_copy_tile(&panel[j], stride, &work->cost_to_go[i][j], &work->cost_to_go[j][i],
                     CW_STATE_WIDTH);
    }
}

CW_KERNEL void add_constraints(const cw_qp *qp, int k, cw_real *block) {
    CW_UNROLLED for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        const cw_span entries = constraint->entries;
        const int at = k - constraint->first_stage;
        if (at < 0 || at >= cw_stages_of(constraint) || qp->row_work[constraint->at + at] == 0) {
            continue;
        }
        for (int e = entries.begin; e < entries.end; e++) {
            const cw_real weighed =
                qp->row_work[constraint->at + at] * cw_jacobian_of(qp, constraint, e)[at];
            cw_real *row = &block[cw_row_origin[cw_slot(cw_entry_column[e])]];
            for (int f = e; f < entries.end; f++) {
                row[cw_slot(cw_entry_column[f])] += weighed * cw_jacobian_of(qp, constraint, f)[at];
            }
        }
    }
}

CW_KERNEL void factor_last_stage(cw_qp *qp) {
    cw_riccati *work = &qp->riccati;
    cw_real *block = qp->block[CW_HORIZON];
    (void)memset(block, 0, sizeof qp->block[0]);
    for (int e = 0; e < CW_LAST_HESSIAN_ENTRIES; e++) {
        block[cw_last_hessian_entries[e].in_block] = qp->last_hessian[e];
    }
    add_constraints(qp, CW_HORIZON, block);
    for (int top = CW_FIRST_STATE; top < CW_WIDTH; top += CW_PANEL) {
        unfold_cost_to_go(work, block, top);
    }
}

CW_KERNEL void factor_stage(cw_qp *qp, int k) {
    cw_riccati *work = &qp->riccati;
    cw_real *block = qp->block[k];
    const cw_real *dynamics = cw_dynamics_at(qp, k);
    (void)memset(block, 0, sizeof qp->block[0]);
    for (int e = 0; e < CW_HESSIAN_ENTRIES; e++) {
        block[cw_hessian_entries[e].in_block] = qp->hessian[e][k];
    }
    add_constraints(qp, k, block);
    CW_EACH_PANEL(column, 0, CW_WIDTH) {
        weigh_dynamics(work, dynamics, column);
    }
    CW_EACH_PANEL(top, 0, CW_FIRST_STATE) {
        factor_input_panel(work, block, dynamics, top);
    }
    CW_EACH_PANEL(top, CW_FIRST_STATE, CW_WIDTH) {
        cw_real diagonal[CW_PANEL];
        complete_panel(work, block, dynamics, top, diagonal);
        unfold_cost_to_go(work, block, top);
    }
}

void cw_factor(cw_qp *qp) {
    factor_last_stage(qp);
    for (int k = CW_HORIZON - 1; k >= 0; k--) {
        factor_stage(qp, k);
    }
}
