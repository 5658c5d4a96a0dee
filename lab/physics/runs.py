"""The charger's own reduced model, compiled with its parameters left open, and run over Steps."""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from cellwright.codegen.native import shared_library
from cellwright.lab.physics.steps import Steps
from cellwright.plant.aged.chemistry import (
    FARADAY_C_MOL,
    GAS_J_MOL_K,
    TABLE,
    Chemistry,
    Electrolyte,
    Layer,
    Material,
)
from cellwright.plant.aged.fitted import (
    POROSITY,
    REFERENCE_K,
    SEPARATOR_SHARE,
    THICKNESS_M,
    TRANSFERENCE,
    USUAL_SALT_FLOW,
    FittedModel,
    evenly,
)
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.porous import slope_of_V
from cellwright.plant.aged.reduced import Mesh, ReducedModel
from cellwright.plant.aged.walled import WalledElectrode
from cellwright.plant.cells.stepper import STAGE_SHARE

MESH = Mesh(radius=6)
_OF_A_MODEL = (
    *("contact_ohm", "salt_Ah", "salt_flow", "salt_slowing", "salt_J_mol", "ionic_J_mol"),
    "thermodynamic_factor",
)
_OF_AN_ELECTRODE = "empty", "full", "exchange_A", "exchange_J_mol", "diffusion_J_mol", "ionic_ohm"
# CasADi would copy a table that is an argument at every call, so the two are the library's own.
_TABLES = f"double curves[2][{len(TABLE)}][2];\n"
_LOOKUP = f"""
  double x = at[0];
  double place = x < 1 ? (x > -1 ? (x + 1) * {(len(TABLE) - 1) / 2} : 0) : {len(TABLE) - 1.000001};
  int k = (int)place;
  for (int i = 0; i < 2; ++i)
    found[i] = curves[SIDE][k][i] + (place - k) * (curves[SIDE][k + 1][i] - curves[SIDE][k][i]);
  found[2] = 0;
"""


class Run(NamedTuple):
    """At the end of each step, without hysteresis and entropy."""

    voltage_V: np.ndarray
    anode_V: np.ndarray
    in_anode: np.ndarray  # the stoichiometry on each particle, toward the separator
    in_cathode: np.ndarray


def run(model: FittedModel, capacity_Ah: float, steps: Steps, first_socs: np.ndarray) -> Run:
    """The model's curves are on the whole TABLE."""
    sides = model.anode, model.cathode
    knots = len(model.anode.diffusion_s), len(model.cathode.diffusion_s)
    curves = _compiled(knots)[1]
    curves[:] = [np.c_[x.potential_V, slope_of_V(np.asarray(x.potential_V))] for x in sides]
    values = [capacity_Ah, *(getattr(model, name) for name in _OF_A_MODEL)]
    for each in sides:
        values += [*(getattr(each, name) for name in _OF_AN_ELECTRODE), *np.log(each.diffusion_s)]
    before_degC = np.where(steps.is_first, steps.temp_degC, np.roll(steps.temp_degC, 1))
    drive = [steps.is_first, first_socs[steps.log], steps.duration_s, steps.mean_A]
    drive += [steps.current_A, before_degC, steps.temp_degC]
    count = len(steps.log)
    whole = _over(knots, count)
    given = np.zeros(whole.nnz_in(0)), np.column_stack(drive), np.tile(values, (count, 1))
    found, (buffer, evaluate) = np.empty((count, 2 + MESH.anode + MESH.cathode)), whole.buffer()
    for index, array in enumerate(given):
        buffer.set_arg(index, memoryview(array.reshape(-1).data))
    buffer.set_res(1, memoryview(found.reshape(-1).data))
    evaluate()
    return Run(found[:, 0], found[:, 1], *np.hsplit(found[:, 2:], [MESH.anode]))


@cache
def _over(knots: tuple[int, int], count: int) -> ca.Function:
    return _compiled(knots)[0].mapaccum(count)


@cache
def _compiled(knots: tuple[int, int]) -> tuple[ca.Function, np.ndarray]:
    generator = ca.CodeGenerator("step")
    generator.add(_step(knots))
    path = str(shared_library(_TABLES + generator.dump()))
    curves = (ctypes.c_double * 2 * len(TABLE) * 2).in_dll(ctypes.CDLL(path), "curves")
    return ca.external("step", path), np.ctypeslib.as_array(curves)


def _step(knots: tuple[int, int]) -> ca.Function:
    """The second stage has the current at the step's end, and the first makes up its charge."""
    own = {name: ca.SX.sym(name) for name in ("capacity_Ah", *_OF_A_MODEL)}
    sides = [
        {name: ca.SX.sym(name) for name in _OF_AN_ELECTRODE} | {"log_s": ca.SX.sym("log_s", count)}
        for count in knots
    ]
    values = ca.vertcat(*(x for each in (own, *sides) for x in each.values()))
    drive = ca.SX.sym("drive", 7)
    is_first, soc, duration_s, mean_A, last_A, first_degC, last_degC = ca.vertsplit(drive)
    model = ReducedModel(_chemistry(own, *sides), duration_s, MESH, _Open)
    lost = [1 - own["capacity_Ah"] / ca.fabs(x["full"] - x["empty"]) for x in sides]
    state, recent = (ca.SX.sym(name, model.size) for name in ("state", "recent"))
    given = state, recent, ca.SX.sym("current_A"), ca.SX.sym("temp_degC")
    found = model.staged(*given, Ageing(anode_lost=lost[0], cathode_lost=lost[1]))
    options = {"cse": True, "never_inline": True}
    stage = ca.Function("stage", [*given, duration_s, values], found, options)

    rested = model.at_rest(*(x["empty"] + soc * (x["full"] - x["empty"]) for x in sides))
    start = ca.if_else(is_first, rested, state)
    early_A = (mean_A - STAGE_SHARE * last_A) / (1 - STAGE_SHARE)
    early_degC = first_degC + STAGE_SHARE * (last_degC - first_degC)
    early = stage(start, start, early_A, early_degC, duration_s, values)[0]
    start += (early - start) * (1 / STAGE_SHARE - 1)
    later, seen = stage(start, early, last_A, last_degC, duration_s, values)
    results = [later, ca.vertcat(seen[:2], model.surfaces(later))]
    return ca.Function("step", [state, drive, values], results)


class _Open(WalledElectrode):
    def _looked_up(self, name: str) -> list[ca.Function]:
        shapes = [ca.Sparsity.dense(1)], [ca.Sparsity.dense(3)]
        body = _LOOKUP.replace("SIDE", str(int(name == "cathode")))
        options = {"jit": False, "never_inline": True}
        return [ca.Function.jit(name, body, ["at"], ["found"], *shapes, options)]


def _chemistry(own: dict[str, Any], anode: dict[str, Any], cathode: dict[str, Any]) -> Chemistry:
    """Of 1 m², with particles of 1 m, in electrodes that each hold 1 Ah. Only the groups count."""
    salt_mol_m3 = 3600 * own["salt_Ah"] / (FARADAY_C_MOL * POROSITY * sum(THICKNESS_M))

    def quickened(energy_J_mol: Any, temp_K: Any) -> Any:
        return ca.exp(energy_J_mol / GAS_J_MOL_K * (1 / REFERENCE_K - 1 / temp_K))

    def layer(side: dict[str, Any], thickness_m: float) -> Layer:
        surface_m2 = 3 * thickness_m * own["capacity_Ah"] / ca.fabs(side["full"] - side["empty"])
        logs = ca.vertsplit(side["log_s"])
        material = Material(
            *(1.0, 1.0, 3600 / (FARADAY_C_MOL * thickness_m), 0.5),
            *(TABLE, TABLE, TABLE),  # unused, since the curves are the library's
            lambda x, T: ca.exp(-evenly(logs, x)) * quickened(side["diffusion_J_mol"], T),
            lambda c, x, T: (
                2
                * side["exchange_A"]
                / surface_m2
                * ca.sqrt(c / salt_mol_m3 * x * (1 - x))
                * quickened(side["exchange_J_mol"], T)
            ),
        )
        return Layer(thickness_m, POROSITY, thickness_m / side["ionic_ohm"], np.inf, (material,))

    separator_ohm = SEPARATOR_SHARE * (anode["ionic_ohm"] + cathode["ionic_ohm"])
    flow_m2_s = own["salt_flow"] * USUAL_SALT_FLOW / salt_mol_m3
    liquid = Electrolyte(
        lambda c, T: (
            c / salt_mol_m3 * ca.exp(1 - c / salt_mol_m3) * quickened(own["ionic_J_mol"], T)
        ),
        lambda c, T: (
            flow_m2_s
            * (2 / (1 + c / salt_mol_m3)) ** own["salt_slowing"]
            * quickened(own["salt_J_mol"], T)
        ),
        lambda c, T: TRANSFERENCE,
        lambda c, T: own["thermodynamic_factor"],
    )
    return Chemistry(
        layer(anode, THICKNESS_M[0]),
        Layer(THICKNESS_M[1], POROSITY, THICKNESS_M[1] / separator_ohm),
        layer(cathode, THICKNESS_M[2]),
        liquid,
        *(salt_mol_m3, 1.0, own["capacity_Ah"], own["contact_ohm"], (0.0, 0.0), REFERENCE_K),
    )
