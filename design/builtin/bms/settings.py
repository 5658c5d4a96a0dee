"""The keys of bms."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.pack import PackSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.charger.settings import CellTuning, FastSettings
from cellwright.design.builtin.monitor.settings import MonitorPack, MonitorSensors, PlantSettings
from cellwright.design.builtin.own_cell import CellKeys
from cellwright.design.builtin.packs import CellCount, GroupCount
from cellwright.design.parts.balancer import Balancing
from cellwright.design.parts.charger.keys import Doubts, FastLimits, FastPack
from cellwright.design.parts.counter import Plain
from cellwright.design.parts.heater import Heater
from cellwright.design.parts.supervisor import Supervision
from cellwright.design.settings import Baud, LinkSettings
from cellwright.plant.aged.population import Particulars, Population
from cellwright.plant.battery import Rating

SAMPLE_S = 1.0


def _like(model: type[Section], name: str, **changes: Any) -> Any:
    """A key of another design, with its meaning and its bounds."""
    own = model.model_fields[name]
    return type(own).merge_field_infos(own, **changes)


def _limit(meaning: str, otherwise: str, **bounds: Any) -> Any:
    return Field(None, description=f"{meaning} If left out, it is {otherwise}.", **bounds)


class BmsLimits(Section):
    """The limits of each cell. All but the anode's are also run-time parameters, which can narrow
    them."""

    voltage_min_V: float | None = _limit("The lowest voltage.", "the cell's", ge=1, le=5)
    voltage_max_V: float | None = _limit("The highest voltage.", "the cell's", ge=1, le=5)
    current_max_A: Positive | None = _limit(
        "The largest charging current.", "the cell file's, or 3C for electrochemical parameters"
    )
    discharge_max_A: Positive | None = _limit(
        "The largest discharging current.", "the cell file's, or else as for a charge"
    )
    temp_min_degC: float = Field(
        -25.0, ge=-50, le=10, description="The lowest temperature for a discharge."
    )
    temp_max_degC: float | None = _limit(
        "The highest temperature.", "the cell file's, or else 60 °C", ge=20, le=100
    )
    charge_temp_min_degC: float | None = _limit(
        "The lowest temperature for a charge.",
        "that of the rating's first row. Without a rating it is 0 °C for a cell file, and −10 °C "
        "where the anode is modelled",
        ge=-40,
        le=20,
    )
    charge_temp_max_degC: float = Field(
        45.0, ge=20, le=80, description="The highest temperature for a charge."
    )
    anode_min_V: float = _like(FastLimits, "anode_min_V")


class BmsPack(FastPack, MonitorPack):
    """How the cells of a pack differ and share thermometers, when `series` is above 1."""

    joint_V: NonNegative = Field(
        0.01,
        le=0.1,
        description="One cell's reading may include a joint, which drops up to this much at 1C.",
    )


class BmsPlant(Particulars):
    """Fixed values for the simulated pack, of which the firmware is not told. The ways to age are
    those of a DFN, and the last two keys those of a circuit."""

    first_soc: float | None = Field(
        None,
        ge=0.03,
        le=1,
        description="The SOC of the fullest cell at the start. If left out, the seed draws it, or "
        'with `use = "charge"` it is 0.1.',
    )
    capacity_loss: float | None = _like(PlantSettings, "capacity_loss")
    resistance_growth: float | None = _like(PlantSettings, "resistance_growth")


class BmsBalancing(Balancing):
    """Passive balancing of a pack, with a switched bleed resistor across each cell."""

    rule: Literal["off", "charge", "voltage"] = _like(
        Balancing,
        "rule",
        default="charge",
        description="How the cells to bleed are chosen: `charge` goes by each cell's record, and "
        '`voltage` by a threshold, as `law = "plain"` always does. `off` leaves the resistors out.',
    )


class BmsLink(LinkSettings):
    """The serial line between the host and the target."""

    baud: Baud = _like(LinkSettings, "baud", default=921600)


class BmsSettings(CellKeys):
    law: Literal["full", "plain"] = Field(
        "full",
        description="`plain` is the usual BMS, for comparison: it counts charge, balances by a "
        "threshold, charges by the rating and heats by a thermostat.",
    )
    use: Literal["vehicle", "storage", "charge"] = Field(
        "vehicle",
        description="The kind of life that the seed draws. `charge` is one fast charge of a rested "
        "pack, at a station without a cap.",
    )
    series: CellCount = 3
    parallel: GroupCount = 1
    duration_s: Positive = Field(
        10_800.0,
        le=1e7,
        description="The length of the life, with the time asleep or switched off.",
    )
    link: BmsLink = BmsLink()
    ambient_degC: float | None = Field(
        None,
        ge=-30,
        le=55,
        description="The air's temperature in the simulated life. If left out, the seed draws a "
        "season. The firmware is not told it.",
    )
    target_soc: float | None = Field(
        None,
        ge=0.2,
        le=1,
        description="The SOC at which each charge ends. If left out, the life chooses it, and the "
        "parameter starts at 1.",
    )
    follow_s: float = _like(FastSettings, "follow_s")
    load_follow_s: float | None = Field(
        None,
        ge=0,
        le=30,
        description="The time that a load may take to follow a lower limit. If left out, it is "
        '2 s, or `follow_s` with `use = "storage"`.',
    )
    cold_spot_K: float = _like(FastSettings, "cold_spot_K")
    heat_transfer_W_m2K: Positive | None = _like(FastSettings, "heat_transfer_W_m2K")
    limits: BmsLimits = BmsLimits()
    rating: Rating | None = Field(
        None,
        description="The data sheet's charge. If left out, it is the cell file's, or else the "
        "largest charging current. Electrochemical parameters are rated by their tuned `cccv`.",
    )
    heater: Heater = Heater()
    supervisor: Supervision = Supervision()
    balancing: BmsBalancing = BmsBalancing()
    plain: Plain = Plain()
    sensors: MonitorSensors = MonitorSensors()
    pack: BmsPack = BmsPack()
    cells: Population = Population()
    plant: BmsPlant = BmsPlant()
    doubts: Doubts = Doubts()
    tuning: CellTuning = CellTuning()
    protection: PackSettings = PackSettings()

    @model_validator(mode="after")
    def _can_be_followed(self) -> Self:
        if self.sensors.voltage_refresh_s > 5:
            raise ValueError(
                "protection needs each cell's voltage at least every 5 s, so "
                "sensors.voltage_refresh_s cannot be more"
            )
        return self

    @property
    def load_lag_s(self) -> float:
        usual_s = self.follow_s if self.use == "storage" else 2.0
        return usual_s if self.load_follow_s is None else self.load_follow_s

    @property
    def unsensed_K(self) -> float:
        """By which a resting cell may differ from the nearest reading."""
        return self.sensors.temp_offset_K + self.pack.ambient_spread_K * (self.series > 1)
