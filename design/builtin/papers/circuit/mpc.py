"""The fast-charge MPC (equations 10 and 12), whose splines are all run-time parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
from scipy.interpolate import CubicSpline

from cellwright.codegen.controller import Controller, Parameter
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.design.builtin import sensing
from cellwright.design.builtin.charging import (
    SOC_SENSOR,
    cell_bounds,
    charger_protection,
    current_command,
)
from cellwright.design.builtin.papers.circuit import observers
from cellwright.design.builtin.papers.circuit.settings import SAMPLE_S, CircuitSettings
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells.circuit import CircuitCell

KNOTS = np.linspace(0, 1, 7)
FINE_SOC = np.linspace(0, 1, 101)
CURVES = ("r0_ohm", "r1_ohm", "c1_F")
FACTOR_RANGE = (0.05, 4.0)
_SOC_WEIGHT = 100.0
_PRICE_PER_V = 1e3  # far above the limit's multiplier


def curve(function: Any) -> np.ndarray:
    """At each of FINE_SOC."""
    soc = ca.SX.sym("soc")
    return ca.Function("curve", [soc], [function(soc) + 0 * soc])(FINE_SOC[None]).full().ravel()


def names(spline: str) -> list[str]:
    """A curve's parameters are factors on the cell's own curve; the backoff's are volts."""
    stem = "backoff_V" if spline == "backoff" else f"{spline.partition('_')[0]}_factor"
    return [f"{stem}_{knot}" for knot in range(len(KNOTS))]


@cache
def _basis() -> np.ndarray:
    """From the values at the knots to the natural cubic's terms 1, soc and (soc - knot)³."""
    pieces = CubicSpline(KNOTS, np.eye(len(KNOTS)), bc_type="natural").c
    return np.vstack([pieces[3, 0], pieces[2, 0], np.diff(pieces[0], axis=0, prepend=0)])


def spline(values: Any, soc: Any) -> Any:
    at = ca.fmin(ca.fmax(soc, 0), 1)
    terms = ca.vertcat(1, at, ca.fmax(at - ca.DM(KNOTS[:-1]), 0) ** 3)
    return ca.dot(ca.DM(_basis()) @ values, terms)


def factor(values: Any, soc: Any) -> Any:
    return ca.fmax(spline(values, soc), FACTOR_RANGE[0])


def scaled(cell: CircuitCell, factors: Mapping[str, Any]) -> CircuitCell:
    def curve(name: str) -> Callable[[Any], Any]:
        own = getattr(cell, name)
        return lambda soc: own(soc) * factor(factors[name], soc)

    return replace(cell, **{name: curve(name) for name in CURVES})


def knot_values(values: Mapping[str, float], spline: str) -> ca.DM:
    return ca.DM([values[name] for name in names(spline)])


def numeric_model(cell: CircuitCell, values: Mapping[str, float]) -> CircuitCell:
    return scaled(cell, {each: knot_values(values, each) for each in CURVES})


def controller(
    name: str,
    settings: CircuitSettings,
    cell: CircuitCell,
    whole: FullCellFile,
    values: Mapping[str, float],
) -> Controller:
    """The law carries `cell`, and the observer for real sensors the `whole` model."""
    limits, margin_V = settings.limits, settings.limits.trip_margin_V
    trip_V = limits.voltage_min_V - margin_V, limits.voltage_max_V + margin_V
    sensors = sensing.real_sensors(trip_V, limits.current_max_A, np.inf)
    measured = not settings.is_real and settings.soc_source == "measured"
    sensors = sensors if settings.is_real else (*[SOC_SENSOR] * measured, *sensors[:2])
    splines = {each: ca.SX.sym(each, len(KNOTS)) for each in (*CURVES, "backoff")}
    model, parameters = scaled(cell, splines), ca.vertcat(*splines.values())
    problem, measurements = _problem(settings, model, splines), ca.SX.sym("read", len(sensors))
    if settings.is_real:
        observer = observers.real(settings, whole, model, measurements, parameters)
    else:
        observer = observers.ideal(settings, cell, model, measurements, parameters)
    known = observer.given
    state = ca.vertcat(known["soc"], known["polarisation_V"])
    posed = [state, ca.vertcat(parameters, known["full_soc"]), limits.current_max_A / 2]
    law = Mpc(
        problem,
        ca.Function("prepare", [known.whole, ca.SX(0, 1), parameters], posed),
        problem.inputs,
        SolverOptions(iterations=2, condensed_stages=2),
        observer=observer,
    )
    room_V = limits.voltage_max_V - measurements[-2]
    slow_A = min(cell.capacity_Ah / 4, limits.current_max_A) * ca.fmin(room_V / 0.2, 1)
    # Without a measured SOC, the fallback cannot tell that the cell is full.
    allowed = (room_V > 0) * (measurements[0] < 1) if measured else 0
    fallback_A = ca.if_else(allowed, slow_A, 0)
    return Controller(
        name=name,
        sample_time_s=SAMPLE_S,
        measurements=sensors,
        outputs=(current_command(0, limits.current_max_A),),
        parameters=tuple(
            Parameter(key, (0, 1) if each == "backoff" else FACTOR_RANGE, values[key])
            for each in splines
            for key in names(each)
        ),
        law=law,
        fallback=ca.Function("fallback", [measurements, parameters], [fallback_A]),
        baud=settings.link.baud,
        restartable=settings.soc_source != "estimated",
        protection=_protection(settings, cell),
    )


def _protection(settings: CircuitSettings, cell: CircuitCell) -> ChargerProtection:
    """From the cell as it was given, and never from the tuned model."""
    limits, measured = settings.limits, settings.soc_source == "measured"
    r0_ohm, r1_ohm = curve(cell.r0_ohm), curve(cell.r1_ohm)
    # The bounds allow for half the resistance, and a user may expect even less.
    least_ohm = r0_ohm.min() * (min(1, 2 * (1 - settings.mismatch)) if settings.has_cell else 1)
    own = cell_bounds((cell.capacity_Ah,) * 2, (least_ohm, (r0_ohm + r1_ohm).max()))
    own |= {"voltage_min_V": limits.voltage_min_V, "voltage_max_V": limits.voltage_max_V}
    full_V = float(cell.open_circuit_V(1.0))
    if settings.is_real:
        errors = settings.sensors
        own |= sensing.sensor_keys(errors, cell.capacity_Ah, limits.current_max_A)
        own["voltage_max_V"] -= errors.voltage_offset_V + errors.voltage_noise_V / 2
        keys = settings.protection.or_else(full_V=full_V, **own)
        return charger_protection(keys, second_temperature="surface_temp_degC")
    keys = settings.protection.or_else(
        full_V=None if measured else full_V,
        starts_at_rest=not measured,  # as the estimator takes it to
        **own,
    )
    if not measured:
        return charger_protection(keys)
    return charger_protection(keys, soc="soc", open_circuit_V=cell.open_circuit_V)


def _problem(
    settings: CircuitSettings, model: CircuitCell, splines: Mapping[str, ca.SX]
) -> Problem:
    limits = settings.limits
    state, current_A = ca.SX.sym("state", 2), ca.SX.sym("current_A")
    later = model.advance(state, current_A, SAMPLE_S)
    backoff_V = ca.fmax(spline(splines["backoff"], state[0]), 0)
    ends_V = [model.voltage_V(end, current_A) for end in (state, later)]
    full_soc = ca.SX.sym("full_soc")
    shortfall = np.sqrt(_SOC_WEIGHT) * (full_soc - state[0])
    return Problem(
        horizon=settings.horizon,
        state=state,
        inputs=current_A,
        next_state=later,
        residuals=shortfall,
        terminal_residuals=shortfall,
        input_bounds=((0, limits.current_max_A),),
        damping=(1e-6,),
        constraints=(
            *(
                Constraint(end_V + backoff_V, upper=limits.voltage_max_V, linear_cost=_PRICE_PER_V)
                for end_V in ends_V
            ),
            Constraint(ends_V[1], lower=limits.voltage_min_V, linear_cost=_PRICE_PER_V),
        ),
        shared=ca.vertcat(*splines.values(), full_soc),
    )
