"""A battery on its way to a plug and at it: the drive before, and the station."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.plant.aged.population import Ends

PLUGGED_IN = "plugged_in"
_FULLEST_SOC = 0.95  # at the start of a drive
_SWING, _SWING_S = 0.4, 45.0  # of a drive's current about its mean
_EASES_V, _EASES_K, _SPARE_V, _SPARE_K = 0.5, 4.0, 0.15, 3.0
_CRAWL = 0.05  # the share of its current at which a drive is given up
_REST_STEP_S = 60.0


def _drawn(meaning: str, otherwise: str, **bounds: float) -> Any:
    words = f'{meaning} If left out, {otherwise}, or with `situation = "any"` the seed draws it.'
    bounded: Any = bounds
    return Field(None, description=words, **bounded)


class Station(Section):
    """The simulated station. The controller is told nothing of it."""

    cap_A: Positive | None = _drawn("The most that it gives.", "it has no cap")
    lag_s: NonNegative | None = _drawn("How late it follows each command.", "it is 0", le=600)
    ramp_A_s: Positive | None = Field(None, description="How fast its current may rise.")
    pauses_s: list[Ends[NonNegative]] | None = _drawn(
        "The start and the end of each time in which it gives nothing, from the plug.",
        "there are none",
    )
    load_A: NonNegative | None = _drawn(
        "The current that another load takes, so that it never reaches the cell.", "it is 0"
    )


class Past(Section):
    """What the simulated cell did before the plug."""

    drive_A: NonNegative | None = _drawn(
        "The mean current of a drive, which eases off near the cell's limits.", "the cell rested"
    )
    drive_s: Positive | None = _drawn(
        "How long the drive would take at that current, if the cell holds so much.",
        "it is 600 s",
    )
    rest_s: NonNegative | None = _drawn(
        "The time from the end of the drive to the plug.", "it is 30 s", le=1e5
    )
    watched: bool | None = _drawn(
        "Whether the firmware runs through the drive, with `plugged_in` at 0.",
        "it is switched on at the plug",
    )
    warmer_K: float | None = Field(
        None,
        ge=-60,
        le=60,
        description="How much warmer than the air the cell is at first. If left out, it is 0.",
    )


class Situation(NamedTuple):
    """Its SOC is that at the plug."""

    ambient_degC: float
    first_soc: float
    target_soc: float
    drive_A: float = 0.0
    drive_s: float = 600.0
    rest_s: float = 30.0
    watched: bool = False
    warmer_K: float = 0.0
    cap_A: float = math.inf
    lag_s: float = 0.0
    ramp_A_s: float = math.inf
    pauses_s: Any = ()
    load_A: float = 0.0

    @classmethod
    def drawn(cls, rng: np.random.Generator, capacity_Ah: float) -> "Situation":
        """A third have rested. Short rests are as likely as long ones, and half have a load."""
        uniform, pauses = rng.uniform, rng.integers(3)
        return cls(
            ambient_degC=uniform(0, 35),
            first_soc=uniform(0.05, 0.7),
            target_soc=1.0 if uniform() < 0.2 else 0.8,
            drive_A=uniform(0.3, 2) * capacity_Ah * (uniform() < 2 / 3),
            drive_s=uniform(300, 2400),
            rest_s=math.exp(uniform(math.log(10), math.log(3600))),
            watched=uniform() < 0.5,
            cap_A=uniform(0.5, 3) * capacity_Ah,
            lag_s=uniform(0, 10),
            pauses_s=[(s, s + uniform(10, 300)) for s in uniform(30, 2000, pauses).tolist()],
            load_A=uniform(0, 0.2) * capacity_Ah * (uniform() < 0.5),
        )

    def soc_before_the_drive(self, capacity_Ah: float) -> float:
        used = self.drive_A * self.drive_s / 3600 / capacity_Ah
        return max(min(self.first_soc + used, _FULLEST_SOC), self.first_soc)

    def offered_A(self, time_s: float) -> float:
        return 0.0 if any(start <= time_s < end for start, end in self.pauses_s) else self.cap_A


class AtAPlug:
    """A cell or a pack, which starts before its drive. Unless that is watched, it is over once this
    is made. The input `current_A` is the station's ceiling.

    `rested_s` is how long nothing has been asked of the station.
    """

    def __init__(
        self,
        battery: Any,
        situation: Situation,
        lowest_V: float,
        hottest_degC: float,
        step_s: float,
    ) -> None:
        self.battery, self.situation, self.measure = battery, situation, battery.measure
        self._lowest_V, self._hottest_degC = lowest_V, hottest_degC
        self._share, self._driven_s, self.time_s = 0.5, 0.0, 0.0
        self._drives = situation.drive_A > 0
        self._rest_s = situation.rest_s * (self._drives or situation.watched)
        self._asked_A = deque([0.0] * (math.floor(situation.lag_s / step_s) + 2))
        self._late = situation.lag_s / step_s % 1
        self._given_A = self._flowed_A = self._rested_s = 0.0
        while not (situation.watched or self.is_plugged_in):
            self._arrive(step_s if self._drives else min(self._rest_s, _REST_STEP_S))

    @property
    def is_plugged_in(self) -> bool:
        return not (self._drives or self._rest_s > 0)

    def told(self) -> dict[str, float]:
        return {PLUGGED_IN: float(self.is_plugged_in)}

    def signals(self) -> dict[str, float]:
        own = {"rested_s": self._rested_s, "cell_current_A": self._flowed_A}
        return self.battery.signals() | own | self.told()

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        if not self.is_plugged_in:
            self._arrive(duration_s)
            return
        situation, asked_A = self.situation, self._asked_A
        asked_A.popleft()
        asked_A.append(inputs["current_A"])
        self._given_A = min(
            self._late * asked_A[0] + (1 - self._late) * asked_A[1],
            situation.offered_A(self.time_s),
            self._given_A + situation.ramp_A_s * duration_s,
        )
        self._flow(self._given_A - situation.load_A, duration_s)
        self._rested_s = 0.0 if inputs["current_A"] else self._rested_s + duration_s
        self.time_s += duration_s

    def _arrive(self, duration_s: float) -> None:
        found, situation = self.battery.signals(), self.situation
        room_V = found.get("lowest_voltage_V", found["voltage_V"]) - self._lowest_V - _SPARE_V
        room_K = self._hottest_degC - _SPARE_K - found["core_temp_degC"]
        most = min(1.0, room_V / _EASES_V, max(room_K / _EASES_K, 2 * _CRAWL))
        self._share = min(most, self._share + 0.1)
        self._drives &= found["soc"] > situation.first_soc and self._share > _CRAWL
        if self._drives:
            swing = 1 + _SWING * math.sin(2 * math.pi * self._driven_s / _SWING_S)
            self._flow(-situation.drive_A * self._share * swing, duration_s)
            self._driven_s += duration_s
        else:
            self._flow(0.0, duration_s)
            self._rest_s -= duration_s

    def _flow(self, current_A: float, duration_s: float) -> None:
        self._flowed_A = current_A
        self.battery.advance({"current_A": current_A}, duration_s)
