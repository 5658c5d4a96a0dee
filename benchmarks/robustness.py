"""Every design takes hostile measurements, one runs over a damaged link, and one runs for very
long.

Each design takes 10,000 hostile samples with each of its solvers, in bursts, and with protection
off. Unless it has tripped, control should resume within two good samples of each burst.
"""

import itertools
import os
import resource
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.sheet import Sheet, listed
from cellwright.codegen.controller import Status
from cellwright.common.progress import progress
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.loop import Loop
from cellwright.hil.rig import Rig
from tests.firmware.hostile import attack
from tests.support import UNPROTECTED, job, simulated, trace_in, without_c_output

_HOSTILE_STEPS = 10_000
_LONG_STEPS = 100_000


def run(sheet: Sheet) -> None:
    _damaged_link(sheet)
    _long_run(sheet)
    _hostile(sheet)


def _hostile(sheet: Sheet) -> None:
    cases = [
        (name, solver)
        for name, solver in itertools.product(BUILT_IN, ("static", "acados"))
        if solver == "static" or load_design(name).controller().law.needs_solver
    ]
    found = []
    with progress("Designs and solvers", len(cases)) as advance:
        for counts in Executor().map(_attack, cases):
            found.append(counts)
            advance()
    columns = [*(each.name for each in Status if each >= 0), "bad output", "did not resume"]
    rows = ([*case, *(each[c] for c in columns)] for case, each in zip(cases, found, strict=True))
    sheet.table(["Design", "Solver", *columns], rows)
    bad = sum(each["bad output"] for each in found)
    sheet.target("every output is finite and within its range", bad == 0, f"{bad} are not")
    for solver in ("static", "acados"):
        late = {
            x: y["did not resume"] for (x, s), y in zip(cases, found, strict=True) if s == solver
        }
        shown = ", ".join(f"{count} late in {name}" for name, count in late.items() if count)
        claim = f"with {solver}, control always resumes in time"
        sheet.at_most(claim, sum(late.values()), 0, shown or "none is late")


def _attack(case: tuple[str, str]) -> dict:
    # Protection would trip within a few samples, and the law would see no more of them.
    seed = int(os.environ.get("FIRST_SEED", 0))
    with without_c_output():
        keys = {} if case[0] == "bms" else UNPROTECTED  # its law goes on through a trip
        return attack(load_design(case[0], keys), case[1], _HOSTILE_STEPS, seed)


def _damaged_link(sheet: Sheet) -> None:
    kinds = itertools.product(("flip", "drop", "insert", "duplicate", "late"), ("byte", "frame"))
    faults = [{"kind": kind, "unit": unit, "rate": 0.001} for kind, unit in kinds]
    keys = {"scenario": "heating-pe"}
    damaged = job(sheet.folder, load_design("thermal-track", keys | {"faults": faults}))
    damaged.build()
    result, _ = damaged.hil()
    noisy = trace_in(sheet.folder)
    clean = simulated(load_design("thermal-track", keys), "acados")[0]
    same = all(np.array_equal(noisy[name], clean[name]) for name in ("pump_rad_s", "heater_W"))
    found = f"{sum(each.strikes for each in result.faults)} strikes, {listed(result.link)}"
    sheet.target("1 % of frames damaged: the same inputs", same and not result.failures, found)


def _long_run(sheet: Sheet) -> None:
    """With acados, which is the solver that has a heap, and with learning on."""
    design = load_design("tanks", {"duration_s": _LONG_STEPS / 2})
    built, rows = job(sheet.folder, design), []
    loop = Loop(design.experiment(built.controller))
    with ExitStack() as stack:
        device = Rig(built.target, built.tree, built.build()).connect(stack, built.controller)
        advance = stack.enter_context(progress("The long run", _LONG_STEPS))

        def measure() -> None:
            advance()
            if len(loop.trace) % (_LONG_STEPS // 10) == 0:
                # Not the peak, which earlier work could have set.
                pages = int(Path("/proc/self/statm").read_text().split()[1])
                host_KiB = pages * resource.getpagesize() // 1024
                rows.append([len(loop.trace), host_KiB, device.memory()["heap_bytes"]])

        loop.run(device, measure)
    sheet.table(["Step", "Host, resident (KiB)", "Device's heap (bytes)"], rows)
    _, host, heap = np.divide(rows[-1], rows[0])
    sheet.target("memory is flat", host < 1.01 and heap == 1, f"×{host:.4f} and ×{heap:.4f}")
