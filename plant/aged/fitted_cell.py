"""A fitted model as a BPX file, in a geometry that is made up to give its groups."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cellwright.common.storage import digest
from cellwright.plant.aged.chemistry import FARADAY_C_MOL, chemistry_of, first_concentration
from cellwright.plant.aged.fitted import (
    CURVE,
    POROSITY,
    REFERENCE_K,
    SEPARATOR_SHARE,
    THICKNESS_M,
    TRANSFERENCE,
    USUAL_SALT_FLOW,
    FittedElectrode,
    FittedModel,
    Physics,
    evenly,
)
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.pybamm_cell import PybammCell

_SALT_MOL_M3, _RADIUS_M, _ACTIVE_SHARE, _SOLID_S_M = 1000.0, 5e-6, 0.6, 1e3
_DENSITY_KG_M3, _HEAT_J_KG_K, _CYLINDER_AREA = 2500.0, 1000.0, 6.4
_DIFFUSED = np.linspace(0, 1, 41)
_LEAST_HYSTERESIS_V = 0.006  # less is the fit's noise, and is left out
_ASSUMED = (
    "ASSUMED, and not measured: every thickness, porosity, particle radius, surface area per unit "
    "volume and solid conductivity; the electrolyte's concentration, conductivity and transference "
    "number; and the cell's density, specific heat and shape. The other entries are scaled to "
    "these, so that the fitted resistances, time constants, capacities and heat capacity hold. "
    "The share of the voltage between the electrodes rests on the anode curve {source}. All "
    "hysteresis is put in the anode, and all entropic change in the cathode."
)


@dataclass(frozen=True)
class FittedCell(PybammCell):
    """One model of a set. `whole` is a digest of the set, by which two are told apart."""

    whole: str = ""
    physics: Any = field(default=None, compare=False)
    heat: Any = field(default=None, compare=False)

    @classmethod
    def of(cls, name: str, physics: Physics, heat: Thermal) -> Self:
        whole = digest(physics.model_dump_json(), heat.model_dump_json())
        return cls(name, whole=whole, physics=physics, heat=heat).member(0)

    def member(self, index: int) -> Self:
        return replace(self, bpx=json.dumps(as_bpx(self.physics, index, self.heat)))

    def put_at(self, soc: float, values: Any, options: Any) -> Any:
        """PyBaMM's search for the ends can lose its way on the level parts of a fitted curve."""
        chemistry = chemistry_of(self)
        layers = {"Negative": chemistry.anode, "Positive": chemistry.cathode}
        found = Window(chemistry, Ageing()).stoichiometries(soc)
        for (name, layer), (filled,) in zip(layers.items(), found, strict=True):
            values[first_concentration(name)] = filled * layer.materials[0].most_mol_m3
        return values


def as_bpx(physics: Physics, index: int, heat: Thermal) -> dict[str, Any]:
    model = physics.models[index]
    area_m2 = 3600 * model.salt_Ah / (FARADAY_C_MOL * POROSITY * sum(THICKNESS_M) * _SALT_MOL_M3)
    volume_m3 = heat.heat_capacity_J_K / (_DENSITY_KG_M3 * _HEAT_J_KG_K)
    outside_m2 = _CYLINDER_AREA * volume_m3 ** (2 / 3)
    salt, separator_ohm = f"x / {_SALT_MOL_M3}", model.anode.ionic_ohm + model.cathode.ionic_ohm
    flow_m2_s = model.salt_flow * USUAL_SALT_FLOW / _SALT_MOL_M3
    given, slowing = (physics.capacity_Ah, area_m2), f"(2 / (1 + {salt})) ** ({model.salt_slowing})"
    parts = {
        "Cell": {
            "Electrode area [m2]": area_m2,
            "External surface area [m2]": outside_m2,
            "Volume [m3]": volume_m3,
            "Number of electrode pairs connected in parallel to make a cell": 1,
            "Lower voltage cut-off [V]": physics.window_V[0],
            "Upper voltage cut-off [V]": physics.window_V[1],
            "Nominal cell capacity [A.h]": physics.capacity_Ah,
            "Reference temperature [K]": REFERENCE_K,
            "Density [kg.m-3]": _DENSITY_KG_M3,
            "Specific heat capacity [J.K-1.kg-1]": _HEAT_J_KG_K,
        },
        "Electrolyte": {
            "Cation transference number": TRANSFERENCE,
            "Conductivity [S.m-1]": f"{salt} * exp(1 - {salt})",
            "Conductivity activation energy [J.mol-1]": model.ionic_J_mol,
            "Diffusivity [m2.s-1]": f"{flow_m2_s:.6g} * {slowing}",
            "Diffusivity activation energy [J.mol-1]": model.salt_J_mol,
        },
        "Negative electrode": _electrode(model.anode, THICKNESS_M[0], *given) | _branches(model),
        "Separator": _pores(THICKNESS_M[1], area_m2, SEPARATOR_SHARE * separator_ohm),
        "Positive electrode": _electrode(model.cathode, THICKNESS_M[2], *given)
        | {"Entropic change coefficient [V.K-1]": _table(model.entropic_V_K)},
        "User-defined": {
            "Contact resistance [Ohm]": model.contact_ohm,
            "Thermodynamic factor": model.thermodynamic_factor,
        },
    }
    first = {"Initial electrolyte concentration [mol.m-3]": _SALT_MOL_M3}
    first |= {"Initial hysteresis state: Negative electrode": 0.0} if _branches(model) else {}
    header = {
        "BPX": "1.0.0",
        "Title": f"Model {index + 1} of {len(physics.models)}, fitted by Cellwright",
        "Description": "The other models of its set explain the same logs with another anode, so "
        "this one alone is no evidence that a charge is safe. "
        + _ASSUMED.format(source=model.source),
        "Model": "DFN",
    }
    around = {"Heat transfer coefficient [W.m-2.K-1]": heat.loss_W_K / outside_m2}
    state = {"Initial conditions": first, "Thermal environment": around}
    return _rounded({"Header": header, "Parameterisation": parts, "State": state})


def _pores(thickness_m: float, area_m2: float, ohm: float) -> dict[str, Any]:
    transport = thickness_m / (area_m2 * ohm)
    return {"Thickness [m]": thickness_m, "Porosity": POROSITY, "Transport efficiency": transport}


def _electrode(
    own: FittedElectrode, thickness_m: float, capacity_Ah: float, area_m2: float
) -> dict[str, Any]:
    active_m3 = _ACTIVE_SHARE * thickness_m * area_m2
    holds_mol = 3600 * capacity_Ah / abs(own.full - own.empty) / FARADAY_C_MOL
    surface_m2 = 3 * active_m3 / _RADIUS_M
    diffusivity = _RADIUS_M**2 / np.exp(evenly(np.log(own.diffusion_s), _DIFFUSED))
    return _pores(thickness_m, area_m2, own.ionic_ohm) | {
        "Conductivity [S.m-1]": _SOLID_S_M,
        "Particle radius [m]": _RADIUS_M,
        "Surface area per unit volume [m-1]": 3 * _ACTIVE_SHARE / _RADIUS_M,
        "Minimum stoichiometry": min(own.empty, own.full),
        "Maximum stoichiometry": max(own.empty, own.full),
        "Maximum concentration [mol.m-3]": holds_mol / active_m3,
        "Diffusivity [m2.s-1]": _table(diffusivity),
        "Diffusivity activation energy [J.mol-1]": own.diffusion_J_mol,
        "Reaction rate constant [mol.m-2.s-1]": 2 * own.exchange_A / (surface_m2 * FARADAY_C_MOL),
        "Reaction rate constant activation energy [J.mol-1]": own.exchange_J_mol,
        "OCP [V]": {"x": CURVE.tolist(), "y": own.potential_V},
        "Entropic change coefficient [V.K-1]": 0.0,
    }


def _branches(model: FittedModel) -> dict[str, Any]:
    half_V = evenly(model.hysteresis_V, CURVE) / 2
    if np.median(model.hysteresis_V) < _LEAST_HYSTERESIS_V:
        return {}
    return {"OCP hysteresis decay constant": model.hysteresis_decay} | {
        f"OCP ({name}) [V]": {"x": CURVE.tolist(), "y": (model.anode.potential_V + x).tolist()}
        for name, x in (("lithiation", -half_V), ("delithiation", half_V))
    }


def _table(values: Any) -> dict[str, list[float]]:
    """It stays level beyond its ends, where a solver may look."""
    places = np.r_[-1, np.linspace(0, 1, len(values)), 2]
    return {"x": places.tolist(), "y": np.pad(values, 1, "edge").tolist()}


def _rounded(value: Any) -> Any:
    """So that every machine agrees on a cell's identity."""
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [*map(_rounded, value)]
    return float(f"{value:.7g}") if isinstance(value, float) else value
