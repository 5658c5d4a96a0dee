import json
import subprocess
import time

import numpy as np
import pytest

from cellwright import InputError, Tuner, Tuning
from cellwright.common.errors import PlantError
from cellwright.design.files import load_design
from cellwright.design.methods.bayes.tuner import NothingToRecommend
from cellwright.plant.cells.circuit import CircuitPlant
from tests.support import COMMAND, UNPROTECTED, cellwright, tuned

BOX = {"x": (-2.0, 2.0), "y": (0.0, 4.0)}


def bowl(setting):
    return 1 + (setting["x"] - 1) ** 2 + (setting["y"] - 2) ** 2


def study(tuner, trial, most=1000):
    while settings := tuner.ask():
        for setting in settings:
            if len(tuner.trials) == most:
                return tuner
            tuner.tell(setting, *trial(setting))
    return tuner


@pytest.mark.parametrize("acquisition", ["ei", "pi", "lcb"])
def test_each_acquisition_finds_the_bottom_of_a_noisy_bowl(acquisition):
    rng = np.random.default_rng(0)
    tuner = Tuner(BOX, Tuning(trials=25, acquisition=acquisition, noise=0.02))
    study(tuner, lambda setting: [bowl(setting) * rng.normal(1, 0.02)])
    assert bowl(tuner.recommend()["setting"]) < 1.05


def test_constrained_mode_finds_the_edge_from_the_safe_side_despite_failed_trials():
    def trial(setting):
        return [None] if setting["y"] > 3.3 else [bowl(setting), [setting["x"]]]

    tuner = study(Tuner(BOX, Tuning(trials=25)), trial)
    assert any(each["objective"] is None for each in tuner.trials)
    assert tuner.recommend()["setting"]["x"] <= 0
    assert tuner.recommend()["objective"] == pytest.approx(2, abs=0.05)


def test_nothing_is_recommended_unless_it_was_seen_to_be_safe():
    tuner = study(Tuner(BOX, Tuning(trials=8)), lambda setting: [bowl(setting), [bowl(setting)]])
    with pytest.raises(NothingToRecommend):
        tuner.recommend()
    with pytest.raises(InputError, match="must report 1 violations"):
        tuner.tell({"x": 0, "y": 0}, 1.0)


@pytest.mark.parametrize(("least_x", "expected"), [(0, 2), (-9, 1)])
def test_a_wish_is_kept_if_it_can_be_and_given_up_if_not(least_x, expected):
    tuner = Tuner(BOX, Tuning(trials=18), wishes=1)
    study(tuner, lambda setting: [bowl(setting), [setting["x"] - least_x]])
    assert tuner.recommend()["objective"] == pytest.approx(expected, abs=0.1)


def test_batches_differ_within_and_resume_from_their_middle(tmp_path):
    def tuner(name):
        return Tuner(BOX, Tuning(trials=15, batch=3), 4, tmp_path / name)

    whole = study(tuner("a"), lambda setting: [bowl(setting)]).trials
    study(tuner("b"), lambda setting: [bowl(setting)], most=10)
    assert study(tuner("b"), lambda setting: [bowl(setting)]).trials == whole
    batch = np.array([list(each["setting"].values()) for each in whole[6:9]])
    assert np.linalg.norm(batch - np.roll(batch, 1, axis=0), axis=1).min() > 0.02


@pytest.mark.slow
def test_a_study_that_is_killed_resumes_to_the_result_of_one_over_the_link(tmp_path):
    arguments = ["design", "charge-backoff", "--quick", "--set", "duration_s=1500"]
    linked = cellwright(
        *arguments, "--target", "native", "--solver", "static", "--out", tmp_path / "a"
    )
    assert linked.returncode == 0, linked.stderr
    assert (tmp_path / "a/trials/firmware.elf").exists()
    with subprocess.Popen([*COMMAND, *arguments, "--out", tmp_path / "b"]) as running:
        while (
            sum(len(p.read_text().splitlines()) for p in tmp_path.glob("b/studies/*/*.jsonl")) < 12
        ):
            assert running.poll() is None
            time.sleep(0.01)
        running.kill()
    assert not (tmp_path / "b/artifacts").exists()
    assert cellwright(*arguments, "--out", tmp_path / "b").returncode == 0
    first, second = (
        json.loads((tmp_path / n / "artifacts/artifacts.json").read_text()) for n in "ab"
    )
    assert first == second


def test_a_design_survives_a_plant_that_fails(tmp_path, monkeypatch):
    def fragile(plant, inputs, duration_s):
        if plant.signals().get("voltage_V", 0) > 4.22 if duration_s else False:
            raise PlantError("it vented")
        advance(plant, inputs, duration_s)

    advance = CircuitPlant.advance
    monkeypatch.setattr(CircuitPlant, "advance", fragile)
    design = load_design("charge-backoff", {"tuning.trials": 4} | UNPROTECTED)
    trials = tuned(design, tmp_path).record["trials"]
    assert (trials[0]["note"], trials[1]["objective"] > 0) == ({"error": "it vented"}, True)
