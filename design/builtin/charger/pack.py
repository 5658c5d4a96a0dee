"""charge-fast on cells in series: the pack takes the least current that any cell's law allows."""

import numpy as np

from cellwright.codegen.controller import Controller, Series
from cellwright.codegen.series import Combination, PackSymbols, in_series
from cellwright.design.builtin.charger.trials import Case
from cellwright.design.parts.charger.cell import FastCell
from cellwright.plant.pack import OneByOne, Pack, around
from cellwright.plant.sensors import OF_A_CELL, Sensed

_OF_THE_FULLEST = "estimated_soc", "deviation_soc", "estimated_capacity_Ah"
_OF_THE_LOWEST_ANODE = "estimated_anode_potential_V", "deviation_anode_V"


def pack_controller(cell: Controller, series: Series) -> Controller:
    """Every limit eases as the current falls, so the least of the currents is safe for all. The
    SOC and the anode are reported for the worst cell, and the rest for the limiting one."""
    pack = PackSymbols(cell, series)
    limiting, found = pack.of_least(pack.cells["current_A"], "current_A", *pack.reports)
    found |= pack.of_least(-pack.cells[_OF_THE_FULLEST[0]], *_OF_THE_FULLEST)[1]
    found |= pack.of_least(pack.cells[_OF_THE_LOWEST_ANODE[0]], *_OF_THE_LOWEST_ANODE)[1]
    current_A = found.pop("current_A")
    found |= {"limiting_cell": limiting}
    found |= pack.each_cells("estimated_soc", "estimated_anode_potential_V")
    return in_series(pack, Combination([current_A], found))


def others_sensors(series: Series, cell: int) -> set[str]:
    """The cells' sensors that do not read this one."""
    own = series.voltages[cell - 1], series.temperatures[(cell - 1) // series.cells_per_sensor]
    return {*series.voltages, *series.temperatures} - {*own}


def drawn_pack(cell: FastCell) -> Pack:
    """Each cell is drawn from the whole population, but its cooling is near the pack's."""
    settings, keys, count = cell.settings, cell.settings.pack, cell.settings.series
    rng = np.random.default_rng([settings.seed, 2001])
    cooling = settings.plant.applied_to(settings.cells.draw(rng)).cooling
    cells = zip(
        [settings.plant.applied_to(settings.cells.draw(rng)) for _ in range(count)],
        cooling * around(1, keys.cooling_spread, count, rng),
        keys.first_socs(settings.first_soc, count, rng).tolist(),
        around(0, keys.ambient_spread_K, count, rng).tolist(),
        strict=True,
    )
    plants = [cell.plant(x._replace(cooling=own), *more) for x, own, *more in cells]
    return Pack(OneByOne(plants), keys.cells_per_sensor)


def cell_of_a_pack(cell: FastCell, case: Case) -> Sensed:
    """What a pack's law is tuned on: one cell, with the thermometer on a neighbour. With extreme
    sensors the two are as unlike as they can be, and the cell is mostly the colder."""
    keys, rng = cell.settings.pack, np.random.default_rng([*case.seed, 2002])
    own, other, rise = rng.uniform(-1, 1, 3) * (case.sensors != "perfect")
    if case.sensors == "extreme":
        other = rise = np.sign(rise + 0.6)
        own = -other
    half_K = keys.ambient_spread_K / 2
    plant = cell.plant(case.ageing, case.first_soc, own * half_K)
    # The neighbour starts at a temperature of its own, and rises so many times as far.
    first_degC, times = plant.signals()["core_temp_degC"], keys.rise_ratio**rise
    offset_K = (other - own) * half_K + (1 - times) * first_degC
    return Sensed(plant, OF_A_CELL, np.array([1, 1, times]), np.array([0, 0, offset_K]))
