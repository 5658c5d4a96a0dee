/* A stage's matrices. Its inputs and then its states are each padded with zeros to whole panels.
 *
 * A block is symmetric, and keeps the upper triangle of its panel-sized tiles, row by row. The
 * dynamics are kept panel by panel, as pieces: a piece is one row's part of a panel, and those that
 * are structurally zero are left out. */
#ifndef CW_BLOCKS_H
#define CW_BLOCKS_H

#include "steps.h"

#include <stddef.h>
#include <string.h>

#define CW_FIRST_STATE CW_PADDED(CW_NU)

#if CW_PANEL == 1 || !defined(__GNUC__) || !(defined(__SSE2__) || defined(__aarch64__))
#define CW_LANES 1
#elif CW_SINGLE_PRECISION || defined(__AVX__)
#define CW_LANES 4
#else
#define CW_LANES 2
#endif

/* A kernel's sizes must be constants where it is used, for its sums to stay in registers. */
#ifdef __GNUC__
#define CW_KERNEL static inline __attribute__((always_inline))
#else
#define CW_KERNEL static inline
#endif

/* A small problem's panels are unrolled too, which leaves straight-line code. */
#if CW_WIDTH <= 3 * CW_PANEL || CW_PANEL == 1
#define CW_EACH_PANEL(at, begin, end) CW_UNROLLED for (int at = (begin); at < (end); at += CW_PANEL)
#else
#define CW_EACH_PANEL(at, begin, end) for (int at = (begin); at < (end); at += CW_PANEL)
#endif

#if CW_LANES > 1
typedef cw_real cw_vector __attribute__((vector_size(CW_LANES * sizeof(cw_real))));
typedef cw_vector cw_loose_vector __attribute__((aligned(sizeof(cw_real))));
#else
typedef cw_real cw_vector;
typedef cw_real cw_loose_vector;
#endif

CW_KERNEL cw_vector cw_load(const cw_real *from) {
    return *(const cw_loose_vector *)from;
}

CW_KERNEL void cw_store(cw_real *to, cw_vector vector) {
    *(cw_loose_vector *)to = vector;
}

CW_KERNEL cw_real cw_sum(cw_vector vector) {
#if CW_LANES == 4
    return (vector[0] + vector[2]) + (vector[1] + vector[3]);
#elif CW_LANES == 2
    return vector[0] + vector[1];
#else
    return vector;
#endif
}

/* The sums of as many vectors as there are lanes. */
CW_KERNEL cw_vector cw_sums(const cw_vector *v) {
#if CW_LANES == 4
    const cw_vector first = (cw_vector){v[0][0], v[1][0], v[0][2], v[1][2]} +
                            (cw_vector){v[0][1], v[1][1], v[0][3], v[1][3]};
    const cw_vector second = (cw_vector){v[2][0], v[3][0], v[2][2], v[3][2]} +
                             (cw_vector){v[2][1], v[3][1], v[2][3], v[3][3]};
    return (cw_vector){first[0], first[1], second[0], second[1]} +
           (cw_vector){first[2], first[3], second[2], second[3]};
#elif CW_LANES == 2
    return (cw_vector){v[0][0], v[1][0]} + (cw_vector){v[0][1], v[1][1]};
#else
    return v[0];
#endif
}

/* Copies a panel-sized tile, and also its transpose. */
CW_KERNEL void cw_copy_tile(const cw_real *from, int from_stride, cw_real *to, cw_real *transposed,
                            int to_stride) {
    CW_UNROLLED for (int r = 0; r < CW_PANEL; r++) {
        CW_UNROLLED for (int c = 0; c < CW_PANEL; c += CW_LANES) {
            cw_real column[CW_LANES];
            CW_UNROLLED for (int lane = 0; lane < CW_LANES; lane++) {
                column[lane] = from[(c + lane) * from_stride + r];
            }
            cw_store(&transposed[r * to_stride + c], cw_load(column));
            cw_store(&to[r * to_stride + c], cw_load(&from[r * from_stride + c]));
        }
    }
}

CW_KERNEL int cw_slot(int variable) {
    return variable < CW_NU ? variable : variable - CW_NU + CW_FIRST_STATE;
}

CW_KERNEL const cw_real *cw_dynamics_at(const cw_qp *qp, int k) {
#if CW_DYNAMICS_ARE_CONSTANT
    (void)qp;
    (void)k;
    return cw_constant_dynamics;
#else
    return qp->dynamics[k];
#endif
}

/* The pieces of the panel that begins at this column. */
CW_KERNEL cw_span cw_pieces_at(int column) {
    const int panel = column / CW_PANEL;
    return CW_DYNAMICS_ARE_DENSE
               ? (cw_span){panel * CW_NX, (panel + 1) * CW_NX}
               : (cw_span){cw_panel_first_piece[panel], cw_panel_first_piece[panel + 1]};
}

CW_KERNEL int cw_row_of(cw_span pieces, int piece) {
    return CW_DYNAMICS_ARE_DENSE ? piece - pieces.begin : cw_piece_row[piece];
}

#endif
