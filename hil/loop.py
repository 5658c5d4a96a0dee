"""The closed loop: a plant, a device, and the clock between them."""

import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext

import numpy as np

from cellwright.codegen.loader import LoadedController, load
from cellwright.codegen.precision import Precision
from cellwright.codegen.protection.findings import DIAGNOSIS, TIER, Diagnosis, Tier, shows_fault
from cellwright.common.errors import InputError
from cellwright.hil.companion import Courier, Sample
from cellwright.hil.device import Device, InProcessDevice, Reply, silence_limit_s
from cellwright.hil.experiment import Experiment, HostedPlant, beside_its_command
from cellwright.hil.faults.injector import Injector
from cellwright.hil.trace import Trace

# In lock-step the wall clock means nothing to the plant, and the host may stop to think.
_LOCK_STEP_SILENCE_S = 120.0
_NO_PREVIEW = np.empty(0, np.float32)


class Loop:
    """Keeps its trace when a run is cut short."""

    def __init__(self, experiment: Experiment, realtime: bool = False) -> None:
        self.experiment = experiment
        self._protected = experiment.controller.protected
        coded = {TIER: Tier, DIAGNOSIS: Diagnosis} if self._protected else None
        self.trace = Trace(experiment.steps, coded, compact=experiment.power is not None)
        self._realtime = realtime

    def run(
        self, device: Device, on_step: Callable[[], None] = lambda: None, timed: bool = True
    ) -> Trace:
        """Unless the run is `timed`, a late reply still counts, so that the result does not
        depend on this machine.
        """
        plant = self.experiment.plant
        with plant.running() if isinstance(plant, HostedPlant) else nullcontext():
            return self._run(device, on_step, timed)

    def _run(self, device: Device, on_step: Callable[[], None], timed: bool) -> Trace:
        experiment, controller = self.experiment, self.experiment.controller
        plant, sample_s, realtime = experiment.plant, controller.sample_time_s, self._realtime
        courier = Courier(experiment.companion, device, realtime) if experiment.companion else None

        told: Mapping[str, float] = {}

        def start() -> None:
            device.start(max(silence_limit_s(sample_s), 0 if realtime else _LOCK_STEP_SILENCE_S))
            device.set_parameters({**experiment.parameters, **told})
            if experiment.recorded:
                device.shadow()
            if courier:
                courier.send_again()

        start()
        injector = Injector(experiment.faults, experiment.seed, controller, device, start, realtime)
        commands = {output.name: output.safe for output in controller.outputs}
        hidden = [each.signal for each in experiment.limits if each.signal in commands]
        began = time.monotonic()
        for step in range(experiment.steps):
            due = began + step * sample_s
            if realtime:
                time.sleep(max(0.0, due - time.monotonic()))
            if step in experiment.resumes:
                device.await_safe_state(hurry=True)
            if experiment.power:
                injector.supply(experiment.power())
            if experiment.told and (news := experiment.told()) != told:
                told = news
                device.set_parameters({**experiment.parameters, **told})
            readings, preview = self._sense()
            measurements = injector.sense(step, readings)
            reply = injector.exchange(measurements, preview)
            response_s = reply.compute_s + reply.wire_s
            if realtime:
                response_s = np.maximum(response_s, time.monotonic() - due)
            if not (timed and response_s > experiment.budget_s):
                commands = dict(zip(commands, reply.outputs.tolist(), strict=True))
            inputs = injector.actuate(commands)
            signals = plant.signals()
            row = {"time_s": step * sample_s, **signals, **inputs}
            for name in filter(signals.__contains__, hidden):
                row[beside_its_command(name)] = signals[name]
            self._note(row, reply, response_s)
            row |= injector.take_columns()
            self.trace.append(row)
            plant.advance(inputs, sample_s)
            self.trace.final = dict(plant.signals())
            if courier and step + 1 < experiment.steps:
                commanded = np.array([*commands.values()])
                sample = Sample(measurements, preview, commanded, reply.status, self._faulty())
                courier.after(sample, due + sample_s, injector.reaches_device)
            on_step()
            if experiment.until and experiment.until(row | self.trace.final):
                break
        injector.finish()
        return self.trace

    def _faulty(self) -> bool:
        code = float(self.trace[DIAGNOSIS][-1]) if self._protected else Diagnosis.none
        return shows_fault(code) or code == Diagnosis.sensor_test

    def _note(self, row: dict[str, float], reply: Reply, response_s: float) -> None:
        row["compute_s"], row["response_s"] = reply.compute_s, response_s
        row["status"] = reply.status
        if reply.instructions is not None:
            row["instructions"] = reply.instructions
        names = self.experiment.controller.diagnostics
        row.update(zip(names, reply.diagnostics.tolist(), strict=True))

    def _sense(self) -> tuple[np.ndarray, np.ndarray]:
        experiment, controller = self.experiment, self.experiment.controller
        readings = experiment.plant.measure()
        try:
            measurements = np.array([readings[x.name] for x in controller.measurements], float)
        except KeyError as error:
            raise InputError(
                f"The controller has the measurement {error}, but the plant's measure() gives "
                f"only: {', '.join(readings)}."
            ) from error
        if not experiment.preview:
            return measurements, _NO_PREVIEW
        preview = experiment.preview(controller.law.preview_stages, controller.preview_stage_s)
        # The link carries previews in single precision, and every device must see the same.
        return measurements, preview.astype(np.float32)


def play(experiment: Experiment, loaded: LoadedController) -> Trace:
    """Runs the compiled controller in this process, with no link and no deadline."""
    return Loop(experiment).run(InProcessDevice(loaded), timed=False)


def simulate(experiment: Experiment, solver: str | None, precision: Precision = "double") -> Trace:
    with load(experiment.controller, solver, precision) as loaded:
        return play(experiment, loaded)
