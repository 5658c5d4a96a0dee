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
    """The operating limits of the battery, the coolant and the heater."""

    battery_min_degC: Temperature = Field(
        BATTERY_DEGC[0],
        description="The lowest battery temperature that is allowed. The verdict fails below it.",
    )
    battery_max_degC: Temperature = Field(
        BATTERY_DEGC[1],
        description="The highest battery temperature that is allowed. The verdict fails above it.",
    )
    coolant_min_degC: Temperature = Field(
        COOLANT_DEGC[0],
        description="The lowest coolant temperature that is allowed. The verdict fails below it.",
    )
    coolant_max_degC: Temperature = Field(
        COOLANT_DEGC[1],
        description="The highest coolant temperature that is allowed. The verdict fails above it.",
    )
    heater_max_W: Positive = Field(
        4000.0,
        le=1e5,
        description="The largest power that the controller may command, for heating and for "
        "cooling alike.",
    )
    trip_margin_K: Positive = Field(
        10.0,
        description="The safe state latches when the measured battery temperature is this far "
        "beyond either of its limits.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for part in ("battery", "coolant"):
            if getattr(self, f"{part}_min_degC") >= getattr(self, f"{part}_max_degC"):
                raise ValueError(f"{part}_min_degC must be below {part}_max_degC")
        if self.trip_degC[0] <= SENSOR_DEGC[0] or self.trip_degC[1] >= SENSOR_DEGC[1]:
            raise ValueError(
                f"trip_margin_K puts the trip outside the sensor's range of {SENSOR_DEGC[0]:g} to "
                f"{SENSOR_DEGC[1]:g} °C. Lower it, or narrow the battery's limits"
            )
        return self

    @property
    def trip_degC(self) -> tuple[float, float]:
        margin_K = self.trip_margin_K
        return self.battery_min_degC - margin_K, self.battery_max_degC + margin_K


class PlantSettings(Section):
    """The simulated pack, its sensors and its surroundings."""

    ambient_degC: Temperature | None = Field(
        None,
        description="The ambient temperature, at which the pack also starts. If it is left out, "
        "the heating and cooling scenarios have 5 and 36 °C in thermal-track, and 0 and 40 °C in "
        "thermal-economic.",
    )
    noise_K: NonNegative = Field(
        0.0, description="The standard deviation of the noise on the battery's temperature sensor."
    )
    spread: float = Field(
        0.02,
        ge=0,
        le=0.5,
        description="The seed moves the pack's resistance, its loss to the ambient and both heat "
        "capacities by up to this share of their nominal values.",
    )
    current_noise_A: NonNegative = Field(
        0.5,
        description="The standard deviation of the noise on the current sensor, which the "
        "controller reads unless the preview is perfect.",
    )
    ambient_change_K: float = Field(
        0.0,
        ge=-100,
        le=100,
        description="The ambient temperature steps by this much at the time ambient_change_s.",
    )
    ambient_change_s: NonNegative = Field(
        3600.0, description="The time at which the ambient temperature steps by ambient_change_K."
    )


class ModelSettings(Section):
    """The controller's model of the pack, most of which `cellwright fit-thermal` can fit."""

    alpha: list[Positive] = Field(
        list(PackModel.alpha),
        min_length=4,
        max_length=4,
        description="The four correction factors of Kula and McCauley's model. In order, they "
        "divide the heat capacity of 159 kJ/K, and multiply the heater's power, the coolant's "
        "excess temperature at the cooling plate's outlet, and the plate's conductance of 2500 "
        "W/K.",
    )
    loss_W_K: float = Field(
        PackModel.loss_W_K,
        ge=0,
        le=1000,
        description="The heat that the pack loses for each kelvin that it is above the ambient. "
        "The offset-free MPC starts its estimate from this value.",
    )
    pump_curve_W: list[float] = Field(
        [-0.21574, 0.0, 10.0501, 6.84987],
        min_length=4,
        max_length=4,
        description="The pump's electrical power as a cubic in its speed, in units of 100 rad/s. "
        "The four coefficients begin with the constant term.",
    )
    coolant_share: float = Field(
        0.08,
        ge=0.001,
        le=0.5,
        description="The coolant's share of the whole heat capacity, in the offset-free MPC. It "
        "is not fitted by cellwright fit-thermal.",
    )

    @property
    def pack(self) -> PackModel:
        first, second, third, fourth = self.alpha
        return PackModel(alpha=(first, second, third, fourth), loss_W_K=self.loss_W_K)


class ThermalResidual(ResidualSettings):
    """The neural network that learns the error of the controller's model."""

    training: Literal["host", "device"] = Field(
        "host",
        description='With "host", a computer trains the network during the run and sends its '
        'weights over the link. With "device", the firmware trains a smaller network by itself, '
        "and the other keys of this table cannot be changed.",
    )

    @model_validator(mode="after")
    def _device_has_its_own_network(self) -> Self:
        given = self.model_dump(exclude={"training"}, exclude_defaults=True)
        if self.training == "device" and given:
            raise ValueError(
                f'{next(iter(given))} is for the network of training = "host". Remove it, since '
                "the network that the device trains has no keys"
            )
        return self


class RivalTuning(Tuning):
    """The Bayesian tuning of the laws `pi` and `thermostat`, which the MPC does not use."""

    trials: int = Field(
        60, ge=1, le=2000, description="The number of settings that the tuner tries."
    )
    batch: int = Field(
        2,
        ge=1,
        le=64,
        description="The number of trials that are proposed together and can run in parallel.",
    )
    plants: int = Field(
        20,
        ge=1,
        le=100,
        description="The number of simulated packs that each trial is scored on. They take the "
        "five scenarios in turn.",
    )


class Control(Section):
    thesis_keys: ClassVar[tuple[str, ...]] = ()  # which only the thesis's formulation plans by

    damping: NonNegative = Field(
        1.0,
        description="The weight on each solver iteration's squared change of pump speed, in units "
        "of 100 rad/s. It keeps the pump from chattering, and does not move the optimum.",
    )


class ThermalSettings(AdaptiveSettings):
    file_keys = (*AdaptiveSettings.file_keys, "drive_cycle")

    duration_s: Positive = Field(
        7422.0,
        le=1e7,
        description="The length of the simulated run, which is rounded up to whole samples.",
    )
    horizon: int = Field(
        200,
        ge=1,
        le=10_000,
        description="The number of stages of 5 s that the MPC looks ahead, which is also the "
        "length of a preview. The offset-free MPC plans at most 60 of them, and uses the rest in "
        "its terminal cost.",
    )
    scenario: Literal["heating", "heating-pe", "cooling", "cooling-pe", "cooling-ns", "any"] = (
        Field(
            "heating",
            description="Chooses a cold start (heating) or a hot one (cooling). The endings -pe "
            'and -ns add large losses and a nonlinear heater that the model lacks, and with "any" '
            "the seed picks one of the five.",
        )
    )
    drive_cycle: str = Field(
        "ftp75",
        description="The drive that loads the pack, which repeats until the run ends. Give ftp75, "
        "udds, us06, hwfet, wltc, random (drawn from the seed), or the path of a file of speed or "
        "current.",
    )
    law: str = Field("mpc", description="The control law, which is the MPC or its tuned rival.")
    preview: Literal["perfect", "forecast", "none"] = Field(
        "perfect",
        description='What the controller is told of the future current: the truth ("perfect"), a '
        'route planner\'s guess ("forecast"), or nothing ("none"). Unless the preview is perfect, '
        "the controller also measures the current.",
    )
    formulation: Literal["offset-free", "thesis"] | None = Field(
        None,
        description="Chooses our offset-free MPC or the MPC of Kula and McCauley's thesis, which "
        "needs a perfect preview and training on the host. If it is left out, the MPC is "
        "offset-free unless those two hold and you change learning, residual.preset, "
        "residual.export or a control key of the thesis.",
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
    """The reference temperature, and the weights of the cost."""

    thesis_keys = ("steady_window_s",)

    reference_degC: Temperature = Field(
        20.5, description="The battery temperature to hold. It is also a run-time parameter."
    )
    temperature_weight: Positive = Field(
        10.0, description="The cost, in each sample, of each K² of distance from the reference."
    )
    pump_weight: Positive = Field(
        1.0, description="The cost, in each sample, of each (100 rad/s)² of pump speed."
    )
    heater_weight: Positive = Field(
        10.0, description="The cost, in each sample, of each kW² of heating or cooling."
    )
    arrival_s: float = Field(
        1000.0,
        ge=0,
        le=5e4,
        description="For this long after a start, the offset-free MPC counts the pump and the "
        "heater at 0.3 of their weights, so that it reaches the reference sooner. Set it to 0 if "
        "energy counts from the first second.",
    )
    steady_window_s: float = Field(
        1000.0,
        ge=SAMPLE_S,
        description="The thesis formulation takes its steady state from the RMS current over this "
        "last part of the preview. Changing it selects the thesis formulation where that can run, "
        "unless formulation is set.",
    )


class TrackSettings(ThermalSettings):
    law: Literal["mpc", "pi"] = Field(
        "mpc",
        description="The control law, which is the MPC or a tuned PI controller to compare it "
        "with.",
    )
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
    """The temperature band, and the price of leaving it."""

    thesis_keys = ("power_weight", "outside_cost_per_K", "outside_cost_per_K2")

    band_min_degC: Temperature = Field(
        12.0, description="The lower edge of the band in which the battery should stay."
    )
    band_max_degC: Temperature = Field(
        28.0, description="The upper edge of the band in which the battery should stay."
    )
    power_weight: Positive = Field(
        15.0,
        description="In the metric cost, which the thesis formulation minimises, this is the "
        "weight on each kW² of the pump and of the heater. Changing it selects the thesis "
        "formulation where that can run, unless formulation is set.",
    )
    outside_cost_per_K: Positive = Field(
        10.0,
        description="In the metric cost, which the thesis formulation minimises, this is the "
        "weight on each kelvin outside the band. Changing it selects the thesis formulation where "
        "that can run, unless formulation is set.",
    )
    outside_cost_per_K2: NonNegative = Field(
        1e-3,
        description="In the metric cost, which the thesis formulation minimises, this is the "
        "weight on each K² outside the band. Changing it selects the thesis formulation where "
        "that can run, unless formulation is set.",
    )
    foresight: Positive | None = Field(
        None,
        description="The MPC plans as if leaving the band cost this many times more than it does "
        "in the score. If it is left out, it is 1 in the offset-free MPC and 3 in the thesis "
        "formulation.",
    )
    margin_K: Annotated[float, Field(ge=-10, le=10)] | None = Field(
        None,
        description="The offset-free MPC aims this far inside the band. If it is left out, it is "
        "0.1 K with a perfect preview and 0.2 K otherwise.",
    )
    price_kWh_Kh: Positive = Field(
        2.0,
        le=1e3,
        description="The energy that is added to the metric bill_kWh for each kelvin-hour outside "
        "the band. The offset-free MPC minimises that bill.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.band_min_degC >= self.band_max_degC:
            raise ValueError("band_min_degC must be below band_max_degC")
        return self


class EconomicSettings(ThermalSettings):
    law: Literal["mpc", "thermostat"] = Field(
        "mpc",
        description="The control law, which is the MPC or a tuned thermostat to compare it with.",
    )
    control: Economy = Economy()

    @property
    def margin_K(self) -> float:
        usual_K = 0.1 if self.preview == "perfect" else 0.2
        return usual_K if self.control.margin_K is None else self.control.margin_K

    @property
    def foresight(self) -> float:
        return self.control.foresight or (THESIS_FORESIGHT if self.follows_thesis else 1.0)
