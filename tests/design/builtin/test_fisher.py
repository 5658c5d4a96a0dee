"""`make bench ONLY=fisher` runs the full studies."""

import csv

import casadi as ca
import numpy as np
import pytest
from scipy import signal

from cellwright.common.errors import InputError
from cellwright.design.artifacts import Workshop
from cellwright.design.builtin.papers.fisher import cccv as profile
from cellwright.design.builtin.papers.fisher import information
from cellwright.design.builtin.papers.fisher.settings import Circuit
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.design.methods.estimation.circuit import Estimator
from cellwright.hil.executor import Executor
from cellwright.plant.cells.circuit import INR18650_20S, CircuitPlant, inr18650_20r
from cellwright.plant.sensors import with_noise
from tests.support import job, needs

SHORT = {"first_soc": 0.8, "profile.charge_s": 800}


def designed(design, sample_s):
    assert design.artifacts
    return design.stated.designed(sample_s)


def table(runs, metric):
    return np.array([list(run.metrics[metric].values()) for run in runs])


def test_the_sensitivities_are_the_papers_closed_forms():
    currents_A, theta = np.random.default_rng(0).uniform(-3, 6, 40), information.theta(Circuit())
    columns = information.simulate(currents_A, Circuit(), 0.2, 5.0)

    def response(numerator, denominator):
        held = np.r_[currents_A, 0], 5.0 * np.arange(41)
        return signal.lsim((numerator, denominator), *held, interp=False)[1][1:]

    curve, soc = inr18650_20r(1, 1, 1, 1).open_circuit_V, columns[0]
    assert [curve(0.0), curve(0.5), curve(1.0)] == pytest.approx([3.0395, 3.6735, 4.1873], abs=1e-4)
    expected = [
        currents_A,
        response([1], [1, theta[3]]),
        curve(soc + 1e-20j).imag / 1e-20 * (soc - 0.2) / theta[2],
        theta[1] * response([-1], [1, 2 * theta[3], theta[3] ** 2]),
    ]
    assert columns[3:] / theta[:, None] == pytest.approx(np.array(expected), rel=1e-6)


def test_the_shipped_design_is_feasible_at_one_second_and_far_more_informative():
    currents_A, columns = designed(load_design("charge-fisher"), 1.0)
    steady = information.simulate(np.full(1800, 3.2), Circuit(), 0.2, 1.0)
    assert (np.abs(currents_A).max() <= 6, columns[1:3].max() <= 4.3) == (True, True)
    assert (columns[0].max(), columns[0, -1]) == pytest.approx((1, 1), abs=1e-6)
    assert (
        information.log10_det_fim(columns, Circuit(), 1)
        >= information.log10_det_fim(steady, Circuit(), 1) + 4
    )


@pytest.mark.slow
def test_every_method_fills_the_cell_and_ipopt_tells_the_most(tmp_path):
    found = {}
    for name, keys in {
        "ipopt": {},
        "prior": {"profile.prior_spread": 0.2},
        "genetic": {"profile.method": "genetic"},
        "cccv": {"profile.method": "cccv"},
    }.items():
        design = load_design("charge-fisher", SHORT | keys)
        design.quick = True
        design.ensure_tuned(Workshop(tmp_path))
        with (tmp_path / "artifacts/profile.csv").open() as file:
            charge_C = sum(
                float(row["duration_s"]) * float(row["current_A"]) for row in csv.DictReader(file)
            )
        columns = designed(design, 5.0)[1]
        assert (charge_C, columns[2].max() <= 4.3 + 1e-6) == (
            pytest.approx(0.2 * 7200, abs=0.01),
            True,
        )
        found[name] = information.log10_det_fim(columns, Circuit(), 5)
    assert min(found["ipopt"], found["prior"]) > found["genetic"] > found["cccv"]


def test_a_charge_that_cannot_be_done_in_time_is_refused():
    settings = load_design("charge-fisher", {"profile.charge_s": 1000}).settings
    with pytest.raises(InputError, match=r"Raise profile\.charge_s"):
        profile.cccv(settings)


def test_the_papers_cell_is_identified_down_to_the_bound():
    runs = judge_seeds(load_design("charge-fisher"), range(8), Executor(1))
    assert not any(run.failures for run in runs)
    assert min(run.metrics["final_soc"] for run in runs) > 0.99
    assert table(runs, "estimate") == pytest.approx(table(runs, "truth"), rel=0.02)
    assert table(runs, "deviation") == pytest.approx(table(runs, "cramer_rao"), rel=0.15)


def test_other_cells_keep_the_limits_and_the_bands_are_honest():
    runs = judge_seeds(load_design("charge-fisher", {"plant.spread": 0.2}), range(25), Executor(1))
    assert not any(run.failures for run in runs)
    errors = np.abs(table(runs, "estimate") - table(runs, "truth")) / table(runs, "deviation")
    assert np.mean(errors <= 1.96) >= 0.9


def test_a_cell_that_cannot_be_filled_is_kept_safe_and_the_result_says_so():
    design = load_design("charge-fisher", {"plant": {"r0_ohm": 0.085, "capacity_Ah": 2.6}})
    (run,) = judge_seeds(design, [0], Executor(1))
    assert (run.failures, run.metrics["filled"][:3]) == ([], "no:")


def test_the_estimator_serves_a_cell_whose_circuit_changes_with_its_soc():
    estimator = Estimator(INR18650_20S, 5.0, 0.002, 0.002, first_soc_deviation=0.03)
    given = ca.SX.sym("x", 2)
    update = ca.Function(
        "update", [estimator.memory.whole, given], estimator.update(given[0], given[1], 0.23)
    )
    plant = with_noise(CircuitPlant(INR18650_20S, 0.2), (0.002, 0.002), np.random.default_rng(0))
    memory = np.zeros(estimator.memory.size)
    for k in range(300):
        memory, estimates = update(
            memory, [plant.measure()[name] for name in ("voltage_V", "current_A")]
        )
        soc = plant.signals()["soc"]
        plant.advance({"current_A": 4.0 * (k % 20 < 14)}, 5.0)
    assert float(estimates[0]) == pytest.approx(soc, abs=0.005)


@pytest.mark.parametrize(
    ("target", "solver"),
    [
        ("native", "acados"),
        pytest.param("qemu-m7", "static", marks=needs("qemu-m7")),
    ],
)
@pytest.mark.slow
def test_it_passes_hil(tmp_path, target, solver):
    result, _ = job(tmp_path, load_design("charge-fisher"), target, solver).hil()
    assert (result.failures, result.metrics["filled"]) == ([], "yes")
    assert result.metrics["estimate"] == pytest.approx(result.metrics["truth"], rel=0.02)
