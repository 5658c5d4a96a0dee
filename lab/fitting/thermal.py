"""The thermal control model's α and γ, and the pump's power curve, from a logged run.

These are equations 3.10 and 3.43 of Kula and McCauley (2026).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.optimize import least_squares, lsq_linear

from cellwright.common.errors import InputError
from cellwright.common.storage import write_atomic
from cellwright.common.toml_files import DESIGN_FORMAT
from cellwright.lab.readers.columns import read_columns
from cellwright.plant.thermal.model import (
    BATTERY_DEGC,
    COOLANT_DEGC,
    PUMP_RAD_S,
    PUMP_SCALE_RAD_S,
    PackModel,
)

_NEEDED = ("time_s", "battery_temp_degC", "pump_rad_s", "heater_W", "current_A")
_OPTIONAL = ("rms_current_A", "pump_W")
_FEWEST_ROWS = 20
_BOUNDS = ([0.5] * 4 + [0.0], [1.5] * 4 + [1000.0])


@dataclass(frozen=True)
class ThermalFit:
    alpha: list[float]
    loss_W_K: float
    rmse_K: float
    pump_curve_W: list[float] | None

    def write(self, path: Path) -> None:
        lines = [f"# Fitted to a logged run, with an RMSE of {self.rmse_K:.3g} K."]
        lines += [f"format = {DESIGN_FORMAT}", 'design = "thermal-track"', "", "[model]"]
        keys = "alpha", "loss_W_K", "pump_curve_W"
        lines += [f"{key} = {getattr(self, key)}" for key in keys if getattr(self, key) is not None]
        write_atomic(path, "\n".join(lines) + "\n")


def read_log(path: Path) -> dict[str, np.ndarray]:
    """A table with the columns of trace.csv, in which each row's inputs hold until the next."""
    log = read_columns(path, _NEEDED, _OPTIONAL)
    if (rows := len(log["time_s"])) < _FEWEST_ROWS:
        raise InputError(f"{path} has {rows} rows, and a fit needs {_FEWEST_ROWS}.")
    if np.any(np.diff(log["time_s"]) <= 0) or np.any(log["pump_rad_s"] <= 0):
        raise InputError(f"{path}: time_s must rise, and pump_rad_s must be above zero.")
    return log


def fit_thermal(log: Mapping[str, np.ndarray], ambient_degC: float) -> ThermalFit:
    """The temperature limits of 3.10 enter as penalties. Only the ratios that the run excites are
    determined, so the search starts from the published values.
    """
    current_A = log.get("rms_current_A", log["current_A"])
    steps = np.array(
        [np.diff(log["time_s"]), log["pump_rad_s"][:-1], log["heater_W"][:-1], current_A[:-1]]
    )
    simulate, measured = _step(ambient_degC).mapaccum(steps.shape[1]), log["battery_temp_degC"]

    def misfit(values: np.ndarray) -> np.ndarray:
        battery_degC, beyond_K = simulate(measured[0], steps, values)
        return np.r_[battery_degC.full().ravel() - measured[1:], 10 * beyond_K.full().ravel()]

    start = [*PackModel.alpha, PackModel.loss_W_K]
    found = least_squares(misfit, start, bounds=_BOUNDS, x_scale=[1, 1, 1, 1, 100])
    rmse_K = float(np.sqrt(np.mean(found.fun[: steps.shape[1]] ** 2)))
    curve = fit_pump(log["pump_rad_s"], log["pump_W"]) if "pump_W" in log else None
    return ThermalFit(found.x[:4].round(6).tolist(), round(float(found.x[4]), 4), rmse_K, curve)


def fit_pump(pump_rad_s: np.ndarray, pump_W: np.ndarray) -> list[float]:
    """A cubic that rises, so that it is nowhere negative if it is not at the slowest speed."""
    if len(np.unique(pump_rad_s)) < 4:
        raise InputError("The pump's curve needs at least four different speeds.")
    slowest, powers = min(pump_rad_s.min(), PUMP_RAD_S[0]) / PUMP_SCALE_RAD_S, np.arange(1, 4)
    rises = (pump_rad_s[:, None] / PUMP_SCALE_RAD_S) ** powers - slowest**powers
    least_W, *terms_W = lsq_linear(np.c_[np.ones(len(rises)), rises], pump_W, (0, 1000), "bvls").x
    return np.r_[least_W - terms_W @ slowest**powers, terms_W].round(6).tolist()


def _step(ambient_degC: float) -> ca.Function:
    battery_degC = ca.SX.sym("battery_degC")
    given = ca.SX.sym("given", 4)
    values = ca.SX.sym("values", 5)
    duration_s, pump_rad_s, heater_W, current_A = ca.vertsplit(given)
    model = replace(PackModel(), alpha=tuple(ca.vertsplit(values[:4])), loss_W_K=values[4])
    slopes = [ca.SX(0)]
    for share in (0, 0.5, 0.5, 1):
        at_degC = battery_degC + share * duration_s * slopes[-1]
        slopes.append(model.warming_K_s(at_degC, pump_rad_s, heater_W, current_A, ambient_degC))
    later_degC = battery_degC + duration_s / 6 * ca.dot(
        ca.vertcat(*slopes[1:]), ca.DM([1, 2, 2, 1])
    )
    coolant_degC = ca.vertcat(*model.coolant_degC(battery_degC, pump_rad_s, heater_W))
    beyond_K = ca.fmax(coolant_degC - COOLANT_DEGC[1], COOLANT_DEGC[0] - coolant_degC)
    own_K = ca.fmax(later_degC - BATTERY_DEGC[1], BATTERY_DEGC[0] - later_degC)
    worst_K = ca.fmax(ca.mmax(ca.vertcat(beyond_K, own_K)), 0)
    return ca.Function("step", [battery_degC, given, values], [later_degC, worst_K])
