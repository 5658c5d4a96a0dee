"""What charge-fast takes from a cell file with a set of models, and how it judges such a model."""

from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import InputError, PlantError
from cellwright.design.builtin.charger.settings import LONGEST_S, FastSettings
from cellwright.design.builtin.own_cell import unless_stated
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.margin import anode_rooms
from cellwright.lab.batteries import fitted_cell, is_electrochemical
from cellwright.lab.cell_file import FullCellFile, read_cell_file
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import in_parallel
from cellwright.plant.plug import AtAPlug

_HOLDING_SHARE, _DOUBTED_SHARE = 0.5, 1.0


def parameters_in(key: str, name: str) -> tuple[PybammCell, FullCellFile | None]:
    if is_electrochemical(name):
        return read_pybamm_cell(name), None
    file = read_cell_file(Path(name)).full()
    if not (cell := fitted_cell(name, file)):
        raise InputError(
            f"charge-fast cannot take {name} as {key}. This cell file is only a circuit, and has "
            "no anode whose potential could be estimated or judged. Fit it again with --physics, "
            "or give a BPX file, whose name ends in .json, or a PyBaMM parameter set; or use a "
            "charger that takes a circuit, such as charge-backoff."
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
    highest_V = stated.voltage_max_V or own.voltage_max_V or np.inf
    keys["voltage_max_V"] = min(highest_V, file.physics.window_V[1])
    settings = settings.model_copy(
        update={"rating": rating, "limits": stated.model_copy(update=keys)}
    )
    if own.temp_max_degC is not None and own.temp_max_degC < stated.temp_max_degC:
        settings = unless_stated(settings, "limits", temp_max_degC=own.temp_max_degC)
    misfit_V = max(settings.doubts.voltage_V, _DOUBTED_SHARE * file.physics.rmse_mV / 1e3)
    return unless_stated(settings, "doubts", voltage_V=round(misfit_V, 5))


def rated_rooms(cell: FastCell, sensed: Any, plug: AtAPlug) -> dict[str, float]:
    """How far the rated charge takes this plant's anode beyond each of its limits; 0 or below. The
    maker vouches for that charge, so a model is wrong by as much."""
    situation, least = plug.situation, {"potential": 0.0, "surface": 0.0}
    while not plug.is_plugged_in:
        plug.advance({}, SAMPLE_S)
    ohms = [float(cell.ohm(np.array(x))) for x in range(-30, 71, 5)]
    while plug.time_s < LONGEST_S and plug.signals()["soc"] < situation.target_soc:
        read, rating = sensed.measure(), cell.settings.rating
        temp_degC = read["surface_temp_degC"]
        assert rating
        ohm = np.interp(temp_degC, range(-30, 71, 5), ohms)
        held_A = read["current_A"] + _HOLDING_SHARE * (cell.held_V - read["voltage_V"]) / ohm
        rated_A = min(rating.current_A(temp_degC), cell.largest_A, situation.offered_A(plug.time_s))
        if held_A < cell.end_A or not rating.current_A(temp_degC):
            break
        try:
            plug.battery.advance({"current_A": min(rated_A, held_A)}, SAMPLE_S)
        except PlantError:
            break
        plug.time_s += SAMPLE_S
        now = plug.signals()
        signals = now["least_anode_potential_V"], now["anode_surface"], now["soc"]
        rooms = anode_rooms(*signals, cell.settings.limits.anode_min_V)
        least = {name: min(least[name], float(room)) for name, room in rooms.items()}
    return least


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
