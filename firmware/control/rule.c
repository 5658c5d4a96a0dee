/* A law that is one generated function, with a memory. */
#include "cw_functions.h"
#include "cw_rule.h"
#include "design.h"
#include "observer.h"

#include <string.h>

static cw_real memory[CW_ROOM(CW_RULE_MEMORY)];

bool cw_law_init(void) {
    return true;
}

void cw_law_deinit(void) {}

void cw_law_reset(void) {
    cw_observer_reset();
    (void)memset(memory, 0, sizeof memory);
}

void cw_law_interrupt(void) {}

void cw_law_archive(cw_archive *archive) {
    cw_observer_archive(archive);
    cw_archive_reals(archive, memory, CW_RULE_MEMORY);
}

void cw_law_skip(const cw_sample *sample, cw_real *diagnostics) {
    (void)cw_observe(sample, &diagnostics[CW_RULE_REPORTS]);
}

cw_status cw_law_step(const cw_sample *sample, cw_real *outputs, cw_real *diagnostics) {
    cw_real next[CW_ROOM(CW_RULE_MEMORY)] = {0};
    const cw_real *known = cw_observe(sample, &diagnostics[CW_RULE_REPORTS]);
    cw_fn_rule(memory, known, sample->parameters, outputs, next, diagnostics);
    (void)memcpy(memory, next, sizeof memory);
    return CW_OK;
}
