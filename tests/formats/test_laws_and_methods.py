"""What the designs, laws and methods since the first release have stored. As in test_formats.py,
never edit or remove a sample.

An FMU's serialised state has no sample, since it is valid only for the FMU that wrote it.
"""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from cellwright.codegen.controller import Status
from cellwright.common.journal import Journal
from cellwright.design import artifacts, combined
from cellwright.design.artifacts import Workshop, input_hash
from cellwright.design.builtin.charger.trials import Charge
from cellwright.design.files import load_design
from cellwright.design.methods.imitation.settings import Training
from cellwright.hil.campaign import Campaign, Run
from cellwright.hil.comparison import Comparison
from cellwright.hil.executor import Executor
from cellwright.hil.report.result import Result
from tests.firmware.test_saved_block import Saving
from tests.formats.test_formats import assert_within
from tests.support import job, result_in, trace_in

STORED = Path(__file__).parent / "1"
SUPERSEDED = {"fast-cccv", "fast-pack", "fast-policy", "fast-table"}  # their law was corrected


def designs_in(folder):
    return sorted(each.stem for each in (STORED / folder).glob("*.toml"))


def opened(model, path):
    found = model.model_validate_json(path.read_text())
    assert_within(json.loads(path.read_text()), found.model_dump(mode="json"))
    return found


def assert_journalled(folder, *expected):
    journals = [[*map(Run.model_validate, Journal(path).entries)] for path in folder.iterdir()]
    assert sorted(journals, key=repr) == sorted(expected, key=repr)


@pytest.mark.parametrize("name", designs_in("every-key"))
def test_a_design_file_with_its_optional_keys_too(name, monkeypatch):
    monkeypatch.chdir(STORED / "every-key")
    keys = tomllib.loads(Path(f"{name}.toml").read_text())
    assert (keys.pop("format"), keys.pop("design")) == (1, name)
    assert_within(keys, load_design(f"{name}.toml").settings.model_dump(mode="json"))


@pytest.mark.parametrize("name", sorted({*designs_in("tuned")} - SUPERSEDED))
def test_the_artifacts_of_each_law_and_method_are_found_and_used(name, tmp_path, monkeypatch):
    def refuse(*_):
        pytest.fail("The stored artifacts were not recognised.")

    for module in (artifacts, combined):
        monkeypatch.setattr(module, "find_shipped", refuse)
    out = shutil.copytree(STORED / "tuned" / name, tmp_path / name)
    design = load_design(STORED / f"tuned/{name}.toml")
    design.ensure_tuned(Workshop(out))
    stored = []
    for path in (STORED / "tuned" / name).glob("artifacts/*/artifacts.json"):
        manifest = json.loads(path.read_text())
        files = {each: path.with_name(each).read_bytes() for each in manifest["files"]}
        stored.append(artifacts.Artifacts(manifest["record"], files))
    assert sorted(design.artifacts.values(), key=repr) == sorted(stored, key=repr) != []
    controller = design.controller()
    design.experiment(controller)
    initial = {each.name: each.initial for each in controller.parameters}
    for found in stored:
        assert_within(found.record.get("setting", {}), initial)


@pytest.mark.parametrize(
    "case",
    [
        x
        for x in json.loads((STORED / "tuned/hashes.json").read_text())
        if x["design"] != "charge-fast"
    ],
    ids=lambda case: case["design"],
)
def test_tunings_that_are_too_large_to_keep_here_keep_their_hashes(case):
    design = load_design(case["design"], case["keys"])
    for name, stored in case["hashes"].items():
        identity = design.identity(design.given()[name])
        assert stored in map(input_hash, (identity.inputs, *identity.former))


@pytest.mark.parametrize("name", sorted({*designs_in("tuned")} & SUPERSEDED))
def test_a_tuning_of_the_fast_charger_is_kept_and_the_user_is_told_why_it_is_not_used(
    name, tmp_path, caplog
):
    out = shutil.copytree(STORED / "tuned" / name, tmp_path / name)
    design = load_design(STORED / f"tuned/{name}.toml")
    design.ensure_tuned(Workshop(out))
    for path in (STORED / "tuned" / name).glob("artifacts/*/artifacts.json"):
        manifest = json.loads(path.read_text())
        kept = artifacts.read_artifacts(
            Workshop(out).study_folder(manifest["inputs"]), manifest["inputs"]
        )
        assert kept.record == manifest["record"]
        assert kept not in design.artifacts.values()
        assert f"{path.parent.name} is from an earlier release" in caplog.text
        names = {each.name for each in design.controller().parameters}
        assert manifest["record"].get("setting", {}).keys() <= names
    assert "after a drive" in caplog.text


def test_the_stored_charges_of_a_search_of_charge_fast_still_open():
    (path,) = (STORED / "journals").glob("charges-*.jsonl")
    (charge,) = map(Charge.model_validate, Journal(path).entries)
    assert (charge.time_s, charge.room_V) == pytest.approx((77.131, -0.0031622), rel=1e-4)
    assert [len(each) for each in charge.columns.values()] == [119] * 15


@pytest.mark.slow
def test_training_resumes_from_a_stored_round_and_from_a_journal(tmp_path):
    from cellwright.design.methods.imitation.dagger import train

    def teacher(policy):
        return lambda seed: pytest.fail("An episode was run again.")

    folder = shutil.copytree(STORED / "journals", tmp_path / "study")
    training = Training(cloning_episodes=10, rounds=0, round_episodes=3, epochs=1)
    (only,) = train(teacher, [(0, 10)], None, training, folder, Executor(1)).record["rounds"]
    assert (only["samples"], only["error"]["deviation"]) == (50, pytest.approx(8.260268))


def test_a_comparison_and_its_records():
    comparison = opened(Comparison, STORED / "compared/compare.json")
    assert len(comparison.trade_off.curves["thermostat"]) == len(comparison.trade_off.shifts)
    assert_journalled(STORED / "compared/comparisons", *(x.runs for x in comparison.laws.values()))


def test_a_protected_run_and_a_campaign_against_the_limiter_alone():
    assert opened(Result, STORED / "protected/result.json").interventions
    campaign = opened(Campaign, STORED / "protected/campaign.json")
    assert_journalled(STORED / "protected/campaigns", campaign.runs, campaign.limiter_alone.runs)


def test_a_protected_run_still_writes_every_key_and_column(tmp_path):
    design = load_design("charge-model", {"tuned": False, "duration_s": 30})
    job(tmp_path, design, solver="static").hil()
    assert set(trace_in(tmp_path)) >= set(trace_in(STORED / "protected"))
    assert set(result_in(tmp_path)) >= set(result_in(STORED / "protected"))


def test_a_saved_block_keeps_its_meaning():
    with Saving("cell-monitor", None, "single").fresh() as loaded:
        assert loaded.restore((STORED / "saved/cell-monitor.bin").read_bytes())
        for sample in json.loads((STORED / "saved/next-samples.json").read_text()):
            status, outputs = loaded.step(sample["measurements"])
            assert status == Status.ok
            # The SOC, the capacity and the resistance. The band and the offers were corrected.
            for learned, rel in ((0, 1e-3), (2, 1e-3), (3, 0.01)):
                assert outputs[learned] == pytest.approx(sample["outputs"][learned], rel=rel)
