"""A cell's electrochemical parameters as numbers, tables and CasADi functions, in SI units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cellwright.plant.cells.pybamm_casadi import function_of
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from cellwright.plant.cells.pybamm_options import branches, model_for, phases

FARADAY_C_MOL, GAS_J_MOL_K, ZERO_DEGC_K = 96485.33212, 8.314462618, 273.15
# Potentials are steep at both ends, so their tables are even in `spread` of the stoichiometry.
TABLE = np.linspace(-1, 1, 513)
TABLE_STOICHIOMETRY = ((TABLE + np.sqrt(2 - TABLE**2)) / 2) ** 2
_EDGE = 1e-4


def spread(stoichiometry: Any) -> Any:
    return stoichiometry**0.5 - (1 - stoichiometry) ** 0.5


@dataclass(frozen=True)
class Material:
    """Its tables hold at the reference temperature. With hysteresis, `charging_V` is the branch
    that a charge of the cell follows."""

    radius_m: float
    share: float  # of the electrode's volume
    most_mol_m3: float
    first_stoichiometry: float
    resting_V: np.ndarray
    charging_V: np.ndarray
    entropic_V_K: np.ndarray
    diffusivity_m2_s: Callable[..., Any]  # of the stoichiometry and the temperature
    exchange_A_m2: Callable[..., Any]  # of the electrolyte's concentration, and those two


@dataclass(frozen=True)
class Layer:
    thickness_m: float
    porosity: float
    transport: float  # the share of the electrolyte's conductivity and diffusivity that it has
    conductivity_S_m: float = 0.0  # of the solid
    materials: tuple[Material, ...] = ()


@dataclass(frozen=True)
class Electrolyte:
    """Each function is of the concentration and the temperature."""

    conductivity_S_m: Callable[..., Any]
    diffusivity_m2_s: Callable[..., Any]
    transference: Callable[..., Any]
    thermodynamic_factor: Callable[..., Any]


@dataclass(frozen=True)
class Chemistry:
    """Parameters for a single-particle model have no electrolyte."""

    anode: Layer
    separator: Layer
    cathode: Layer
    electrolyte: Electrolyte | None
    salt_mol_m3: float  # at rest
    area_m2: float
    nominal_Ah: float
    contact_ohm: float
    window_V: tuple[float, float]  # at rest, when empty and when full
    reference_K: float

    @property
    def hysteresis_V(self) -> float:
        """The usual gap between the voltage at rest and the branch that a charge follows."""
        materials = *self.anode.materials, *self.cathode.materials
        return sum(float(np.median(np.abs(each.charging_V - each.resting_V))) for each in materials)

    def holds_Ah(self, layer: Layer) -> np.ndarray:
        """The lithium that each of its materials holds when it is full."""
        mol_m3 = np.array([each.share * each.most_mol_m3 for each in layer.materials])
        return mol_m3 * layer.thickness_m * self.area_m2 * FARADAY_C_MOL / 3600


@lru_cache(maxsize=2)
def chemistry_of(cell: PybammCell) -> Chemistry:
    values = cell.values()
    with cell.blamed():
        model = model_for(import_pybamm(), values)
        if model.options["particle"] == "MSMR":
            raise ValueError(
                "its electrodes use the MSMR model, which charge-fast does not support"
            )
        reader, given = _Reader(values), model.param
        porous = "Electrolyte conductivity [S.m-1]" in values
        functions = given.kappa_e, given.D_e, given.t_plus, given.thermodynamic_factor
        return Chemistry(
            anode=reader.layer(given.n, porous),
            separator=reader.layer(given.s, porous),
            cathode=reader.layer(given.p, porous),
            electrolyte=Electrolyte(*map(reader.function, functions)) if porous else None,
            salt_mol_m3=reader.number(given.c_e_init_av),
            area_m2=reader.number(given.A_cc),
            nominal_Ah=reader.number(given.Q),
            contact_ohm=float(values.get("Contact resistance [Ohm]") or 0),
            window_V=cell.voltage_limits_V(),
            reference_K=reader.number(given.T_ref),
        )


class _Reader:
    def __init__(self, values: Any) -> None:
        self._values, self._pybamm = values, import_pybamm()

    def number(self, symbol: Any) -> float:
        return float(np.mean(self._values.evaluate(symbol)))

    def function(self, of: Callable[..., Any], count: int = 2) -> Callable[..., Any]:
        given = (self._pybamm.StateVector(slice(k, k + 1)) for k in range(count))
        found = function_of([[self._values.process_symbol(of(*given))]], count, [])
        return lambda *arguments: found(ca.vertcat(*arguments), [])

    def layer(self, given: Any, porous: bool) -> Layer:
        name = given.domain.capitalize()
        part = name if name == "Separator" else f"{name} electrode"
        porosity = self.number(self._pybamm.Parameter(f"{part} porosity"))
        shape = self.number(given.L), porosity, porosity ** self.number(given.b_e) if porous else 1
        if name == "Separator":
            return Layer(*shape)
        prefixes = phases(self._values, name)
        materials = tuple(
            self._material(each, prefix, name)
            for each, prefix in zip((given.prim, given.sec), prefixes, strict=False)
        )
        middle = self._pybamm.Scalar(0.5), given.main_param.T_ref
        solid = sum(each.share for each in materials) ** self.number(given.b_s)
        return Layer(*shape, solid * self.number(given.sigma(*middle)), materials)

    def _material(self, given: Any, prefix: str, name: str) -> Material:
        def table(of: Callable[[Any], Any]) -> np.ndarray:
            points = np.clip(TABLE_STOICHIOMETRY, _EDGE, 1 - _EDGE)
            return self.function(of, 1)(points[None]).full().ravel()

        def constant(key: str) -> float:
            return self.number(self._pybamm.Parameter(prefix + key))

        branch = {"Negative": "lithiation", "Positive": "delithiation"}[name]
        charging = branch if branches(self._values, prefix, name) else None
        most, reference_K = self.number(given.c_max), given.main_param.T_ref
        return Material(
            radius_m=constant(f"{name} particle radius [m]"),
            share=constant(f"{name} electrode active material volume fraction"),
            most_mol_m3=most,
            first_stoichiometry=constant(first_concentration(name)) / most,
            resting_V=table(lambda x: given.U(x, reference_K)),
            charging_V=table(lambda x: given.U(x, reference_K, charging)),
            entropic_V_K=table(lambda x: given.dUdT(x) + 0 * x),
            diffusivity_m2_s=self.function(lambda x, T: given.D(x * most, T)),
            exchange_A_m2=self.function(lambda c, x, T: given.j0(c, x * most, T), 3),
        )


def first_concentration(electrode: str) -> str:
    return f"Initial concentration in {electrode.lower()} electrode [mol.m-3]"
