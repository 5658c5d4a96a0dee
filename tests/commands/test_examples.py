"""The examples of the methods, run as a user runs them."""

import ast
import csv
import json
import shutil

import numpy as np
import onnx
import pytest

import cellwright as cw
from tests.support import EXAMPLES, cellwright, needs, result_in

pytestmark = pytest.mark.slow


def run(design, out, *options):
    done = cellwright("run", design, "--solver", "static", "--jobs", 1, "--out", out, *options)
    assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stdout + done.stderr
    return result_in(out)


@pytest.mark.parametrize("name", ["cold_charge", "windy_box", "identify", "gauged"])
def test_each_is_short_and_uses_the_public_api_alone(name):
    text = (EXAMPLES / f"{name}.py").read_text()
    nodes = list(ast.walk(ast.parse(text)))
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "cw"}
    assert (len(text.splitlines()) < 150, text.count("cellwright")) == (True, 1)
    assert "Design" in used <= set(cw.__all__)


@needs("qemu-m4")
def test_a_tuned_mpc_is_imitated_and_passes_on_the_m4(tmp_path):
    for suffix in ("py", "toml"):
        design = shutil.copy(EXAMPLES / f"cold_charge.{suffix}", tmp_path)
    result = run(design, tmp_path, "--target", "qemu-m4")
    assert (result["solver"], result["metrics"]["final_soc"] > 0.78) == (None, True)
    onnx.checker.check_model(tmp_path / "artifacts/imitation/policy.onnx")
    tuning, training = (
        json.loads((tmp_path / f"artifacts/{name}/artifacts.json").read_text())["record"]
        for name in ("bayes", "imitation")
    )
    assert tuning["trials"][0]["violations"][0] > 0.05  # untuned, it breaks the limit
    assert 1.15 < tuning["setting"]["factor"] < 1.45
    cloned, *_, taught = (each["error"]["deviation"] for each in training["rounds"])
    assert taught < min(cloned, 0.03 * 6)


def test_a_residual_takes_away_the_offset(tmp_path):
    design = EXAMPLES / "windy_box.toml"
    assert run(design, tmp_path, "--set", "learns=false")["metrics"]["offset_K"] > 0.3
    assert run(design, tmp_path)["metrics"]["offset_K"] < 0.03


def test_a_law_that_wishes_for_the_soc_gets_it_from_voltage_and_current(tmp_path):
    metrics = run(EXAMPLES / "gauged.toml", tmp_path)["metrics"]
    assert metrics["final_soc"] == pytest.approx(0.8, abs=0.02)
    assert metrics["soc_error"]["within_band"] > 0.9
    assert "CW_MEASUREMENT_SOC" not in (tmp_path / "firmware/generated/cw_config.h").read_text()


def test_a_designed_experiment_reveals_the_constants(tmp_path):
    metrics = run(EXAMPLES / "identify.toml", tmp_path)["metrics"]
    for name, truth in metrics["truth"].items():
        assert metrics["estimate"][name] == pytest.approx(truth, rel=0.01)
        assert metrics["cramer_rao"][name] < 1.2 * metrics["cramer_rao_designed"][name]
    with (tmp_path / "artifacts/fisher/profile.csv").open() as file:
        film_W = np.array([row["film_W"] for row in csv.DictReader(file)], float)
    assert (len(film_W), film_W.min(), film_W.max()) == pytest.approx((40, 0, 10), abs=0.01)
