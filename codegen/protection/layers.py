"""Protection for a charger and for a heater: its signals, and the values in its table."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellwright.codegen.controller import Controller, Range, Sources
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.codegen.protection.settings import ChargerSettings, HeaterSettings
from cellwright.codegen.protection.tables import (
    index_of,
    sensor_index,
    table_sources,
    tiers_of,
    wire_sources,
)
from cellwright.common.errors import InputError

_SHARED = "checks", "tracker", "watch"
_OPEN_CIRCUIT_SOC = np.linspace(0, 1, 21)
_SPARE_CHARGE_S = 36_000.0
_THERMAL_KEYS = "temp_max_degC", "heat_capacity_min_J_K", "heat_capacity_max_J_K", "loss_max_W_K"
# What holds for any cell: its voltage's slope over the SOC (at the extremes, and usually), its
# reversible heat for each ampere, and how far the ambient may be from its first temperature.
_SLOPE_V = (-5.0, 9.0)
_USUAL_SLOPE_V = 0.6
_REVERSIBLE_V = 0.1
_AMBIENT_K = 10.0


@dataclass(frozen=True)
class Ceiling:
    """The command is only the most that a station may give. The cell may be in any state, and its
    surroundings up to `ambient_K` from its own temperature."""

    plugged_in: str  # a parameter, at 0 of which there is no charge to guard
    follow_s: float
    load_max_A: float
    zero_A: float  # the most that the current's sensor reads at rest
    ambient_K: float
    knee_V: float  # above this, the voltage may turn steeply upward near full

    def samples(self, sample_s: float) -> int:
        return math.ceil(self.follow_s / sample_s)

    def fading(self, sample_s: float) -> float:
        """A station that lags in the first order leaves a tail."""
        return math.exp(-sample_s / self.follow_s) if self.follow_s else 0.0

    def table(self, controller: Controller) -> dict[str, Any]:
        return {
            "is_used": True,
            "plugged_in": index_of(self.plugged_in, controller.parameters),
            "follow_samples": self.samples(controller.sample_time_s),
            "fading": self.fading(controller.sample_time_s),
            "load_max_A": self.load_max_A,
            "zero_A": self.zero_A,
            "knee_V": self.knee_V,
        }


@dataclass(frozen=True)
class ChargerProtection:
    """Protection for a charger, which is told the names of the controller's signals.

    - `settings` is a `ChargerSettings` with at least `voltage_max_V`, `capacity_min_Ah`,
      `capacity_max_Ah`, `resistance_min_ohm` and `resistance_max_ohm`.
    - `command` is the output that is the current. Its safe value must be 0.
    - `voltage`, `current` and `soc` are measurements.
    - `temperature` is the one that the limiter tracks, which is the core's if you have it. It needs
      the four keys that a heater needs.
    - `second_temperature` is the surface's, which is checked against the first. Given alone, it is
      held to the charging temperatures and the tiers, but is not tracked.
    - `open_circuit_V` maps a CasADi symbol for the SOC to the OCV, to check the voltage against the
      SOC. Without both, a constant voltage is tested once `least_slope_V`, the least slope of the
      OCV over the SOC, should have moved it.
    - `settling_s` is the time at the start for which the temperature is not tracked. Use it for a
      surface that first has to settle to another ambient.
    """

    settings: ChargerSettings
    command: str
    voltage: str
    current: str | None = None
    soc: str | None = None
    temperature: str | None = None
    second_temperature: str | None = None
    open_circuit_V: Callable[[float], Any] | None = None
    least_slope_V: float = field(default=_USUAL_SLOPE_V, kw_only=True)
    settling_s: float = field(default=0.0, kw_only=True)
    ceiling: Ceiling | None = field(default=None, kw_only=True)

    kind, room = "charger", "voltage_room_V"

    @property
    def enabled(self) -> bool:
        return self.settings.enabled

    def sources(self, controller: Controller) -> Sources:
        table = self.table(controller)
        found = table_sources(
            "charger", table, *_SHARED, "cell", "station", series=controller.series
        )
        if controller.series:
            noise_V = table["voltage_watch"]["tracker"]["noise"]
            found += wire_sources(controller.series, table, noise_V)
        return found

    def table(self, controller: Controller) -> dict[str, Any]:
        keys = self.settings.or_else(**self.settings.usual)
        keys.require("voltage_max_V", "capacity_min_Ah", "capacity_max_Ah")
        keys.require("resistance_min_ohm", "resistance_max_ohm")
        value, (command, largest_A) = dict(keys), _command(controller, self.command)
        least_ohm, most_ohm = value["resistance_min_ohm"], value["resistance_max_ohm"]
        largest_As = 3600 * (keys.largest_charge_Ah or value["capacity_max_Ah"])
        delay_s = _or(keys.sensor_delay_s, max(2 * controller.sample_time_s, 5))
        measured = "voltage", "current", "soc", "temperature", "second_temperature"
        gains = [(least_ohm, most_ohm), *[(-most_ohm / 4, most_ohm / 3)] * 2, _SLOPE_V]
        table: dict[str, Any] = {
            "command": command,
            **{name: sensor_index(getattr(self, name), controller) for name in measured},
            "largest_A": largest_A,
            "voltage_V": (_or(keys.voltage_min_V, -math.inf), keys.voltage_max_V),
            "temp_max_degC": _or(keys.temp_max_degC, math.inf),
            "charging_degC": (keys.charge_temp_min_degC, keys.charge_temp_max_degC),
            "at_rest_V": (_or(keys.empty_V, -math.inf), _or(keys.full_V, math.inf)),
            "largest_charge_As": largest_As,
            "longest_charge_s": keys.longest_charge_s or _SPARE_CHARGE_S + largest_As / largest_A,
            "capacity_As": (3600 * value["capacity_min_Ah"], 3600 * value["capacity_max_Ah"]),
            "resistance_ohm": (least_ohm, most_ohm),
            "resistance_variation": keys.resistance_variation,
            "settling_s": self.settling_s,
            "starts_at_rest": keys.starts_at_rest,
            "current_tolerance_A": keys.current_tolerance_A or 0.05 * largest_A,
            "soc_tolerance": keys.soc_tolerance,
            "temp_spread_K": keys.temp_spread_K,
            "sensor_delay_s": delay_s,
            "derated_share": keys.derated_share,
            "voltage_watch": _watch(
                "voltage", gains, value["voltage_noise_V"], keys.voltage_jump_V, delay_s
            ),
            "voltage_tiers": tiers_of(value, "V"),
            "temperature_tiers": tiers_of(value, "K"),
        }
        if self.temperature:
            keys.require(*_THERMAL_KEYS)
            least_J_K, most_J_K = value["heat_capacity_min_J_K"], value["heat_capacity_max_J_K"]
            joule = least_ohm / most_J_K, most_ohm / least_J_K
            reversible = -_REVERSIBLE_V / least_J_K, _REVERSIBLE_V / least_J_K
            table["least_warming_K_A2s"] = joule[0]
            ambient_K = self.ceiling.ambient_K if self.ceiling else _AMBIENT_K
            table["temperature_watch"] = _temperature_watch(
                value, joule, reversible, delay_s, ambient_K
            )
        if self.ceiling:
            table["station"] = self.ceiling.table(controller)
            for watch in table.keys() & {"voltage_watch", "temperature_watch"}:
                table[watch]["follow_s"] = self.ceiling.follow_s + controller.sample_time_s
        if self.soc and self.open_circuit_V:
            table["knows_open_circuit"] = True
            table["open_circuit_V"] = [float(self.open_circuit_V(z)) for z in _OPEN_CIRCUIT_SOC]
        else:
            # With nothing to check it against, a voltage that stands within its noise is tested.
            hidden_V = -math.inf, 1.4 * keys.voltage_jump_V
            table["voltage_watch"] |= {"hidden": hidden_V, "least_gain": self.least_slope_V}
        return table


@dataclass(frozen=True)
class HeaterProtection:
    """Protection for a heater or a cooler, which is told the names of the controller's signals.

    - `settings` is a `HeaterSettings` with at least `temp_max_degC`, `heat_capacity_min_J_K`,
      `heat_capacity_max_J_K` and `loss_max_W_K`.
    - `command` is the output that is the heat. Its safe value must be 0.
    - `temperature` and `ambient` are measurements.
    - `pump` is an output whose safe value is full flow.
    - `load` is a preview of the battery's current. Without one, `past_load` is a measurement of the
      current over the last sample.
    """

    settings: HeaterSettings
    command: str
    temperature: str
    ambient: str | None = None
    pump: str | None = None
    load: str | None = None
    past_load: str | None = None

    kind, room = "heater", "temperature_room_K"

    @property
    def enabled(self) -> bool:
        return self.settings.enabled

    def sources(self, controller: Controller) -> Sources:
        return table_sources("heater", self.table(controller), *_SHARED)

    def table(self, controller: Controller) -> dict[str, Any]:
        keys = self.settings.or_else(**self.settings.usual)
        keys.require(*_THERMAL_KEYS)
        value, (command, largest_W) = dict(keys), _command(controller, self.command)
        least_J_K, most_J_K = value["heat_capacity_min_J_K"], value["heat_capacity_max_J_K"]
        warming = (1 - keys.heater_tolerance) / most_J_K, (1 + keys.heater_tolerance) / least_J_K
        load = 0.0, value["resistance_max_ohm"] / least_J_K
        delay_s = _or(keys.sensor_delay_s, 6 * controller.sample_time_s)
        return {
            "command": command,
            "pump": index_of(self.pump, controller.outputs),
            "temperature": index_of(self.temperature, controller.measurements),
            "ambient": index_of(self.ambient, controller.measurements),
            "load": index_of(self.load, controller.previews),
            "past_load": index_of(self.past_load, controller.measurements),
            "temp_degC": (_or(keys.temp_min_degC, -math.inf), keys.temp_max_degC),
            "coolant_degC": (
                _or(keys.coolant_min_degC, -math.inf),
                _or(keys.coolant_max_degC, math.inf),
            ),
            "warming_K_J": warming,
            "load_K_A2s": load[1],
            "loss_per_s": value["loss_max_W_K"] / least_J_K,
            "coolant_lead_K_W": value["coolant_lead_K"] / largest_W,
            "lag_K": keys.lag_K,
            "approach_s": max(keys.approach_s, controller.sample_time_s),
            "derated_share": keys.derated_share,
            # Heat that goes in before the test cannot be taken out again in the safe state.
            "watch": _temperature_watch(value, warming, load, delay_s)
            | {
                "frozen": keys.temp_jump_K / 2,
                "hidden": (-3 * keys.temp_jump_K, 3 * keys.temp_jump_K),
            },
            "tiers": tiers_of(value, "K"),
        }


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _command(controller: Controller, name: str) -> tuple[int, float]:
    """Its index, and its largest size."""
    index = index_of(name, controller.outputs)
    output = controller.outputs[index]
    if output.safe != 0:
        raise InputError(
            f"Protection lowers {name} toward 0, so that must be its safe value. "
            f"Give that Output safe=0, not {output.safe:g}."
        )
    return index, max(map(abs, output.range))


def _watch(
    sensor: str, gains: Sequence[Range], noise: float, jump: float, delay_s: float
) -> dict[str, Any]:
    return {
        "tracker": {"gains": gains, "noise": noise},
        "jump": jump,
        "frozen": jump,
        "hidden": (-math.inf, math.inf),
        "least_gain": -math.inf,
        "delay_s": delay_s,
        **{fault: Diagnosis[f"{sensor}_{fault}"] for fault in ("stuck", "jumped")},
    }


def _temperature_watch(
    value: Mapping[str, Any],
    first: Range,
    second: Range,
    delay_s: float,
    ambient_K: float = _AMBIENT_K,
) -> dict[str, Any]:
    """After two sources of heat come the cooling for each kelvin risen, and the ambient's pull."""
    loss_per_s = value["loss_max_W_K"] / value["heat_capacity_min_J_K"]
    gains = [first, second, (-loss_per_s, 0.0), (-ambient_K * loss_per_s, ambient_K * loss_per_s)]
    return _watch("temperature", gains, value["temp_noise_K"], value["temp_jump_K"], delay_s)
