"""The keys that the charger reads, in whichever design it is."""

from dataclasses import dataclass
from typing import Protocol

from pydantic import Field

from cellwright.common.sections import Positive, Section
from cellwright.plant.aged.population import Population
from cellwright.plant.battery import Rating
from cellwright.plant.pack import PackKeys
from cellwright.plant.sensors import SensorErrors

SAMPLE_S = 5.0
SOC_TOLERANCE = 0.03
FULL_SOC = 0.99  # a target from here on ends by the voltage and the current
TEMPS_DEGC = -10, 0, 10, 25, 35, 45  # one tuning spans these
USUAL_FIRST_SOC = 0.1


class FastLimits(Section):
    """The operating limits that every law must keep."""

    current_max_A: Positive | None = Field(
        None,
        description="The largest charging current. If left out, it is 3C of the nominal capacity, "
        "or a cell file's own. A fitted cell never gets more than its logs vouch for.",
    )
    voltage_max_V: float | None = Field(
        None,
        ge=1,
        le=5,
        description="The highest terminal voltage of a cell. If left out, it is the upper cut-off "
        "voltage in the cell's parameters.",
    )
    temp_max_degC: float = Field(
        45.0, ge=10, le=80, description="The highest temperature that a cell may reach."
    )
    anode_min_V: float = Field(
        0.0,
        ge=-0.1,
        le=0.1,
        description="The lowest potential against Li/Li+ that the anode may reach beside the "
        "separator. Lithium plates below 0 V, so raise this for an extra margin.",
    )


class FastPack(PackKeys):
    """How the cells of a pack differ and share thermometers, when `series` is above 1."""

    cooling_spread: float = Field(
        0.1,
        ge=0,
        le=1,
        description="The width of the range that each simulated cell's heat transfer is drawn "
        "from, as a share of the pack's. A value of 0.1 means ±5 %.",
    )
    rise_ratio: float = Field(
        1.3,
        ge=1,
        le=3,
        description="The controller assumes that no cell's temperature rises by more than this "
        "many times the rise of the cell that carries its thermometer.",
    )


class Doubts(Section):
    """How far the estimator allows the parameters and its own model to be wrong, besides ageing."""

    cathode_lost: Positive = Field(
        0.01,
        le=0.1,
        description="The standard deviation of the share of the cathode's active material that is "
        "lost.",
    )
    cathode_kinetics: Positive = Field(
        0.05,
        le=1,
        description="The relative standard deviation of the cathode's exchange current density.",
    )
    cathode_diffusion: Positive = Field(
        0.05,
        le=1,
        description="The relative standard deviation of the diffusivity in the cathode's "
        "particles.",
    )
    electrolyte: Positive = Field(
        0.07,
        le=1,
        description="The relative standard deviation of the electrolyte's conductivity and "
        "diffusivity.",
    )
    transport_activation: Positive = Field(
        0.15,
        le=1,
        description="The relative standard deviation of the activation energies of diffusion, in "
        "the particles and the electrolyte together.",
    )
    kinetics_activation: Positive = Field(
        0.05,
        le=1,
        description="The relative standard deviation of the activation energy of the anode's "
        "exchange current density.",
    )
    voltage_V: Positive = Field(
        0.002,
        le=0.1,
        description="The standard deviation of the slowly changing error in the model's voltage.",
    )


@dataclass(frozen=True)  # so that a frozen model will do
class ChargerKeys(Protocol):
    ambient_degC: float
    heat_transfer_W_m2K: float | None
    target_soc: float
    limits: FastLimits
    cells: Population
    sensors: SensorErrors
    doubts: Doubts
    rating: Rating | None
    follow_s: float
    load_max_A: float | None
    cold_spot_K: float

    @property
    def law(self) -> str: ...

    @property
    def hottest_sensed_degC(self) -> float: ...

    @property
    def temp_error_K(self) -> float: ...
