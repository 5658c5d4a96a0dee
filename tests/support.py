"""Ways to run the product as a user does, and to plant faults in it."""

import csv
import ctypes
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellwright.codegen import tools
from cellwright.codegen.builder import Toolchain, build_image, build_library, processor_flags
from cellwright.codegen.loader import LoadedController
from cellwright.codegen.tree import assemble
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from cellwright.hil.device import InProcessDevice
from cellwright.hil.executor import Executor
from cellwright.hil.link.requests import Link, open_port
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.loop import Loop, simulate
from cellwright.hil.targets.catalogue import TARGETS
from cellwright.hil.targets.process import serving
from cellwright.pipeline import Job

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
LOGS = ROOT / "tests/cases/logs"
COMMAND = [sys.executable, "-m", "cellwright"]
SANITIZED = Toolchain(
    flags=f"-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all {processor_flags()}",
    build_type="None",
)
UNPROTECTED = {"protection.enabled": False}
NAMED = ("status", "protection", "diagnosis")
NOMINAL = ("--set", "learning=off")


def cellwright(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


def trace_in(folder):
    with (folder / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {
        name: np.array([row[name] for row in rows], dtype=str if name in NAMED else float)
        for name in rows[0]
    }


def nominal_track(**overrides):
    return load_design("thermal-track", {"learning": "off", **overrides})


def user_design(name, **overrides):
    return load_design(str(Path(__file__).with_name("cases") / f"{name}.toml"), overrides)


def edited_example(name, folder, *edits, **overrides):
    """Each edit is a pair of texts: what the example's Python file has, and what replaces it."""
    text = (EXAMPLES / f"{name}.py").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / f"{name}.py").write_text(text)
    return load_design(shutil.copy(EXAMPLES / f"{name}.toml", folder), overrides)


@contextmanager
def without_c_output():
    """acados prints each of its failures."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


class Restarting(InProcessDevice):
    """Every 30 samples, the controller forgets all but its saved block."""

    samples = 0

    def step(self, measurements, preview):
        self.samples += 1
        if self.samples % 30 == 10:
            block = self._loaded.save(100_000)
            self._loaded.reset()
            assert self._loaded.restore(block)
        return super().step(measurements, preview)


def job(out, design=None, target="native", solver=None):
    design = design or nominal_track(duration_s=100)
    return Job(design, TARGETS[target], solver, out)


def tuned(design, out):
    """The artifacts of a design with one method, made in this process if need be."""
    design.ensure_tuned(Workshop(out, Executor(1)))
    (found,) = design.artifacts.values()
    return found


def identity_of(design):
    """Of a design with one method at most."""
    return next(map(design.identity, design.given().values()), None)


def simulated(design, solver, precision="double"):
    """The trace and the metrics of a run in this process."""
    experiment = design.experiment(design.controller())
    trace = simulate(experiment, solver, precision)
    return trace, design.metrics(experiment, trace)


def planted(tree, path, old, new):
    assert tree.files[path].count(old) == 1
    return replace(tree, files=tree.files | {path: tree.files[path].replace(old, new)})


def load_tree(controller, tree):
    return LoadedController(controller, build_library(tree), tree.precision)


@contextmanager
def sanitized_device(controller):
    """The firmware with the static solver, under ASan and UBSan, where a finding is fatal."""
    tree, baud = assemble(controller, "static"), controller.baud
    with serving([build_image(tree, SANITIZED)]) as name, open_port(name, baud) as port:
        yield SerialDevice(Link(port, baud), controller, tree.design_hash, "native", 60)


def processes_using(folder):
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if str(folder).encode() in entry.read_bytes():
                found.append(int(entry.parent.name))
        except OSError:
            continue
    return found


def needs(target):
    """Skips a test where the target's compiler or emulator is not installed."""
    programs = {"QEMU": ["qemu-system-arm"], "qemu-user": ["qemu-aarch64"]}
    emulator = programs.get(TARGETS[target].emulator, [])
    return needs_programs(TARGETS[target].toolchain.compiler, *emulator)


def needs_programs(*names):
    missing = [name for name in names if not tools.locate(name)]
    return pytest.mark.skipif(bool(missing), reason=f"run `make toolchains` for {missing}")


def data_file(name):
    """A third party's file, from a folder beside the project."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip("the data folder is absent")
    return path


def cmake(source, binary, *options):
    ninja = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={tools.require('ninja')}"]
    tools.run("configure", [tools.require("cmake"), "-S", source, "-B", binary, *ninja, *options])
    tools.run("build", [tools.require("cmake"), "--build", binary])


def record(experiment, loaded):
    """The samples of a run in closed loop."""
    samples = []

    class Recorder(InProcessDevice):
        def step(self, measurements, preview):
            samples.append((measurements, preview.astype(float)))
            return super().step(measurements, preview)

    Loop(experiment).run(Recorder(loaded), timed=False)
    return samples
