"""charge-policy: a network that imitates the expert, behind a safety filter."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.onnx_c import read_model
from cellwright.codegen.policy import Policy
from cellwright.codegen.protection.findings import requested
from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.design.artifacts import Artifacts, Workshop, fingerprint
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K, VOLTAGE_TOLERANCE_V
from cellwright.design.builtin.stochastic.common import SOC_TOLERANCE, StochasticDesign, symbols
from cellwright.design.builtin.stochastic.expert import ChargeStochastic
from cellwright.design.builtin.stochastic.lessons import lesson
from cellwright.design.builtin.stochastic.settings import SAMPLE_S, TARGET_SOC, PolicySettings
from cellwright.design.episodes import Portable
from cellwright.design.methods.imitation.settings import Training
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.plant.cells.particle_model import STATES, advance, voltage_V

_METHOD = 1  # raise it when training changes, so that earlier artifacts count as stale
_TRUSTED_SHARE = 0.8
_LAG_RANGE = (-0.2, 0.2)
_UNPROTECTED: dict[str, Any] = {"protection": ChargerSettings(enabled=False)}


class ChargePolicy(StochasticDesign[PolicySettings]):
    settings_type = PolicySettings

    def __init__(self, name: str, settings: PolicySettings) -> None:
        super().__init__(name, settings)
        self._given = read_model(Path(settings.policy.onnx)) if settings.policy.onnx else None

    def with_model(self, model: bytes) -> Self:
        other = copy.copy(self)
        other._given = model
        return other

    def expert(self) -> ChargeStochastic:
        """The teacher, whose labels are its own and not protection's."""
        return ChargeStochastic("expert", self.settings.model_copy(update=_UNPROTECTED))

    def controller(self) -> Controller:
        settings, (measurements, target_soc) = self.settings, symbols()
        observation = ca.vertcat(measurements[: len(STATES)], target_soc)
        temp_range = (settings.ambient_degC - 5, settings.limits.temp_max_degC + 1)
        law = Policy(
            model=self.artifacts.files["policy.onnx"] if self._given is None else self._given,
            source=settings.policy.onnx or "policy.onnx",
            observe=ca.Function("observe", [measurements, target_soc], [observation]),
            untold_ranges=((-0.01, 1.01), *[_LAG_RANGE] * 2, *[temp_range] * 2, TARGET_SOC),
            diagnostics=("network_current_A",),
            beyond=self._beyond() if settings.policy.filter else None,
        )
        return self._controller(law)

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

    @property
    def _training(self) -> Training:
        return self.settings.training.shrunk() if self.quick else self.settings.training

    def tuning_inputs(self) -> dict[str, Any] | None:
        if self._given is not None:
            return None
        keys = {"horizon", "ambient_degC", "cells", "limits", "control"}
        probe = self._beyond()([0.7, 0.05, 0.04, 37, 35, 4, 0], 1, 7).full().ravel()
        return {
            "method": f"dagger {_METHOD}",
            "model": fingerprint(probe),
            "training": self._training.model_dump(),
            **self.settings.model_dump(include=keys),
        }

    def tune(self, workshop: Workshop) -> Artifacts:
        from cellwright.design.methods.imitation.dagger import train

        folder = workshop.study_folder(self.tuning_inputs() or {})
        return train(self._teacher, self.scaling(), self._training, folder, workshop.executor)

    def _teacher(self, model: bytes | None) -> Callable[[tuple[int, ...]], np.ndarray]:
        # The network drives alone in training, so that it meets its own mistakes.
        choice = self.settings.policy.model_copy(update={"filter": False})
        alone = ChargePolicy(
            "pupil", self.settings.model_copy(update={"policy": choice} | _UNPROTECTED)
        )
        pupil = Portable(alone.with_model(model)) if model else None
        return partial(lesson, Portable(self.expert()), pupil, self._training.episode_steps)

    def scaling(self) -> Any:
        """Each input spans about ±2. A seventh feature resolves the last steps to the target,
        over which the current swings through its whole range.
        """
        from cellwright.design.methods.imitation.network import Scaling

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
            output_range=(-largest_A, largest_A),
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
        if self._given is None:
            rounds = self.artifacts.record["rounds"]
            errors = [
                Series(name, range(len(rounds)), [1e3 * each["error"][name] for each in rounds])
                for name in ("deviation", "worst")
            ]
            title = "Error against the expert on new episodes (mA); round 0 is cloning"
            sections["Training"] = [Chart(title, errors, x_label="DAgger round", log_y=True)]
        return sections
