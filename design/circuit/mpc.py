"""The fast-charge MPC (equations 10 and 12), whose splines are all run-time parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
from scipy.interpolate import CubicSpline

from cellwright.codegen.controller import Controller, Measurement, Output, Parameter
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.design.circuit.settings import SAMPLE_S, CircuitSettings
from cellwright.design.estimator import Estimator
from cellwright.plant.circuit import CircuitCell

KNOTS = np.linspace(0, 1, 7)
CURVES = ("r0_ohm", "r1_ohm", "c1_F")
FACTOR_RANGE = (0.05, 4.0)
_SOC_WEIGHT = 100.0
_FULL_IF_ESTIMATED = 0.98  # room for the estimate's error
# A circuit's own error, not the sensor's, is what limits how far the voltage can be trusted.
_ESTIMATOR = {
    "voltage_noise_V": 0.1,
    "current_noise_A": 0.01,
    "first_soc_deviation": 0.01,
    "capacity_deviation": 0.005,
}
_PRICE_PER_V = 1e3  # far above the limit's multiplier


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


def scaled(cell: CircuitCell, factors: Mapping[str, Any]) -> CircuitCell:
    def curve(name: str) -> Callable[[Any], Any]:
        own = getattr(cell, name)
        return lambda soc: own(soc) * ca.fmax(spline(factors[name], soc), FACTOR_RANGE[0])

    return replace(cell, **{name: curve(name) for name in CURVES})


def knot_values(values: Mapping[str, float], spline: str) -> ca.DM:
    return ca.DM([values[name] for name in names(spline)])


def numeric_model(cell: CircuitCell, values: Mapping[str, float]) -> CircuitCell:
    return scaled(cell, {each: knot_values(values, each) for each in CURVES})


def controller(
    name: str, settings: CircuitSettings, cell: CircuitCell, values: Mapping[str, float]
) -> Controller:
    """No sensor sees the RC pair's voltage, so the model keeps it, from the measured current."""
    limits = settings.limits
    splines = {each: ca.SX.sym(each, len(KNOTS)) for each in (*CURVES, "backoff")}
    shared, model = ca.vertcat(*splines.values()), scaled(cell, splines)
    state, current_A = ca.SX.sym("state", 2), ca.SX.sym("current_A")
    later = model.advance(state, current_A, SAMPLE_S)
    backoff_V = ca.fmax(spline(splines["backoff"], state[0]), 0)
    ends_V = [model.voltage_V(end, current_A) for end in (state, later)]
    estimated = settings.soc_source == "estimated"
    full_soc = _FULL_IF_ESTIMATED if estimated else 1
    shortfall = np.sqrt(_SOC_WEIGHT) * (full_soc - state[0])
    problem = Problem(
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
        shared=shared,
    )
    measurements = ca.SX.sym("measurements", 2 if estimated else 3)
    voltage_V, measured_A = measurements[-2], measurements[-1]
    memory, soc, filtered = state, measurements[0], ca.SX(0, 1)
    if estimated:
        estimator = Estimator(cell, SAMPLE_S, **_ESTIMATOR)
        filtered = estimator.update(voltage_V, measured_A, ca.SX(settings.first_soc))[0]
        memory, soc = ca.vertcat(state, estimator.memory), filtered[0]
    observed = ca.vertcat(soc, model.advance(state, measured_A, SAMPLE_S)[1])
    given, found = [memory, measurements, shared], [ca.vertcat(observed, filtered), observed]
    observer = ca.Function("observer", given, found)
    posed = [state, shared, limits.current_max_A / 2]
    prepare = ca.Function("prepare", [memory, ca.SX(0, 1), shared], posed)
    options = SolverOptions(iterations=2, condensed_stages=2)
    slow_A = min(cell.capacity_Ah / 4, limits.current_max_A)
    room_V = limits.voltage_max_V - voltage_V
    # The estimator must see all the charge that flows, so with it the fallback is no current.
    allowed = 0 if estimated else (room_V > 0) * (measurements[0] < 1)
    fallback_A = ca.if_else(allowed, slow_A * ca.fmin(room_V / 0.2, 1), 0)
    trip_V = (
        limits.voltage_min_V - limits.trip_margin_V,
        limits.voltage_max_V + limits.trip_margin_V,
    )
    return Controller(
        name=name,
        sample_time_s=SAMPLE_S,
        measurements=(
            *([] if estimated else [Measurement("soc", (-0.05, 1.1))]),
            Measurement("voltage_V", (0.05, 6), trip_V),
            Measurement("current_A", (-2 * limits.current_max_A, 2 * limits.current_max_A)),
        ),
        outputs=(Output("current_A", (0, limits.current_max_A), safe=0.0),),
        parameters=tuple(
            Parameter(key, (0, 1) if each == "backoff" else FACTOR_RANGE, values[key])
            for each in splines
            for key in names(each)
        ),
        law=Mpc(
            problem,
            prepare,
            current_A,
            options,
            observer=observer,
            estimates=("model_soc", "model_polarisation_V"),
        ),
        fallback=ca.Function("fallback", [measurements, shared], [fallback_A]),
        baud=settings.link.baud,
    )
