"""`make bench ONLY=mpc_tuning` tunes both designs on ten mismatches."""

import casadi as ca
import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

from cellwright.codegen.controller import Status
from cellwright.design.builtin.papers.circuit import mpc
from cellwright.design.files import load_design
from cellwright.plant.cells.circuit import INR18650_20S, CircuitPlant
from tests.support import UNPROTECTED, job, needs, simulated


def test_the_splines_match_scipy_and_tables_do_not_extrapolate():
    values, table = np.random.default_rng(0).normal(size=7), INR18650_20S.r1_ohm
    for soc in np.linspace(0.1, 0.9, 17):
        natural = CubicSpline(mpc.KNOTS, values, bc_type="natural")(soc)
        assert float(mpc.spline(ca.DM(values), soc)) == pytest.approx(natural, abs=1e-9)
        assert float(table(soc)) == pytest.approx(PchipInterpolator(table.soc, table.values)(soc))
    assert float(table(1.0)) == pytest.approx(0.0198)


def test_the_plant_gives_the_step_response_of_its_circuit():
    plant = CircuitPlant(INR18650_20S, 0.5)
    plant.advance({"current_A": 1.0}, 5.0)
    rise_V = 0.0613 + 0.030 * (1 - np.exp(-5 / (0.030 * 1249.34)))
    assert plant.signals()["voltage_V"] == pytest.approx(3.7489 + rise_V, abs=1e-3)


def test_tuning_removes_the_overshoot_and_a_tuned_model_is_nearly_as_fast_as_the_true_one():
    untuned, true, model, backoff = (
        simulated(load_design(name, keys | UNPROTECTED), "static")[1]
        for name, keys in (
            ("charge-model", {"tuned": False}),
            ("charge-model", {"tuned": False, "mismatch": 0}),
            ("charge-model", {}),
            ("charge-backoff", {}),
        )
    )
    assert untuned["max_voltage_V"] > 4.21
    assert max(each["max_voltage_V"] for each in (true, model, backoff)) <= 4.201
    assert model["charge_time_s"] < min(1.05 * true["charge_time_s"], backoff["charge_time_s"])


def test_a_trip_does_not_hide_the_violation_from_the_tuner():
    scores = []
    for margin_V in (0.3, 0.02):
        keys = {"tuned": False, "tuning.constrained": False, "limits.trip_margin_V": margin_V}
        design = load_design("charge-backoff", keys | UNPROTECTED)
        trace, _ = simulated(design, "static")
        assert (trace["status"] == Status.safety_trip).any() == (margin_V == 0.02)
        scores.append(design.stated.score(None, trace))
    assert max(scores[1][1]) > 0.019
    assert scores[1][0] > 500 * 0.02**2


@pytest.mark.parametrize(
    ("name", "target"),
    [("charge-backoff", "native"), pytest.param("charge-model", "qemu-m7", marks=needs("qemu-m7"))],
)
@pytest.mark.slow
def test_they_pass_hil_with_acados_and_on_cortex_m7(tmp_path, name, target):
    result, _ = job(tmp_path, load_design(name), target).hil()
    assert (result.failures, result.metrics["final_soc"] > 0.95) == ([], True)
    assert "The learned" in (tmp_path / "report.html").read_text()
