"""A recording made ready for a fit: cleaned, counted, and averaged over seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from cellwright.common.errors import DataError
from cellwright.lab.fitting import spikes
from cellwright.lab.fitting.counting import SHORTEST_GAP_S, count
from cellwright.lab.fitting.recounting import returned_Ah
from cellwright.lab.fitting.samples import TIME_CONSTANTS_S, Samples, branches, grid, lagged
from cellwright.lab.readers.recording import Recording

ROOM_DEGC = 25.0
_HIGHEST_V = 5.5


@dataclass(frozen=True)
class Log:
    """Each row has the current that flowed, and the charge that passed, since the row before."""

    name: str
    time_s: np.ndarray
    current_A: np.ndarray
    voltage_V: np.ndarray
    temp_degC: np.ndarray
    flowed_A: np.ndarray
    passed_Ah: np.ndarray
    spiked: np.ndarray
    gaps: np.ndarray
    temperature: str  # measured, given or assumed
    full: bool = False  # whether the user says that it starts from a full cell
    anode_V: np.ndarray | None = None  # against a reference electrode; NaN where it is missing

    @property
    def span_Ah(self) -> float:
        return float(np.ptp(np.cumsum(self.passed_Ah)))

    def samples(self, index: int, capacity_Ah: float) -> Samples:
        steps_s = np.diff(self.time_s, prepend=self.time_s[0])
        weights = np.clip(steps_s, 1e-6, 1) * ~self.spiked
        # In a quick log the first row is an instant, which joins the first second.
        seconds = np.ceil(self.time_s - self.time_s[0] - 1e-6).clip(steps_s[1] < 0.5)
        starts = np.flatnonzero(np.diff(seconds, prepend=-1))
        totals = np.add.reduceat(weights, starts)

        def means(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(weights * values, starts)[totals > 0] / totals[totals > 0]

        # A gap's charge is taken to pass in its first half, since a rest comes before a pulse.
        # If the clock stood still in it, it is taken to have lasted an hour.
        steps_s[self.gaps & (steps_s < SHORTEST_GAP_S)] = 3600
        gap_A = 2 * 3600 * self.passed_Ah[self.gaps] / steps_s[self.gaps]

        def through(time_constant_s: float) -> np.ndarray:
            exponents, targets_A = steps_s / time_constant_s, self.flowed_A.copy()
            kept = np.exp(-exponents[self.gaps] / 2)
            targets_A[self.gaps] = gap_A * kept / (1 + kept)
            return lagged(exponents, targets_A)

        net_Ah = means(np.cumsum(self.passed_Ah))
        return Samples(
            log=np.full(len(net_Ah), index),
            time_s=means(self.time_s),
            current_A=means(self.current_A),
            voltage_V=means(self.voltage_V),
            power_W=means(self.current_A * self.voltage_V),
            temp_degC=means(self.temp_degC),
            net_Ah=net_Ah,
            returned_Ah=means(returned_Ah(self.passed_Ah, self.current_A, capacity_Ah)),
            lag_bank_A=np.transpose([means(through(each_s)) for each_s in grid(TIME_CONSTANTS_S)]),
            branch_bank=branches(net_Ah / capacity_Ah),
        )


def prepare(parts: Sequence[Recording], ambient_degC: float | None = None) -> Log:
    """From the parts of one test, in order. `ambient_degC` stands in for a missing temperature."""
    logs = [_single(each, ambient_degC) for each in parts]
    for before, after in pairwise(logs):
        if abs(before.voltage_V[-1] - after.voltage_V[0]) > 0.1:
            raise DataError(
                f"{after.name} does not start at the voltage where {before.name} ends. Give the "
                "parts of one test in order, or pass --separate if the logs are independent."
            )
    if len(logs) == 1:
        return logs[0]
    steps_s = np.concatenate([np.diff(each.time_s, prepend=each.time_s[0]) for each in logs])
    rest = "current_A", "voltage_V", "temp_degC", "flowed_A", "passed_Ah", "spiked", "gaps"
    sources = {each.temperature for each in logs}
    return Log(
        name=f"{logs[0].name} to {logs[-1].name}",
        time_s=np.cumsum(steps_s),
        full=False,
        temperature=next(each for each in ("assumed", "given", "measured") if each in sources),
        **{name: np.concatenate([getattr(each, name) for each in logs]) for name in rest},
    )


def check_one_cell(recording: Recording) -> None:
    if recording.kind != "cycler_log":
        raise DataError(
            f"{recording.source} was not read as a cell's voltage and current. See what was read "
            "with `cellwright inspect`, and name the columns with --voltage and --current."
        )
    if not 0 < (usual_V := np.median(recording.values["voltage"])) < _HIGHEST_V:
        raise DataError(
            f"{recording.source.name} is near {usual_V:.3g} V, which is not one cell's voltage. "
            "Name a single cell's column with --voltage, or give the unit with --voltage-unit."
        )


def _single(recording: Recording, ambient_degC: float | None) -> Log:
    name = recording.source.name
    check_one_cell(recording)
    values, time_s = recording.values, recording.time_s
    current_A, voltage_V, spiked = spikes.without_spikes(values["current"], values["voltage"])
    found = count(name, time_s, current_A, voltage_V, recording.charge_Ah)
    if recording.temperature_degC is not None:
        temp_degC, source = median_filter(recording.temperature_degC, 5, mode="nearest"), "measured"
    elif ambient_degC is not None:
        temp_degC, source = np.full(len(time_s), ambient_degC), "given"
    elif recording.ambient_degC is not None:
        temp_degC, source = recording.ambient_degC, "given"
    else:
        temp_degC, source = np.full(len(time_s), ROOM_DEGC), "assumed"
    counted = found.flowed_A, found.passed_Ah
    columns = time_s, current_A, voltage_V, temp_degC, *counted, spiked, found.gaps
    return Log(name, *columns, source, anode_V=recording.anode_potential_V)
