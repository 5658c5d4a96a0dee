import json
from dataclasses import replace

import casadi as ca
import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from onnx import helper, numpy_helper

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Workshop
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.design.methods.imitation import dagger
from cellwright.design.methods.imitation.network import export, new_network
from cellwright.hil.executor import Executor
from tests.design.builtin.lessons import lessons
from tests.support import UNPROTECTED, cellwright, job, needs, result_in

LOW, HIGH = [0, 0, 0, 32, 32, 0.1], [1, 0.1, 0.1, 40, 36, 1]
TINY = {"cloning_episodes": 10, "rounds": 1, "round_episodes": 3, "epochs": 3, "episode_steps": 5}


@pytest.fixture(scope="module")
def policy():
    return load_design("charge-policy", UNPROTECTED)


def save_model(path, inputs=6, operator="Relu", bias=10.0, kind=np.float32, text="plain"):
    """A user's policy that always asks for `bias` amperes."""
    element = helper.np_dtype_to_tensor_dtype(np.dtype(kind))
    weights = {"w": np.zeros((inputs, 1), kind), "b": np.array([bias], kind)}
    graph = helper.make_graph(
        [
            helper.make_node("Gemm", [text, "w", "b"], ["y"], name=text),
            helper.make_node(operator, ["y"], ["out"], domain="" if operator == "Relu" else "acme"),
        ],
        text,
        [helper.make_tensor_value_info(text, element, ["batch", inputs])],
        [helper.make_tensor_value_info("out", element, ["batch", 1])],
        [numpy_helper.from_array(value, name) for name, value in weights.items()],
    )
    opsets = [helper.make_opsetid("", 18), helper.make_opsetid("acme", 1)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, doc_string=text), path)
    return load_design("charge-policy", {"policy.onnx": str(path)} | UNPROTECTED)


def network_outputs(design, inputs):
    with load(design.controller(), None) as loaded:
        for row in inputs:
            loaded.set_parameters({"target_soc": float(row[5])})
            assert loaded.step([*row[:5], 3.8, 0])[0] == Status.ok
            yield loaded.diagnostics()[0]


def test_the_c_policy_matches_onnxruntime_and_pytorch(policy):
    inputs = np.random.default_rng(0).uniform(LOW, HIGH, (300, 6)).astype(np.float32)
    inputs[:100, 5] = np.clip(inputs[:100, 0] + np.linspace(-0.03, 0.03, 100), 0.101, 1)
    model = policy.artifacts["imitation"].files["policy.onnx"]
    session = onnxruntime.InferenceSession(model)
    stored = {
        each.name: numpy_helper.to_array(each)
        for each in onnx.load_from_string(model).graph.initializer
    }
    network = new_network(
        policy.given()["imitation"].scaling, [(-10, 10)], policy.settings.training
    )
    for name, parameter in network.named_parameters():
        parameter.data = torch.tensor(stored[name])
    found = np.array(list(network_outputs(policy, inputs)))
    by_onnxruntime = [session.run(None, {"observation": row[None]})[0].item() for row in inputs]
    by_torch = network(torch.tensor(inputs)).detach().numpy().ravel()
    differences = [np.abs(found - each).max() / 20 for each in (by_onnxruntime, by_torch)]
    print("differences, of the range:", differences)
    assert np.ptp(found) > 19
    assert max(differences) <= 1e-5
    assert (
        b"/"
        not in onnx.load_from_string(export(network, np.c_[inputs, found]))
        .graph.node[0]
        .SerializeToString()
    )


def test_the_shipped_policy_follows_the_expert_on_unseen_charges(policy):
    rows = [*map(lessons(policy, whole_charges=True), [(seed,) for seed in range(4)])]
    assert np.diff(np.vstack(rows)[:, -2:]).std() <= 0.05


@needs("qemu-m7")
@pytest.mark.slow
def test_it_passes_hil_on_cortex_m7_within_its_flash_and_instructions(tmp_path):
    assert (
        cellwright("run", "charge-policy", "--target", "qemu-m7", "--out", tmp_path).returncode == 0
    )
    result = result_in(tmp_path)
    assert result["memory"]["flash_bytes"] <= 64 * 1024
    assert result["timing"]["instructions"]["max"] <= 100_000
    assert result["metrics"]["final_soc"] > 0.99
    onnx.checker.check_model(tmp_path / "artifacts/policy.onnx")


def test_the_filter_makes_even_a_reckless_policy_safe(tmp_path):
    reckless = save_model(tmp_path / "full.onnx", kind=np.float64)
    for run in judge_seeds(reckless, range(20), Executor(1)):
        assert not run.failures
        assert run.metrics["charge_time_s"] < 4200
    alone = {"policy.onnx": str(tmp_path / "full.onnx"), "policy.filter": False}
    result, _ = job(tmp_path, load_design("charge-policy", alone | UNPROTECTED)).hil()
    assert "core_temp_degC broke its limit" in " ".join(result.failures)


def test_the_filter_stops_just_short_of_a_limit_that_bends(tmp_path):
    controller = save_model(tmp_path / "full.onnx").controller()
    known, parameters, current_A = controller.law.beyond.sx_in()
    bent = ca.Function("beyond", [known, parameters, current_A], [1e3 * (ca.sqrt(current_A) - 2)])
    law = replace(controller.law, beyond=bent)
    with load(replace(controller, law=law, protection=None), None) as loaded:
        assert 3.8 < loaded.step([0.3, 0, 0, 32, 32, 3.7, 0])[1][0] <= 4


def test_outside_its_training_range_the_policy_hands_over(policy):
    with load(policy.controller(), None) as loaded:
        status, outputs = loaded.step([0.3, 0, 0, 10, 10, 3.7, 0])
        assert (status, outputs[0]) == (Status.outside_domain, 1.375)
        assert loaded.step([0.3, 0, 0, -5, -5, 3.7, 0])[1][0] == 0
        assert loaded.step([0.3, 0, 0, 32, 32, np.nan, 0])[1][0] == 0
        assert loaded.step([0.3, 0, 0, 32, 32, 3.7, 0])[0] == Status.ok


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"inputs": 5}, r"input 'plain' has shape \['batch', 5\], not \[1, 6\]"),
        ({"operator": "Wobble"}, "acme.Wobble"),
        ({"kind": np.int32}, "is INT32"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(tmp_path, fault, words):
    with pytest.raises(InputError, match=words):
        assemble(save_model(tmp_path / "a.onnx", **fault).controller(), None)


@pytest.mark.parametrize("content", [b"", b"not a model", b"\x80\x04pickle"])
def test_a_file_that_is_no_model_is_refused(tmp_path, content):
    (tmp_path / "a.onnx").write_bytes(content)
    (tmp_path / "a.toml").write_text('design = "charge-policy"\npolicy.onnx = "a.onnx"')
    with pytest.raises(InputError, match=r"a\.onnx (is not a whole ONNX|must have one input)"):
        assemble(load_design(tmp_path / "a.toml").controller(), None)


def test_a_models_text_never_reaches_the_c(tmp_path):
    tree = assemble(save_model(tmp_path / "a.onnx", text="*/ evil();").controller(), None)
    assert "evil" not in "".join(tree.files.values())


@pytest.mark.slow
def test_interrupted_training_resumes_and_stale_artifacts_are_not_used(tmp_path, monkeypatch):
    def trained(out):
        design = load_design("charge-policy", {"training": TINY})
        design.ensure_tuned(Workshop(out, Executor(1)))
        return design.artifacts

    def fit_unless_told_not_to(*arguments, seed):
        fitted.append(seed)
        if fitted == [0, 1]:
            raise KeyboardInterrupt
        fit(*arguments, seed=seed)

    with pytest.raises(InputError, match="not tuned for these settings"):
        load_design("charge-policy", {"limits.current_max_A": 9}).controller()
    undisturbed, fit, fitted = trained(tmp_path / "a"), dagger.fit, []
    monkeypatch.setattr(dagger, "fit", fit_unless_told_not_to)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path / "b")
    assert trained(tmp_path / "b") == undisturbed
    (tmp_path / "b/artifacts/policy.onnx").write_bytes(b"mine")
    assert trained(tmp_path / "b") == undisturbed
    assert fitted == [0, 1, 1]
    assert [path.read_bytes() for path in tmp_path.glob("b/artifacts/*.edited-*")] == [b"mine"]
    manifest = json.loads((tmp_path / "b/artifacts/artifacts.json").read_text())
    assert (manifest["format"], manifest["inputs"]["training"]["seed"]) == (1, 0)
