"""The cell of charge-steps: the paper's, or a user's with the defaults that suit it."""

from dataclasses import dataclass

import numpy as np

from cellwright.codegen.controller import Range
from cellwright.design.builtin.charging import TAPER_S
from cellwright.design.builtin.limits import with_limits
from cellwright.design.builtin.own_cell import OwnCell, unless_stated
from cellwright.design.builtin.papers.steps.settings import SAMPLE_S, StepSettings
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells import lco_cell
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import step_resistance_ohm

_SOC = np.linspace(0.1, 1, 10)
_LEAST_SHARE = 0.4  # of the largest current, as in the paper


@dataclass(frozen=True)
class Outline:
    """What protection's coarse bounds come from."""

    capacity_Ah: float
    resistance_ohm: Range  # at once, and when settled
    thermal: Thermal


LCO = Outline(
    lco_cell.CAPACITY_C / 3600,
    (0.001, 0.003),
    Thermal(heat_capacity_J_K=370.0, loss_W_K=2 * lco_cell.HEAT_TRANSFER_W_M2K),
)


def lco_model(first_soc: float) -> FullCellFile:
    from cellwright.lab.fitting.stand_in import cell_file_of

    return cell_file_of(PybammCell(), 30.0, first_soc).full()


def adapted(settings: StepSettings, own: OwnCell) -> tuple[StepSettings, Outline]:
    settings = with_limits(settings, own)
    largest_A, plant, cell = settings.limits.current_max_A, settings.plant, own.model
    coldest_degC = min(plant.first_temp_degC, plant.ambient_degC)

    def ohm(temp_degC: float, time_s: float) -> np.ndarray:
        return step_resistance_ohm(cell, _SOC, temp_degC, largest_A / 2, time_s)

    least_ohm, most_ohm = ohm(settings.limits.temp_max_degC, 0).min(), ohm(coldest_degC, 300).max()
    outline = Outline(cell.capacity_Ah, (float(least_ohm), float(most_ohm)), own.thermal)
    quickest_s = 3600 * (settings.target_soc - plant.first_soc) * cell.capacity_Ah / largest_A
    warming_K_As = 2 * largest_A * float(most_ohm) / own.thermal.heat_capacity_J_K
    resistance_ohm = 2 * float(ohm(coldest_degC, SAMPLE_S).max())
    for table, values in {
        "": {"duration_s": float(np.ceil(max(4 * quickest_s, quickest_s + TAPER_S)))},
        "limits": {"current_min_A": _LEAST_SHARE * largest_A},
        "protocol": {"longest_step_s": float(np.ceil(quickest_s))},
        "supervisor": {"resistance_ohm": resistance_ohm, "warming_K_As": 2 * warming_K_As},
    }.items():
        settings = unless_stated(settings, table, **values)
    return settings, outline
