"""What a real front end makes of the cells' voltages, the current and the temperatures."""

import casadi as ca
import numpy as np

from cellwright.plant.sensors import SensorErrors

_STEP_V, _CURRENT_NOISE_RATE = 0.001, 0.0005
_DRIFTS_K = 200.0  # in which the current's offset moves by its largest size
_GLITCHES_S = 21_600.0
_LARGEST_LINK_V, _LARGEST_WIRE_V = 0.06, 0.015  # at 1C, and at a full bleed


class FrontEnd:
    """Its readings are the voltages, the current and the temperatures, in that order."""

    def __init__(
        self,
        errors: SensorErrors,
        one_C: float,
        cells: int,
        sharing: int,
        rng: np.random.Generator,
        link_V: float = _LARGEST_LINK_V,
    ) -> None:
        """So many cells are `sharing` a thermometer."""
        self.one_C, self.cells, self._sharing, self._rng = one_C, cells, sharing, rng
        counts, offset_A = (cells, 1, -(-cells // sharing)), errors.current_offset_rate * one_C
        largest = np.repeat([errors.voltage_offset_V, offset_A, errors.temp_offset_K], counts)
        noises = errors.voltage_noise_V, _CURRENT_NOISE_RATE * one_C, errors.temp_noise_K
        self._offsets = largest * rng.uniform(-1, 1, len(largest))
        self.readings = sum(counts)
        self._noises = np.repeat(noises, counts)
        self._gain = 1 + errors.current_gain * rng.uniform(-1, 1)
        self._drift_A_K = offset_A * rng.uniform(-1, 1) / _DRIFTS_K
        self._links_ohm = np.zeros(cells)
        self._links_ohm[rng.integers(cells)] = (cells > 1) * rng.random() * link_V / one_C
        self._wires_V = rng.random() * _LARGEST_WIRE_V * rng.uniform(0.5, 1, cells + 1)

    def errors(self, samples: int) -> np.ndarray:
        """A row for each sample, of what is added to each reading."""
        rng, cells = self._rng, self.cells
        found = self._offsets + self._noises * rng.standard_normal((samples, self.readings))
        for column, least, most in ((cells, 0.1 * self.one_C, 20 * self.one_C), (None, 0.01, 1)):
            rows = rng.integers(samples, size=rng.poisson(samples / _GLITCHES_S))
            sizes = rng.choice([-1, 1], len(rows)) * least * (most / least) ** rng.random(len(rows))
            found[rows, column or rng.integers(cells, size=len(rows))] += sizes
        return found

    def read(
        self, voltages_V: ca.SX, current_A: ca.SX, temps_degC: ca.SX, duties: ca.SX, errors: ca.SX
    ) -> ca.SX:
        """Each wire carries the difference of the bleed currents on either side of it."""
        dropped_V = ca.DM(self._wires_V) * ca.diff(ca.vertcat(0, duties, 0))
        seen_V = voltages_V + ca.DM(self._links_ohm) * current_A + ca.diff(dropped_V)
        seen_A = self._gain * current_A + self._drift_A_K * (temps_degC[0] - 25)
        found = ca.vertcat(seen_V, seen_A, temps_degC[:: self._sharing]) + errors
        found[: self.cells] = _STEP_V * ca.floor(found[: self.cells] / _STEP_V + 0.5)
        return found
