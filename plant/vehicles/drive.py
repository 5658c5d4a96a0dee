"""Drive cycles, and the road-load model that turns speed into pack current."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

CYCLES = ("ftp75", "udds", "us06", "hwfet", "wltc")
_GRAVITY_M_S2 = 9.81
_AIR_DENSITY_KG_M3 = 1.2
# Of random drives, all assumed: town, main road and motorway. The median drive then has about the
# RMS current of Kula and McCauley's.
_ROADS_M_S, _ROAD_WEIGHTS, _NEW_ROAD = (12.0, 19.0, 27.0), (4.0, 0.6, 0.2), (0.3, 1.0)
_STOP_S, _HALT_S, _HALTS = 20.0, 400.0, 0.05
_ACCELERATION_M_S2, _FULL_POWER_M_S = (0.6, 1.5), 10.0


@dataclass(frozen=True)
class Vehicle:
    """A small car, chosen to draw about the current in Kula and McCauley (2026) on FTP-75."""

    mass_kg: float = 1100.0
    drag_area_m2: float = 0.65
    rolling_resistance: float = 0.01
    drivetrain_efficiency: float = 0.85
    auxiliary_W: float = 400.0
    pack_voltage_V: float = 296.0
    regeneration_limit_A: float = 18.0

    def current_A(self, speed_m_s: np.ndarray) -> np.ndarray:
        """The current in each second between the given speeds. Positive charges."""
        acceleration_m_s2 = np.diff(speed_m_s)
        mean_m_s = speed_m_s[:-1] + acceleration_m_s2 / 2
        force_N = self.mass_kg * (acceleration_m_s2 + _GRAVITY_M_S2 * self.rolling_resistance)
        force_N += 0.5 * _AIR_DENSITY_KG_M3 * self.drag_area_m2 * mean_m_s**2
        wheel_W = force_N * mean_m_s
        efficiency = self.drivetrain_efficiency
        pack_W = np.where(wheel_W > 0, wheel_W / efficiency, wheel_W * efficiency)
        current_A = (pack_W + self.auxiliary_W) / self.pack_voltage_V
        return np.minimum(-current_A, self.regeneration_limit_A)


def random_speed_m_s(duration_s: float, rng: np.random.Generator) -> np.ndarray:
    """Trips from stop to stop on one kind of road after another, and now and then a long halt."""
    speeds, cruise_m_s = [0.0], 0.0
    road_shares, new_road = rng.dirichlet(_ROAD_WEIGHTS), rng.uniform(*_NEW_ROAD)
    while len(speeds) <= duration_s:
        if not cruise_m_s or rng.random() < new_road:
            cruise_m_s = rng.choice(_ROADS_M_S, p=road_shares)
        speeds += [0.0] * round(rng.exponential(_HALT_S if rng.random() < _HALTS else _STOP_S))
        for aim_m_s in [*cruise_m_s * rng.uniform(0.7, 1.15, 1 + rng.poisson(cruise_m_s / 6)), 0]:
            pull_m_s2 = rng.uniform(*_ACCELERATION_M_S2)
            while abs(short_m_s := aim_m_s - speeds[-1]) > 1e-9:
                most_m_s2 = pull_m_s2 * min(1, _FULL_POWER_M_S / max(speeds[-1], 1))
                speeds.append(speeds[-1] + np.clip(short_m_s, -pull_m_s2, most_m_s2))
            speeds += [speeds[-1]] * round(rng.exponential(aim_m_s))
    return np.array(speeds)


def speed_m_s(cycle: str) -> np.ndarray:
    """A built-in cycle's speed at each second, both ends included."""
    if cycle == "ftp75":
        udds = speed_m_s("udds")
        return np.concatenate([udds, np.zeros(600), udds[1:506]])
    _credit, table = (Path(__file__).parent / "cycles" / f"{cycle}.txt").read_text().split("\n", 1)
    return np.array(table.split(), dtype=float) / 3.6
