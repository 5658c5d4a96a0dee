"""What charge-fast takes from a cell file with a set of models, and how it judges such a model."""

from pathlib import Path

import casadi as ca
import numpy as np

from cellwright.common.errors import InputError, PlantError
from cellwright.design.builtin.charger.scenes import at_a_plug, one_cell
from cellwright.design.builtin.charger.settings import LONGEST_S, FastSettings
from cellwright.design.builtin.own_cell import unless_stated
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S, SOC_TOLERANCE
from cellwright.lab.batteries import fitted_cell, is_electrochemical
from cellwright.lab.cell_file import FullCellFile, read_cell_file
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.aged.population import Ageing
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import in_parallel
from cellwright.plant.plug import Situation

_HOLDING_SHARE, _TEMPS_DEGC = 0.4, np.arange(-30.0, 71.0, 5.0)


def parameters_in(key: str, name: str) -> tuple[PybammCell, FullCellFile | None]:
    if is_electrochemical(name):
        return read_pybamm_cell(name), None
    file = read_cell_file(Path(name)).full()
    if not (cell := fitted_cell(name, file)):
        raise InputError(
            f"charge-fast cannot take {name} as {key}. A cell file is a circuit unless it has "
            "[physics], and this one has no anode whose potential could be estimated or judged. "
            "Fit it again with --physics, or give a BPX file, whose name ends in .json, or a "
            "PyBaMM parameter set; or use a charger that takes a circuit, such as charge-backoff."
        )
    return cell, file


def with_the_files_keys(settings: FastSettings, file: FullCellFile) -> FastSettings:
    """The design's keys win over the file's, but not over what the logs reached."""
    group, keys = in_parallel(file.model_copy(update={"physics": None}), settings.parallel), {}
    assert file.physics
    if not (rating := settings.rating or group.rating):
        raise InputError(
            f"{settings.cell} has no [rating], and a charger from fitted models rests on the data "
            "sheet's charge. Add that table to the file, as `cellwright fit --rating` does, or to "
            "the design."
        )
    own, stated = group.limits, settings.limits
    logged_A = max(settings.parallel * max(file.physics.covered.charge_A), *rating.charge_A)
    keys["current_max_A"] = min(stated.current_max_A or own.most_A[0] or np.inf, logged_A)
    logged_V = file.data.voltage_V if file.data else file.physics.window_V
    highest_V = stated.voltage_max_V or own.voltage_max_V or np.inf
    keys["voltage_max_V"] = min(highest_V, round(logged_V[1], 2))
    settings = settings.model_copy(
        update={"rating": rating, "limits": stated.model_copy(update=keys)}
    )
    hottest_degC = min(own.temp_max_degC or np.inf, rating.too_hot_degC, stated.temp_max_degC)
    settings = unless_stated(settings, "limits", temp_max_degC=hottest_degC)
    misfit_V = max(settings.doubts.voltage_V, file.physics.rmse_mV / 1e3)
    return unless_stated(settings, "doubts", voltage_V=round(misfit_V, 5))


def rated_floor_V(cell: FastCell, ageing: Ageing, situation: Situation) -> float:
    """How far the rated charge takes a model's anode beyond its limit; 0 or below. The maker
    vouches for that charge, so the model is taken to be wrong by as much."""
    settings, rating, least_V = cell.settings, cell.settings.rating, 0.0
    assert rating
    plug = at_a_plug(cell, one_cell(cell, ageing, situation), situation._replace(watched=False))
    plant, ohms = plug.battery, [float(cell.ohm(ca.DM(each))) for each in _TEMPS_DEGC]
    for _ in range(round(LONGEST_S / SAMPLE_S)):
        now = plant.measure()
        least_V = min(least_V, now["least_anode_potential_V"] - settings.limits.anode_min_V)
        temps_degC = now["core_temp_degC"] + settings.temp_error_K * np.array([-1, 1])
        ohm = np.interp(temps_degC[0], _TEMPS_DEGC, ohms)
        held_A = (
            max(now["current_A"], 0) + _HOLDING_SHARE * (cell.highest_V - now["voltage_V"]) / ohm
        )
        current_A = min(rating.current_A(temps_degC).max(), held_A, cell.largest_A, situation.cap_A)
        if now["soc"] > situation.target_soc + SOC_TOLERANCE or current_A < cell.end_A:
            break
        try:
            plant.advance({"current_A": current_A}, SAMPLE_S)
        except PlantError:
            break
    return least_V


def taken_on_trust(cell: FastCell, has_a_true_cell: bool, floor_V: float) -> tuple[str, ...]:
    """For a verdict's list of what it does not judge."""
    if not cell.physics or has_a_true_cell:
        return ()
    found = (
        f"The real cell's anode. The simulated cell is one of the {len(cell.physics.models)} "
        f"models in {cell.source.name}, and that set rests on logs and on the rating.",
    )
    lowered = (
        f"Plating down to {1e3 * floor_V:.1f} mV, since the rated charge takes this model as low."
    )
    return (*found, lowered) if floor_V else found
