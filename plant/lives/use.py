"""What is asked of a battery, second by second."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Literal

import numpy as np

from cellwright.plant.vehicles.drive import CYCLES, Vehicle, speed_m_s

Use = Literal["vehicle", "storage"]
_HOUR_S, _DAY_S = 3600, 86_400
_OFF_STEP_S = 30.0  # nothing reads the cells then, so they take long steps
_TO_FULL, _SWITCHES_OFF = 0.3, 0.15


class Column(IntEnum):
    duration_s = 0
    rate = 1  # the current, in capacities per hour
    lowest_soc = 2  # the current stops at these two
    highest_soc = 3
    is_on = 4
    ambient_degC = 5


def drawn_use(use: Use, on_s: int, rng: np.random.Generator) -> np.ndarray:
    """A row for each step. The firmware is on in the first, and in `on_s` of them in all."""
    spells, left_s = [], on_s
    for spell in _spells(use, rng):
        spells.append(spell[:left_s] if spell[0, Column.is_on] else spell)
        if (left_s := left_s - int(spells[-1][:, Column.is_on].sum())) == 0:
            break
    rows = np.vstack(spells)
    return np.column_stack([rows, _air_degC(np.cumsum(rows[:, Column.duration_s]), rng)])


def full_cycles(count: int, ambient_degC: float) -> np.ndarray:
    """US06 at a mean of 0.8C down to 10 %, and a charge at 1C to full, with a rest after each."""
    drive = np.resize(0.8 * drive_rates("us06"), round(1.15 * _HOUR_S))
    rest, charge = _spell(np.zeros(600), 0, 1), _spell(np.ones(round(1.3 * _HOUR_S)), 0, 1)
    rows = np.vstack([_spell(drive, 0.1, 0.99), rest, charge, rest] * count)
    return np.column_stack([rows, np.full(len(rows), ambient_degC)])


def _spells(use: Use, rng: np.random.Generator) -> Iterator[np.ndarray]:
    load, supply = (_drive, _station) if use == "vehicle" else (_house, _sun)
    while True:
        full = 1.0 if rng.random() < _TO_FULL else rng.uniform(0.5, 0.95)
        for rates, (lowest, highest) in (
            (load(rng), (rng.uniform(0.02, 0.6), 0.99)),
            (_rest(rng), (0, 1)),
            (supply(rng), (0, full)),
            (_rest(rng), (0, 1)),
        ):
            spell = _spell(rates, lowest, highest)
            cut = rng.integers(1, len(spell))
            yield spell[:cut]
            if rng.random() < _SWITCHES_OFF:
                yield _switched_off(rng)
                # The rest of the spell has begun by the time that the firmware starts.
                yield _spell(rates[cut : cut + rng.integers(1, 900)], lowest, highest, False)
            yield spell[cut:]


def _spell(
    rates: np.ndarray, lowest: float, highest: float, is_on: bool = True, step_s: float = 1.0
) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(step_s, rates, lowest, highest, is_on))


def _switched_off(rng: np.random.Generator) -> np.ndarray:
    steps = round(rng.uniform(0.2, 12) * _HOUR_S / _OFF_STEP_S)
    rate = rng.choice([0, -1, 1]) * log_uniform(0.005, 0.2, rng)
    rates = rate * (np.arange(steps) < rng.uniform(0.3, 1.2) * steps)
    return _spell(rates, 0.03, 1, False, _OFF_STEP_S)


def _rest(rng: np.random.Generator) -> np.ndarray:
    return np.zeros(round(log_uniform(600, 12 * _HOUR_S, rng)))


def _drive(rng: np.random.Generator) -> np.ndarray:
    rates = drive_rates(rng.choice(CYCLES))
    rates = np.roll(rates, rng.integers(len(rates)))
    return rng.uniform(0.2, 0.8) * np.resize(rates, round(rng.uniform(0.3, 3) * _HOUR_S))


def drive_rates(cycle: str) -> np.ndarray:
    """With a mean of -1."""
    current_A = Vehicle().current_A(speed_m_s(cycle))
    return current_A / -current_A.mean()


def _station(rng: np.random.Generator) -> np.ndarray:
    rate = log_uniform(0.1, 1.5, rng)
    return np.full(round((1 / rate + 0.7) * _HOUR_S), rate)


def _house(rng: np.random.Generator) -> np.ndarray:
    """A base load, and appliances that switch every few minutes."""
    shares = stepped(rng.uniform(3, 12) * _HOUR_S, 200, rng)
    return -log_uniform(0.005, 0.05, rng) - rng.uniform(0.1, 0.5) * shares**4


def _sun(rng: np.random.Generator) -> np.ndarray:
    clouds = 1 - rng.random() * stepped(rng.uniform(4, 9) * _HOUR_S, 300, rng)
    return rng.uniform(0.1, 0.5) * clouds * np.sin(np.linspace(0, np.pi, len(clouds)))


def stepped(duration_s: float, held_s: float, rng: np.random.Generator) -> np.ndarray:
    """Random shares, each held for that long on average."""
    steps = np.cumsum(rng.random(round(duration_s)) < 1 / held_s)
    return rng.random(steps[-1] + 1)[steps]


def _air_degC(time_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    usual = rng.uniform(8, 30)
    days, coldest_day = time_s / _DAY_S, rng.random() * time_s[-1] / _DAY_S
    spell = (rng.random() < 0.5) * np.exp(-(((days - coldest_day) / 0.6) ** 2))
    return usual - (usual + 5) * spell + 5 * np.sin(2 * np.pi * (days + rng.random()))


def log_uniform(least: float, most: float, rng: np.random.Generator) -> float:
    return float(least * (most / least) ** rng.random())
