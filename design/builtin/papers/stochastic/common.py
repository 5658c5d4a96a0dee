"""What the expert and the policy share: signals, fallback, plant and report."""

from dataclasses import replace
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Law, Measurement, Parameter
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.common.errors import InputError
from cellwright.design.builtin import sensing
from cellwright.design.builtin.charging import (
    NO_ANODE,
    SOC_SENSOR,
    TAPER_S,
    TEMPERATURE_TOLERANCE_K,
    cell_bounds,
    charger_protection,
    charging_charts,
    current_command,
    soc_goal,
    soc_within,
    temperature_sensor,
    thermal_bounds,
    time_to_soc_s,
    voltage_limit,
    whole_run_s,
)
from cellwright.design.builtin.limits import with_limits
from cellwright.design.builtin.own_cell import OwnCell, unless_stated
from cellwright.design.builtin.papers.stochastic.chemistry import Chemistry, OwnCircuit, Particles
from cellwright.design.builtin.papers.stochastic.observer import Findings
from cellwright.design.builtin.papers.stochastic.settings import (
    SAMPLE_S,
    TARGET_SOC,
    StochasticSettings,
)
from cellwright.hil.experiment import Experiment, Limit, Plant
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace
from cellwright.plant.battery import Battery
from cellwright.plant.cells.particle_cell import Population
from cellwright.plant.cells.particle_model import Cell
from cellwright.plant.cells.reduction import coarse

SOC_TOLERANCE = 1e-3
_REACHED_SOC, _REACHED_OWN_SOC = 0.01, 0.03  # a fitted model leaves a wider margin to full
_TRIP_MARGIN_V = 0.1
_TRIP_MARGIN_K = 10.0
_FALLBACK_C_RATE = 0.25
_FALLBACK_TAPER_V = 0.2  # more than the fallback's current can raise the voltage by
_LIMITER_NOISES = 3.0
_LEAST_SLOPE_V = 0.1  # a warming cell's voltage can stand, and a test of it costs a whole sample
_ENDS = {"empty_V": 0.0, "full_V": 1.0}
_OWN_LOSS, _OWN_GROWTH = 0.2, 0.3  # of a user's cell's capacity and resistance, by the end of life

S = TypeVar("S", bound=StochasticSettings)


class StochasticDesign(sensing.Charger[S]):
    warms = True

    def __init__(self, name: str, settings: S) -> None:
        super().__init__(name, settings)
        self.chemistry: Chemistry = Particles()
        if self._own:
            self.settings, self.chemistry = _adapted(settings, self._own)
        self.cell = self.population.aged(0, 0)
        self._reachable_soc = soc_within(
            self.chemistry.open_circuit_V, self.settings.limits.voltage_max_V
        )

    @property
    def population(self) -> Population:
        return self.settings.cells

    @property
    def battery(self) -> Battery:
        return replace(super().battery, population=self.population)

    def _built_in(self) -> Battery:
        ohm = self.chemistry.resistance_ohm(self.cell, self.population.aged(1, 1))
        model = coarse(self.population.capacity_Ah, self.chemistry.open_circuit_V, *ohm)
        return Battery("particles", {"built_in": "particles", **vars(self.cell)}, model)

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """What the law knows: the state, and then the voltage and the current or else the
        observer's Findings. The last is the target."""
        more = len(Findings._fields) if self.settings.is_real else 2
        state = ca.SX.sym("state", len(self.chemistry.traits.states))
        return state, ca.SX.sym("more", more), ca.SX.sym("target_soc")

    def _controller(self, law: Law) -> Controller:
        limits, traits = self.settings.limits, self.chemistry.traits
        trip_V = traits.empty_V - 0.5, limits.voltage_max_V + _TRIP_MARGIN_V
        trip_degC = limits.temp_max_degC + _TRIP_MARGIN_K
        sensors = sensing.real_sensors(trip_V, limits.current_max_A, trip_degC)
        if not self.settings.is_real:
            largest = max(0.5, 10 * traits.lag_size)
            lags = (Measurement(name, (-largest, largest)) for name in traits.states[1:-2])
            core = temperature_sensor("core_temp_degC", trip_degC)
            sensors = SOC_SENSOR, *lags, core, sensors[2], *sensors[:2]
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=sensors,
            outputs=(current_command(-limits.current_max_A, limits.current_max_A),),
            parameters=(Parameter("target_soc", TARGET_SOC, self.settings.target_soc),),
            law=law,
            fallback=self._fallback(),
            baud=self.settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> ChargerProtection:
        settings, limits, traits = self.settings, self.settings.limits, self.chemistry.traits
        new, old = self.population.aged(0, 0), self.population.aged(1, 1)
        own = {
            "voltage_min_V": traits.empty_V,
            "voltage_max_V": limits.voltage_max_V,
            **cell_bounds(
                (old.capacity_Ah, new.capacity_Ah), self.chemistry.resistance_ohm(new, old)
            ),
            **thermal_bounds(limits.temp_max_degC, *traits.thermal.model_dump().values()),
        }
        if not settings.is_real:
            return charger_protection(
                settings.protection.or_else(**own),
                soc="soc",
                temperature="core_temp_degC",
                second_temperature="surface_temp_degC",
                open_circuit_V=self.chemistry.open_circuit_V,
            )
        # Protection sees the surface, which has only a share of the core's rise.
        own |= sensing.sensor_keys(settings.sensors, new.capacity_Ah, limits.current_max_A)
        own["temp_max_degC"] -= (1 - traits.surface_share) * (
            limits.temp_max_degC - settings.ambient_degC
        )
        own["heat_capacity_max_J_K"] /= traits.surface_share
        own |= {end: float(self.chemistry.open_circuit_V(soc)) for end, soc in _ENDS.items()}
        errors = settings.sensors
        if traits.error_V:
            own["voltage_max_V"] -= errors.voltage_offset_V + errors.voltage_noise_V / 2
            own["temp_max_degC"] -= errors.temp_offset_K
        else:
            # A law whose model is right keeps the limit itself. The limiter, which has only its
            # last few readings, would hold the voltage well below that.
            own["voltage_max_V"] += _LIMITER_NOISES * errors.voltage_noise_V
            own["full_V"] += _LIMITER_NOISES * errors.voltage_noise_V
        return charger_protection(
            settings.protection.or_else(**own),
            temperature="surface_temp_degC",
            settling_s=SAMPLE_S if traits.surface_share < 1 else 0.0,
            least_slope_V=_LEAST_SLOPE_V,
        )

    def _fallback(self) -> ca.Function:
        """A slow charge that tapers toward the voltage limit. A bad reading, NaN, stops it, and so
        does the lack of a measured SOC."""
        limits, (state, more, target_soc) = self.settings.limits, self.symbols()
        if self.settings.is_real:
            return ca.Function("fallback", [ca.SX.sym("readings", 3), target_soc], [ca.SX(0)])
        slow_A = min(
            _FALLBACK_C_RATE * self.population.aged(1, 1).capacity_Ah, limits.current_max_A
        )
        room_V, core_degC = limits.voltage_max_V - more[0], state[-2]
        allowed = (room_V > 0) * (state[0] < target_soc) * (core_degC > 0)
        allowed *= core_degC < limits.temp_max_degC - 1
        current_A = ca.if_else(allowed, slow_A * ca.fmin(room_V / _FALLBACK_TAPER_V, 1), 0)
        return ca.Function("fallback", [ca.vertcat(state, more), target_soc], [current_A])

    def _plant(self, cell: Cell, state: np.ndarray) -> Plant:
        """A plant_cell has aged as much as the drawn one."""
        settings, own, true = self.settings, self._own, self._true
        if not (settings.plant_cell and true):
            return self.chemistry.plant(cell, state, settings.ambient_degC)
        # The built-in cell has a resistance of its own, which is no part of its ageing.
        new = Cell(own.model.capacity_Ah, 0.0) if own else self.cell
        size = true.model.capacity_Ah / new.capacity_Ah
        aged = Cell(size * cell.capacity_Ah, cell.sei_ohm - new.sei_ohm)
        given = settings.ambient_degC, settings.limits.current_max_A, true.lowest_V
        return OwnCircuit(true, *given).plant(aged, state, settings.ambient_degC)

    def experiment(self, controller: Controller) -> Experiment:
        settings, rng = self.settings, np.random.default_rng(self.settings.seed)
        cell, soc = self.population.draw(rng), rng.uniform(0, 0.5)
        state = np.zeros(len(self.chemistry.traits.states))
        state[0] = soc if settings.plant.first_soc is None else settings.plant.first_soc
        first_degC = settings.plant.first_temp_degC
        state[-2:] = settings.ambient_degC if first_degC is None else first_degC
        plant = self._plant(cell, state)
        most_V, most_degC = settings.limits.voltage_max_V, settings.limits.temp_max_degC
        return self.new_experiment(
            controller,
            plant=sensing.sensed(plant, settings, self.population.capacity_Ah),
            parameters={"target_soc": settings.target_soc},
            limits=(
                voltage_limit(-np.inf, most_V),
                Limit(
                    "core_temp_degC",
                    upper=most_degC,
                    tolerance=TEMPERATURE_TOLERANCE_K,
                    peak="peak_core_temp_degC",
                ),
                Limit("surface_temp_degC", upper=most_degC, tolerance=TEMPERATURE_TOLERANCE_K),
                Limit("soc", 0, 1, SOC_TOLERANCE),
            ),
            goal=soc_goal(settings, settings.target_soc, self._reachable_soc),
            goal_s=whole_run_s(settings, self.population.capacity_Ah),
            unjudged=(NO_ANODE, *self.untried()),
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        plant: Any = experiment.plant
        target, cell = (
            self.settings.target_soc,
            (plant.plant if self.settings.is_real else plant).cell,
        )
        rising = trace["soc"][0] <= target
        near = target + (-1 if rising else 1) * (_REACHED_OWN_SOC if self._own else _REACHED_SOC)
        return {
            "charge_time_s": time_to_soc_s(experiment, trace, near, rising),
            "final_soc": trace.final.get("soc"),
            "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
            "max_core_temp_degC": float(trace.with_final("peak_core_temp_degC").max()),
            "phases": self._phases(trace),
            "cell": {"capacity_Ah": float(cell.capacity_Ah), "sei_ohm": float(cell.sei_ohm)},
        } | sensing.observer_metrics(self.settings, trace)

    def _phases(self, trace: Trace) -> list[str]:
        """The limits that the charge rode, in the order in which it first met them."""
        limits = self.settings.limits
        riding = {
            "current": trace["current_A"] > 0.99 * limits.current_max_A,
            "temperature": trace["core_temp_degC"] > limits.temp_max_degC - 0.5,
            "voltage": trace["voltage_V"] > limits.voltage_max_V - 0.01,
        }
        return sorted((n for n in riding if riding[n].any()), key=lambda n: riding[n].argmax())

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        signals = charging_charts(experiment, trace, self.settings.target_soc)
        return {"Signals": signals} | sensing.observer_charts(self.settings, trace)


def _adapted(settings: S, own: OwnCell) -> tuple[S, OwnCircuit]:
    """With the defaults that suit a user's cell."""
    settings = with_limits(settings, own, discharges=True)
    largest_A, one_C = settings.limits.current_max_A, own.model.capacity_Ah
    chemistry = OwnCircuit(own, settings.ambient_degC, largest_A, own.lowest_V)
    aged = {
        "capacity_Ah": one_C,
        "capacity_loss_Ah": _OWN_LOSS * one_C,
        "sei_ohm": 0.0,
        "sei_growth_ohm": _OWN_GROWTH * float(np.median(chemistry.along("r0_ohm"))),
    }
    for table, values in {
        "": {"duration_s": float(np.ceil(3600 * one_C / largest_A + TAPER_S))},
        "cells": aged,
        "control": {"current_weight": settings.control.current_weight * (8 / one_C) ** 2},
    }.items():
        settings = unless_stated(settings, table, **values)
    if cause := settings.contradiction():
        raise InputError(f"{own.name}: {cause}.")
    return settings, chemistry
