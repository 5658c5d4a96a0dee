"""Drives a controller's FMU as an importer does: through FMPy, and by the variables' names."""

import shutil
from dataclasses import replace

import fmpy
import numpy as np
from fmpy.build import build_platform_binary

from cellwright.codegen import tools
from cellwright.codegen.fmu.standard import header_folder
from cellwright.codegen.loader import load
from cellwright.hil.loop import play


class Importer:
    """One instance of an extracted FMU. Instances of one folder share one loaded library."""

    def __init__(self, folder, start_s=0.0):
        self.model = fmpy.read_model_description(folder)
        self.variables = {each.name: each for each in self.model.modelVariables}
        self.messages, self.time_s = [], start_s
        self.step_s = float(self.model.defaultExperiment.stepSize)
        self.fmu = fmpy.instantiate_fmu(str(folder.absolute()), self.model, logger=self._log)
        self.initialise()

    def initialise(self):
        if self.model.fmiVersion == "2.0":
            self.fmu.setupExperiment(startTime=self.time_s)
            self.fmu.enterInitializationMode()
        else:
            self.fmu.enterInitializationMode(startTime=self.time_s)
        self.fmu.exitInitializationMode()

    def _log(self, *given):
        self.messages.append(given[-1].decode())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.fmu.freeInstance()

    def set(self, values):
        setter = self.fmu.setReal if self.model.fmiVersion == "2.0" else self.fmu.setFloat64
        setter([self.variables[name].valueReference for name in values], [*values.values()])

    def get(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def step(self, step_s=None):
        self.fmu.doStep(self.time_s, step_s or self.step_s)
        self.time_s += step_s or self.step_s

    def outputs(self):
        return {
            name: self.get(name) for name, x in self.variables.items() if x.causality == "output"
        }

    def follow(self, samples):
        """A column for each output."""
        rows = []
        for inputs in samples:
            self.set(inputs)
            self.step()
            rows.append(self.outputs())
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def serialised(self):
        state = self.fmu.getFMUState()
        try:
            return self.fmu.serializeFMUState(state)
        finally:
            self.fmu.freeFMUState(state)

    def resume(self, serialised):
        read = getattr(self.fmu, "deserializeFMUState", None) or self.fmu.deSerializeFMUstate
        state = read(serialised)
        self.fmu.setFMUState(state)
        self.fmu.freeFMUState(state)
        self.time_s = self.get("time")


def in_process(design, precision="double", host=False):
    """The design's own closed loop: the inputs of each sample by the FMU's names, and the trace.
    Unless there is a `host`, nothing trains its network.
    """
    controller, samples = design.controller(), []
    experiment = design.experiment(controller)
    outputs = {each.name for each in controller.outputs}
    sensors = [each.name for each in controller.measurements]
    names = [f"measured_{name}" if name in outputs else name for name in sensors]
    for stage in range(1, controller.law.preview_stages + 1):
        for name in (each.name for each in controller.previews):
            names.append(f"{'preview_' * (name in (*outputs, *sensors))}{name}[{stage}]")
    with load(controller, "static", precision) as loaded:
        step = loaded.step

        def recorded(measurements, preview):
            samples.append(dict(zip(names, [*measurements, *preview.ravel()], strict=True)))
            return step(measurements, preview)

        loaded.step = recorded
        trace = play(experiment if host else replace(experiment, companion=None), loaded)
    samples[0] |= experiment.parameters
    return samples, trace


def difference(controller, found, trace):
    """The largest, as a share of an output's range. It is infinite if a code differs."""
    for name in ("status", "protection", "diagnosis"):
        if name in trace and not np.array_equal(found[name], trace[name]):
            return np.inf
    errors = (np.abs(found[x.name] - trace[x.name]) / np.ptp(x.range) for x in controller.outputs)
    return float(np.max([*errors]))


def same(found, wanted, rows=slice(None)):
    """To the last bit, in every output that both have."""
    shared = [name for name in found if name in wanted]
    return all(np.array_equal(found[x], wanted[x][rows], equal_nan=True) for x in shared)


def rebuilt(path, folder, by_fmpy=False):
    """Extracts an FMU, and replaces its binary with one that is made from its sources alone."""
    folder = fmpy.extract(path, folder.absolute())
    (binary,) = (folder / "binaries").glob("*/*")
    shutil.rmtree(folder / "binaries")
    if by_fmpy:
        options = {"CMAKE_MAKE_PROGRAM": tools.require("ninja")}
        build_platform_binary(folder, generator="Ninja", cmake_options=options)
        return folder
    binary.parent.mkdir(parents=True)
    sources = fmpy.read_model_description(folder).buildConfigurations[0].sourceFileSets[0]
    flags = "-std=c11", "-shared", "-fPIC", "-I.", f"-I{header_folder()}", "-Wl,--no-undefined"
    command = [tools.require("cc"), *flags, *sources.sourceFiles, "-lm", "-o", binary]
    tools.run("Rebuilding the FMU", command, folder / "sources")
    return folder
