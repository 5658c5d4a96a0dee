"""charge-fisher: an adaptive MPC that follows the designed charge, and identifies the cell."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.design.artifacts import Artifacts, Identity, Workshop, fingerprint
from cellwright.design.builtin import released, sensing
from cellwright.design.builtin.charging import (
    NO_ANODE,
    NO_HEAT,
    charging_charts,
    soc_goal,
    time_to_soc_s,
    voltage_limit,
)
from cellwright.design.builtin.papers.fisher import cells, information
from cellwright.design.builtin.papers.fisher.cccv import TOO_SHORT, cccv
from cellwright.design.builtin.papers.fisher.mpc import AdaptiveMpc
from cellwright.design.builtin.papers.fisher.settings import (
    SAMPLE_S,
    STEP_S,
    Circuit,
    FisherSettings,
)
from cellwright.design.combined import Combined
from cellwright.design.method import Method
from cellwright.design.methods.estimation import report
from cellwright.design.methods.estimation.circuit import PARAMETERS
from cellwright.design.methods.fisher.method import VERSION, FisherDesign, as_artifacts, held
from cellwright.hil.experiment import Experiment, Limit, Plant
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.plant.battery import Battery
from cellwright.plant.cells.circuit import CircuitPlant, Table, inr18650_20r
from cellwright.plant.cells.reduction import as_full
from cellwright.plant.sensors import with_noise

_BETWEEN_SAMPLES_V = 2e-4  # room for the voltage's curvature
_NEAR_SOC, _NEAR_OWN_SOC, _TIMED_SOC = 0.01, 0.03, 0.05  # below the aim
_NOT_OF_THE_PROFILE = "seed", "duration_s", "horizon", "backoff_deviations", "plant", "sensors"


@dataclass(frozen=True, kw_only=True)
class _Charge(FisherDesign):
    """The design reports the bounds itself, for the true cell and in the circuit's terms."""

    open_circuit_V: Any = None

    impossible = TOO_SHORT
    metrics, charts = Method.metrics, Method.charts

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        if design.settings.profile.method != "cccv":
            return super().make(design, workshop, folder)
        return as_artifacts(
            ["current_A"], cccv(design.settings, self.open_circuit_V)[None], SAMPLE_S
        )


class ChargeFisher(sensing.Charger[FisherSettings]):
    settings_type = FisherSettings

    def __init__(self, name: str, settings: FisherSettings) -> None:
        super().__init__(name, settings)
        self._curve: Table | None = None
        if self._own:
            self.settings, self._curve = cells.adapted(settings, self._own)
        self.cell = inr18650_20r(**self.settings.nominal.model_dump(), open_circuit_V=self._curve)

    def _built_in(self) -> Battery:
        name, nominal = "INR18650-20R", self.settings.nominal.model_dump()
        return Battery(name, {"built_in": name, **nominal}, as_full(self.cell), self.cell)

    def _simulated(
        self, currents_A: np.ndarray, circuit: Circuit, sample_s: float = SAMPLE_S
    ) -> np.ndarray:
        return information.simulate(
            currents_A, circuit, self.settings.first_soc, sample_s, self._curve
        )

    def methods(self) -> list[Method]:
        settings, limits, profile = self.settings, self.settings.limits, self.settings.profile
        allowed_V = limits.voltage_min_V, limits.voltage_max_V - _BETWEEN_SAMPLES_V
        charge = _Charge(
            information.model(settings.nominal, settings.first_soc, self._curve),
            profile.charge_s,
            cells.step_s(profile.charge_s) if self._own else STEP_S,
            [Limit("voltage_V", *allowed_V, _BETWEEN_SAMPLES_V / 2), Limit("soc", 0, 1, 1e-4)],
            {"current_A": settings.needed_C / profile.charge_s},
            profile,
            identify=self._identify,
            open_circuit_V=self._curve,
        )
        return [charge]

    def _identify(self, method: FisherDesign) -> Identity:
        settings = self.settings.model_copy(update={"profile": method.search})
        probe = information.simulate(np.array([3.0, -1.0]), settings.nominal, 0.5, SAMPLE_S)
        ignored = *_NOT_OF_THE_PROFILE, "sensing", "ambient_degC"
        keys = settings.for_tuning(*ignored, always=released.KEYS["ChargeFisher"])
        if self._curve:
            keys["curve"] = fingerprint([*self._curve.soc, *self._curve.values])
        return Identity({"method": VERSION, "model": fingerprint(probe[:, -1]), **keys})

    def designed(self, sample_s: float = SAMPLE_S) -> tuple[np.ndarray, np.ndarray]:
        """The designed current in each sample, and the nominal cell's simulation under it."""
        (currents_A,) = held(self._artifacts[FisherDesign.name], sample_s)
        return currents_A, self._simulated(currents_A, self.settings.nominal, sample_s)

    def controller(self) -> Controller:
        return AdaptiveMpc(self.name, self.settings, self.cell, self._own).controller()

    def _usual(self) -> dict[str, float]:
        if self.settings.plant_cell and self._true:
            return cells.usual(self.settings, self._true)[0]
        return self.settings.nominal.model_dump()

    def truth(self) -> Circuit:
        """Of the paper's cell. A user's has no one circuit, and this is then its usual one."""
        plant, true = self.settings.plant, self.simulated
        if not (plant.spread or true):
            return Circuit(**plant.model_dump(exclude={"spread"}))
        usual = self._usual() | ({"capacity_Ah": true.capacity_Ah} if true else {})
        spread = 0 if true and true.dfn else plant.spread
        rng = np.random.default_rng([self.settings.seed, 1])
        return Circuit(**{k: v * rng.uniform(1 - spread, 1 + spread) for k, v in usual.items()})

    def _plant(self) -> Plant:
        settings, truth, usual = self.settings, self.truth(), self._usual()
        if true := self.simulated:
            factors = [getattr(truth, name) / usual[name] for name in PARAMETERS[:3]]
            plant = true.plant(
                settings.first_soc,
                settings.ambient_degC,
                factors=lambda _: factors,
                capacity_Ah=truth.capacity_Ah,
            )
        else:
            plant = CircuitPlant(inr18650_20r(**truth.model_dump()), settings.first_soc)
        noise = (
            settings.sensors.voltage_noise_V * (not settings.is_real),
            settings.sensors.current_noise_A,
        )
        noisy = with_noise(plant, noise, np.random.default_rng(settings.seed))
        return sensing.sensed(noisy, settings, settings.nominal.capacity_Ah)

    def experiment(self, controller: Controller) -> Experiment:
        limits, heat = self.settings.limits, self.heat_limits()
        judged = voltage_limit(limits.voltage_min_V, limits.voltage_max_V), Limit("soc", 0, 1, 5e-3)
        return self.new_experiment(
            controller,
            plant=self._plant(),
            limits=(*judged, *heat),
            goal=soc_goal(self.settings, self.settings.profile.final_soc),
            goal_s=self.settings.profile.charge_s,
            unjudged=(NO_ANODE, *[NO_HEAT] * (not heat), *self.untried()),
        )

    def _bounds(self, currents_A: np.ndarray) -> dict[str, float]:
        truth, noise_V = self.truth(), self.settings.sensors.voltage_noise_V
        shares = information.cramer_rao(self._simulated(currents_A, truth), noise_V)
        return {
            name: float(share * getattr(truth, name))
            for name, share in zip(PARAMETERS, shares, strict=True)
        }

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        final_soc, aim = float(trace.with_final("soc")[-1]), self.settings.profile.final_soc
        unfilled = f"no: it reached {final_soc:.1%}, as the limits allowed no more in this time"
        near = _NEAR_OWN_SOC if self._own else _NEAR_SOC
        return {
            "filled": "yes" if final_soc >= aim - near else unfilled,
            "charge_time_s": time_to_soc_s(experiment, trace, aim - _TIMED_SOC),
            "final_soc": final_soc,
            "max_soc": float(trace.with_final("soc").max()),
            "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
            "estimate": report.last(trace, "estimated", PARAMETERS),
            "truth": self.truth().model_dump(),
            "deviation": report.last(trace, "deviation", PARAMETERS),
            "cramer_rao": self._bounds(trace["current_A"]),
            "cramer_rao_cccv": self._bounds(cccv(self.settings, self._curve)),
            "soc_error": report.soc_errors(trace, trace["soc"]),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        currents_A, columns = self.designed()
        starts_s = SAMPLE_S * np.arange(len(currents_A))
        designed = [
            Series("designed", starts_s, currents_A, "steps"),
            *(Series("designed", starts_s + SAMPLE_S, columns[row], "dashed") for row in (2, 0)),
        ]
        real = charging_charts(experiment, trace, self.settings.profile.final_soc)
        signals = [
            replace(chart, series=[*chart.series, more])
            for chart, more in zip(real, designed, strict=False)
        ] + real[len(designed) :]
        truth, label = self.truth(), "usual" if self.simulated else "truth"
        estimates = [report.soc_error_chart(trace, trace["soc"], "the truth")]
        estimates += [report.chart(trace, n, {label: getattr(truth, n)}) for n in PARAMETERS]
        return {"Signals": signals, "Identification": [*estimates, *self._bound_charts(trace)]}

    def _bound_charts(self, trace: Trace) -> list[Chart]:
        settings = self.settings
        runs = {"this run": trace["current_A"], "CC-CV": cccv(self.settings, self._curve)}
        series: list[list[Series]] = [[] for _ in PARAMETERS]
        for label, currents_A in runs.items():
            columns = self._simulated(currents_A, self.truth())
            counts = np.arange(20, len(currents_A) + 1, 4)
            bounds = [
                information.cramer_rao(columns[:, :n], settings.sensors.voltage_noise_V)
                for n in counts
            ]
            for lines, shares in zip(
                series, np.reshape(bounds, (-1, len(PARAMETERS))).T, strict=True
            ):
                lines.append(Series(label, SAMPLE_S * counts, 100 * shares))
        titles = (f"Cramér-Rao bound on {name} (%)" for name in PARAMETERS)
        return [
            Chart(title, lines, log_y=True) for title, lines in zip(titles, series, strict=True)
        ]
