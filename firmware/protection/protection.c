/* Runs the kinds of protection that the design has. Each is given its own state, and no other. */
#include "protection.h"

#ifdef CW_CHARGER_ROOM
#include "charger.h"
#endif
#ifdef CW_HEATER_ROOM
#include "heater.h"
#endif
#ifdef CW_MONITOR_ROOM
#include "monitor.h"
#endif
#ifdef CW_PACK_ROOM
#include "pack.h"
#endif
#define CHECKS_WIRES (CW_PROTECTED && CW_CELLS > 1)
#if CHECKS_WIRES
#include "wires.h"
#endif

void cw_protection_begin(cw_instance *self) {
    (void)self;
#ifdef CW_CHARGER_ROOM
    cw_charger_begin(&self->charger);
#endif
#ifdef CW_HEATER_ROOM
    cw_heater_begin(&self->heater);
#endif
#ifdef CW_MONITOR_ROOM
    cw_monitor_interrupt(&self->monitor);
#endif
#ifdef CW_PACK_ROOM
    cw_pack_begin(&self->pack);
#endif
#if CHECKS_WIRES
    cw_wires_interrupt(&self->wires);
#endif
}

void cw_protection_interrupt(cw_instance *self) {
    (void)self;
#ifdef CW_CHARGER_ROOM
    cw_charger_interrupt(&self->charger);
#endif
#ifdef CW_HEATER_ROOM
    cw_heater_interrupt(&self->heater);
#endif
#ifdef CW_MONITOR_ROOM
    cw_monitor_interrupt(&self->monitor);
#endif
#ifdef CW_PACK_ROOM
    cw_pack_interrupt(&self->pack);
#endif
#if CHECKS_WIRES
    cw_wires_interrupt(&self->wires);
#endif
}

bool cw_protection_cuts_off(const cw_instance *self) {
#ifdef CW_PACK_ROOM
    return self->pack.cuts_off;
#else
    (void)self;
    return false;
#endif
}

int cw_protection_open_wire(cw_instance *self, const cw_real *measurements, bool shifted) {
#if CHECKS_WIRES
    return cw_open_wire(&self->wires, measurements, shifted);
#else
    (void)self;
    (void)measurements;
    (void)shifted;
    return 0;
#endif
}

#if CW_PROTECTED
cw_finding cw_protect(cw_instance *self, const cw_evidence *evidence, cw_real *outputs) {
    cw_finding finding = {CW_TIER_NONE, CW_DIAGNOSIS_NONE};
    cw_real *rooms = self->diagnostics;
#ifdef CW_CHARGER_ROOM
    rooms[CW_CHARGER_ROOM] = cw_charger_protect(&self->charger, evidence, outputs, &finding);
#endif
#ifdef CW_HEATER_ROOM
    rooms[CW_HEATER_ROOM] = cw_heater_protect(&self->heater, evidence, outputs, &finding);
#endif
#ifdef CW_MONITOR_ROOM
    rooms[CW_MONITOR_ROOM] = cw_monitor_protect(&self->monitor, evidence, outputs, &finding);
#endif
#ifdef CW_PACK_ROOM
    rooms[CW_PACK_ROOM] = cw_pack_protect(&self->pack, evidence, outputs, &finding);
#endif
    return finding;
}
#endif
