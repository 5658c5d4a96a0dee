"""The keys of charge-stochastic and charge-policy."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.limits import EitherWay_A, Highest_V, Hottest_degC
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.imitation.settings import Training
from cellwright.plant.cells.particle_cell import Population

SAMPLE_S = 40.0
TARGET_SOC = (0.1, 1.0)


class Limits(Section):
    """The operating limits of the cell."""

    current_max_A: EitherWay_A = 10.0
    voltage_max_V: Highest_V = 4.2
    temp_max_degC: Hottest_degC = 40.0


class Control(Section):
    """The chance-constrained MPC, which is also the expert that a policy imitates."""

    model: Literal["population", "nominal"] = Field(
        "population",
        description="With `population`, the MPC plans for the whole distribution of aged cells. "
        "`nominal` is a baseline that takes every cell to be new, and needs ideal "
        "sensing.",
    )
    probability: float = Field(
        0.95,
        gt=0,
        lt=1,
        description="With ideal sensing, the probability with which each limit must hold over the "
        "population.",
    )
    deviations: NonNegative = Field(
        2.5,
        le=10,
        description="With real sensing, the MPC stays this many standard deviations of the "
        "observer's estimate inside each limit.",
    )
    current_weight: Positive = Field(
        1e-6,
        description="The cost of the squared current, per A², where the squared SOC error costs "
        "1. With your own cell, the default is multiplied by (8 Ah / capacity)².",
    )
    capacity_points: int = Field(
        2,
        ge=2,
        le=5,
        description="The number of capacities in the quadrature rule that stands for the "
        "population. The MPC carries `capacity_points` × `resistance_points` copies "
        "of the cell, or one with real sensing.",
    )
    resistance_points: int = Field(
        2,
        ge=2,
        le=5,
        description="The number of resistances in the quadrature rule that stands for the "
        "population.",
    )


class PlantSettings(Section):
    """The simulated cell's starting state."""

    first_soc: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The SOC at the start of the run. If it is left out, the seed draws it from 0 "
        "to 0.5.",
    )
    first_temp_degC: float | None = Field(
        None,
        ge=-20,
        le=80,
        description="The temperature of the cell at the start of the run. If it is left out, the "
        "cell starts at `ambient_degC`.",
    )


class StochasticSettings(ChargerKeys):
    duration_s: Positive = Field(
        6000.0,
        le=1e7,
        description="The length of the run. With your own cell, the default is 5400 s more than a "
        "whole charge at the largest current.",
    )
    horizon: int = Field(
        8, ge=1, le=200, description="The number of 40 s stages that the MPC plans ahead."
    )
    target_soc: float = Field(
        1.0,
        ge=TARGET_SOC[0],
        le=TARGET_SOC[1],
        description="The SOC to which the cell is charged or discharged. It is also a run-time "
        "parameter of the firmware.",
    )
    ambient_degC: float = Field(
        32.0,
        ge=0,
        le=60,
        description="The temperature of the air around the cell, which must be below "
        "`limits.temp_max_degC`.",
    )
    cells: Population = Population()
    limits: Limits = Limits()
    protection: ChargerSettings = ChargerSettings()
    control: Control = Control()
    plant: PlantSettings = PlantSettings()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        # A user's cell has its own defaults, and is checked with those.
        if not self.has_cell and (cause := self.contradiction()):
            raise ValueError(cause)
        if not (self.has_cell or 3 < self.limits.voltage_max_V <= 4.4):
            raise ValueError("the built-in cell needs limits.voltage_max_V above 3, and up to 4.4")
        if self.plant_cell and not (self.has_cell or self.is_real):
            raise ValueError(
                "with ideal sensing the controller measures the built-in cell's particles, which "
                'plant_cell does not have. Set cell too, or sensing = "real"'
            )
        if self.is_real and self.control.model == "nominal":
            raise ValueError(
                'with sensing = "real" the observer finds the cell: remove control.model'
            )
        return self

    def contradiction(self) -> str | None:
        cells, hottest_degC = self.cells, self.limits.temp_max_degC
        if cells.capacity_loss_Ah >= cells.capacity_Ah:
            return f"cells.capacity_loss_Ah must be below cells.capacity_Ah, {cells.capacity_Ah:g}"
        if self.ambient_degC >= hottest_degC:
            return f"ambient_degC must be below limits.temp_max_degC, {hottest_degC:g}"
        return None


class PolicyChoice(Section):
    """The network that runs in place of the MPC, and its safety filter."""

    onnx: str | None = Field(
        None,
        description="The path of an ONNX file that holds a policy of your own. If it is left out, "
        "a network is trained to imitate the MPC.",
    )
    filter: bool = Field(
        True,
        description="Whether the safety filter reduces the network's current when the model "
        "predicts that it would cross a limit within the next sample.",
    )


class PolicyTraining(Training):
    """The training of the network, by behavioural cloning and then DAgger."""

    episode_steps: int = Field(
        50,
        ge=1,
        description="The number of 40 s samples in a training episode. With real sensing, the "
        "default is 110, and those of `cloning_episodes` and `round_episodes` are 400 "
        "and 60.",
    )


class PolicySettings(StochasticSettings):
    file_keys = (*ChargerKeys.file_keys, "policy.onnx")

    policy: PolicyChoice = PolicyChoice()
    training: PolicyTraining = PolicyTraining()
