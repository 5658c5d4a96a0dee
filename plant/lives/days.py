"""The days of a pack's life, as spells that follow each other by the clock. So every firmware meets
the same events at the same times."""

import math
from collections.abc import Iterator
from enum import IntEnum
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from cellwright.plant.lives.use import drive_rates, log_uniform, stepped
from cellwright.plant.vehicles.drive import CYCLES

PackUse = Literal["vehicle", "storage", "charge"]
HOUR_S, DAY_S = 3600, 86_400
_AIR_DEGC = {"vehicle": (13.0, 15.0, 5.0), "storage": (18.0, 10.0, 3.0)}  # mean, in a year, a day
_FIRST_SOC = {"vehicle": (0.5, 0.95), "storage": (0.2, 0.8), "charge": (0.1, 0.1)}


class Doing(IntEnum):
    parked = 0
    driving = 1
    fast_charge = 2
    slow_charge = 3
    at_home = 4  # behind an inverter
    switched_off = 5
    updating = 6


class Spell(NamedTuple):
    """A rate is a current in capacities per hour. `rates` are what is asked of the pack in each
    second, or what a station offers."""

    doing: Doing
    rates: np.ndarray
    soc: float = 0.0  # at which the driver stops, or the charge's target
    lag_s: float = 0.0
    announces: bool = False  # a fast charge, in the last minutes of a drive


class Days:
    """The life begins in the morning, in a season that is drawn."""

    def __init__(
        self, use: PackUse, first_soc: float | None, follow_s: float, rng: np.random.Generator
    ) -> None:
        self._use, self._follow_s, self._rng = use, follow_s, rng
        self._summer, self._hour = math.cos(2 * math.pi * rng.random()), rng.uniform(6, 10)
        drawn_soc = rng.uniform(*_FIRST_SOC[use])
        self.first_soc = first_soc or drawn_soc
        self._likely_soc, self._weather = self.first_soc, rng.uniform(0, 2 * math.pi)

    def air_degC(self, time_s: float) -> float:
        mean, yearly, daily = _AIR_DEGC["storage" if self._use == "storage" else "vehicle"]
        days = (time_s + self._hour * HOUR_S) / DAY_S
        swings = math.cos(2 * math.pi * (days - 0.6)) + math.sin(days + self._weather) / 2
        return mean + yearly * self._summer + daily * swings

    def spells(self) -> Iterator[Spell]:
        if self._use == "charge":
            yield Spell(Doing.fast_charge, np.full(DAY_S, np.inf), 0.8)
            while True:
                yield _still(Doing.parked, DAY_S)
        for round_ in count():
            yield from (self._trip if self._use == "vehicle" else self._day_at_home)(round_)

    def _trip(self, round_: int) -> Iterator[Spell]:
        """Two drives with a fast charge after each, and then a third with a night's charge. The
        first drive is broken by a power-off and an update, and more may follow a charge."""
        rng, is_fast = self._rng, round_ % 3 < 2
        rates = drive_rates(rng.choice(CYCLES))
        rates = np.roll(rates, rng.integers(len(rates))) * (rate := rng.uniform(0.5, 1.2))
        floor_soc = rng.uniform(0.05, 0.35) * (rng.random() > 0.25)  # or until the BMS stops it
        used_soc = max(self._likely_soc - floor_soc, 0.1) + (floor_soc == 0) / 4
        drive = np.resize(rates, round(used_soc / rate * HOUR_S))
        yield _still(Doing.parked, rng.uniform(5, 60))
        if round_ == 0:
            first, drive = np.array_split(drive, 2)
            yield Spell(Doing.driving, first, floor_soc)
            for doing in (Doing.parked, Doing.switched_off, Doing.parked, Doing.updating):
                yield _still(doing, rng.uniform(30, 200))
        yield Spell(Doing.driving, drive, floor_soc, announces=is_fast)
        yield _still(Doing.parked, log_uniform(10, 600, rng))
        cap = rng.uniform(1, 3) if is_fast else rng.uniform(0.1, 0.3)
        offered = np.full(round((5 if is_fast else 8) * HOUR_S), cap)
        for start in rng.integers(60, 2000, rng.integers(3)):
            offered[start : start + rng.integers(10, 120)] = 0
        self._likely_soc = target_soc = 0.8 if is_fast else rng.choice([0.8, 0.9, 1.0, 1.0])
        doing = Doing.fast_charge if is_fast else Doing.slow_charge
        yield Spell(doing, offered, target_soc, rng.uniform(0, self._follow_s))
        for doing, chance in ((Doing.switched_off, 0.3), (Doing.updating, 0.3)):
            if rng.random() < chance:
                yield _still(doing, rng.uniform(30, 600))
                yield _still(Doing.parked, rng.uniform(30, 300))
        yield _still(Doing.parked, log_uniform(300, 2 * HOUR_S, rng))

    def _day_at_home(self, day: int) -> Iterator[Spell]:
        """The sun's surplus charges, and the house discharges. The power fails under load."""
        rng, hours = self._rng, (self._hour + np.arange(DAY_S) / HOUR_S) % 24
        daylight = np.cos(np.clip((hours - 13) / (6 + 2 * self._summer), -1, 1) * np.pi / 2)
        clouds = 1 - rng.random() * stepped(DAY_S, 300, rng)
        sun = (0.28 + 0.12 * self._summer) * rng.uniform(0.3, 1.3) * daylight * clouds
        house = rng.uniform(0.01, 0.04) + rng.uniform(0.1, 0.6) * stepped(DAY_S, 200, rng) ** 12
        lag_s, (before, after) = (
            rng.uniform(0, self._follow_s),
            np.split(sun - house, [rng.integers(HOUR_S, DAY_S - 2 * HOUR_S)]),
        )
        yield Spell(Doing.at_home, before, 1.0, lag_s)
        if day < 2 or rng.random() < 0.2:
            off_s = round(log_uniform(10, 2 * HOUR_S, rng))
            yield _still(Doing.updating if day == 1 else Doing.switched_off, off_s)
            after = after[off_s:]
        yield Spell(Doing.at_home, after, 1.0, lag_s)


def _still(doing: Doing, duration_s: float) -> Spell:
    return Spell(doing, np.zeros(max(round(duration_s), 1)))
