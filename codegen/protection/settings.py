"""The keys under [protection]. One that is left out takes the design's own value."""

from typing import Any, ClassVar, Self

from pydantic import Field, ValidationError, model_validator

from cellwright.common.errors import InputError
from cellwright.common.sections import NonNegative, Positive, Section


class ProtectionSwitch(Section):
    enabled: bool = Field(True, description="false leaves the law alone, as in the papers")


class _Tiered(ProtectionSwitch):
    warn_K: NonNegative = Field(0.5, description="Beyond the operating limit")
    derate_K: NonNegative = 1.0
    warn_delay_s: NonNegative = Field(1.0, description="How long each tier's cause must last")
    derate_delay_s: NonNegative = 2.0
    recovery_s: NonNegative = Field(60.0, description="How long a derating outlasts its cause")
    derated_share: float = Field(0.25, ge=0, le=1, description="Of the largest command")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        values = dict(self)
        pairs = [(key, key.replace("_min_", "_max_")) for key in values if "_min_" in key]
        pairs.append(("empty_V", "full_V"))
        for unit in ("K", "V"):
            pairs += [(f"warn_{unit}", f"derate_{unit}"), (f"derate_{unit}", f"trip_{unit}")]
        for low, high in pairs:
            if None not in (values.get(low), values.get(high)) and values[low] > values[high]:
                raise ValueError(
                    f"{low} is {values[low]:g}, above {high}, which is {values[high]:g}"
                )
        return self


class _Shared(_Tiered):
    # For the keys that a design may set, where it does not. As defaults, they would pass for the
    # design's own values in a starter file or a result.
    usual: ClassVar[dict[str, Any]] = {"temp_noise_K": 0.06, "trip_K": 10.0}

    temp_max_degC: float | None = Field(None, description="The operating limit")
    heat_capacity_min_J_K: Positive | None = None
    heat_capacity_max_J_K: Positive | None = None
    loss_max_W_K: NonNegative | None = Field(None, description="To the ambient")
    temp_noise_K: Positive | None = Field(
        None, description="The sensor's deviation, with its rounding; usually 0.06"
    )
    temp_jump_K: Positive = Field(1.0, description="A smaller error is never called a jump")
    trip_K: NonNegative | None = Field(None, description="Usually 10")
    trip_delay_s: NonNegative = 10.0
    sensor_delay_s: NonNegative | None = Field(
        None, description="How long a reading may be implausible before it trips"
    )

    def or_else(self, **defaults: Any) -> Self:
        """With `defaults` for the keys that the user did not set."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        try:
            return self.model_validate(defaults | given)
        except ValidationError as error:
            problem = error.errors()[0]
            what = problem.get("ctx", {}).get("error") or f"{problem['loc'][0]}: {problem['msg']}"
            raise InputError(f"protection: {what}.") from error

    def require(self, *keys: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise InputError(f"Protection needs {', '.join(missing)}. Set them under [protection].")


class ChargerSettings(_Shared):
    usual: ClassVar[dict[str, Any]] = _Shared.usual | {
        "charge_temp_max_degC": 45.0,
        "resistance_variation": 0.5,
        "starts_at_rest": False,
        "voltage_noise_V": 0.002,
    }

    voltage_min_V: Positive | None = Field(None, description="The operating limits")
    voltage_max_V: Positive | None = None
    empty_V: Positive | None = Field(None, description="The lowest voltage at rest")
    full_V: Positive | None = Field(None, description="The highest voltage at rest")
    charge_temp_min_degC: float = Field(0.0, description="No charging outside these")
    charge_temp_max_degC: float | None = Field(None, description="Usually 45")
    largest_charge_Ah: Positive | None = Field(
        None, description="Of one charge; default: capacity_max_Ah"
    )
    longest_charge_s: Positive | None = Field(
        None, description="Default: 10 hours more than the largest charge takes at full current"
    )
    capacity_min_Ah: Positive | None = None
    capacity_max_Ah: Positive | None = None
    resistance_min_ohm: Positive | None = Field(None, description="Right after a step of current")
    resistance_max_ohm: Positive | None = Field(None, description="Once the voltage has settled")
    resistance_variation: float | None = Field(
        None,
        ge=0,
        le=2,
        description="The share by which it changes with SOC and current; usually 0.5",
    )
    starts_at_rest: bool | None = Field(None, description="The cell has settled before each run")
    voltage_noise_V: Positive | None = Field(
        None, description="The sensor's deviation; usually 0.002"
    )
    voltage_jump_V: Positive = Field(0.015, description="A smaller error is never called a jump")
    current_tolerance_A: Positive | None = Field(
        None, description="Measured against commanded; default: 5 % of the largest current"
    )
    soc_tolerance: Positive = Field(0.005, description="The SOC reading's noise and rounding")
    temp_spread_K: Positive = Field(15.0, description="Between the cell's two temperatures")
    warn_V: NonNegative = Field(0.01, description="Beyond the operating limit")
    derate_V: NonNegative = 0.015
    trip_V: NonNegative = 0.025


class HeaterSettings(_Shared):
    usual: ClassVar[dict[str, Any]] = _Shared.usual | {
        "coolant_lead_K": 15.0,
        "resistance_max_ohm": 0.0,
        "lag_K": 1.5,
    }

    temp_min_degC: float | None = Field(None, description="The operating limit")
    coolant_min_degC: float | None = None
    coolant_max_degC: float | None = None
    coolant_lead_K: NonNegative | None = Field(
        None, description="Of the coolant over the battery, at full power and the slowest flow"
    )
    heater_tolerance: float = Field(
        0.2, ge=0, lt=1, description="The share by which the heat may differ from the command"
    )
    resistance_max_ohm: NonNegative | None = Field(
        None, description="Of the battery, for the load's heat"
    )
    lag_K: Positive | None = Field(
        None, description="How far the heat in the coolant can warm the battery"
    )
    approach_s: Positive = Field(
        150.0, description="How far ahead the limiter looks; beyond the heat's lag"
    )


class MonitorSettings(_Tiered):
    warn_V: NonNegative = Field(0.01, description="Beyond the operating limit")
    derate_V: NonNegative = 0.015
    charge_temp_min_degC: float = Field(0.0, description="No charge is offered outside these")
    charge_temp_max_degC: float = 45.0
    voltage_jump_V: Positive = Field(0.05, description="A smaller change is never called a jump")
    temp_jump_K: Positive = Field(8.0, description="From one sample to the next")
    sensor_delay_s: NonNegative = Field(3.0, description="How long a voltage may ignore a load")
