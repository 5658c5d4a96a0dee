"""What the expert and the policy share: signals, fallback, plant and report."""

from typing import Any, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Law, Measurement, Parameter
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.design.base import Design
from cellwright.design.builtin.charging import (
    SOC_SENSOR,
    TEMPERATURE_TOLERANCE_K,
    cell_bounds,
    charger_protection,
    charging_charts,
    current_command,
    current_sensor,
    temperature_sensor,
    thermal_bounds,
    time_to_soc_s,
    voltage_limit,
    voltage_sensor,
)
from cellwright.design.builtin.stochastic.settings import SAMPLE_S, TARGET_SOC, StochasticSettings
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace
from cellwright.plant.cells.particle_cell import ParticlePlant, Population
from cellwright.plant.cells.particle_model import (
    HEAT_CAPACITY_J_K,
    LOSS_W_K,
    STATES,
    open_circuit_V,
)

SOC_TOLERANCE = 1e-3
_REACHED_SOC = 0.01
_TRIP_MARGIN_V = 0.1
_EMPTY_V = 2.5
_ELECTRODES_OHM_AH = (0.02, 0.1)  # roughly their share of the resistance, warm and cool
_TRIP_MARGIN_K = 10.0
_FALLBACK_C_RATE = 0.25
_FALLBACK_TAPER_V = 0.2  # more than the fallback's current can raise the voltage by

S = TypeVar("S", bound=StochasticSettings)


def symbols() -> tuple[ca.SX, ca.SX]:
    """The measurements, which are the states, the voltage and the current, and the target."""
    return ca.SX.sym("measurements", len(STATES) + 2), ca.SX.sym("target_soc")


class StochasticDesign(Design[S]):
    @property
    def population(self) -> Population:
        return Population(**self.settings.cells.model_dump())

    def _controller(self, law: Law) -> Controller:
        limits = self.settings.limits
        trip_degC = limits.temp_max_degC + _TRIP_MARGIN_K
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                SOC_SENSOR,
                Measurement("anode_slow_lag", (-0.5, 0.5)),
                Measurement("anode_fast_lag", (-0.5, 0.5)),
                temperature_sensor("core_temp_degC", trip_degC),
                temperature_sensor("surface_temp_degC", trip_degC),
                voltage_sensor((2.0, limits.voltage_max_V + _TRIP_MARGIN_V)),
                current_sensor(limits.current_max_A),
            ),
            outputs=(current_command(-limits.current_max_A, limits.current_max_A),),
            parameters=(Parameter("target_soc", TARGET_SOC, self.settings.target_soc),),
            law=law,
            fallback=self._fallback(),
            baud=self.settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> ChargerProtection:
        limits, new, old = (
            self.settings.limits,
            self.population.aged(0, 0),
            self.population.aged(1, 1),
        )
        least_ohm, most_ohm = (
            _ELECTRODES_OHM_AH[0] / new.capacity_Ah,
            _ELECTRODES_OHM_AH[1] / old.capacity_Ah,
        )
        keys = self.settings.protection.or_else(
            voltage_min_V=_EMPTY_V,
            voltage_max_V=limits.voltage_max_V,
            **cell_bounds(
                (old.capacity_Ah, new.capacity_Ah),
                (new.sei_ohm + least_ohm, old.sei_ohm + most_ohm),
            ),
            **thermal_bounds(limits.temp_max_degC, HEAT_CAPACITY_J_K, LOSS_W_K),
        )
        return charger_protection(
            keys,
            soc="soc",
            temperature="core_temp_degC",
            second_temperature="surface_temp_degC",
            open_circuit_V=open_circuit_V,
        )

    def _fallback(self) -> ca.Function:
        """A slow charge that tapers toward the voltage limit. A bad reading, NaN, stops it."""
        limits, (measurements, target_soc) = self.settings.limits, symbols()
        soc, _, _, core_degC, _, voltage_V, _ = ca.vertsplit(measurements)
        slow_A = min(
            _FALLBACK_C_RATE * self.population.aged(1, 1).capacity_Ah, limits.current_max_A
        )
        room_V = limits.voltage_max_V - voltage_V
        allowed = (room_V > 0) * (soc < target_soc) * (core_degC > 0)
        allowed *= core_degC < limits.temp_max_degC - 1
        current_A = ca.if_else(allowed, slow_A * ca.fmin(room_V / _FALLBACK_TAPER_V, 1), 0)
        return ca.Function("fallback", [measurements, target_soc], [current_A])

    def experiment(self, controller: Controller) -> Experiment:
        settings, rng = self.settings, np.random.default_rng(self.settings.seed)
        cell, soc = self.population.draw(rng), rng.uniform(0, 0.5)
        soc = soc if settings.plant.first_soc is None else settings.plant.first_soc
        first_degC = settings.plant.first_temp_degC
        state = [soc, 0, 0, *[settings.ambient_degC if first_degC is None else first_degC] * 2]
        most_V, most_degC = settings.limits.voltage_max_V, settings.limits.temp_max_degC
        return self.new_experiment(
            controller,
            plant=ParticlePlant(cell, np.array(state), settings.ambient_degC),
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
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        assert isinstance(experiment.plant, ParticlePlant)
        target, cell = self.settings.target_soc, experiment.plant.cell
        rising = trace["soc"][0] <= target
        near = target - _REACHED_SOC if rising else target + _REACHED_SOC
        return {
            "charge_time_s": time_to_soc_s(experiment, trace, near, rising),
            "final_soc": trace.final.get("soc"),
            "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
            "max_core_temp_degC": float(trace.with_final("peak_core_temp_degC").max()),
            "phases": self._phases(trace),
            "cell": {"capacity_Ah": float(cell.capacity_Ah), "sei_ohm": float(cell.sei_ohm)},
        }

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
        return {"Signals": charging_charts(experiment, trace, self.settings.target_soc)}
