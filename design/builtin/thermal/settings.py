"""The keys of the thermal designs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import HeaterSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.adaptive import AdaptiveSettings
from cellwright.plant.thermal.model import BATTERY_DEGC, COOLANT_DEGC, PackModel

SAMPLE_S = 5.0
SENSOR_DEGC = (-60.0, 150.0)

Temperature = Annotated[float, Field(gt=SENSOR_DEGC[0], lt=SENSOR_DEGC[1])]


class Limits(Section):
    battery_min_degC: Temperature = BATTERY_DEGC[0]
    battery_max_degC: Temperature = BATTERY_DEGC[1]
    coolant_min_degC: Temperature = COOLANT_DEGC[0]
    coolant_max_degC: Temperature = COOLANT_DEGC[1]
    heater_max_W: Positive = Field(4000.0, le=1e5, description="For heating and for cooling")
    trip_margin_K: Positive = Field(10.0, description="From the battery's limits to the trip")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for part in ("battery", "coolant"):
            if getattr(self, f"{part}_min_degC") >= getattr(self, f"{part}_max_degC"):
                raise ValueError(f"{part}_min_degC must be below {part}_max_degC")
        if self.trip_degC[0] <= SENSOR_DEGC[0] or self.trip_degC[1] >= SENSOR_DEGC[1]:
            raise ValueError(f"trip_margin_K puts the trip outside the sensor's {SENSOR_DEGC} °C")
        return self

    @property
    def trip_degC(self) -> tuple[float, float]:
        margin_K = self.trip_margin_K
        return self.battery_min_degC - margin_K, self.battery_max_degC + margin_K


class PlantSettings(Section):
    ambient_degC: Temperature | None = Field(
        None, description="And the starting temperature; default: the scenario's"
    )
    noise_K: NonNegative = Field(0.0, description="Standard deviation of the temperature sensor")
    spread: float = Field(0.02, ge=0, le=0.5, description="How far the seed moves each constant")


class ModelSettings(Section):
    """`cellwright fit-thermal` finds these from a logged run."""

    alpha: list[Positive] = Field(list(PackModel.alpha), min_length=4, max_length=4)
    loss_W_K: float = Field(PackModel.loss_W_K, ge=0, le=1000, description="To the ambient")
    pump_curve_W: list[float] = Field(
        [-0.21574, 0.0, 10.0501, 6.84987],
        min_length=4,
        max_length=4,
        description="Pump power, by rising power of the speed in 100 rad/s",
    )


class Control(Section):
    damping: NonNegative = Field(1.0, description="On each iteration's change of pump speed")


class ThermalSettings(AdaptiveSettings):
    file_keys = (*AdaptiveSettings.file_keys, "drive_cycle")

    duration_s: Positive = Field(7422.0, le=1e7, description="Length of the run")
    horizon: int = Field(200, ge=1, le=10_000, description="Stages of 5 s")
    scenario: Literal["heating", "heating-pe", "cooling", "cooling-pe", "cooling-ns"] = "heating"
    drive_cycle: str = Field(
        "ftp75", description="ftp75, udds, us06, hwfet, wltc, or a file of speed or current"
    )
    model: ModelSettings = ModelSettings()
    control: Control = Control()
    limits: Limits = Limits()
    protection: HeaterSettings = HeaterSettings()
    plant: PlantSettings = PlantSettings()


class Tracking(Control):
    reference_degC: Temperature = 20.5
    temperature_weight: Positive = Field(10.0, description="For each K² of error")
    pump_weight: Positive = Field(1.0, description="For each (100 rad/s)²")
    heater_weight: Positive = Field(10.0, description="For each kW²")
    steady_window_s: float = Field(
        1000.0, ge=SAMPLE_S, description="The end of the preview that sets the steady state"
    )


class TrackSettings(ThermalSettings):
    control: Tracking = Tracking()

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        limits = self.limits
        if not limits.battery_min_degC <= self.control.reference_degC <= limits.battery_max_degC:
            raise ValueError(
                "control.reference_degC must lie between limits.battery_min_degC and "
                "limits.battery_max_degC"
            )
        return self


class Economy(Control):
    band_min_degC: Temperature = 12.0
    band_max_degC: Temperature = 28.0
    power_weight: Positive = Field(15.0, description="For each kW² of the pump and of the heater")
    outside_cost_per_K: Positive = Field(10.0, description="For each stage outside the band")
    outside_cost_per_K2: NonNegative = 1e-3
    foresight: Positive = Field(
        3.0,
        description="The MPC weighs the band this many times more, for the time past its horizon",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.band_min_degC >= self.band_max_degC:
            raise ValueError("band_min_degC must be below band_max_degC")
        return self


class EconomicSettings(ThermalSettings):
    control: Economy = Economy()
