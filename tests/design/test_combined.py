"""Methods together: what each is stored under, and what an edit redoes."""

import json
import re
from collections import Counter
from functools import partial
from pathlib import Path

import pytest
from pydantic import create_model

import cellwright as cw
from cellwright.commands import campaign
from cellwright.commands.design import command as tune
from cellwright.commands.shared.options import Options
from cellwright.common.errors import CellwrightError, exit_status, sentence
from cellwright.design.artifacts import Artifacts
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.combined import Combined
from cellwright.design.files import load_design
from cellwright.design.method import PUBLIC_NAMES, Method
from cellwright.hil.executor import Executor
from tests.support import edited_example, identity_of, job, needs

IMITATION = "            cw.Imitation(self.settings.training, beyond=self.beyond()),\n"
RESIDUAL = "cw.LearnedResidual([(0, 1), (-10, 40)]),"
TWO_TRIALS = {"tuning.trials": 2, "tuning.plants": 1}
UNTUNED = "charge-stochastic", "cell-monitor"
BOTH = {"bayes", "imitation"}


def identities(design, factor=1.25):
    """As if tuning had found that factor."""
    design.stated._artifacts["bayes"] = Artifacts({"setting": {"factor": factor}})
    return {name: design.identity(method) for name, method in design.given().items()}


@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ({"training.epochs": 7}, {"imitation"}),
        ({"tuning.trials": 11}, {"bayes"}),
        ({"seed": 5}, {"bayes"}),
        ({"duration_s": 900}, BOTH),
        ({"budget_s": 1.0, "precision": "single", "prefix": "mine"}, set()),
        (("1e3 * (peak_V", "2e3 * (peak_V"), {"imitation"}),
        (("beyond=self.beyond()", "beyond=None"), {"imitation"}),
        (('{"factor": (1, 2)}', '{"factor": (1, 1.5)}'), {"bayes"}),
        (('trace["soc"]) ** 2', 'trace["soc"]) ** 4'), {"bayes"}),
        (("horizon=20", "horizon=21"), BOTH),
        (("uniform(1.15, 1.25)", "uniform(1.15, 1.3)"), BOTH),
        (("heat_W / 80", "heat_W / 90"), BOTH),
        (("class ColdCharge(", "# A comment.\nclass Renamed("), set()),
        (("The state is the SOC", "It is the SOC"), set()),
        (('"final_soc"', '"last_soc"'), set()),
    ],
)
def test_a_change_redoes_only_what_rests_on_it(tmp_path, change, redone):
    before = identities(edited_example("cold_charge", tmp_path))
    edits, keys = ([], change) if isinstance(change, dict) else ([change], {})
    after = identities(edited_example("cold_charge", tmp_path, *edits, **keys))
    assert {name for name in before if before[name] != after[name]} == redone


@pytest.mark.parametrize(
    "horizon",
    [
        'getattr(self, "stages", 20)',
        'vars(self).get("stages", 20)',
        'self.__dict__.get("stages", 20)',
        'self.settings.model_dump().get("stages", 20)',
    ],
)
def test_in_a_file_that_looks_names_up_everything_counts(tmp_path, horizon):
    looks_up = "horizon=20", f"horizon={horizon}"
    first = identities(edited_example("cold_charge", tmp_path, looks_up))
    second = identities(edited_example("cold_charge", tmp_path, looks_up, ("1e3 * (", "2e3 * (")))
    assert first["bayes"] != second["bayes"]


def test_a_file_counts_by_its_content_and_not_by_its_name(tmp_path):
    keys = "    tuning: cw", '    file_keys = ("table",)\n    table: str\n    tuning: cw'
    found = []
    for name, content in ("a.csv", "2.0"), ("b.csv", "2.0"), ("a.csv", "3.0"):
        (tmp_path / name).write_text(content)
        design = edited_example("cold_charge", tmp_path, keys, table=str(tmp_path / name))
        found.append(identities(design))
    assert found[0] == found[1]
    assert all(found[0][name] != found[2][name] for name in BOTH)


def test_a_policy_is_trained_again_when_its_expert_changes(tmp_path):
    first, second = (identities(edited_example("cold_charge", tmp_path), x) for x in (1.2, 1.3))
    assert first["imitation"] != second["imitation"]


def test_a_method_that_a_key_switches_on_leaves_the_others_alone(tmp_path):
    switched = (
        "        ]\n        if self.settings.small:\n            found.append(cw.Imitation())\n"
    )
    edits = [
        ("        return [\n", "        found = [\n"),
        (IMITATION + "        ]\n", switched + "        return found\n"),
        ("    tuning: cw", "    small: bool = False\n    tuning: cw"),
    ]
    off, on = (
        identities(edited_example("cold_charge", tmp_path, *edits, small=x)) for x in (False, True)
    )
    assert (set(off), set(on), off["bayes"]) == ({"bayes"}, BOTH, on["bayes"])


# bms takes the tuning of charge-fast, so keys of its own are no part of the identity.
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in (*UNTUNED, "bms")])
def test_a_renamed_class_or_a_new_key_makes_nothing_stale(name):
    stated = load_design(name).stated
    old = type(stated.settings)
    table = "limits" if "limits" in old.model_fields else "plant"
    section = create_model("Grown", __base__=type(getattr(stated.settings, table)), more=(int, 0))
    keys = create_model("Keys", __base__=old, novel=(int, 0), **{table: (section, section())})
    renamed = type("Renamed", (type(stated),), {})

    def identity(**values):
        design = Combined(renamed(name, keys.model_validate(values)))
        return identity_of(design).inputs

    assert identity() == identity_of(load_design(name)).inputs
    if "residual" not in old.model_fields:  # which is pre-trained with the default keys
        assert identity(novel=1) != identity() != identity(**{table: {"more": 1}})


@pytest.mark.parametrize("step", ["design", "campaign"])
def test_artifacts_are_read_once(tmp_path, monkeypatch, step):
    def counted(path):
        reads[path.name] += tmp_path in path.parents or "tuned" in path.parts
        return read(path)

    read, reads = Path.read_bytes, Counter()
    options = Options(jobs=1, solver="static", out=tmp_path)
    tune("charge-policy", options)
    monkeypatch.setattr(Path, "read_bytes", counted)
    if step == "design":
        tune("charge-policy", options)
    else:
        campaign.command("charge-policy", 2, options=options)
    assert (reads["artifacts.json"], reads["policy.onnx"]) == (1, 1)


def test_every_public_method_is_known_by_name():
    assert {
        n for n in cw.__all__ if Method in getattr(getattr(cw, n), "__mro__", ())
    } == PUBLIC_NAMES


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("cold_charge", IMITATION, IMITATION * 2, "only one method of each kind"),
        ("cold_charge", IMITATION, "cw.Imitation,", "must return a list of methods"),
        ("cold_charge", '{"factor": (1, 2)}', '{"factr": (1, 2)}', "has no parameter factr"),
        ("cold_charge", '{"factor": (1, 2)}', '{"factor": (1, 3)}', "must be from 1 to 2"),
        ("cold_charge", IMITATION, IMITATION + RESIDUAL, "LearnedResidual before Imitation"),
        ("cold_charge", '{"factor": (1, 2)}', "[(1, 2)]", "bounds must be a Mapping, not a list"),
        ("cold_charge", "settings.training", "settings.tuning", "a Training, not a Tuning"),
        ("cold_charge", "settings.tuning)", 'settings.tuning, {"factor": 1})', "in brackets"),
        ("windy_box", "[(0, 30), (0, 40)]", "[(0, 30)]", "for each of 2 states"),
        ("windy_box", "[(0, 30), (0, 40)]", "[(0, 30), (4, 4)]", "finite, rising range"),
        ("windy_box", "prepare, heater_W)", "prepare, heater_W**2 / 400)", "must be linear"),
        ("identify", "duration_s, 30", "duration_s, 32", "whole number of samples of 5 s"),
        ("identify", '[cw.Limit("core_degC"', '[cw.Limit("core"', "Did you mean 'core_degC'"),
        ("identify", "- outward_W_K *", "- 0.1 *", "cannot reveal outward_W_K"),
        (
            "identify",
            "constants: temps_degC[1]",
            "constants: temps_degC",
            "gives 2 values for",
        ),
    ],
)
def test_a_mistake_is_named(tmp_path, name, old, new, words):
    with pytest.raises(cw.InputError, match=words):
        job(tmp_path, edited_example(name, tmp_path, (old, new)), solver="static").codegen()


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        (", [excess_V]", "", 2, "score must return an objective and a list of violations"),
        ("[excess_V]", "excess_V", 2, "score must return"),
        ("[excess_V]", '[trace["soc"]]', 2, "score must return"),
        ("[excess_V]", "[np.nan]", 1, "All 2 trials failed: .* not finite"),
        ('trace["soc"]) **', 'trace["sock"]) **', 2, r"Line \d+ of .*cold_charge.py failed: KeyE"),
    ],
)
def test_a_mistake_in_the_score_is_named(tmp_path, old, new, status, words):
    design = edited_example("cold_charge", tmp_path, (old, new), duration_s=30, **TWO_TRIALS)
    with pytest.raises((CellwrightError, KeyError)) as raised:
        job(tmp_path, design, solver="static").tune()
    assert exit_status(raised.value) == status
    assert re.search(words, sentence(raised.value))


def test_a_score_with_other_arguments_is_refused_before_any_trial():
    with pytest.raises(cw.InputError, match="score must take an experiment and a trace"):
        cw.BayesianTuning({"margin_K": (0, 4)}, lambda trace: (0, []))


def test_a_mistake_on_a_worker_is_named_too(tmp_path):
    design = edited_example("windy_box", tmp_path, ('["cells_degC"][-50:]', '["cell"]'))
    task = design.stated.metrics
    with pytest.raises(cw.InputError, match=r"Line \d+ of .*windy_box.py failed: KeyError: 'cell'"):
        list(Executor(2).map(partial(task, None), [{}, {}]))


@needs("qemu-m4")
@pytest.mark.slow
def test_all_five_methods_work_in_one_design(tmp_path):
    more = """search=self.settings.search),
            cw.LearnedResidual([(20, 50), (20, 70)], window=30),
            cw.BayesianTuning({"margin_K": (0, 4)}, self.score, cw.Tuning(trials=3)),
            cw.Imitation(cw.Training(cloning_episodes=10, rounds=1, round_episodes=5)"""
    score = """    def score(self, experiment, trace):
        return 1 / trace["film_W"].mean(), [trace["core_degC"].max() - 43]

    def metrics"""
    edits = [
        ("search=self.settings.search", more),
        ("    def metrics", score),
        ("temps_degC[0], upper", "temps_degC[0] + margin_K, upper"),
        ("        problem = cw", '        margin_K = ca.SX.sym("margin")\n        problem = cw'),
        ("shared=constants", "shared=ca.vertcat(constants, margin_K)"),
        (
            "nothing, nothing], [temps_degC, constants",
            "nothing, margin_K], [temps_degC, problem.shared",
        ),
        ("  law=", '  parameters=(cw.Parameter("margin_K", (0, 4), 0),), law='),
    ]
    design = edited_example("identify", tmp_path, *edits, duration_s=600, **{"search.starts": 1})
    work = job(tmp_path, design, "qemu-m4")
    work.executor = Executor(1)
    result, _ = work.hil()
    assert (result.failures, result.solver) == ([], None)
    assert [each.name for each in work.controller.measurements] == ["surface_degC"]
    for name, truth in result.metrics["truth"].items():
        assert result.metrics["estimate"][name] == pytest.approx(truth, rel=0.03)
        assert result.metrics["cramer_rao"][name] < 2 * result.metrics["cramer_rao_designed"][name]
    stored = {
        path.parent.name: json.loads(path.read_text())["inputs"]
        for path in tmp_path.glob("artifacts/*/artifacts.json")
    }
    assert {name: list(inputs["after"]) for name, inputs in stored.items()} == {
        "fisher": [],
        "bayes": ["estimation", "fisher", "residual"],
        "imitation": ["estimation", "fisher", "residual", "bayes"],
    }
