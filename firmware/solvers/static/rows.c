/* Products with the constraints' Jacobian, of which only the entries in the tables are kept. */
#include "steps.h"

#include <string.h>

/* The largest of each variable's entries on the Hessian's diagonal. One that has none is given the
 * largest of all. */
static void find_curvatures(const cw_qp *qp, cw_real curvature[CW_NZ]) {
    (void)memset(curvature, 0, CW_NZ * sizeof(cw_real));
    for (int e = 0; e < CW_HESSIAN_ENTRIES; e++) {
        if (cw_hessian_entries[e].row == cw_hessian_entries[e].column) {
            curvature[cw_hessian_entries[e].row] = cw_largest_size(qp->hessian[e], CW_HORIZON);
        }
    }
    for (int e = 0; e < CW_LAST_HESSIAN_ENTRIES; e++) {
        const int i = cw_last_hessian_entries[e].row;
        if (i == cw_last_hessian_entries[e].column) {
            curvature[i] = cw_max(qp->last_hessian[e], curvature[i]);
        }
    }
    const cw_real largest = cw_largest_size(curvature, CW_NZ);
    for (int i = 0; i < CW_NZ; i++) {
        curvature[i] = curvature[i] > 0 ? curvature[i] : (largest > 0 ? largest : 1);
    }
}

/* It follows the units of the cost, the variables and the constraint, so weights set from it do. */
void cw_rows_find_resistance(cw_qp *qp) {
    cw_real curvature[CW_NZ];
    find_curvatures(qp, curvature);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        cw_real compliance = 0;
        for (int e = constraint->entries.begin; e < constraint->entries.end; e++) {
            const cw_real slope =
                cw_largest_size(cw_jacobian_of(qp, constraint, e), cw_stages_of(constraint));
            compliance += slope * slope / curvature[cw_entry_column[e]];
        }
        qp->resistance[c] = compliance > 0 ? 1 / compliance : 1;
    }
}

/* Subtracts the Jacobian's transpose times the loads. */
void cw_rows_push_back(const cw_qp *qp, const cw_rows loads, cw_track *gradient) {
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        const cw_real *load = &loads[constraint->at];
        const int stages = cw_stages_of(constraint);
        for (int e = constraint->entries.begin; e < constraint->entries.end; e++) {
            const cw_real *slope = cw_jacobian_of(qp, constraint, e);
            cw_real *column = &gradient[cw_entry_column[e]][constraint->first_stage];
            CW_OMP(simd)
            for (int k = 0; k < stages; k++) {
                column[k] -= slope[k] * load[k];
            }
        }
    }
}

/* Leaves in qp->row_work what z_step does to the values. */
void cw_rows_find_step(cw_qp *qp) {
    (void)memset(qp->row_work, 0, sizeof qp->row_work);
    for (int c = 0; c < CW_NUM_CONSTRAINTS; c++) {
        const cw_constraint *constraint = &cw_constraints[c];
        cw_real *step = &qp->row_work[constraint->at];
        const int stages = cw_stages_of(constraint);
        for (int e = constraint->entries.begin; e < constraint->entries.end; e++) {
            const cw_real *slope = cw_jacobian_of(qp, constraint, e);
            const cw_real *column = &qp->z_step[cw_entry_column[e]][constraint->first_stage];
            CW_OMP(simd)
            for (int k = 0; k < stages; k++) {
                step[k] += slope[k] * column[k];
            }
        }
    }
}

void cw_rows_advance(cw_qp *qp, cw_real length) {
    for (int row = 0; row < CW_PLACES_OF_VALUES; row++) {
        qp->value[row] += length * qp->row_work[row];
    }
    qp->has_moved = true;
}
