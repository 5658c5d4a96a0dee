"""Parts of Cellwright are compared with IPOPT, PyBaMM, onnxruntime, PyTorch and a paper's table.

The tests make these comparisons, and this study keeps the figures that they print.
"""

import subprocess
import sys

from benchmarks.sheet import Sheet

_TESTS = (
    "test_thermal_track.py::test_converged_first_input_matches_ipopt",
    "test_stochastic.py::test_the_plant_matches_pybamm_over_whole_charges",
    "test_policy.py::test_the_c_policy_matches_onnxruntime_and_pytorch",
    "test_steps.py::test_the_papers_protocols_take_the_papers_times",
)


def run(sheet: Sheet) -> None:
    for test in _TESTS:
        command = [sys.executable, "-m", "pytest", "-qs", f"tests/design/builtin/{test}"]
        done = subprocess.run(command, capture_output=True, text=True)
        sheet.target(f"`{test}` passes", not done.returncode, f"exit status {done.returncode}")
        sheet.say(f"```text\n{done.stdout}```")
