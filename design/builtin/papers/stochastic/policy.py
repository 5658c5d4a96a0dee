"""charge-policy: a network that imitates the expert, behind a safety filter."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from cellwright.codegen.controller import Controller
from cellwright.codegen.onnx_c import input_size, read_model
from cellwright.codegen.protection.findings import requested
from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.builtin import released, sensing
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K, VOLTAGE_TOLERANCE_V
from cellwright.design.builtin.own_cell import tuned_on, unless_stated
from cellwright.design.builtin.papers.stochastic.common import SOC_TOLERANCE
from cellwright.design.builtin.papers.stochastic.expert import ChargeStochastic
from cellwright.design.builtin.papers.stochastic.observer import OBSERVER_VERSION, Findings
from cellwright.design.builtin.papers.stochastic.settings import (
    SAMPLE_S,
    TARGET_SOC,
    PolicySettings,
)
from cellwright.design.method import Method
from cellwright.design.methods.imitation.method import VERSION, Imitation
from cellwright.design.methods.imitation.settings import Scaling
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

_TRUSTED_SHARE = 0.8
# An observer takes most of a charge to become sure, so its episodes must last as long.
_OBSERVED_TRAINING = {"episode_steps": 110, "cloning_episodes": 400, "round_episodes": 60}


class ChargePolicy(ChargeStochastic[PolicySettings]):
    settings_type = PolicySettings

    def __init__(self, name: str, settings: PolicySettings) -> None:
        if settings.is_real:
            settings = unless_stated(settings, "training", **_OBSERVED_TRAINING)
        super().__init__(name, settings)
        self._given = read_model(Path(settings.policy.onnx)) if settings.policy.onnx else None

    def methods(self) -> list[Method]:
        settings, (state, more, target_soc) = self.settings, self.symbols()
        given = [ca.vertcat(state, more), ca.SX(0, 1), ca.SX(0, 1), target_soc]
        features, scaling = ca.vertcat(state, target_soc), self._scaling()
        lag = 4 * self.chemistry.traits.lag_size
        temp_range = (settings.ambient_degC - 5, settings.limits.temp_max_degC + 1)
        ranges = [
            (-0.01, 1.01),
            *[(-lag, lag)] * (state.numel() - 3),
            *[temp_range] * 2,
            TARGET_SOC,
        ]
        # A network of the user's may be one for ideal sensors.
        if settings.is_real and not (self._given and input_size(self._given) == len(ranges)):
            features, scaling = self._with_findings(
                features, Findings(*ca.vertsplit(more)), scaling
            )
            ranges += [(-np.inf, np.inf)] * (features.numel() - len(ranges))
        imitation = Imitation(
            settings.training,
            self._beyond() if settings.policy.filter else None,
            features=ca.Function("features", given, [features]),
            scaling=scaling,
            episode=self._episode,
            model=self._given,
            source=settings.policy.onnx or "policy.onnx",
            untold_ranges=tuple(ranges),
            identify=self._identify,
        )
        return [imitation]

    def _with_findings(
        self, features: ca.SX, found: Findings, scaling: Scaling
    ) -> tuple[ca.SX, Scaling]:
        """The target is the one that the margin leaves. The Findings follow, each about ±2."""
        settings, (usual, spread) = self.settings, self.population.moments()
        least_ohm = self.chemistry.resistance_ohm(usual, usual)[0]
        largest_A, offset_K = settings.limits.current_max_A, settings.sensors.temp_offset_K
        more = ca.vertcat(
            (found.capacity_Ah - usual.capacity_Ah) / (spread.capacity_Ah + usual.capacity_Ah / 50),
            (found.sei_ohm - usual.sei_ohm) / (spread.sei_ohm + least_ohm / 20),
            (found.ambient_degC - settings.ambient_degC) / 2,
            ca.tanh(found.margin_K - offset_K),
            *(
                ca.tanh(found.margin_V(each_A) / 0.02) * 4
                for each_A in (0, largest_A / 2, largest_A)
            ),
        )
        target = ca.fmin(features[-1], 1 - found.margin_soc)
        count = more.numel()
        return ca.vertcat(features[:-1], target, more), Scaling(
            mixing=block_diag(scaling.mixing, np.eye(count)),
            offset=np.r_[scaling.offset, np.zeros(count)],
            reach=np.r_[scaling.reach, np.full(count, 10)],
        )

    def _beyond(self) -> ca.Function:
        """One sample ahead for the oldest cell, which is the first to meet each limit; or for the
        cell that an observer has found, with its margins."""
        limits, model, cell = self.settings.limits, self.chemistry, self.population.aged(1, 1)
        (now, more, target_soc), current_A = self.symbols(), ca.SX.sym("current_A")
        found = Findings.none(self.settings.ambient_degC)
        if self.settings.is_real:
            found = Findings(*ca.vertsplit(more))
            cell = found.cell
        later = model.advance(now, current_A, cell, found.ambient_degC, SAMPLE_S)
        ends_V = ca.vertcat(*(model.voltage_V(end, current_A, cell) for end in (now, later)))
        if self.settings.is_real:
            ends_V += found.margin_V(current_A)
        else:
            # The last sample showed how much less this cell's voltage rises than the oldest's.
            last_V, last_A = ca.vertsplit(more)
            spare_V = ca.fmax(model.voltage_V(now, last_A, cell) - last_V, 0)
            spare_V = ca.fmin(spare_V, (cell.sei_ohm - self.population.sei_ohm) * last_A)
            shown = ca.if_else(last_A > 0, ca.fmin(ca.fmax(current_A / last_A, 0), 1), 0)
            ends_V -= _TRUSTED_SHARE * shown * spare_V
        beyond = ca.vertcat(
            (ends_V - limits.voltage_max_V) / VOLTAGE_TOLERANCE_V,
            (later[-2:] + found.margin_K - limits.temp_max_degC) / TEMPERATURE_TOLERANCE_K,
            ca.vertcat(later[0] + found.margin_soc - 1, -later[0]) / SOC_TOLERANCE,
        )
        return ca.Function("beyond", [ca.vertcat(now, more), target_soc, current_A], [beyond])

    def _identify(self, method: Imitation) -> Identity:
        settings = self.settings.model_copy(update={"training": method.training})
        if self._own or settings.is_real:
            cell = self._own and tuned_on(self._own) | self._own.thermal.model_dump()
            model: Any = {"cell": cell, "observer": settings.is_real and OBSERVER_VERSION}
        else:
            probe = self._beyond()([0.7, 0.05, 0.04, 37, 35, 4, 0], 1, 7).full().ravel()
            model = fingerprint(probe)
        ignored = "seed", "duration_s", "target_soc", "plant", "policy"
        keys = settings.for_tuning(*ignored, always=released.KEYS["ChargePolicy"])
        return Identity({"method": VERSION, "model": model, **keys})

    def _episode(self, controller: Controller, seed: tuple[int, ...]) -> Experiment:
        """An episode is shorter than a charge, so half begin as if in the middle of one. An
        observer must see each from a cell at rest, so only their temperatures then differ."""
        rng, settings, traits = (
            np.random.default_rng([*seed, 1]),
            self.settings,
            self.chemistry.traits,
        )
        ambient_degC, soc = settings.ambient_degC, rng.uniform(0, 0.95) ** 1.3
        state = np.array([soc, *[0] * (len(traits.states) - 3), ambient_degC, ambient_degC])
        if rng.random() < 0.5:
            lags = min(soc, 1 - soc) * rng.uniform(0, 0.2, len(state) - 3)
            rise_K = rng.uniform(-4, settings.limits.temp_max_degC - ambient_degC)
            surface_share = rng.uniform(0.55, 1 if rise_K < 0 else 0.7)
            state[1:-2] = 0 if settings.is_real else lags
            state[-2:] += rise_K * np.array([1, 1 if settings.is_real else surface_share])
        target = TARGET_SOC[1] if rng.random() < 0.5 else rng.uniform(*TARGET_SOC)
        plant = self.chemistry.plant(self.population.draw(rng), state, ambient_degC, quick=True)
        return Experiment(
            controller,
            sensing.sensed(plant, settings, self.population.capacity_Ah, seed),
            settings.training.episode_steps * SAMPLE_S,
            SAMPLE_S,
            parameters={"target_soc": target},
        )

    def _scaling(self) -> Scaling:
        """Each input spans about ±2. One more feature resolves the last steps to the target,
        over which the current swings through its whole range.
        """
        settings, largest_A = self.settings, self.settings.limits.current_max_A
        hottest_degC, traits = settings.limits.temp_max_degC, self.chemistry.traits
        rise_K, lags = hottest_degC - settings.ambient_degC, len(traits.states) - 3
        temps_degC = hottest_degC - rise_K / 4, hottest_degC - rise_K / 2
        middle = np.array([0.5, *[0] * lags, *temps_degC, 0.5])
        size = np.array([0.2, *[traits.lag_size] * lags, rise_K / 4, rise_K / 4, 0.5])
        step_soc = largest_A * SAMPLE_S / (3600 * settings.cells.capacity_Ah)
        gap = np.array([-1, *[0] * (lags + 2), 1]) / step_soc
        return Scaling(
            mixing=np.column_stack([np.diag(1 / size), gap]),
            offset=np.r_[-middle / size, 0],
            reach=np.r_[np.full(len(size), 10), 3],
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
