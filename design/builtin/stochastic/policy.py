"""charge-policy: a network that imitates the expert, behind a safety filter."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.onnx_c import read_model
from cellwright.codegen.protection.findings import requested
from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.builtin import released
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K, VOLTAGE_TOLERANCE_V
from cellwright.design.builtin.stochastic.common import SOC_TOLERANCE, symbols
from cellwright.design.builtin.stochastic.expert import ChargeStochastic
from cellwright.design.builtin.stochastic.settings import SAMPLE_S, TARGET_SOC, PolicySettings
from cellwright.design.method import Method
from cellwright.design.methods.imitation.method import VERSION, Imitation
from cellwright.design.methods.imitation.settings import Scaling
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.plant.cells.particle_cell import ParticlePlant
from cellwright.plant.cells.particle_model import STATES, advance, voltage_V

_TRUSTED_SHARE = 0.8
_LAG_RANGE = (-0.2, 0.2)


class ChargePolicy(ChargeStochastic[PolicySettings]):
    settings_type = PolicySettings

    def __init__(self, name: str, settings: PolicySettings) -> None:
        super().__init__(name, settings)
        self._given = read_model(Path(settings.policy.onnx)) if settings.policy.onnx else None

    def methods(self) -> list[Method]:
        settings, (measurements, target_soc) = self.settings, symbols()
        given = [measurements, ca.SX(0, 1), ca.SX(0, 1), target_soc]
        features = ca.vertcat(measurements[: len(STATES)], target_soc)
        temp_range = (settings.ambient_degC - 5, settings.limits.temp_max_degC + 1)
        imitation = Imitation(
            settings.training,
            self._beyond() if settings.policy.filter else None,
            features=ca.Function("features", given, [features]),
            scaling=self._scaling(),
            episode=self._episode,
            model=self._given,
            source=settings.policy.onnx or "policy.onnx",
            untold_ranges=((-0.01, 1.01), *[_LAG_RANGE] * 2, *[temp_range] * 2, TARGET_SOC),
            identify=self._identify,
        )
        return [imitation]

    def _beyond(self) -> ca.Function:
        """One sample ahead for the oldest cell, which is the first to meet each limit."""
        limits, cell = self.settings.limits, self.population.aged(1, 1)
        (measurements, target_soc), current_A = symbols(), ca.SX.sym("current_A")
        now = measurements[: len(STATES)]
        later = advance(now, current_A, cell, self.settings.ambient_degC, SAMPLE_S)
        ends_V = ca.vertcat(*(voltage_V(end, current_A, cell) for end in (now, later)))
        # The last sample showed how much less this cell's voltage rises than the oldest's would.
        last_V, last_A = measurements[-2], measurements[-1]
        spare_V = ca.fmax(voltage_V(now, last_A, cell) - last_V, 0)
        spare_V = ca.fmin(spare_V, (cell.sei_ohm - self.population.sei_ohm) * last_A)
        shown = ca.if_else(last_A > 0, ca.fmin(ca.fmax(current_A / last_A, 0), 1), 0)
        ends_V -= _TRUSTED_SHARE * shown * spare_V
        beyond = ca.vertcat(
            (ends_V - limits.voltage_max_V) / VOLTAGE_TOLERANCE_V,
            (later[3:] - limits.temp_max_degC) / TEMPERATURE_TOLERANCE_K,
            ca.vertcat(later[0] - 1, -later[0]) / SOC_TOLERANCE,
        )
        return ca.Function("beyond", [measurements, target_soc, current_A], [beyond])

    def _identify(self, method: Imitation) -> Identity:
        settings = self.settings.model_copy(update={"training": method.training})
        probe = self._beyond()([0.7, 0.05, 0.04, 37, 35, 4, 0], 1, 7).full().ravel()
        ignored = "seed", "duration_s", "target_soc", "plant", "policy"
        keys = settings.for_tuning(*ignored, always=released.KEYS["ChargePolicy"])
        return Identity({"method": VERSION, "model": fingerprint(probe), **keys})

    def _episode(self, controller: Controller, seed: tuple[int, ...]) -> Experiment:
        """An episode is shorter than a charge, so half begin as if in the middle of one."""
        rng, settings = np.random.default_rng([*seed, 1]), self.settings
        ambient_degC, soc = settings.ambient_degC, rng.uniform(0, 0.95) ** 1.3
        state = np.array([soc, 0, 0, ambient_degC, ambient_degC])
        if rng.random() < 0.5:
            state[1:3] = min(soc, 1 - soc) * rng.uniform(0, 0.2, 2)
            rise_K = rng.uniform(-4, settings.limits.temp_max_degC - ambient_degC)
            state[3:] += rise_K * np.array([1, rng.uniform(0.55, 1 if rise_K < 0 else 0.7)])
        target = TARGET_SOC[1] if rng.random() < 0.5 else rng.uniform(*TARGET_SOC)
        plant = ParticlePlant(self.population.draw(rng), state, ambient_degC)
        return Experiment(
            controller,
            plant,
            settings.training.episode_steps * SAMPLE_S,
            SAMPLE_S,
            parameters={"target_soc": target},
        )

    def _scaling(self) -> Scaling:
        """Each input spans about ±2. A seventh feature resolves the last steps to the target,
        over which the current swings through its whole range.
        """
        settings, largest_A = self.settings, self.settings.limits.current_max_A
        hottest_degC = settings.limits.temp_max_degC
        rise_K = hottest_degC - settings.ambient_degC
        middle = np.array([0.5, 0, 0, hottest_degC - rise_K / 4, hottest_degC - rise_K / 2, 0.5])
        size = np.array([0.2, 0.05, 0.05, rise_K / 4, rise_K / 4, 0.5])
        step_soc = largest_A * SAMPLE_S / (3600 * settings.cells.capacity_Ah)
        gap = np.array([-1, 0, 0, 0, 0, 1]) / step_soc
        return Scaling(
            mixing=np.column_stack([np.diag(1 / size), gap]),
            offset=np.r_[-middle / size, 0],
            reach=np.r_[np.full(6, 10), 3],
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        filtered_A = trace[
            requested("current_A") if experiment.controller.protected else "current_A"
        ]
        cut_A = np.nan_to_num(np.abs(trace["network_current_A"] - filtered_A))
        filtered = {
            "filtered_steps": int(np.sum(cut_A > 1e-3)),
            "largest_cut_A": float(cut_A.max()),
        }
        return super().metrics(experiment, trace) | filtered

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        sections = super().charts(experiment, trace)
        current = sections["Signals"][0]
        proposed = Series(
            "before the filter", trace["time_s"], trace["network_current_A"], "dashed"
        )
        sections["Signals"][0] = replace(current, series=[*current.series, proposed])
        return sections
