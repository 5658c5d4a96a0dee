"""The keys of charge-stochastic and charge-policy."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.imitation.settings import Training

SAMPLE_S = 40.0
TARGET_SOC = (0.1, 1.0)


class Cells(Section):
    capacity_Ah: Positive = Field(8.0, description="When new")
    capacity_loss_Ah: NonNegative = Field(2.5, description="At the end of life")
    sei_ohm: NonNegative = Field(0.014, description="When new")
    sei_growth_ohm: NonNegative = Field(0.005, description="At the end of life")
    beta_a: Positive = Field(2.0, le=100, description="The shape of both distributions")
    beta_b: Positive = Field(5.0, le=100)

    @model_validator(mode="after")
    def _some_left(self) -> Self:
        if self.capacity_loss_Ah >= self.capacity_Ah:
            raise ValueError("capacity_loss_Ah must be below capacity_Ah")
        return self


class Limits(Section):
    current_max_A: Positive = Field(10.0, description="For charge and for discharge")
    voltage_max_V: float = Field(4.2, ge=1, le=5)
    temp_max_degC: float = Field(40.0, gt=0, le=80, description="Of the core and the surface")


class Control(Section):
    model: Literal["population", "nominal"] = Field(
        "population", description="nominal is the baseline, which takes every cell for new"
    )
    probability: float = Field(0.95, gt=0, lt=1, description="That each limit holds")
    deviations: NonNegative = Field(
        2.5, le=10, description="With real sensors: kept from each limit"
    )
    current_weight: Positive = Field(1e-6, description="For each A², against 1 for SOC error²")
    capacity_points: int = Field(2, ge=2, le=5, description="Of the quadrature rule")
    resistance_points: int = Field(2, ge=2, le=5)


class PlantSettings(Section):
    first_soc: float | None = Field(None, ge=0, le=1, description="Default: drawn from 0 to 0.5")
    first_temp_degC: float | None = Field(None, ge=-20, le=80, description="Default: ambient")


class StochasticSettings(ChargerKeys):
    duration_s: Positive = Field(6000.0, le=1e7, description="Length of the run")
    horizon: int = Field(8, ge=1, le=200, description="Stages of 40 s")
    target_soc: float = Field(
        1.0, ge=TARGET_SOC[0], le=TARGET_SOC[1], description="Can be changed at run time"
    )
    ambient_degC: float = Field(32.0, ge=0, le=60)
    cells: Cells = Cells()
    limits: Limits = Limits()
    protection: ChargerSettings = ChargerSettings()
    control: Control = Control()
    plant: PlantSettings = PlantSettings()

    @model_validator(mode="after")
    def _can_cool(self) -> Self:
        if self.ambient_degC >= self.limits.temp_max_degC:
            raise ValueError("ambient_degC must be below limits.temp_max_degC")
        if not (self.has_cell or 3 < self.limits.voltage_max_V <= 4.4):
            raise ValueError("the built-in cell needs limits.voltage_max_V above 3, and up to 4.4")
        if self.is_real and self.control.model == "nominal":
            raise ValueError(
                'with sensing = "real" the observer finds the cell: remove control.model'
            )
        return self


class PolicyChoice(Section):
    onnx: str | None = Field(None, description="Your own policy, instead of training one")
    filter: bool = Field(
        True, description="Lower the current if the worst cell would cross a limit"
    )


class PolicyTraining(Training):
    episode_steps: int = Field(50, ge=1)


class PolicySettings(StochasticSettings):
    file_keys = (*ChargerKeys.file_keys, "policy.onnx")

    policy: PolicyChoice = PolicyChoice()
    training: PolicyTraining = PolicyTraining()
