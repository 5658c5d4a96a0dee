#include "series.h"

#include "cw_functions.h"
#include "cw_series_size.h"
#include "design.h"

#include <math.h>
#include <string.h>

/* The pack's measurements are each cell's voltage, the current, and then the temperatures. */
enum { VOLTAGE, CURRENT, TEMPERATURE, READINGS };

static cw_real results[CW_CELLS * CW_CELL_RESULTS]; /* each cell's outputs, then its diagnostics */
static cw_real memory[CW_ROOM(CW_PACK_MEMORY)];

static void read_cell(const cw_sample *pack, int cell, cw_real readings[READINGS]) {
    const bool floats =
        pack->open_wire > 0 && (cell == pack->open_wire - 1 || cell == pack->open_wire);
    readings[VOLTAGE] = floats ? NAN : pack->measurements[cell];
    readings[CURRENT] = pack->measurements[CW_CELLS];
    readings[TEMPERATURE] = pack->measurements[CW_CELLS + 1 + cell / CW_CELLS_PER_SENSOR];
#if CW_BLEEDS
    const cw_real duty = pack->last_outputs[CW_CELL_OUTPUTS + cell];
    readings[CURRENT] -= duty * cw_fmax(readings[VOLTAGE], 0) / CW_BLEED_OHM;
#endif
}

/* Every cell is run, whatever the status of one, so that none of their observers misses a sample.
 */
static cw_status run_cells(const cw_sample *pack, bool acts) {
    cw_status status = CW_OK;
    for (int cell = 0; cell < CW_CELLS; cell++) {
        cw_real readings[READINGS];
        cw_real *found = &results[cell * CW_CELL_RESULTS];
        cw_sample sample = *pack;
        read_cell(pack, cell, readings);
        sample.measurements = readings;
        sample.cell = cell;
        for (int i = 0; i < CW_CELL_RESULTS; i++) {
            found[i] = NAN;
        }
        cw_law_interrupt(); /* one cell's plan is no start for the next */
        if (acts) {
            const cw_status own = cw_law_step(&sample, found, &found[CW_CELL_OUTPUTS]);
            status = status == CW_OK ? own : status;
        } else {
            cw_law_skip(&sample, &found[CW_CELL_OUTPUTS]);
        }
        /* The least of several outputs would pass over one that is NaN. */
        for (int i = 0; i < CW_CELL_OUTPUTS; i++) {
            status = status == CW_OK && !isfinite(found[i]) ? CW_BAD_OUTPUT : status;
        }
    }
    return status;
}

static void combine(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics) {
    cw_real next[CW_ROOM(CW_PACK_MEMORY)] = {0};
    cw_fn_pack(memory, results, sample->measurements, sample->last_outputs, sample->parameters,
               outputs, next, diagnostics);
    (void)memcpy(memory, next, sizeof memory);
    diagnostics[CW_DIAGNOSTIC_OPEN_WIRE] = (cw_real)sample->open_wire;
}

void cw_series_reset(void) {
    (void)memset(memory, 0, sizeof memory);
}

void cw_series_archive(cw_archive *archive) {
    cw_archive_reals(archive, memory, CW_PACK_MEMORY);
}

void cw_series_skip(const cw_sample *sample, cw_real *diagnostics) {
    cw_real unused[CW_NUM_OUTPUTS];
    (void)run_cells(sample, false);
    combine(sample, unused, diagnostics);
}

cw_status cw_series_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics) {
    const cw_status status = run_cells(sample, true);
    combine(sample, outputs, diagnostics);
    return status;
}
