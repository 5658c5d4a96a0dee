"""Each design's FMU in a second importer. PyFMI comes from conda-forge with a Python of its own,
which PYFMI_PYTHON names."""

import json
import os

import fmpy
import pytest

from cellwright.codegen import tools
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from tests.support import job

PYTHON = os.environ.get("PYFMI_PYTHON")
SIMULATE = """
import json, pathlib, sys
from pyfmi import load_fmu

result = load_fmu(sys.argv[1]).simulate()
pathlib.Path("last.json").write_text(json.dumps({x: float(result[x][-1]) for x in sys.argv[2:]}))
"""

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PYTHON, reason="PyFMI is absent")]


@pytest.mark.parametrize("name", BUILT_IN)
def test_pyfmi_runs_it_to_its_end_with_default_options_and_ends_where_fmpy_does(name, tmp_path):
    built = job(tmp_path, load_design(name), solver="static")
    path, names = built.fmus()[2], ["time", "status", *(x.name for x in built.controller.outputs)]
    tools.run("PyFMI", [PYTHON, "-I", "-c", SIMULATE, path, *names], tmp_path)
    found = json.loads((tmp_path / "last.json").read_text())
    stop_s = float(fmpy.read_model_description(path).defaultExperiment.stopTime)
    assert found["time"] == pytest.approx(stop_s)
    wanted = fmpy.simulate_fmu(str(path))[-1]
    assert found == pytest.approx({each: wanted[each] for each in names})
