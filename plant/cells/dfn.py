"""The plant is the cell just as its parameters describe it.

The cell is empty where its OCV equals the lower cut-off, and full where it equals the upper one.
Its capacity is the charge between the two, which differs from the nominal capacity.
"""

from functools import lru_cache
from typing import Any

from cellwright.common.errors import DataError, PlantError
from cellwright.plant.cells.pybamm_casadi import CURRENT
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from cellwright.plant.cells.stepper import DfnPlant, Equations

_MESH = {"x_n": 10, "x_s": 4, "x_p": 10}
OUTPUTS = {
    "voltage_V": "Voltage [V]",
    "core_temp_degC": "Volume-averaged cell temperature [C]",
    # Lithium plates where this is negative, and in a charge it is lowest beside the separator.
    "anode_potential_V": (
        "Negative electrode surface potential difference at separator interface [V]"
    ),
}


def simulation(
    cell: PybammCell, soc: float, first_degC: float, ambient_degC: float, current_A: Any = "[input]"
) -> tuple[Any, float]:
    """With the capacity in coulombs. In PyBaMM, positive current discharges."""
    model, values, capacity_C = cell.model(soc, first_degC, ambient_degC)
    values[CURRENT] = current_A
    mesh = model.default_var_pts | _MESH
    return import_pybamm().Simulation(model, parameter_values=values, var_pts=mesh), capacity_C


def as_new(cell: PybammCell, soc: float, first_degC: float, ambient_degC: float) -> DfnPlant:
    equations, capacity_C = _equations(cell, soc, first_degC, ambient_degC)
    try:
        return DfnPlant(equations, {}, soc, capacity_C)
    except PlantError as error:
        raise DataError(
            f"{cell.name or 'LCO'} has no solution at rest at SOC {soc:g} and "
            f"{ambient_degC:g} °C. Check that its functions hold there."
        ) from error


@lru_cache(maxsize=2)
def _equations(cell: PybammCell, *start: float) -> tuple[Equations, float]:
    built, capacity_C = simulation(cell, *start)
    with cell.blamed():
        built.build()
        return Equations.of(built.built_model, OUTPUTS, {}, fine=False), capacity_C
