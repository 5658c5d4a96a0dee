"""PyBaMM's DFN with a thermal model, built once for all the ways in which a cell can age."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cellwright.plant.aged.chemistry import ZERO_DEGC_K, chemistry_of, first_concentration
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.bpx_gaps import USUAL_MATERIALS
from cellwright.plant.cells.bpx_values import COOLING, lend_materials
from cellwright.plant.cells.dfn import OUTPUTS
from cellwright.plant.cells.pybamm_casadi import CURRENT
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from cellwright.plant.cells.pybamm_options import model_for, phases
from cellwright.plant.cells.stepper import DfnPlant, Equations

USUAL_CELL, _USUAL_CELL_W_M2K = "OKane2022", 20.0  # an LG M50, in moving air
# The anode's potential at the separator needs twenty points to be within a millivolt.
_MESH = {"x_n": 20, "x_s": 4, "x_p": 10}
_CONTACT, _SIDES = "Contact resistance [Ohm]", {"Negative": "anode", "Positive": "cathode"}
_LIQUID = "Electrolyte conductivity [S.m-1]", "Electrolyte diffusivity [m2.s-1]"


@dataclass(frozen=True)
class Surroundings:
    ambient_degC: float
    heat_transfer_W_m2K: float
    warmer_K: float = 0.0  # the cell at first


def cooling_W_m2K(cell: PybammCell) -> float:
    return _USUAL_CELL_W_M2K if cell.name == USUAL_CELL else cell.cooling_W_m2K()


def inputs(cell: PybammCell, ageing: Ageing, soc: float, around: Surroundings) -> dict[str, float]:
    """Of the `simulation`, but for the current."""
    found = Window(chemistry_of(cell), ageing).stoichiometries(soc)
    first = {
        f"{side} {index}": each
        for side, materials in zip(_SIDES.values(), found, strict=True)
        for index, each in enumerate(materials)
    }
    return ageing._asdict() | first | vars(around)


def simulation(cell: PybammCell) -> Any:
    pybamm, chemistry, values = import_pybamm(), chemistry_of(cell), warming_values(cell)
    given = pybamm.InputParameter
    for electrode, side in _SIDES.items():
        materials = getattr(chemistry, side).materials
        for index, prefix in enumerate(phases(values, electrode)):
            first = given(f"{side} {index}") * materials[index].most_mol_m3
            values[prefix + first_concentration(electrode)] = first
            _age(values, f"{prefix}{electrode}", side)
    kelvin = given("ambient_degC") + ZERO_DEGC_K
    values.update({"Ambient temperature [K]": kelvin})
    values.update({"Initial temperature [K]": kelvin + given("warmer_K")})
    for name in _LIQUID if chemistry.electrolyte else ():
        values.update({name: _changed(values[name], given("electrolyte"), 0)})
    values.update({COOLING: given("heat_transfer_W_m2K") * given("cooling"), _CONTACT: 1.0})
    model = model_for(pybamm, values, warms=True)
    values[_CONTACT] = chemistry.contact_ohm + given("contact_ohm_Ah") / chemistry.nominal_Ah
    values[CURRENT] = "[input]"
    return pybamm.Simulation(model, parameter_values=values, var_pts=model.default_var_pts | _MESH)


def warming_values(cell: PybammCell) -> Any:
    """A cell without thermal parameters is given a cylindrical cell's materials and shape."""
    values = cell.values()
    if cell.warming().warms:
        return values
    usual, chemistry = import_pybamm().ParameterValues(USUAL_MATERIALS), chemistry_of(cell)
    size = chemistry.nominal_Ah / usual["Nominal cell capacity [A.h]"]
    lend_materials(import_pybamm(), values)
    for name, power in (("Cell volume [m3]", 1), ("Cell cooling surface area [m2]", 2 / 3)):
        values.update({name: values.get(name, usual[name] * size**power)})
    return values


@lru_cache(maxsize=2)
def heat_capacity_J_K(cell: PybammCell) -> float:
    pybamm, values = import_pybamm(), warming_values(cell)
    with cell.blamed():
        given = model_for(pybamm, values, warms=True).param
        return float(values.evaluate(given.rho_c_p_eff(given.T_ref) * given.V_cell))


@lru_cache(maxsize=2)
def area_m2(cell: PybammCell) -> float:
    return float(warming_values(cell)["Cell cooling surface area [m2]"])


def _age(values: Any, material: str, side: str) -> None:
    pybamm = import_pybamm()
    kept, kinetics, diffusion, shift_V = (
        pybamm.InputParameter(f"{side}_{name}")
        for name in ("lost", "kinetics", "diffusion", "shift_V")
    )
    changes = {
        "electrode active material volume fraction": (1 - kept, 0),
        "electrode exchange-current density [A.m-2]": (kinetics, 0),
        "particle diffusivity [m2.s-1]": (diffusion, 0),
        **{
            f"electrode {each}OCP [V]": (1, shift_V)
            for each in ("", "lithiation ", "delithiation ")
        },
    }
    for ending, (factor, shift) in changes.items():
        if (name := f"{material} {ending}") in values:
            values.update({name: _changed(values[name], factor, shift)})


def _changed(fresh: Any, factor: Any, shift: Any) -> Any:
    if isinstance(fresh, tuple):  # a name, and a table
        table = fresh

        def fresh(*arguments: Any) -> Any:
            values = import_pybamm().ParameterValues({"table": table})
            named = {str(index): each for index, each in enumerate(arguments)}
            return values.process_symbol(import_pybamm().FunctionParameter("table", named))

    if callable(fresh):
        return lambda *arguments: factor * fresh(*arguments) + shift
    return factor * fresh + shift


def equations_of(cell: PybammCell) -> Equations:
    usual = inputs(cell, Ageing(), 0.5, Surroundings(25.0, 10.0))
    with cell.blamed():
        built = simulation(cell)
        built.build(inputs={CURRENT: 0.0, **usual})
        phase = "primary " * (len(chemistry_of(cell).anode.materials) > 1)
        fullest = {"anode_surface": f"Maximum negative {phase}particle surface stoichiometry"}
        return Equations.of(built.built_model, OUTPUTS | fullest, usual, fine=True)


def aged_plant(
    cell: PybammCell, equations: Equations, ageing: Ageing, soc: float, around: Surroundings
) -> DfnPlant:
    capacity_Ah = Window(chemistry_of(cell), ageing).capacity_Ah
    return DfnPlant(equations, inputs(cell, ageing, soc, around), soc, 3600 * capacity_Ah)
