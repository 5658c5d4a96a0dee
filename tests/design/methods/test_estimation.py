from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen.loader import load
from cellwright.design.artifacts import Artifacts
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.design.methods.estimation.report import soc_errors
from cellwright.design.witness import Witness
from cellwright.hil.executor import Executor
from tests.support import EXAMPLES, edited_example, tuned

MOVES, PUSH = np.array([[0.9, 0.1], [0.2, 0.7]]), np.array([0, 0.01])
LINEAR = cw.Model(
    state={"cells_degC": 4.0, "air_degC": 6.0},
    sensors={"air_degC": 0.3},
    advance=lambda state, inputs, unknowns, sample_s: ca.DM(MOVES) @ state + ca.DM(PUSH) * inputs,
    measure=lambda state, inputs, unknowns: state[1],
)


@pytest.fixture(scope="module")
def box():
    return load_design(EXAMPLES / "windy_box.toml", {"learns": False})


def unguarded(controller):
    sensors = (cw.Measurement(each.name, each.valid) for each in controller.measurements)
    return replace(controller, measurements=tuple(sensors))


def test_the_device_and_the_host_follow_the_textbooks_kalman_filter(box):
    method = cw.Estimation(LINEAR, {"cells_degC": 2, "air_degC": 1}, {"cells_degC": 0.1})
    controller = method.controller(unguarded(box.controller()), Artifacts({}))
    witness = Witness(box.experiment(controller))
    readings = np.random.default_rng(0).normal(10, 1, (30, 1))
    readings[[7, 8]] = [[np.nan], [500]]
    mean, covariance = np.array([4.0, 6.0]), np.diag([4.0, 1.0])
    with load(controller, "static") as loaded:
        for reading in readings:
            if reading[0] < 120:
                gain = covariance[:, 1] / (covariance[1, 1] + 0.3**2)
                mean = mean + gain * (reading - mean[1])
                covariance = covariance - np.outer(gain, covariance[1])
            outputs = loaded.step(reading)[1]
            assert loaded.diagnostics()[2:] == pytest.approx([*mean, *np.sqrt(np.diag(covariance))])
            assert witness.see(reading, np.empty(0), outputs)[0].elements()[:2] == pytest.approx(
                mean
            )
            mean = MOVES @ mean + PUSH * outputs
            covariance = MOVES @ covariance @ MOVES.T + np.diag([0.1**2, 0])


@pytest.mark.slow
def test_the_bands_of_unknown_constants_are_honest(tmp_path):
    design = edited_example("identify", tmp_path, **{"search.starts": 1})
    tuned(design, tmp_path)
    errors = [
        (run.metrics["estimate"][name] - truth) / run.metrics["deviation"][name]
        for run in judge_seeds(design, range(25), Executor(1))
        for name, truth in run.metrics["truth"].items()
    ]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


@pytest.mark.parametrize("switched_on_s", [0, 6000])
def test_the_first_ten_minutes_of_an_estimate_are_not_scored(switched_on_s):
    running_s, truth = np.arange(2000.0), np.full(2000, 0.5)
    trace = {
        "time_s": switched_on_s + running_s,
        "estimated_soc": truth + np.where(running_s < 600, 0.2, 0.01),
        "deviation_soc": np.full(2000, 0.01),
    }
    assert soc_errors(trace, truth)["rmse"] == pytest.approx(0.01)


def test_what_cannot_be_estimated_is_refused(box):
    with pytest.raises(cw.InputError, match="cells_degC is only estimated, so the guard cannot"):
        cw.Estimation(LINEAR).controller(box.controller(), Artifacts({}))
    with pytest.raises(cw.InputError, match="'lid_degC' is no measurement"):
        cw.Estimation(replace(LINEAR, sensors={"lid_degC": 1})).controller(box.controller(), None)
    with pytest.raises(cw.InputError, match="Did you mean 'air_degC'"):
        cw.Estimation(LINEAR, drifts={"air_deg": 1})
    with pytest.raises(cw.InputError, match="noise of air_degC is 0"):
        replace(LINEAR, sensors={"air_degC": 0})
