"""`make bench ONLY=chips` runs every design to its end, on both chips."""

import re
import subprocess
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cellwright as cw
from cellwright.codegen import tools
from cellwright.codegen.builder import LIBRARY_ALONE, build_image
from cellwright.codegen.loader import load
from cellwright.codegen.precision import in_single_precision, narrowed
from cellwright.codegen.tree import assemble, export
from cellwright.common.errors import InputError
from cellwright.design.builtin.papers.circuit import observers
from cellwright.design.files import load_design
from cellwright.design.hostile import with_hostile_law
from cellwright.design.methods.estimation import circuit as estimator
from cellwright.hil.campaign import Run
from cellwright.hil.loop import simulate
from tests.codegen.statements import controller_of
from tests.firmware.counting import lost_share
from tests.firmware.random_judging import compare, start, step
from tests.firmware.random_problems import Family
from tests.support import (
    NOMINAL,
    cellwright,
    identity_of,
    job,
    needs,
    nominal_track,
    planted,
    result_in,
    simulated,
    trace_in,
)

SINGLE = {"precision": "single"}


def test_generated_c_is_narrowed_and_its_text_is_not():
    code = 'double a1 = pow(x2, 2.) + 1e-3*fabs(-.5) + 0x1.8p+1 + 1.0f + 7 + 1e39 - 1e-50; /* 1.0 */ "sin(1.0)" a.e1 my_exp(DBL_MAX)'  # noqa: E501
    assert in_single_precision(code) == (
        "float a1 = powf(x2, 2.F) + 1e-3F*fabsf(-.5F) + 0x1.8p+1F + 1.0f + 7 + INFINITY - 0.0F; "
        '/* 1.0 */ "sin(1.0)" a.e1 my_exp(FLT_MAX)'
    )


@given(st.floats(-1e30, 1e30), st.floats(1e-6, 1e3))
def test_an_outputs_range_is_never_widened_by_rounding(lower, width):
    upper = lower + width * max(abs(lower), 1)
    output = narrowed(cw.Output("u", (lower, upper), safe=upper))
    assert lower <= output.range[0] <= output.safe <= output.range[1] <= upper
    assert all(float(np.float32(each)) == each for each in output.range)


def test_the_target_chooses_the_precision_and_the_precision_the_solver(tmp_path):
    def choices(target, solver=None, **keys):
        tree = job(tmp_path, nominal_track(horizon=5, **keys), target, solver).tree
        return tree.precision, tree.solver

    assert choices("qemu-m7") == choices("qemu-m4", precision="double") == ("double", "static")
    assert choices("qemu-m4") == choices("native", **SINGLE) == ("single", "static")
    with pytest.raises(InputError, match="acados works in double precision only"):
        choices("native", "acados", **SINGLE)


def test_neither_key_tunes_a_design_again():
    plain, keyed = (load_design("charge-model", k) for k in ({}, SINGLE | {"prefix": "bms"}))
    assert identity_of(plain) == identity_of(keyed)


def test_a_users_own_keys_of_those_names_stay_their_own():
    class Own(cw.Settings):
        precision: float = 0.01
        prefix: str = "run 1"

    settings = Own(duration_s=1.0)
    assert settings.for_export() == {}
    assert settings.for_tuning().keys() >= {"precision", "prefix"}


@needs("qemu-m4")
def test_thermal_tracking_fits_the_cortex_m4_and_its_page_is_true(tmp_path):
    arguments = (*NOMINAL, "--set", "duration_s=100", "--target", "qemu-m4", "--out", tmp_path)
    done = cellwright("run", "thermal-track", *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    result, memory = result_in(tmp_path), result_in(tmp_path)["memory"]
    assert result["precision"] == "single"
    assert memory["ram_bytes"] <= 104 * 1024
    assert result["timing"]["instructions"]["max"] <= 5e6
    expected = simulated(nominal_track(duration_s=100), "static")[0]
    assert trace_in(tmp_path)["heater_W"] == pytest.approx(expected["heater_W"], rel=1e-3)
    rows = re.findall(
        r"\| ([\d,]+) \| ([\d,]+) \| ([\d,]+) \|", (tmp_path / "firmware/README.md").read_text()
    )
    alone, image = ([int(each.replace(",", "")) for each in row] for row in rows)
    assert image[:2] == [memory["flash_bytes"], memory["ram_bytes"]]
    assert all(0.4 * whole < part < whole for part, whole in zip(alone, image, strict=True))
    assert memory["stack_used_bytes"] <= image[2] <= 2 * memory["stack_used_bytes"]


@needs("qemu-m4")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["thermal-track", "charge-fisher", "charge-policy"])
def test_the_library_has_no_double_arithmetic(tmp_path, name):
    """This core has none in hardware, so any would call the compiler's own routines."""
    built = job(tmp_path, load_design(name), "qemu-m4")
    image = build_image(built.tree, built.target.toolchain)

    def routines(program):
        symbols = subprocess.check_output(["arm-none-eabi-nm", program], text=True)
        return re.findall(r"__aeabi_(?:d\w+|\w+2d)", symbols)

    assert routines(image), "the link converts to and from doubles"
    assert routines(image.with_name(LIBRARY_ALONE)) == []


@pytest.mark.parametrize(
    ("name", "keys", "metric"),
    [
        ("thermal-track", {"learning": "off", "scenario": "cooling-ns"}, "cost"),
        ("charge-policy", {}, "charge_time_s"),
        pytest.param("charge-model", {}, "charge_time_s", marks=pytest.mark.slow),
        pytest.param("charge-fisher", {}, "final_soc", marks=pytest.mark.slow),
    ],
)
def test_a_design_does_as_it_does_in_double(name, keys, metric):
    design = load_design(name, keys)
    experiment = design.experiment(design.controller())
    trace = simulate(experiment, "static", "single")
    metrics = design.metrics(experiment, trace)
    assert Run.judge(0, experiment, trace, metrics).failures == []
    assert metrics[metric] == pytest.approx(simulated(design, "static")[1][metric], rel=1e-3)


@pytest.mark.slow
def test_faults_get_the_documented_reactions(tmp_path):
    faults = [
        {"kind": kind, "start_s": start_s, "duration_s": 10}
        for kind, start_s in (("nan", 20), ("solver_failure", 60), ("silent_host", 100))
    ]
    result, _ = job(tmp_path, nominal_track(duration_s=150, faults=faults, **SINGLE)).hil()
    assert (result.failures, len(result.faults)) == ([], 3)


def test_a_hostile_law_stays_random():
    design = load_design("charge-policy")
    controller = replace(with_hostile_law(design.controller(), "random", "single"), protection=None)
    memory, states = np.zeros(3, np.float32), set()
    for _ in range(500):
        memory = controller.law.step(memory, 0, 1)[1].full().astype(np.float32)
        states.add(memory[0, 0])
    assert len(states) == 500
    assert max(states) * 75 < 2**24


@pytest.mark.parametrize("seed", [0, pytest.param(8, marks=pytest.mark.slow)])
def test_random_problems_are_solved_or_reported_failed(seed):
    outcomes = compare(Family(seed), 20, "single")
    assert not outcomes["wrong"]
    assert outcomes["missed"] <= 3


@pytest.mark.slow
def test_a_solve_whose_steps_dwarf_its_values_is_reported_failed():
    """Its steps reach 4e7, whose rounding hid that the plan broke a limit."""
    family = Family(2025)
    shared, samples = family.member(3)
    with load(family.controller, "static", "single") as loaded:
        start(loaded, shared)
        assert step(family, loaded, *samples[2])[0] is None


def test_a_block_with_as_many_numbers_as_its_inputs_have_bytes_builds():
    """GCC takes a memset of that length for a mistake."""
    x, u = ca.SX.sym("x", 12), ca.SX.sym("u")
    problem = cw.Problem(1, x, u, x + u, u, x[0], ((-9, 9),))
    with load(controller_of(problem), "static", "single") as loaded:
        assert loaded.step(np.ones(12))[1] == pytest.approx([-0.5], abs=1e-4)


@pytest.mark.slow
def test_a_month_of_a_tiny_current_is_counted():
    assert lost_share("charge-fisher") < 1e-6


@pytest.mark.slow
def test_without_compensation_it_would_not_be(monkeypatch):
    assert lost_share("charge-model", days=3) < 1e-6
    monkeypatch.setattr(observers, "counted", lambda soc, lost, change: (soc + change, 0))
    assert lost_share("charge-model", days=3) > 1e-4


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(0, 2))
def test_the_triangular_root_has_the_same_square(seed, rows, more):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(rows, rows + more)) * (rng.random((rows, rows + more)) < 0.7)
    symbols = ca.SX.sym("root", *root.shape)
    lower = ca.Function("f", [symbols], [estimator.triangular(symbols)])(root).full()
    assert lower @ lower.T == pytest.approx(root @ root.T, abs=1e-12)
    assert not np.triu(lower, 1).any()


TRACKER = """
#include "tracker.h"
#include <stdio.h>
#include <stdlib.h>
int main(void) {
    const cw_tracker_spec spec = {{{0, 1}, {-1, 1}, {-1, 1}, {-5, 9}}, 1e-4f};
    cw_tracker tracker;
    cw_tracker_reset(&tracker, &spec);
    cw_tracker_anchor(&tracker, &spec, 0);
    for (int k = 0; k < 300; k++) {
        const cw_real a = 100.0f * rand() / RAND_MAX; /* causes that are hard to tell apart */
        const cw_move move = {.causes = {a, 0.999f * a, k % 2 + a, 1e-3f}};
        cw_tracker_advance(&tracker, &spec, &move);
        cw_tracker_correct(&tracker, &spec, tracker.state[0]);
        fwrite(tracker.covariance, sizeof tracker.covariance, 1, stdout);
    }
}
"""


@pytest.mark.parametrize("raised", [True, False])
def test_protections_covariance_stays_positive_because_it_is_raised(tmp_path, raised):
    tree = assemble(load_design("charge-policy").controller(), None, precision="single")
    if not raised:
        tree = planted(tree, "protection/tracker.c", "(4 * SIZE * CW_EPSILON)", "0")
    export(tree, tmp_path)
    (tmp_path / "main.c").write_text(TRACKER)
    folders = [f"-I{each}" for each in (tmp_path / "includes.txt").read_text().split()]
    sources = "main.c", "protection/tracker.c", "-ffunction-sections", "-Wl,--gc-sections", "-lm"
    tools.run("cc", [tools.require("cc"), *folders, *sources], tmp_path)
    found = np.frombuffer(subprocess.check_output([tmp_path / "a.out"]), np.float32)
    covariances = found.reshape(-1, 5, 5).astype(float)
    is_positive = np.isfinite(found).all() and np.linalg.eigvalsh(covariances).min() > 0
    assert is_positive == raised
