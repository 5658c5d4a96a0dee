"""The keys of charge-fast."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.own_cell import CellKeys
from cellwright.design.builtin.packs import CellCount
from cellwright.design.methods.imitation.settings import Training
from cellwright.design.parts.charger.keys import (
    USUAL_CELL,
    USUAL_FIRST_SOC,
    Doubts,
    FastLimits,
    FastPack,
)
from cellwright.plant.aged.population import Particulars, Population
from cellwright.plant.sensors import SensorErrors

LONGEST_S, USUAL_TARGET_SOC = 36_000.0, 0.8
_QUICK_CELLS = 16


class CellTuning(Section):
    """The simulated training cells on which each law is tuned."""

    cells: int = Field(
        64,
        ge=8,
        le=2000,
        description="The number of training cells. The tuned law must keep all of them from "
        "plating.",
    )
    seed: int = Field(0, ge=0, description="The random seed that draws the training cells.")
    spare_V: NonNegative = Field(
        0.0,
        le=0.1,
        description="Tuning keeps the anode of every training cell this much further from plating "
        "than `limits.anode_min_V` requires.",
    )

    def shrunk(self) -> Self:
        return self.model_copy(update={"cells": min(self.cells, _QUICK_CELLS)})


class FastTraining(Training):
    """How the network of `law = "policy"` is trained to imitate the MPC."""

    cloning_episodes: int = Field(
        36,
        ge=10,
        description="The number of charges, driven by the MPC, that the network first learns from.",
    )
    rounds: int = Field(
        2,
        ge=0,
        description="The number of DAgger rounds, in which the network drives and the MPC "
        "supplies the right current. With 0, the network learns only from the MPC's own charges.",
    )
    round_episodes: int = Field(
        12, ge=1, description="The number of charges that the network drives in each DAgger round."
    )
    hidden: list[Annotated[int, Field(ge=1, le=1024)]] = Field(
        [32, 32],
        min_length=1,
        description="The number of neurons in each hidden layer of the network.",
    )
    epochs: int = Field(
        60, ge=1, description="The number of passes over the training data in each round."
    )


class FastSettings(CellKeys):
    file_keys: ClassVar[tuple[str, ...]] = (*CellKeys.file_keys, "pybamm_plant")

    law: Literal["mpc", "policy", "cccv", "table"] = Field(
        "mpc",
        description="The control law: `mpc` optimises the current, and `policy` is a network that "
        "imitates it. `cccv` and `table`, a look-up by SOC, are the usual methods, for "
        "comparison.",
    )
    series: CellCount = 1
    pybamm_plant: str | None = Field(
        None,
        description="An older name for `cell`, under which a BPX file may have any extension. If "
        f"both are left out, the cell is {USUAL_CELL}.",
    )
    ambient_degC: float = Field(
        25.0,
        ge=-20,
        le=60,
        description="The temperature of the surroundings, at which the cell also starts. Each law "
        "is tuned for this temperature.",
    )
    heat_transfer_W_m2K: Positive | None = Field(
        None,
        description="The heat transfer coefficient from the cell's surface. If left out, it is 20 "
        f"for {USUAL_CELL}; any other cell has the value in its parameters, or else 10.",
    )
    first_soc: float = Field(
        USUAL_FIRST_SOC,
        ge=0,
        le=0.95,
        description="The SOC at which the simulated cell starts, or the fullest cell of a pack. "
        "The controller is not told it.",
    )
    target_soc: float = Field(
        USUAL_TARGET_SOC,
        ge=0.2,
        le=0.95,
        description="The SOC at which the charge stops, as a share of the aged cell's own "
        "capacity. A target above 0.8 needs a tuning of its own.",
    )
    duration_s: Positive = Field(
        LONGEST_S,
        le=1e7,
        description="The longest that a run may last; it ends earlier once the charge is over. "
        "With less than the default, a charge that is still under way may end below its target.",
    )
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
        if self.cell and self.pybamm_plant and self.cell != self.pybamm_plant:
            raise ValueError(
                "cell and pybamm_plant both name the controller's cell. Remove pybamm_plant, and "
                "give any other cell to simulate as plant_cell"
            )
        if self.first_soc >= self.target_soc:
            raise ValueError("first_soc must be below target_soc")
        if self.ambient_degC > self.hottest_sensed_degC - 3 * self.sensors.temp_offset_K - 1:
            keys = "ambient_degC or sensors.temp_offset_K"
            if self.series > 1:
                keys = f"pack.ambient_spread_K, pack.rise_ratio, {keys}"
            raise ValueError(
                f"at ambient_degC = {self.ambient_degC:g}, a charge has no room below "
                f"limits.temp_max_degC to warm the cell. Raise that limit, or lower {keys}"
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
