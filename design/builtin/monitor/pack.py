"""cell-monitor on cells in series: the pack's SOC and currents are those that its cells allow."""

import casadi as ca

from cellwright.codegen.controller import Controller, Series
from cellwright.codegen.series import Combination, PackSymbols, in_series
from cellwright.design.builtin.monitor.settings import MonitorKeys
from cellwright.design.methods.estimation.kalman import within
from cellwright.design.parts import balancer
from cellwright.design.parts.monitor import as_one_cell
from cellwright.plant.cells.full_circuit import FullCell


def series_of(settings: MonitorKeys, cell: FullCell) -> Series:
    cells = Series(
        settings.series, settings.pack.cells_per_sensor, refresh=settings.sensors.refresh
    )
    return balancer.with_resistors(settings.balancing, cells, cell, settings.limits.voltage_max_V)


def pack_controller(cell: Controller, settings: MonitorKeys, model: FullCell) -> Controller:
    keys = settings.balancing
    pack = PackSymbols(cell, series_of(settings, model), balancer.parameters(keys))
    found = as_one_cell(pack.cells)
    found |= {name: ca.mmin(pack.cells[name]) for name in ("charge_limit_A", "discharge_limit_A")}
    outputs = [within(found[each.name], *each.range) for each in cell.outputs]
    diagnostics = {name: found[name] for name in ("emptiest_cell", "fullest_cell")}
    diagnostics |= pack.each_cells("estimated_soc", "estimated_capacity_Ah")
    if keys.rule == "off":
        return in_series(pack, Combination(outputs, diagnostics))
    duties, memory, later = balancer.bleeding(keys, pack, model.capacity_Ah)
    return in_series(pack, Combination([*outputs, duties], diagnostics, memory, later))
