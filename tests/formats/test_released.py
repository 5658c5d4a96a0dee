"""Work that the released commit stored, and the names that it exported. Later releases must
still find and use all of it.
"""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest

from cellwright.codegen.tree import assemble
from cellwright.common.journal import Journal
from cellwright.design.artifacts import input_hash
from cellwright.design.files import load_design
from cellwright.hil.campaign import Campaign
from tests.support import UNPROTECTED, identity_of, job, result_in, tuned

RELEASED = Path(__file__).parent / "1"
DESIGNS = sorted(each.stem for each in (RELEASED / "macros").iterdir())
MAY_GROW = ("CW_NUM_PARAMETERS", "CW_NUM_DIAGNOSTICS", "CW_SAVED_BYTES")


@pytest.fixture
def workshop(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED / "workshop", tmp_path / "workshop"))


def macros(text):
    lines = (line.split(maxsplit=2) for line in text.splitlines() if line.startswith("#define"))
    return {line[1]: line[2] for line in lines if len(line) == 3}


@cache
def macros_of(name):
    return macros(assemble(load_design(name).controller(), "static").files["generated/cw_config.h"])


def assert_macros_kept(sample):
    now = macros_of(sample.stem)
    for macro, value in macros(sample.read_text()).items():
        assert int(now[macro]) >= int(value) if macro in MAY_GROW else now[macro] == value


@pytest.mark.parametrize("name", DESIGNS)
def test_each_signal_keeps_its_macro_and_its_number(name):
    assert_macros_kept(RELEASED / f"macros/{name}.txt")


@pytest.mark.parametrize("name", DESIGNS)
def test_each_design_looks_for_its_tuning_under_the_same_hash(name):
    identity = identity_of(load_design(name))
    hashes = json.loads((RELEASED / "tuning-hashes.json").read_text())
    assert (identity and input_hash(identity.inputs)) == hashes[name]


NEW_KEYS = pytest.mark.parametrize(
    "keys", [{}, UNPROTECTED, {"protection.trip_V": 0.04, "tuning.plants": 1}], ids=str
)


@NEW_KEYS
def test_the_tuning_of_a_users_cell_is_found(workshop, keys):
    stored = json.loads(Path("tuned/artifacts/artifacts.json").read_text())["record"]
    design = load_design("tuned.toml", keys)
    job(Path("tuned"), design, solver="static").tune()
    assert design.artifacts["bayes"].record == stored
    assert not list(Path("tuned").glob("studies/*/trials.jsonl"))


@NEW_KEYS
def test_a_study_in_progress_goes_on_from_its_trials(workshop, keys):
    (journal,) = Path("unfinished/studies").glob("*/trials.jsonl")
    begun = Journal(journal).entries
    design = load_design("unfinished.toml", keys)
    job(Path("unfinished"), design, solver="static").tune()
    trials = design.artifacts["bayes"].record["trials"]
    assert (len(begun), len(trials), trials[:3]) == (3, 5, begun)


def test_a_campaign_opens_and_can_be_repeated(workshop):
    stored = Campaign.model_validate_json(Path("tuned/campaign.json").read_text())
    (record,) = Path("tuned/campaigns").iterdir()
    before = record.read_bytes()
    design = load_design("tuned.toml", stored.settings | UNPROTECTED)
    again = job(Path("tuned"), design, solver="static").campaign(len(stored.runs))
    for old, new in zip(stored.runs, again.runs, strict=True):
        assert (new.seed, new.failures) == (old.seed, old.failures)
        assert new.margins == pytest.approx(old.margins, abs=1e-6)
    assert record.read_bytes() == before


@pytest.mark.parametrize(
    "case", json.loads((RELEASED / "own/hashes.json").read_text()), ids=lambda case: case["design"]
)
def test_other_keys_and_files_still_lead_to_their_hashes(case, monkeypatch):
    monkeypatch.chdir(RELEASED / "own")
    for quick, name in ((False, "hash"), (True, "quick")):
        design = load_design(case["design"], case["keys"])
        design.quick = quick
        identity = identity_of(design)
        assert case[name] in map(input_hash, (identity.inputs, *identity.former))


def test_a_users_cell_is_identified_by_its_values(workshop):
    before = Path("tuned/artifacts/artifacts.json").read_bytes()
    design = load_design("tuned.toml")
    tuned(design, Path("tuned"))
    assert Path("tuned/artifacts/artifacts.json").read_bytes() == before
    assert identity_of(design).inputs["model"]["cell"]["circuit"]["r0_ohm"] == [0.03, 0.02]
    Path("cell.toml").write_text(Path("cell.toml").read_text().replace("0.03,", "0.031,"))
    changed = identity_of(load_design("tuned.toml"))
    assert changed.inputs != identity_of(design).inputs
    assert changed.former != identity_of(design).former


def test_a_users_tuned_design_finds_its_tuning_and_gives_its_result(tmp_path):
    own = shutil.copytree(RELEASED / "own", tmp_path / "own")
    stored = result_in(own / "level")["metrics"]
    result, _ = job(own / "level", load_design(own / "level.toml"), solver="static").hil()
    assert result.metrics == pytest.approx(stored, abs=1e-3)
    assert not (own / "level/studies").exists()
