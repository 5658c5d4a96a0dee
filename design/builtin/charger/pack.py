"""charge-fast on cells in series: the pack takes the least current that any cell's law allows."""

from typing import Any

import numpy as np

from cellwright.codegen.controller import Controller, Series
from cellwright.codegen.protection.findings import OF_THE_LAW
from cellwright.codegen.series import Combination, PackSymbols, in_series
from cellwright.design.builtin.charger.scenes import Case, at_a_plug, one_cell
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.known import AGEING
from cellwright.plant.aged.population import Ageing
from cellwright.plant.pack import OneByOne, Pack, around
from cellwright.plant.plug import AtAPlug, Situation
from cellwright.plant.sensors import OF_A_CELL, Sensed

_OF_THE_FULLEST = "estimated_soc", "deviation_soc", "estimated_capacity_Ah"
_OF_THE_LOWEST_ANODE = "estimated_anode_potential_V", "deviation_anode_V"
_OF_ANY = "charge_done", OF_THE_LAW


def pack_controller(cell: Controller, series: Series) -> Controller:
    """Every limit eases as the current falls, so the least of the currents is safe for all. The
    SOC, the anode and the ageing are each reported for the cell that is worst in it, and the rest
    for the limiting one. A charge is done once any cell's is."""
    pack = PackSymbols(cell, series)
    limiting, found = pack.of_least(pack.cells["current_A"], "current_A", *pack.reports)
    found |= pack.of_least(-pack.cells[_OF_THE_FULLEST[0]], *_OF_THE_FULLEST)[1]
    found |= pack.of_least(pack.cells[_OF_THE_LOWEST_ANODE[0]], *_OF_THE_LOWEST_ANODE)[1]
    found |= pack.of_least(-pack.cells["mismatch"], "mismatch", *AGEING)[1]
    found |= {name: pack.of_least(-pack.cells[name], name)[1][name] for name in _OF_ANY}
    current_A = found.pop("current_A")
    found |= {"limiting_cell": limiting}
    found |= pack.each_cells("estimated_soc", "estimated_anode_potential_V")
    return in_series(pack, Combination([current_A], found))


def others_sensors(series: Series, cell: int) -> set[str]:
    """The cells' sensors that do not read this one."""
    own = series.voltages[cell - 1], series.temperatures[(cell - 1) // series.cells_per_sensor]
    return {*series.voltages, *series.temperatures} - {*own}


def drawn_ageings(settings: Any, fullest_soc: float) -> tuple[list[Ageing], np.ndarray, np.ndarray]:
    """With each cell's SOC, and how far it is from the air. Each is drawn from the whole
    population, but its cooling is near the pack's."""
    keys, count = settings.pack, settings.series
    rng = np.random.default_rng([settings.seed, 2001])
    cooling = settings.plant.applied_to(settings.cells.draw(rng)).cooling
    drawn = [settings.plant.applied_to(settings.cells.draw(rng)) for _ in range(count)]
    coolings = cooling * around(1, keys.cooling_spread, count, rng)
    ageings = [x._replace(cooling=own) for x, own in zip(drawn, coolings, strict=True)]
    socs = keys.first_socs(fullest_soc, count, rng)
    return ageings, socs, around(0, keys.ambient_spread_K, count, rng)


def drawn_pack(cell: FastCell, situation: Situation) -> Pack:
    ageings, socs, apart_K = drawn_ageings(cell.settings, situation.first_soc)
    cells = zip(ageings, apart_K.tolist(), (situation.first_soc - socs).tolist(), strict=True)
    plants = [one_cell(cell, ageing, situation, *others) for ageing, *others in cells]
    return Pack(OneByOne(plants), cell.settings.pack.cells_per_sensor)


def behind_a_neighbours_thermometer(cell: FastCell, case: Case) -> tuple[Sensed, AtAPlug]:
    """What a pack's law is tuned on: one cell, with the thermometer on a neighbour. With extreme
    sensors the two are as unlike as they can be, and the cell is mostly the colder."""
    keys, rng = cell.settings.pack, np.random.default_rng([*case.seed, 2002])
    own, other, rise = rng.uniform(-1, 1, 3) * (case.sensors != "perfect")
    if case.sensors == "extreme":
        other = rise = np.sign(rise + 0.6)
        own = -other
    half_K = keys.ambient_spread_K / 2
    plug = at_a_plug(
        cell, one_cell(cell, case.ageing, case.situation, own * half_K), case.situation
    )
    # The neighbour starts at a temperature of its own, and rises so many times as far.
    first_degC, times = case.situation.ambient_degC + own * half_K, keys.rise_ratio**rise
    offset_K = (other - own) * half_K + (1 - times) * first_degC
    return Sensed(plug, OF_A_CELL, np.array([1, 1, times]), np.array([0, 0, offset_K])), plug
