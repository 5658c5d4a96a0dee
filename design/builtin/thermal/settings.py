"""The keys of the thermal designs."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import HeaterSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.adaptive import AdaptiveSettings
from cellwright.design.methods.bayes.settings import Tuning
from cellwright.design.methods.residual.settings import ResidualSettings
from cellwright.plant.thermal.model import BATTERY_DEGC, COOLANT_DEGC, PackModel
from cellwright.plant.thermal.planner import PlannerErrors

SAMPLE_S = 5.0
SENSOR_DEGC = (-60.0, 150.0)
THESIS_FORESIGHT = 3.0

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
    current_noise_A: NonNegative = Field(
        0.5, description="Of its sensor, if the current is measured"
    )
    ambient_change_K: float = Field(0.0, ge=-100, le=100, description="A step of the ambient")
    ambient_change_s: NonNegative = Field(3600.0, description="When it comes")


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
    coolant_share: float = Field(0.08, ge=0.001, le=0.5, description="Of the heat capacity")

    @property
    def pack(self) -> PackModel:
        first, second, third, fourth = self.alpha
        return PackModel(alpha=(first, second, third, fourth), loss_W_K=self.loss_W_K)


class ThermalResidual(ResidualSettings):
    training: Literal["host", "device"] = Field("host", description="Where the residual learns")

    @model_validator(mode="after")
    def _device_has_its_own_network(self) -> Self:
        given = self.model_dump(exclude={"training"}, exclude_defaults=True)
        if self.training == "device" and given:
            raise ValueError(f'{next(iter(given))} is for the network of training = "host"')
        return self


class RivalTuning(Tuning):
    """Of `pi` and `thermostat`."""

    trials: int = Field(60, ge=1, le=2000)
    batch: int = Field(2, ge=1, le=64, description="Trials that are proposed, and run, together")
    plants: int = Field(20, ge=1, le=100, description="They take the five scenarios in turn")


class Control(Section):
    thesis_keys: ClassVar[tuple[str, ...]] = ()  # which only the thesis's formulation plans by

    damping: NonNegative = Field(1.0, description="On each iteration's change of pump speed")


class ThermalSettings(AdaptiveSettings):
    file_keys = (*AdaptiveSettings.file_keys, "drive_cycle")

    duration_s: Positive = Field(7422.0, le=1e7, description="Length of the run")
    horizon: int = Field(200, ge=1, le=10_000, description="Stages of 5 s")
    scenario: Literal["heating", "heating-pe", "cooling", "cooling-pe", "cooling-ns", "any"] = (
        Field("heating", description="With any, the seed picks one")
    )
    drive_cycle: str = Field(
        "ftp75", description="ftp75, udds, us06, hwfet, wltc, random, or a file of speed or current"
    )
    law: str = "mpc"
    preview: Literal["perfect", "forecast", "none"] = Field(
        "perfect", description="Of the current; unless it is perfect, the current is also measured"
    )
    formulation: Literal["offset-free", "thesis"] | None = Field(
        None, description="Default: offset-free, unless the keys name an experiment of the thesis"
    )
    residual: ThermalResidual = ThermalResidual()
    model: ModelSettings = ModelSettings()
    control: Control = Control()
    limits: Limits = Limits()
    protection: HeaterSettings = HeaterSettings()
    plant: PlantSettings = PlantSettings()
    planner: PlannerErrors = PlannerErrors()
    tuning: RivalTuning = RivalTuning()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.formulation == "thesis" and not self._as_the_thesis_had_it:
            raise ValueError(
                'formulation = "thesis" needs preview = "perfect" and residual.training = "host"'
            )
        if self.learning == "oracle" and not self.follows_thesis:
            raise ValueError(
                'learning = "oracle" needs the thesis\'s formulation, with preview = "perfect" and '
                'residual.training = "host"'
            )
        if self.learning == "derivative" and self.residual.training == "device":
            raise ValueError('learning = "derivative" needs residual.training = "host"')
        return self

    @property
    def _as_the_thesis_had_it(self) -> bool:
        return self.preview == "perfect" and self.residual.training == "host"

    @property
    def follows_thesis(self) -> bool:
        """Keys that have always chosen one of the thesis's experiments still do."""
        if self.formulation:
            return self.formulation == "thesis"
        kind = self.learning, self.residual.preset, self.residual.export
        weights = self.control.model_dump(
            include={*self.control.thesis_keys}, exclude_defaults=True
        )
        named = kind != ("trajectory", "safe", "online") or bool(weights)
        return named and self._as_the_thesis_had_it

    @property
    def preview_stages(self) -> int:
        return 0 if self.preview == "none" else self.horizon

    @property
    def learns_on_device(self) -> bool:
        return super().has_host_network and self.law == "mpc" and self.residual.training == "device"

    @property
    def has_host_network(self) -> bool:
        return super().has_host_network and self.law == "mpc" and self.residual.training == "host"


class Tracking(Control):
    thesis_keys = ("steady_window_s",)

    reference_degC: Temperature = 20.5
    temperature_weight: Positive = Field(10.0, description="For each K² of error")
    pump_weight: Positive = Field(1.0, description="For each (100 rad/s)²")
    heater_weight: Positive = Field(10.0, description="For each kW²")
    arrival_s: float = Field(
        1000.0,
        ge=0,
        le=5e4,
        description="Until then the MPC hurries, since the cost does not count",
    )
    steady_window_s: float = Field(
        1000.0, ge=SAMPLE_S, description="The end of the preview that sets the steady state"
    )


class TrackSettings(ThermalSettings):
    law: Literal["mpc", "pi"] = "mpc"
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
    thesis_keys = ("power_weight", "outside_cost_per_K", "outside_cost_per_K2")

    band_min_degC: Temperature = 12.0
    band_max_degC: Temperature = 28.0
    power_weight: Positive = Field(15.0, description="For each kW² of the pump and of the heater")
    outside_cost_per_K: Positive = Field(10.0, description="For each stage outside the band")
    outside_cost_per_K2: NonNegative = 1e-3
    foresight: Positive | None = Field(
        None, description="The MPC weighs the band this many times more; default: 1, the thesis 3"
    )
    margin_K: Annotated[float, Field(ge=-10, le=10)] | None = Field(
        None,
        description="The MPC aims this far inside; default: 0.1 with a perfect preview, or 0.2",
    )
    price_kWh_Kh: Positive = Field(2.0, le=1e3, description="Of a kelvin-hour outside the band")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.band_min_degC >= self.band_max_degC:
            raise ValueError("band_min_degC must be below band_max_degC")
        return self


class EconomicSettings(ThermalSettings):
    law: Literal["mpc", "thermostat"] = "mpc"
    control: Economy = Economy()

    @property
    def margin_K(self) -> float:
        usual_K = 0.1 if self.preview == "perfect" else 0.2
        return usual_K if self.control.margin_K is None else self.control.margin_K

    @property
    def foresight(self) -> float:
        return self.control.foresight or (THESIS_FORESIGHT if self.follows_thesis else 1.0)
