"""Files as each release wrote them. Every later release must open them whole, so never edit
or remove one: add a folder for a new format.
"""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from cellwright import InputError, Tuner, Tuning
from cellwright.codegen.tree import assemble, export
from cellwright.common.journal import Journal
from cellwright.common.storage import digest
from cellwright.design.artifacts import input_hash, read_artifacts
from cellwright.design.files import load_design
from cellwright.hil.campaign import Campaign, Run
from cellwright.hil.fmea.results import Fmea, Row
from cellwright.hil.report.result import Result
from cellwright.lab.cell_file import read_cell_file
from cellwright.plant.cells.full_plant import FullPlant
from tests.support import identity_of, job, result_in, trace_in, tuned

DESIGNS = sorted(each.stem for each in (Path(__file__).parent / "1/designs").iterdir())
BOX = {"current_A": (1.0, 6.0)}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "1", tmp_path / "stored")


def assert_within(old, new):
    """Every stored value is still there, whatever has been added since."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_within(value, new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_within(*pair)
    else:
        assert old == new


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_file_with_every_key(stored, name):
    path = stored / f"designs/{name}.toml"
    keys = tomllib.loads(path.read_text())
    assert (keys.pop("format"), keys.pop("design")) == (1, name)
    assert_within(keys, load_design(path).settings.model_dump(mode="json"))


@pytest.mark.parametrize("number", [1, 2])
def test_a_cell_file(number):
    path = Path(__file__).parent / f"{number}/cell.toml"
    keys = tomllib.loads(path.read_text())
    assert keys.pop("format") == number
    assert_within(keys, read_cell_file(path).model_dump())


def test_a_cell_of_format_2_keeps_its_meaning_and_its_tuning():
    path = Path(__file__).parent / "2/cell.toml"
    plant = FullPlant(read_cell_file(path), 0.2, 10.0)
    plant.advance({"current_A": 6.0}, 600.0)
    found = [plant.signals()[name] for name in ("voltage_V", "surface_temp_degC")]
    assert found == pytest.approx([4.1993, 23.725], rel=1e-4)
    design = load_design("charge-model", {"cell": str(path), "ambient_degC": 10})
    assert input_hash(identity_of(design).inputs) == "3901853167383c0f95352f2097da3603"


def test_artifacts_still_fit_their_design(stored):
    design = load_design(stored / "own.toml")
    record = json.loads((stored / "artifacts/artifacts.json").read_text())["record"]
    assert tuned(design, stored).record == record


def test_a_study_resumes(stored):
    tuner = Tuner(BOX, Tuning(trials=4), journal=stored / "trials.jsonl")
    assert [trial["objective"] for trial in tuner.trials] == [3000.0, None, 900.0]
    assert tuner.recommend()["setting"] == {"current_A": 2.0}
    assert len(tuner.ask()) == 1


@pytest.mark.parametrize(("name", "model"), [("result.json", Result), ("campaign.json", Campaign)])
def test_results(stored, name, model):
    text = (stored / name).read_text()
    assert_within(json.loads(text), model.model_validate_json(text).model_dump(mode="json"))


def test_a_campaigns_record(stored):
    runs = [Run.model_validate(entry) for entry in Journal(stored / "campaign.jsonl").entries]
    assert runs == Campaign.model_validate_json((stored / "campaign.json").read_text()).runs


def test_a_run_still_writes_every_key_and_column(stored):
    job(stored / "new", load_design(stored / "own.toml", {"tuned": False}), solver="static").hil()
    assert set(trace_in(stored / "new")) >= set(trace_in(stored))
    assert set(result_in(stored / "new")) >= set(result_in(stored))


def test_an_exported_tree_is_updated_without_taking_its_files_for_edits(stored, track):
    manifest = json.loads((stored / "tree/manifest.json").read_text())
    assert manifest["files"] == {"old.txt": digest((stored / "tree/old.txt").read_bytes())}
    assert export(assemble(track.controller(), "static"), stored / "tree") == []
    assert not (stored / "tree/old.txt").exists()


def test_a_later_format_is_refused_by_each_reader(stored, track):
    readers = {
        "own.toml": load_design,
        "cell.toml": read_cell_file,
        "trials.jsonl": Journal,
        "artifacts/artifacts.json": lambda path: read_artifacts(path.parent, {}),
        "tree/manifest.json": lambda path: export(
            assemble(track.controller(), "static"), path.parent
        ),
    }
    for name, read in readers.items():
        path = stored / name
        path.write_text(re.sub(r'(format"? ?[=:] )1', r"\g<1>99", path.read_text()))
        with pytest.raises(InputError, match="Upgrade Cellwright"):
            read(path)


def test_an_fmea_and_its_record(stored):
    text = (stored / "fmea.json").read_text()
    fmea = Fmea.model_validate_json(text)
    assert_within(json.loads(text), fmea.model_dump(mode="json"))
    assert [
        Row.model_validate(each) for each in Journal(stored / "fmea.jsonl").entries
    ] == fmea.rows
