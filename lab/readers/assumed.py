"""A unit that nothing states or confirms is taken as s, A or V, and checked against the values.

The file is refused if a time's steps look like milliseconds, minutes or hours. A current may be in
mA, so it is refused above 1000. For one cell it is refused from 200, or from 50 if its steps imply
a resistance under 0.15 mΩ. A voltage is refused above 100. A unit in the title or an option settles
each of these. Some wrong units cannot be seen: steps of 10 ms look like steps of 10 s.
"""

from pathlib import Path

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.table import Quantity

_ROUND_MS = np.outer(10.0 ** np.arange(2, 7), (1, 2, 2.5, 5))
# Usual intervals of logging that are no round number of minutes or of hours.
_ODD_STEPS = {
    "min": np.array([1, 2, 5, 10, 20]) / 60,
    "h": np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600]) / 3600,
}
_LONG_STEP_S = 95.0
_LATEST_START_S = 1e7
_CELL_V, _LARGE_A, _HUGE_A = 5.0, 50.0, 200.0
_LEAST_OHM = 1.5e-4  # below that of a cell of 300 Ah


def check_time_unit(path: Path, time: Quantity) -> None:
    steps = np.diff(time.values)
    if time.trust or not len(steps := steps[steps > 0]):
        return
    middle = np.percentile(steps, 50, method="lower")
    step = steps[np.abs(steps / middle - 1) < 0.3].mean()  # finer than the times were rounded
    whole = not (time.values % 1).any()
    # A slow test is logged every so many minutes, and a device counts whole milliseconds.
    minutes = _near(step, 60 * max(round(step / 60), 1), 0.003) and round(step) % 1000 != 0
    unit = next((name for name, odd in _ODD_STEPS.items() if _near(step, odd, 0.003)), None)
    if step >= _LONG_STEP_S and not minutes and (whole or _near(step, _ROUND_MS, 0.02)):
        unit = "ms"
    if whole and step >= 5 and time.values[0] > _LATEST_START_S:
        unit = "ms"
    if unit:
        raise _doubt(
            path, time, f"it advances from {time.values[0]:.10g} in steps of {step:.4g}", unit
        )
    if step >= _LONG_STEP_S:
        time.remarks.append(f"though its steps of {step:.4g} s are long")


def check_current_unit(path: Path, current: Quantity, voltage_V: np.ndarray) -> None:
    """Milliamperes that are taken for amperes move one cell's voltage far too little."""
    largest_A, changes_A = np.abs(current.values).max(), np.abs(np.diff(current.values))
    if current.trust or largest_A < _LARGE_A or np.abs(voltage_V).max() > _CELL_V:
        return
    steps = np.flatnonzero(changes_A > 0.2 * largest_A)
    near_V = voltage_V.take(steps[:, None] + np.arange(-2, 4), mode="clip")  # it may lead or lag
    if len(steps) and np.median(np.ptp(near_V, axis=1) / changes_A[steps]) < _LEAST_OHM:
        raise _doubt(
            path, current, f"its steps of up to {changes_A.max():g} hardly move the voltage", "mA"
        )
    if largest_A >= _HUGE_A:
        raise _doubt(path, current, f"it reaches {largest_A:g} in one cell", "mA")


def _near(value: float, others: np.ndarray | float, share: float) -> bool:
    return bool(np.any(np.abs(value / others - 1) < share))


def _doubt(path: Path, quantity: Quantity, evidence: str, unit: str) -> DataError:
    return DataError(
        f"{path}: {quantity.title} has no unit, and {evidence}, so it may be in {unit}. Put its "
        f"unit in its title, or pass --{quantity.role}-unit."
    )
