"""Short lives of bms on a circuit, whose firmware is quick to build."""

from functools import cache

import numpy as np

from cellwright.codegen.protection.findings import Diagnosis
from cellwright.codegen.tree import assemble
from cellwright.design.files import load_design
from cellwright.hil.device import InProcessDevice
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.runner import play_case
from tests.support import ROOT, load_tree

NMC, LFP = str(ROOT / "tests/cases/bms/nmc.toml"), str(ROOT / "tests/cases/monitor/lfp280.toml")
USUAL = {"cell": NMC, "law": "plain", "heater.power_W": 2.0, "ambient_degC": 20.0}


@cache
def _built(keys):
    design = load_design("bms", {k: [*x] if isinstance(x, tuple) else x for k, x in keys})
    controller = design.controller()
    return design, controller, assemble(controller, None, precision="single")


def built(**keys):
    return _built(tuple(sorted((USUAL | keys).items())))


def lived(keys=(), faults=(), change=lambda tree: tree, parameters=None, first_soc=None, **run):
    """`run` are keys that the firmware does not depend on."""
    design, controller, tree = built(**dict(keys))
    plant = design.settings.plant.model_copy(update={"first_soc": first_soc})
    given = [Fault(**each) for each in faults]
    with load_tree(controller, change(tree)) as loaded:
        device = InProcessDevice(loaded)
        return play_case(design, controller, device, parameters, given, plant=plant, **run)


def diagnoses(trace):
    return [Diagnosis(int(x)).name for x in dict.fromkeys(trace.answered("diagnosis")) if x]


def first_s(trace, holds):
    return float(trace["time_s"][np.flatnonzero(holds)[0]])
