"""The anode curves that a fit begins from: those of the installed PyBaMM, or a measured one."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from cellwright.common.errors import DataError
from cellwright.lab.batteries import is_electrochemical
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.lab.readers.curves import read_curve
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY, chemistry_of
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.window import Electrode, Window
from cellwright.plant.cells.pybamm_cell import PybammCell

# The others have no graphite, or a curve that is far from any that was measured.
SETS = (
    *("Chen2020", "Ecker2015", "Mohtat2020", "MolicelP45B_AboutEnergy2026", "Ai2020"),
    *("ORegan2022", "OKane2022", "Chen2020_composite"),
)
_COMPARED, _SAME_V = (TABLE_STOICHIOMETRY > 0.1) & (TABLE_STOICHIOMETRY < 0.9), 0.004
USUAL_SOC, _LEAST_DOUBT_V = np.array([0.15, 0.25, 0.4, 0.55, 0.7, 0.85]), 0.01
_GRAPHITE_V, _PLATEAU_V = 0.086, (0.03, 0.25)  # on its last plateau, and what may pass for that


class AnodeCurve(NamedTuple):
    name: str
    potential_V: np.ndarray  # at TABLE_STOICHIOMETRY, and never rising
    # The mean and the deviation of the library's cells at USUAL_SOC, unless it was measured.
    usual_V: tuple[np.ndarray, np.ndarray] | None = None


def library(without: list[str]) -> list[AnodeCurve]:
    """A curve within 4 mV RMS of one that is left out is left out too. Each is moved to
    graphite's own level, from which the sets differ by their reference electrodes."""
    for name in without:
        if not is_electrochemical(name):
            raise DataError(
                f"--without takes a PyBaMM parameter set or a BPX file, and not {name}."
            )
    barred = [_curve_of(read_pybamm_cell(name))[0] for name in without]
    found = {name: _curve_of(PybammCell(name)) for name in SETS}
    kept = {k: x for k, x in found.items() if not any(_are_alike(x[0], each) for each in barred)}
    if not kept:
        raise DataError("--without leaves no anode curve to begin from.")
    lifts_V = [_GRAPHITE_V - np.interp(0.75, TABLE_STOICHIOMETRY, x) for x, _ in kept.values()]
    in_use_V = np.array([x for _, x in kept.values()]) + np.array(lifts_V)[:, None]
    usual = in_use_V.mean(axis=0), in_use_V.std(axis=0).clip(_LEAST_DOUBT_V)
    return [
        AnodeCurve(name, curve_V + lift_V, usual)
        for (name, (curve_V, _)), lift_V in zip(kept.items(), lifts_V, strict=True)
    ]


def measured(path: Path) -> AnodeCurve:
    """Its axis may be in any unit, and may run either way. Its ends are taken for empty and for
    nearly full, and the fit stretches it."""
    filled, potential_V = read_curve(path)
    filled = (filled - filled[0]) / np.ptp(filled)
    if potential_V[0] < potential_V[-1]:
        filled, potential_V = 1 - filled[::-1], potential_V[::-1]
    if not _PLATEAU_V[0] < (plateau_V := np.interp(0.75, filled, potential_V)) < _PLATEAU_V[1]:
        raise DataError(
            f"{path} is at {plateau_V:.3g} V when three quarters full, where graphite is near "
            "0.09 V. --anode takes the anode's potential against lithium, over its charge."
        )
    falling_V = isotonic_regression(potential_V, increasing=False).x
    return AnodeCurve(path.name, np.interp(TABLE_STOICHIOMETRY / 0.9, filled, falling_V))


def _are_alike(one_V: np.ndarray, other_V: np.ndarray) -> bool:
    return bool(np.sqrt(np.mean((one_V - other_V)[_COMPARED] ** 2)) < _SAME_V)


@cache
def _curve_of(cell: PybammCell) -> tuple[np.ndarray, np.ndarray]:
    """In a charge, at TABLE_STOICHIOMETRY and at its own cell's USUAL_SOC."""
    layer = (chemistry := chemistry_of(cell)).anode
    materials = tuple(replace(each, resting_V=each.charging_V) for each in layer.materials)
    anode = Electrode(chemistry, replace(layer, materials=materials))
    filled = anode.lithium_Ah / anode.lithium_Ah[-1]
    falling_V = isotonic_regression(anode.potential_V, increasing=False).x
    window = Window(chemistry, Ageing())
    in_use = (window.empty_Ah + USUAL_SOC * window.capacity_Ah) / anode.lithium_Ah[-1]
    return np.interp(TABLE_STOICHIOMETRY, filled, falling_V), np.interp(in_use, filled, falling_V)
