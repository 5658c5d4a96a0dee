"""An FMU as a plant."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from cellwright.common.errors import DataError, InputError, PlantError
from cellwright.hil.experiment import Experiment, HostedPlant
from cellwright.hil.fmu.description import FmuFile, Variable
from cellwright.hil.fmu.ports import Port
from cellwright.hil.fmu.process import Failed, HostProcess
from cellwright.hil.fmu.settings import Between, PlantFmuSettings
from cellwright.hil.fmu.starts import start_values
from cellwright.hil.fmu.wiring import Wiring


class FmuPlant(HostedPlant):
    """The design's own plant runs beside it only if it supplies a load or a preview."""

    def __init__(self, own: Experiment, file: FmuFile, settings: PlantFmuSettings) -> None:
        self._own, self._file, self._settings = own, file, settings
        controller = own.controller
        self._scenario = self._read_scenario()
        self.wiring = wiring = Wiring(file, settings, own, list(self._scenario))
        # With the values that they start at in the design's own plant.
        self.lacking = {x: y for x, y in own.plant.signals().items() if x not in wiring.signals}
        self.peaks = {x.peak: x.signal for x in own.limits if x.peak and x.signal in wiring.signals}
        self.starts = start_values(file, settings.start, own.seed)
        self._previews = [each.name for each in controller.previews]
        self._foresees = own.preview if len(wiring.previews) < len(self._previews) else None
        self._read = [*{port.variable.name: port.variable for port in wiring.read}.values()]
        self._values: dict[str, list[float]] = {}
        self._substeps = _substeps(controller.sample_time_s, settings.step_s)
        self._step_s, self._steps = controller.sample_time_s / self._substeps, 0

    @property
    def facts(self) -> dict[str, Any]:
        """What a verdict against it rests on."""
        description, wiring = self._file.description, self.wiring
        driven = {port.variable.name for port in wiring.inputs.values()} | self.starts.keys()
        inputs = (x.name for x in description.variables.values() if x.causality == "input")
        ports = (*wiring.inputs.values(), *wiring.read)
        lists = {
            "without": list(self._settings.without),
            "units_on_trust": sorted({port.variable.name for port in ports if port.on_trust}),
            "inputs_left_at_start": [name for name in inputs if name not in driven],
            "start": self.starts,
        }
        named = f"{self._file.path.name} ({description.model}, FMI {description.version}.0)"
        return {"file": named} | {name: each for name, each in lists.items() if each}

    def cautions(self, runs: int) -> list[str]:
        facts, file = self.facts, self._file.path.name
        sentences = {
            "units_on_trust": "declares no unit for these, so the design's units are assumed",
            "inputs_left_at_start": "has inputs that nothing sets, which keep their start values",
        }
        found = [f"{file} {x}: {', '.join(facts[k])}." for k, x in sentences.items() if k in facts]
        drawn = any(isinstance(each, Between) for each in self._settings.start.values())
        if runs > 1 and not (drawn or self.wiring.fed or self._own.faults):
            found.append(
                "Every seed has the same plant. To vary it, give [plant_fmu.start] a range, as in "
                "mass = { low = 190, high = 210 }."
            )
        return found

    @contextmanager
    def running(self) -> Iterator[None]:
        description = self._file.description
        with ExitStack() as stack:
            self._host = host = HostProcess(stack, self._settings.timeout_s)
            try:
                names = description.version, description.identifier, description.token
                host.call("load", self._file.content, host.folder, *names)
            except Failed as cause:
                text = str(cause).replace(f"{host.folder}/", "")
                raise DataError(f"The plant {self._file.path} cannot be loaded: {text}.") from cause
            # FMI 2.0 lets an input be set only from initialisation mode on.
            early: list[tuple[Any, Any]] = []
            late: list[tuple[Any, Any]] = []
            for name, value in self.starts.items():
                variable = description.variables[name]
                (late if variable.causality == "input" else early).append((_slot(variable), value))
            safe = {each.name: each.safe for each in self._own.controller.outputs}
            # A little beyond the last step, whose end is rounded.
            end_s = (self._own.steps + 1) * self._own.controller.sample_time_s
            request = early, late + self._inputs(safe), end_s, [*map(_slot, self._read)]
            self._exchange(f"as it started, with seed {self._own.seed}", "start", *request)
            try:
                yield
            finally:
                with suppress(Failed):  # the run is over, and nothing can change its result
                    if host.usable:
                        host.call("finish")

    def signals(self) -> dict[str, float]:
        return self._ours(self.wiring.signals)

    def measure(self) -> dict[str, float]:
        return self._ours(self.wiring.measurements)

    def preview(self, stages: int, stage_s: float) -> np.ndarray:
        """An array gives a value for each stage, and a scalar is held through them all."""
        rows = np.zeros((stages, len(self._previews)))
        if self._foresees:
            rows[:] = np.reshape(self._foresees(stages, stage_s), rows.shape)
        for name, port in self.wiring.previews.items():
            ahead = self._values[port.variable.name][:stages]
            rows[:, self._previews.index(name)] = [*map(port.ours, ahead)]
        return rows

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        times_s = [(self._steps + each) * self._step_s for each in range(self._substeps)]
        self._steps += self._substeps
        when = f"in the sample from {times_s[0]:.10g} s"
        self._exchange(when, "advance", self._inputs(inputs), times_s, self._step_s)
        if self.wiring.fed or self._foresees:
            self._own.plant.advance(inputs, duration_s)
            self._scenario = self._read_scenario()

    def _read_scenario(self) -> dict[str, float]:
        """The true values, and the readings of what the plant does not trace."""
        return {**self._own.plant.measure(), **self._own.plant.signals()}

    def _inputs(self, commands: Mapping[str, float]) -> list[tuple[Any, float]]:
        values = self._scenario | dict(commands)
        return [(_slot(x.variable), x.theirs(values[n])) for n, x in self.wiring.inputs.items()]

    def _ours(self, ports: Mapping[str, Port]) -> dict[str, float]:
        return {
            name: port.ours(self._values[port.variable.name][0]) for name, port in ports.items()
        }

    def _exchange(self, when: str, method: str, *arguments: Any) -> None:
        try:
            found = self._host.call(method, *arguments)
            values = {each.name: value for each, value in zip(self._read, found, strict=True)}
            for name, each in values.items():
                for value in (x for x in each if not math.isfinite(x)):
                    raise self._host.failure(f"it gave {value} for {name}")
        except Failed as cause:
            raise PlantError(f"The plant {self._file.path.name} failed {when}: {cause}.") from cause
        self._values = values


def _slot(variable: Variable) -> tuple[str, int, int]:
    return variable.kind, variable.reference, variable.size


def _substeps(sample_s: float, step_s: float | None) -> int:
    count = max(round(sample_s / (step_s or sample_s)), 1)
    if step_s and not math.isclose(count * step_s, sample_s, rel_tol=1e-6):
        raise InputError(
            f"plant_fmu.step_s is {step_s:g}, but must divide the sample time, {sample_s:g} s."
        )
    return count
