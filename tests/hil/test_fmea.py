"""`make bench ONLY=fmea` analyses every battery design in full."""

import json

import pytest

from cellwright.common.errors import InputError
from cellwright.design import fmea as running
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.fmea.results import Fmea
from tests.design.builtin.protected import BATTERY_DESIGNS
from tests.support import EXAMPLES, UNPROTECTED, cellwright, job, nominal_track

FEW = "--onset", 600, "--size", "voltage_V=0.01", "--size", "voltage_V=0.1", "--size", "current_A=1"
THERMAL = Plan([300], {"battery_temp_degC": [35], "ambient_temp_degC": [35]})


def analyse(out, design, plan):
    analysis = job(out, design, solver="static")
    analysis.executor = Executor(1)
    return analysis.fmea(plan)


def row_of(fmea, label, onset_s):
    (row,) = (row for row in fmea.rows if (row.label, row.onset_s) == (label, onset_s))
    return row


@pytest.fixture(scope="module")
def fisher(tmp_path_factory):
    out = tmp_path_factory.mktemp("fisher")
    done = cellwright("fmea", "charge-fisher", *FEW, "--set", "name=<b>", "--jobs", 2, "--out", out)
    assert done.returncode == 0, done.stdout + done.stderr
    return out, Fmea.model_validate_json((out / "fmea.json").read_text())


def test_it_tries_every_kind_and_says_what_each_did(fisher):
    out, fmea = fisher
    faults = {
        "no fault",
        "stuck",
        "open",
        "bias",
        "drift",
        "lost",
        "stuck on",
        "full",
        "least",
        "random",
    }
    assert ({row.fault for row in fmea.rows}, fmea.verdict) == (faults, "pass")
    step = row_of(fmea, "voltage_V bias -0.1", 600)
    assert (step.diagnosis, step.diagnosed_s, step.harm) == ("voltage_jumped", 610, False)
    assert row_of(fmea, "voltage_V open", 600).diagnosis == "reading_lost"
    assert row_of(fmea, "no fault", 0).diagnosis is None
    page = (out / "fmea.html").read_text()
    assert ("FMEA of &lt;b&gt;" in page, "<b>" in page) == (True, False)


def test_what_software_cannot_prevent_has_a_table_of_its_own(fisher):
    gaps = {gap.label: gap for gap in fisher[1].beyond_software}
    low = gaps["voltage_V bias from the start, low"]
    assert (low.tried, low.harmful, low.undiagnosed, low.largest_harmless_size) == (2, 1, 1, -0.01)
    stuck = gaps["current_A stuck at 6"]
    assert (stuck.harmful, stuck.least_warning_s > 0, "contactor" in stuck.hardware) == (
        2,
        True,
        True,
    )


def test_it_resumes_and_does_not_depend_on_the_workers(fisher, tmp_path, monkeypatch):
    out, whole = fisher
    (record,) = out.glob("fmeas/*.jsonl")
    lines = record.read_bytes().splitlines(keepends=True)
    (tmp_path / "fmeas").mkdir()
    (tmp_path / "fmeas" / record.name).write_bytes(b"".join(lines[:-2])[:-20])
    ran, judge = [], running.judge_case
    monkeypatch.setattr(running, "judge_case", lambda *given: ran.append(1) or judge(*given))
    plan = Plan([600], {"voltage_V": [0.01, 0.1], "current_A": [1]})
    assert analyse(tmp_path, load_design("charge-fisher", {"name": "<b>"}), plan) == whole
    assert len(ran) == 3


@pytest.mark.slow
def test_without_protection_a_stuck_sensor_overheats_the_pack(tmp_path):
    on, off = (
        analyse(tmp_path, nominal_track(duration_s=4000, **keys), THERMAL)
        for keys in ({}, UNPROTECTED)
    )
    assert (on.verdict, off.verdict) == ("pass", "fail")
    stuck = row_of(off, "battery_temp_degC stuck", 300)
    assert (stuck.harm, stuck.diagnosis, stuck.worst[0].value > 65) == (True, None, True)
    assert row_of(on, "battery_temp_degC stuck", 300).diagnosis == "temperature_stuck"


@pytest.mark.slow
def test_harm_that_the_safe_state_does_too_is_the_loads(tmp_path):
    keys = {"scenario": "cooling", "drive_cycle": "us06", "duration_s": 1500}
    on, off = (
        analyse(tmp_path, nominal_track(**keys, **more), THERMAL) for more in ({}, UNPROTECTED)
    )
    tripped, heated = (row_of(each, "battery_temp_degC open", 300) for each in (on, off))
    assert (tripped.harm, tripped.beyond_software, on.verdict) == (True, "load", "pass")
    assert (heated.harm, heated.beyond_software) == (True, None)


@pytest.mark.slow
def test_a_users_own_design_without_protection_fails_with_status_1(tmp_path):
    arguments = "fmea", EXAMPLES / "preheat.toml", "--set", "tuned=false", "--out", tmp_path
    sizes = "--size=core_degC=10", "--size=surface_degC=10"
    done = cellwright(*arguments, *sizes, "--onset", 100, "--jobs", 1)
    assert (done.returncode, "surface_degC stuck at 0 s" in done.stdout) == (1, True), done.stderr
    assert json.loads((tmp_path / "fmea.json").read_text())["protected"] is False


@pytest.mark.parametrize(
    ("onsets_s", "sizes", "words"),
    [
        ([-1], [], "from 0 on"),
        ([float("nan")], [], "from 0 on"),
        ([9000], [], "after the last sample"),
        ([], ["voltage_V"], "SENSOR=SIZE"),
        ([], ["voltage_V=0"], "SENSOR=SIZE"),
        ([], ["voltage=0.1"], "Did you mean 'voltage_V'"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused_by_name(onsets_s, sizes, words):
    with pytest.raises(InputError, match=words):
        Plan.parse(onsets_s, sizes).cases(load_design("charge-fisher").controller(), 1800)


@pytest.mark.slow
@pytest.mark.parametrize("name", BATTERY_DESIGNS)
def test_no_built_in_design_does_harm_that_it_could_prevent(tmp_path, name):
    keys = {"scenario": "cooling", "learning": "off"} if name.startswith("thermal") else {}
    design = load_design(name, keys)
    sizes = {"V": [0.04], "degC": [4], "soc": [0.04], "A": [1], "lag": [0.1]}
    sensors = [each.name for each in design.controller().measurements]
    plan = Plan([280], {sensor: sizes[sensor.rpartition("_")[2]] for sensor in sensors})
    fmea = analyse(tmp_path, design, plan)
    assert [row.label for row in fmea.preventable_harm()] == []
    assert any(row.harm for row in fmea.rows)
