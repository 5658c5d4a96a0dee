"""The controller of charge-fisher: its estimator, its MPC and its protection."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Parameter, Preview
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.observer import Observer
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.design.builtin import sensing
from cellwright.design.builtin.charging import (
    cell_bounds,
    charger_protection,
    current_command,
)
from cellwright.design.builtin.own_cell import OwnCell
from cellwright.design.builtin.papers.fisher import cells
from cellwright.design.builtin.papers.fisher.settings import (
    SAMPLE_S,
    FisherSettings,
)
from cellwright.design.methods.estimation.circuit import ESTIMATES, Errors, Estimator
from cellwright.design.methods.estimation.kalman import or_else
from cellwright.design.methods.estimation.voltage_parts import inverse
from cellwright.plant.cells.circuit import CircuitCell

_SOC_WEIGHT = 1e4
_PRICE_PER_V, _PRICE_PER_SOC = 1e4, 1e5  # far above the limits' multipliers
_TRIP_MARGIN_V = 0.1
_HIDDEN_JUMP_V = 0.01  # under pulses and noise, protection can miss a jump this far beyond harmless
_SPARE_SOC = 0.01
_CURVE_ERROR_V = 0.005
_FOUND_SOC_DEVIATION = 0.03
_OWN_VARIATION = 0.5  # of a real cell's resistance over a charge


@dataclass(frozen=True)
class AdaptiveMpc:
    """`cell` is the nominal circuit, which on a user's `own` cell is not the plant."""

    name: str
    settings: FisherSettings
    cell: CircuitCell
    own: OwnCell | None

    def controller(self) -> Controller:
        settings, limits = self.settings, self.settings.limits
        trip_V = limits.voltage_min_V - _TRIP_MARGIN_V, limits.voltage_max_V + _TRIP_MARGIN_V
        sensors = sensing.real_sensors(trip_V, limits.current_max_A, np.inf)[: 2 + settings.is_real]
        measurements, first_soc = ca.SX.sym("measurements", len(sensors)), ca.SX.sym("first_soc")
        estimator, last_A, found_soc = self._estimator(), ca.SX.sym("last_A"), first_soc
        if settings.is_real:
            open_V = [float(self.cell.open_circuit_V(soc)) for soc in cells.CURVE_SOC]
            found_soc = inverse(cells.CURVE_SOC, open_V, measurements[0] + self._half_gap_V)
        updated = estimator.update(measurements[0], or_else(measurements[1], last_A), found_soc)
        seen = [estimator.memory.whole, measurements, last_A, first_soc]
        observer = Observer(ca.Function("observer", seen, updated), estimator.memory, ESTIMATES)
        given = [estimator.memory.whole, ca.SX.sym("preview", settings.horizon), first_soc]
        prepare = ca.Function("prepare", given, [estimator.state, estimator.belief, 0])
        problem, options = self._problem(estimator), SolverOptions(iterations=3, condensed_stages=2)
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=sensors,
            previews=(Preview("designed_soc", (-0.01, 1.01)),),
            outputs=(current_command(*problem.input_bounds[0]),),
            parameters=(Parameter("first_soc", (0, 1), settings.first_soc),),
            law=Mpc(problem, prepare, problem.inputs, options, observer=observer),
            fallback=ca.Function("fallback", [measurements, first_soc], [ca.SX(0)]),
            baud=settings.link.baud,
            restartable=False,
            protection=self._protection(),
        )

    @property
    def _half_gap_V(self) -> float:
        hysteresis = self.own.model.hysteresis if self.own else None
        return float(np.median(hysteresis.voltage_V)) if hysteresis else 0.0

    def _estimator(self) -> Estimator:
        settings, sensors = self.settings, self.settings.sensors
        noises = sensors.voltage_noise_V, sensors.current_noise_A
        if not (self.own or settings.is_real):
            return Estimator(self.cell, SAMPLE_S, *noises)
        uniform = settings.is_real / np.sqrt(3)
        errors = Errors(
            gain=uniform * sensors.current_gain,
            model_V=_CURVE_ERROR_V + self.own.model.usual_error_V if self.own else 0.0,
            half_gap_V=self._half_gap_V,
            slow_ohm=cells.slow_ohm(self.own, settings) if self.own else 0.0,
            offset_V=uniform * sensors.voltage_offset_V,
            offset_A=uniform * sensors.current_offset_rate * self.cell.capacity_Ah,
        )
        return Estimator(
            self.cell,
            SAMPLE_S,
            *noises,
            prior_deviation=0.3 if self.own else 0.15,
            first_soc_deviation=_FOUND_SOC_DEVIATION * settings.is_real,
            errors=errors,
        )

    def _protection(self) -> ChargerProtection:
        """The design rests on a cell that starts at rest. The paper's has a circuit that does not
        change, and its voltage limit lies above a full cell's. No sensor gives the SOC.
        """
        settings, limits, cell = self.settings, self.settings.limits, self.settings.nominal
        own: dict[str, Any] = {
            "voltage_min_V": limits.voltage_min_V,
            "voltage_max_V": limits.voltage_max_V - _HIDDEN_JUMP_V,
            "empty_V": float(self.cell.open_circuit_V(-_SPARE_SOC)),
            "full_V": float(self.cell.open_circuit_V(1 + _SPARE_SOC)),
            "starts_at_rest": True,
            "resistance_variation": _OWN_VARIATION if self.own else 0.005,
            "voltage_noise_V": settings.sensors.voltage_noise_V,
            "current_tolerance_A": 0.05 * limits.current_max_A,
            **cell_bounds((cell.capacity_Ah,) * 2, (cell.r0_ohm, cell.r0_ohm + cell.r1_ohm)),
        }
        if settings.is_real:
            own |= sensing.sensor_keys(settings.sensors, cell.capacity_Ah, limits.current_max_A)
        own["current_tolerance_A"] += 5 * settings.sensors.current_noise_A
        surface = "surface_temp_degC" if settings.is_real else None
        return charger_protection(settings.protection.or_else(**own), second_temperature=surface)

    def _problem(self, estimator: Estimator) -> Problem:
        settings, limits, model = self.settings, self.settings.limits, estimator.model
        state = ca.SX.sym("state", 2)
        current_A = ca.SX.sym("current_A")
        designed_soc = ca.SX.sym("soc")
        later = model.advance(state, current_A, SAMPLE_S)

        def backed_off(value: ca.SX, lower: float, upper: float, price: float) -> list[Constraint]:
            room = settings.backoff_deviations * estimator.deviation(value, state, 1e-5)
            return [
                Constraint(value - room, lower=lower, linear_cost=price),
                Constraint(value + room, upper=upper, linear_cost=price),
            ]

        offset_V = settings.sensors.voltage_offset_V * settings.is_real
        allowed = limits.voltage_min_V + offset_V, limits.voltage_max_V - offset_V, _PRICE_PER_V
        return Problem(
            horizon=settings.horizon,
            state=state,
            inputs=current_A,
            next_state=later,
            residuals=np.sqrt(_SOC_WEIGHT) * (later[0] - designed_soc),
            terminal_residuals=ca.SX(0, 1),
            input_bounds=((-limits.current_max_A, limits.current_max_A),),
            damping=(0.0,),
            constraints=(
                *backed_off(model.voltage_V(state, current_A) + estimator.error_V, *allowed),
                *backed_off(model.voltage_V(later, current_A) + estimator.error_V, *allowed),
                *backed_off(later[0], 0, 1, _PRICE_PER_SOC),
            ),
            shared=estimator.belief,
            preview=designed_soc,
        )
