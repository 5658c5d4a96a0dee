"""The tests that a lab would run on a cell are run on a PyBaMM model instead.

The pulse test discharges a full cell in stages: to 95 % SOC, to each tenth, to 5 % and to empty.
Each stage has pulses of 30 s at C/2 and at 2C in both directions, a discharge at C/3 and a rest of
30 minutes. The cell is then charged at 1C. The test keeps within the cell's cut-offs, so a cold
cell may stop a few per cent short of empty or full.
"""

import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from cellwright.codegen.native import compiled
from cellwright.common.errors import DataError
from cellwright.common.progress import progress
from cellwright.lab.readers.recording import Recording
from cellwright.plant.aged.equations import equations_of
from cellwright.plant.cells.dfn import as_new
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.stepper import DfnPlant, Equations

# A rate is a current in capacities per hour, and positive charges.
_STOPS_SOC = (0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.0)
_PULSE_RATES = (-0.5, 0.5, -2.0, 2.0)
_DISCHARGE_RATE, _CHARGE_RATE, _LEAST_RATE = -1 / 3, 1.0, 0.01
_TAPER = 0.7
_DRIVEN_TO_SOC = 0.15
_PULSE_S, _SHORT_REST_S, _LONG_REST_S = 30.0, 120.0, 1800.0
_MOST_SOC_PER_ROW = 0.0025


def pulse_test(cell: PybammCell, ambient_degC: float = 25.0, made_at_soc: float = 1.0) -> Recording:
    """From full to empty in stages, with pulses before each and a long rest after it; and then
    one charge back to full. A row's current has flowed since the row before.

    Where the electrodes' windows do not balance, the cell's lithium depends on `made_at_soc`.
    """
    cycler = Cycler.of_new(cell, ambient_degC, made_at_soc)
    if made_at_soc < 1:
        cycler.move_to(1.0, -_DISCHARGE_RATE)
        cycler.rest(2 * _LONG_REST_S)
        del cycler.rows[:-1]
    with progress(f"Pulse test at {ambient_degC:g} °C", len(_STOPS_SOC) + 1) as done:
        for soc in _STOPS_SOC:
            for rate in _PULSE_RATES:
                cycler.pulse(rate)
                cycler.rest(_SHORT_REST_S)
            cycler.move_to(soc, _DISCHARGE_RATE)
            cycler.rest(_LONG_REST_S)
            done()
        cycler.move_to(1.0, _CHARGE_RATE)
        cycler.rest(_LONG_REST_S)
        done()
    return cycler.recording()


def drive_test(cell: PybammCell, rates: np.ndarray, ambient_degC: float = 25.0) -> Recording:
    """From full, the `rates` of a discharging drive for a second each, over and over until the
    cell is nearly empty. A second that would pass a voltage limit is spent at rest.
    """
    cycler = Cycler.of_new(cell, ambient_degC, 1.0)
    cycler.drive(rates, 1 - _DRIVEN_TO_SOC)
    return cycler.recording()


@lru_cache(maxsize=2)
def quick_equations(cell: PybammCell) -> Equations:
    """Of a cell that may age, compiled."""
    found = equations_of(cell)
    quick: Any = compiled({name: getattr(found, name) for name in ("residual", "warming")})
    return replace(found, **quick)


class Cycler:
    """No current takes the cell beyond its own voltage limits, or beyond empty and full."""

    hottest_degC = math.inf  # from which on a current stops
    longest_row_s = 32.0

    def __init__(self, cell: PybammCell, plant: DfnPlant, ambient_degC: float) -> None:
        self.name, self._plant = cell.name or "LCO", plant
        self._limits_V, self._ambient_degC = cell.voltage_limits_V(), ambient_degC
        self.rows: list[tuple[float, float, float, float]] = []
        self._log(0.0, 0.0)

    @classmethod
    def of_new(cls, cell: PybammCell, ambient_degC: float, soc: float) -> Self:
        return cls(cell, as_new(cell, soc, ambient_degC, ambient_degC), ambient_degC)

    def drive(self, rates: np.ndarray, share: float) -> None:
        """Until that share of the capacity is out, between two short rests."""
        rest, seconds = np.zeros(round(_SHORT_REST_S)), round(3600 * share / -rates.mean())
        with progress("Drive", seconds + 2 * len(rest)) as done:
            for rate in np.r_[rest, np.resize(rates, seconds), rest]:
                if not self.hold(rate, 1.0):
                    self.rest(1.0)
                done()

    def recording(self) -> Recording:
        time_s, current_A, voltage_V, temperature_degC = np.transpose(self.rows)
        if not current_A.any():
            raise DataError(
                f"{self.name} gives no current above its lower cut-off at "
                f"{self._ambient_degC:g} °C. Check its parameters, or choose a warmer ambient."
            )
        return Recording(
            Path(self.name),
            time_s,
            {"current": current_A, "voltage": voltage_V},
            charge_Ah=np.cumsum(current_A * np.diff(time_s, prepend=time_s[0])) / 3600,
            temperature_degC=temperature_degC,
            ambient_degC=np.full(len(time_s), float(self._ambient_degC)),
        )

    def rest(self, duration_s: float) -> None:
        if not self.hold(0.0, duration_s):
            raise DataError(
                f"{self.name} has no solution at rest at SOC {self._soc():.3f}. Check that its "
                "functions hold there."
            )

    def pulse(self, rate: float) -> None:
        """It ends at a limit, and one that cannot even begin is made smaller."""
        rows = len(self.rows)
        while len(self.rows) == rows and abs(rate) >= _LEAST_RATE:
            self.hold(rate, min(_PULSE_S, self.time_to_s(float(rate > 0), rate)))
            rate /= 2

    def move_to(self, soc: float, rate: float) -> None:
        """Or as near as the cell allows, with a current that tapers at the limit."""
        while abs(rate) >= _LEAST_RATE and not self.hold(rate, self.time_to_s(soc, rate)):
            rate *= _TAPER

    def _soc(self) -> float:
        return self._plant.signals()["soc"]

    def time_to_s(self, soc: float, rate: float) -> float:
        return 3600 * (soc - self._soc()) / rate

    def hold(self, rate: float, duration_s: float) -> bool:
        """For whole seconds, in rows that lengthen as the response slows. False at a limit."""
        current_A, limit_V = rate * self._plant.capacity_C / 3600, self._limits_V[bool(rate > 0)]
        longest_s = 3600 * _MOST_SOC_PER_ROW // abs(rate) if rate else math.inf
        longest_s = min(longest_s, self.longest_row_s)
        held_s, row_s, duration_s = 0.0, 1.0, math.floor(duration_s + 1e-6)
        while held_s < duration_s:
            row_s = min(row_s * (2 if held_s >= 16 * row_s else 1), longest_s, duration_s - held_s)
            if not self._plant.step_within(current_A, row_s, limit_V):
                return False
            held_s += row_s
            self._log(self.rows[-1][0] + row_s, current_A)
            if rate and self.rows[-1][-1] > max(self.hottest_degC, self.rows[-2][-1]):
                return False
        return True

    def _log(self, time_s: float, current_A: float) -> None:
        signals = self._plant.signals()
        self.rows.append((time_s, current_A, signals["voltage_V"], signals["core_temp_degC"]))
