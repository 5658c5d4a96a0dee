"""The tests that `fit --physics` wants, as a lab would run them, and as the manual lists them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cellwright.lab.simulated import Cycler
from cellwright.plant.vehicles.drive import Vehicle, speed_m_s

PACK_AH = 70.0  # turns the car's current into a C-rate
HOTTEST_DEGC, _COOLING_S = 58.0, 300.0
_SLOW_RATE, _MOVING_RATE, _LAST_RATE = 0.05, 0.5, 0.2
_PULSE_RATES, _PULSE_S, _PULSED_AT = (-0.5, 0.5, -2.0, 2.0), 20.0, (0.8, 0.6, 0.4, 0.2)
_SHORT_REST_S, _REST_S, _LONG_REST_S = 100.0, 1800.0, 3600.0
_CHECK_DEGC, _CHECK_RATE, _DRIVEN_SHARE = 18.0, 1.5, 0.8


class Test(NamedTuple):
    file: str
    ambient_degC: float
    steps: str  # in words
    run: Callable[[Cycler], None]


def _slow(cycler: Cycler) -> None:
    for rate in (-_SLOW_RATE, _SLOW_RATE):
        cycler.hold(rate, cycler.time_to_s(float(rate > 0), rate))
        cycler.rest(_LONG_REST_S)


def _pulses(cycler: Cycler) -> None:
    for soc in _PULSED_AT:
        cycler.move_to(soc, -_MOVING_RATE)
        cycler.rest(_REST_S)
        for rate in _PULSE_RATES:
            cycler.hold(rate, _PULSE_S)
            cycler.rest(_SHORT_REST_S)


def _to_the_limit(cycler: Cycler, rate: float) -> None:
    while abs(rate) >= _LAST_RATE:
        cycler.hold(rate, cycler.time_to_s(float(rate > 0), rate))
        if cycler.rows[-1][-1] > HOTTEST_DEGC:
            cycler.rest(_COOLING_S)
        rate /= 2
    cycler.rest(_LONG_REST_S)


def _rates(rates: tuple[float, ...], cycler: Cycler) -> None:
    for rate in rates:
        _to_the_limit(cycler, -rate)
        _to_the_limit(cycler, rate)


def _drive(cycler: Cycler) -> None:
    cycler.drive(us06_rates(), _DRIVEN_SHARE)
    cycler.rest(_REST_S)
    _to_the_limit(cycler, _CHECK_RATE)


def us06_rates() -> np.ndarray:
    return Vehicle().current_A(speed_m_s("us06")) / PACK_AH


def _rate_test(ambient_degC: int, *rates: float) -> Test:
    listed = ", then ".join(f"{each:g}C" for each in rates)
    steps = f"At {listed}: discharge and then charge to the limit, each with an hour's rest."
    return Test(f"rates-{ambient_degC}C.csv", ambient_degC, steps, partial(_rates, rates))


_PULSES = (
    "Discharge at 0.5C to 80, 60, 40 and 20 % SOC. At each, rest, and give pulses of 20 s at "
    "−0.5C, 0.5C, −2C and 2C, each followed by 100 s of rest."
)
CAMPAIGN = (
    Test("slow-25C.csv", 25, "Discharge and then charge at C/20, each with an hour's rest.", _slow),
    Test("pulses-25C.csv", 25, _PULSES, _pulses),
    Test("pulses-10C.csv", 10, "The same.", _pulses),
    _rate_test(40, 1.5, 3),
    _rate_test(25, 1, 2, 3),
    _rate_test(10, 0.5, 1, 2),
    Test(
        f"check/drive-{_CHECK_DEGC:g}C.csv",
        _CHECK_DEGC,
        "Drive US06 down to 20 % SOC, rest, and charge to the limit at 1.5C.",
        _drive,
    ),
)
