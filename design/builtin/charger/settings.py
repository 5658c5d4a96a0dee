"""The keys of charge-fast."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.codegen.protection.state import MOST_FOLLOW_SAMPLES
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.own_cell import CellKeys
from cellwright.design.builtin.packs import CellCount, GroupCount
from cellwright.design.methods.imitation.settings import Training
from cellwright.design.parts.charger.keys import (
    SAMPLE_S,
    TEMPS_DEGC,
    USUAL_FIRST_SOC,
    Doubts,
    FastLimits,
    FastPack,
)
from cellwright.plant.aged.equations import USUAL_CELL
from cellwright.plant.aged.population import Particulars, Population
from cellwright.plant.battery import Rating
from cellwright.plant.plug import Past, Station
from cellwright.plant.sensors import SensorErrors

LONGEST_S, USUAL_TARGET_SOC, USUAL_DEGC = 36_000.0, 0.8, 25.0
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
        24,
        ge=10,
        description="The number of charges, driven by the MPC, that the network first learns from.",
    )
    rounds: int = Field(
        0,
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

    law: Literal["mpc", "policy", "cccv", "table", "rated"] = Field(
        "mpc",
        description="The control law: `mpc` optimises the current, and `policy` is a network that "
        "imitates it. `cccv` and `table`, a look-up by SOC and temperature, are the usual methods, "
        "tuned for comparison. `rated` charges by `[rating]`, or without one as `cccv` does.",
    )
    situation: Literal["rested", "any"] = Field(
        "rested",
        description="With `any`, the seed draws the air's temperature, the first SOC and the "
        "target in place of their keys, and all that `[past]` and `[station]` leave out.",
    )
    series: CellCount = 1
    parallel: GroupCount = 1
    pybamm_plant: str | None = Field(
        None,
        description="An older name for `cell`, under which a BPX file may have any extension. If "
        f"both are left out, the cell is {USUAL_CELL}.",
    )
    ambient_degC: float = Field(
        USUAL_DEGC,
        ge=-20,
        le=60,
        description="The temperature of the surroundings, at which the cell also starts. A pack's "
        "firmware also takes it as the air from which its cells' temperatures rise.",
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
        description="The SOC at which the simulated cell is plugged in, or the fullest cell of a "
        "pack. The controller is not told it.",
    )
    target_soc: float = Field(
        USUAL_TARGET_SOC,
        ge=0.2,
        le=1,
        description="The SOC at which the charge stops, as a share of the aged cell's own "
        "capacity. From 0.99 on, it ends by constant voltage and `rating.end_A`.",
    )
    follow_s: float = Field(
        10.0,
        ge=0,
        le=MOST_FOLLOW_SAMPLES * SAMPLE_S,
        description="The time that a station may take to follow a lower command. The law allows "
        "for it, and protection trips on a current that is too high for longer.",
    )
    load_max_A: NonNegative | None = Field(
        None,
        description="The most of another load on the station that the command may make up for. If "
        "left out, it is 0.2C. With 0, the command never exceeds what the cell may take.",
    )
    cold_spot_K: float = Field(
        0.0,
        ge=0,
        le=15,
        description="How much colder than its sensor a cell's coldest part may be. The simulated "
        "cell is that part.",
    )
    duration_s: Positive = Field(
        LONGEST_S,
        le=1e7,
        description="The longest that a run may last; it ends earlier once the charge is over. "
        "With less than the default, a charge that is still under way may end below its target.",
    )
    limits: FastLimits = FastLimits()
    cells: Population = Population()
    rating: Rating | None = Field(
        None,
        description="The data sheet's charge, for `rated` and for a model that proves wrong. If "
        "left out, it is the cell file's, or else the tuned `cccv` stands in for it.",
    )
    plant: Particulars = Particulars()
    past: Past = Past()
    station: Station = Station()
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
        if self._hottest_sensed_degC(TEMPS_DEGC[1]) < 3 * self.sensors.temp_offset_K + 1:
            raise ValueError(
                "a charge has no room below limits.temp_max_degC to warm the cell. Raise that "
                "limit, or lower sensors.temp_offset_K or the keys under [pack]"
            )
        return self

    @property
    def tuned_law(self) -> str:
        """The policy takes the MPC's place, and keeps its probe and its margins."""
        return {"policy": "mpc", "rated": "rated" if self.rating else "cccv"}.get(
            self.law, self.law
        )

    def in_tuning(self) -> dict[str, Any]:
        """The keys that every tuning runs with, whatever this design's own run is."""
        allowed = {"enabled": True, "charge_temp_min_degC": TEMPS_DEGC[0] - 10.0}
        run = {"ambient_degC": USUAL_DEGC, "duration_s": LONGEST_S, "faults": []}
        return run | {"protection": self.protection.model_copy(update=allowed)}

    @property
    def hottest_sensed_degC(self) -> float:
        return self._hottest_sensed_degC(self.ambient_degC)

    def _hottest_sensed_degC(self, ambient_degC: float) -> float:
        """The limit on a cell with a thermometer, which keeps any without one within its own."""
        if self.series == 1:
            return self.limits.temp_max_degC
        half_K = self.pack.ambient_spread_K / 2
        rise_K = self.limits.temp_max_degC - ambient_degC - half_K
        return ambient_degC - half_K + min(rise_K, rise_K / self.pack.rise_ratio)

    @property
    def temp_error_K(self) -> float:
        """The most by which a reading differs from a cell's temperature."""
        unsensed_K = self.limits.temp_max_degC - self._hottest_sensed_degC(USUAL_DEGC)
        return self.sensors.temp_offset_K + self.cold_spot_K + unsensed_K
