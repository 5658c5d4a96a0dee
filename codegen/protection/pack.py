"""Protection of a pack with contactors: its keys, its state, and its table in C."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, model_validator

from cellwright.codegen import state
from cellwright.codegen.controller import Controller
from cellwright.codegen.protection.state import RANGE, TIERS
from cellwright.codegen.protection.tables import table_sources, wire_sources
from cellwright.codegen.sources import Sources
from cellwright.common.sections import NonNegative, Positive, Section

_LIMITS = "over_voltage", "under_voltage", "over_temperature", "over_current", "over_current"


def _tiers(what: str, unit: str, *beyond: float) -> Any:
    meaning = f"How far {what} for protection to warn, to derate and to open the contactors{unit}."
    return Field([*beyond], min_length=3, max_length=3, description=meaning)


def _delays(name: str, *delays_s: float) -> Any:
    meaning = f"How long a reading must stay past each tier of `{name}`."
    return Field([*delays_s], min_length=3, max_length=3, description=meaning)


class PackSettings(Section):
    """The tiers and the checks by which protection opens the contactors."""

    over_voltage_V: list[NonNegative] = _tiers(
        "a cell must be above its highest voltage", "", 0.006, 0.008, 0.012
    )
    over_voltage_s: list[NonNegative] = _delays("over_voltage_V", 1, 1, 1)
    under_voltage_V: list[NonNegative] = _tiers(
        "a cell must be below its lowest voltage", "", 0.0, 0.005, 0.01
    )
    under_voltage_s: list[NonNegative] = _delays("under_voltage_V", 1, 1, 1)
    over_temperature_K: list[NonNegative] = _tiers(
        "a thermometer must be above `limits.temp_max_degC`", "", 0.0, 0.5, 1.0
    )
    over_temperature_s: list[NonNegative] = _delays("over_temperature_K", 1, 2, 3)
    over_current_rate: list[NonNegative] = _tiers(
        "a current must be above what was offered", ", as C-rates", 0.02, 0.05, 0.1
    )
    over_current_s: list[NonNegative] = _delays("over_current_rate", 1, 1, 1)
    longest_warning_s: Positive = Field(
        20.0, description="A warning that lasts for this long opens the contactors too."
    )
    recovery_s: NonNegative = Field(
        60.0,
        description="A derating, or a fault that clears by itself, outlasts its cause by so long.",
    )
    derated_share: float = Field(
        0.5,
        ge=0,
        le=1,
        description="After an over-current, the currents in that direction are capped at this "
        "share of their rating.",
    )
    trickle_rate: NonNegative = Field(
        0.05, description="The largest charge of a cell below its lowest voltage, as a C-rate."
    )
    voltage_jump_V: Positive | None = Field(
        None,
        description="A cell's reading has jumped if it moves by this much against the others at a "
        "steady current. If left out, it is ten times `sensors.voltage_noise_V`, and at least "
        "20 mV.",
    )
    temp_jump_K: Positive = Field(
        2.0,
        description="A temperature reading has jumped if it changes by this much in one second.",
    )
    sensor_delay_s: NonNegative = Field(
        2.0, description="The contactors open once a reading has been wrong or lost for this long."
    )

    @model_validator(mode="after")
    def _rise(self) -> Self:
        for name, values in self:
            if isinstance(values, list) and not name.endswith("_s") and values != sorted(values):
                raise ValueError(f"{name} must rise from the warning to the opening")
        return self


@dataclass(frozen=True)
class PackProtection:
    """`bounds` are the members of cw_pack_spec that describe the cells and what they are wired to.
    A reading may be `refresh` samples old, which lengthens the delays of the voltages."""

    settings: PackSettings
    bounds: Mapping[str, Any]
    highest_V: float
    voltage_noise_V: float
    refresh: int

    kind, room, enabled = "pack", "voltage_room_V", True

    def sources(self, controller: Controller) -> Sources:
        keys, series, late_s = self.settings, controller.series, self.refresh - 1
        assert series
        tiers = [
            {
                "beyond": next(x for key, x in keys if key.startswith(name)),
                "delay_s": [x + late_s * ("voltage" in name) for x in getattr(keys, f"{name}_s")],
                "recovery_s": keys.recovery_s,
            }
            for name in _LIMITS
        ]
        table = {
            "tiers": tiers,
            **keys.model_dump(include={"longest_warning_s", "derated_share", "temp_jump_K"}),
            "sensor_delay_s": keys.sensor_delay_s,
            "voltage_jump_V": keys.voltage_jump_V or max(10 * self.voltage_noise_V, 0.02),
            "refresh": self.refresh,
            "trickle_A": keys.trickle_rate * self.bounds["one_C"],
            "most_bleeding": series.most_bleeding,
            **self.bounds,
        }
        found = table_sources("pack", table, "checks", own=_state(series.cells, series.sensors))
        found += Sources([f"protection/pack_{name}.c" for name in ("limiter", "sensors")])
        if series.cells == 1:
            return found
        # In a drive, healthy readings step apart too. The checks of the sensors find such a step.
        cells = {"voltage": 0, "voltage_V": (-math.inf, self.highest_V)}
        return found + wire_sources(series, cells, math.inf)


def _state(cells: int, thermometers: int) -> state.Field:
    """What the checks of the sensors have seen is of no use after a gap, so it is not saved."""
    field, struct = state.Field, state.struct

    def counts(*names: str, **more: Any) -> list[state.Field]:
        return [field(name, type="uint32_t", **more) for name in names]

    pair = struct("cw_pair", "", field("earlier"), field("last"))
    cell = struct(
        "cw_pack_cell",
        "",
        field("apart_V", "from the other cells, when it was last believed", pair),
        field("last_V"),
        field("witness_V", "where the others and the current were when it last moved", pair),
        *counts("jumped", "stuck"),
    )
    thermometer = struct(
        "cw_pack_thermometer",
        "",
        field("believed_degC", type=pair),
        field("stood_K", "the pack's rise when it last moved"),
        *counts("jumped"),
    )
    sensors = struct(
        "cw_pack_sensors",
        "A value is NaN until it has been read.",
        field("cells", type=cell, shape=(cells,)),
        field("thermometers", type=thermometer, shape=(thermometers,)),
        field("cell_V", "when they were last believed", RANGE),
        *map(field, ("last_V", "last_A", "slow_V", "slow_A")),
        *(field(name, type=pair) for name in ("believed_V", "believed_A")),
        field("stir_V", "how far the mean voltage has just moved"),
        field("stir_A"),
        field("rise_K", "by the least heat that the cells can have made"),
        *counts("age", "current_jumped", "current_repeats", "current_stuck"),
    )
    median = struct("cw_median", "", *map(field, ("earlier", "last", "middle")))
    limiter = struct(
        "cw_pack_limiter",
        "The readings without their false samples. A value is NaN until it has been read.",
        field("voltage", "the highest and the lowest", median, (2,)),
        field("temperature", "the lowest and the highest", median, (2,)),
        *(field(name, type=median) for name in ("mean", "current")),
        *counts("age"),
        *map(field, ("mean_V", "slow_V", "above_V", "coldest_degC", "hottest_degC", "ohm")),
        field("air_degC", lifetime="life"),
        field("knows_air", type="bool", lifetime="life"),
    )
    envelope = struct("cw_envelope", "", *map(field, ("earlier", "latest", "age_s")))
    whole = struct(
        "cw_pack_state",
        "",
        field("sensors", type=sensors, lifetime="scratch"),
        field("limiter", type=limiter, lifetime="scratch"),
        field("offered", "in each direction", envelope, (2,)),
        field("for_the_cells", "of the charger's current", envelope),
        field("tiers", type=TIERS, shape=(len(_LIMITS),), lifetime="life"),
        *counts("warned", shape=(len(_LIMITS),)),
        *counts("blind", "link_apart", "heater_unused"),
        field("heater_failed", type="bool"),
        field("cuts_off", "for a fault that clears by itself", "bool", lifetime="life"),
        field("cause", type="cw_diagnosis", lifetime="life"),
        *(field(name, lifetime="life") for name in ("open_s", "closed_s")),
        *counts("openings", lifetime="life"),
    )
    return field("pack", type=whole, lifetime="charge")
