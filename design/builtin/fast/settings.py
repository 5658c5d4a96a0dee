"""The keys of charge-fast."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.packs import CellCount
from cellwright.design.methods.imitation.settings import Training
from cellwright.design.settings import Settings
from cellwright.plant.aged.population import Particulars, Population
from cellwright.plant.pack import PackKeys
from cellwright.plant.sensors import SensorErrors

SAMPLE_S, LONGEST_S = 5.0, 36_000.0
SOC_TOLERANCE = 0.03
USUAL_CELL, USUAL_FIRST_SOC, USUAL_TARGET_SOC = "OKane2022", 0.1, 0.8
_QUICK_CELLS = 16


class FastLimits(Section):
    current_max_A: Positive | None = Field(None, description="Default: 3C")
    voltage_max_V: float | None = Field(None, ge=1, le=5, description="Default: the cell's own")
    temp_max_degC: float = Field(45.0, ge=10, le=80)
    anode_min_V: float = Field(0.0, ge=-0.1, le=0.1, description="Its potential at the separator")


class FastPack(PackKeys):
    cooling_spread: float = Field(0.1, ge=0, le=1, description="As a share")
    rise_ratio: float = Field(
        1.3, ge=1, le=3, description="The most by which one cell may warm more than another"
    )


class Doubts(Section):
    """The estimator's deviations for what the population takes as known."""

    cathode_lost: Positive = Field(0.01, le=0.1, description="Share of its active material")
    cathode_kinetics: Positive = Field(0.05, le=1, description="As a share")
    cathode_diffusion: Positive = Field(0.05, le=1, description="As a share")
    voltage_V: Positive = Field(0.002, le=0.1, description="The model's slowly changing error")


class CellTuning(Section):
    cells: int = Field(64, ge=8, le=2000, description="Every law must be safe on all of them")
    seed: int = Field(0, ge=0, description="Draws them")
    spare_V: NonNegative = Field(0.0, le=0.1, description="Their anodes stay this far inside")

    def shrunk(self) -> Self:
        return self.model_copy(update={"cells": min(self.cells, _QUICK_CELLS)})


class FastTraining(Training):
    cloning_episodes: int = Field(36, ge=10, description="Driven by the MPC")
    rounds: int = Field(2, ge=0, description="Of DAgger; 0 is cloning alone")
    round_episodes: int = Field(12, ge=1, description="Driven by the policy, in each round")
    hidden: list[Annotated[int, Field(ge=1, le=1024)]] = Field([32, 32], min_length=1)
    epochs: int = Field(60, ge=1, description="In each round")


class FastSettings(Settings):
    file_keys: ClassVar[tuple[str, ...]] = ("pybamm_plant",)

    law: Literal["mpc", "policy", "cccv", "table"] = "mpc"
    series: CellCount = 1
    pybamm_plant: str = Field(USUAL_CELL, description="A PyBaMM parameter set or a BPX file")
    ambient_degC: float = Field(25.0, ge=-20, le=60)
    heat_transfer_W_m2K: Positive | None = Field(
        None, description=f"Default: 20 for {USUAL_CELL}; otherwise the cell's own, or 10"
    )
    first_soc: float = Field(
        USUAL_FIRST_SOC, ge=0, le=0.95, description="Of the plant; the controller is not told"
    )
    target_soc: float = Field(USUAL_TARGET_SOC, ge=0.2, le=0.95)
    duration_s: Positive = Field(LONGEST_S, le=1e7, description="The run ends with the charge")
    limits: FastLimits = FastLimits()
    cells: Population = Population()
    plant: Particulars = Particulars()
    pack: FastPack = FastPack()
    sensors: SensorErrors = SensorErrors()
    doubts: Doubts = Doubts()
    tuning: CellTuning = CellTuning()
    training: FastTraining = FastTraining()
    protection: ChargerSettings = ChargerSettings()

    @model_validator(mode="after")
    def _can_charge(self) -> Self:
        if self.first_soc >= self.target_soc:
            raise ValueError("first_soc must be below target_soc")
        if self.ambient_degC > self.hottest_sensed_degC - 3 * self.sensors.temp_offset_K - 1:
            keys = "ambient_degC" + ", [pack]" * (self.series > 1)
            raise ValueError(
                f"{keys} and sensors.temp_offset_K leave no room below limits.temp_max_degC"
            )
        return self

    @property
    def hottest_sensed_degC(self) -> float:
        """The limit on a cell with a thermometer, which keeps any without one within its own."""
        if self.series == 1:
            return self.limits.temp_max_degC
        half_K = self.pack.ambient_spread_K / 2
        rise_K = self.limits.temp_max_degC - self.ambient_degC - half_K
        return self.ambient_degC - half_K + rise_K / self.pack.rise_ratio

    @property
    def temp_error_K(self) -> float:
        """The most by which a reading differs from a cell's temperature."""
        return self.sensors.temp_offset_K + (self.limits.temp_max_degC - self.hottest_sensed_degC)
