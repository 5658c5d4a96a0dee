"""A user's FMU as the plant."""

import json
import os
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest

from cellwright.codegen.fmu.archive import zipped
from cellwright.codegen.loader import load
from cellwright.common.errors import DataError, InputError, PlantError
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.design.settings import Settings
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.fmu.plant import FmuPlant
from cellwright.hil.loop import play
from tests.fmi import plants
from tests.support import cellwright, identity_of, job, result_in, simulated, trace_in

XML = "modelDescription.xml"
QUICK = {"law": "pi", "duration_s": 50}
COMMANDS = {"heater_W": 2000.0, "pump_rad_s": 100.0}


@pytest.fixture
def rig(tmp_path):
    def design(keys=None, version=3, changed=None, edit=("", "")):
        path = plants.write_design(tmp_path / "rig", version, changed, plants.DESIGN.replace(*edit))
        return load_design(path, QUICK | (keys or {}))

    return design


def experiment_of(design):
    return design.experiment(design.controller())


def children():
    return Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()


@pytest.mark.parametrize("version", [3, 2])
def test_it_is_fed_the_commands_and_the_designs_load_and_is_then_freed(
    rig, version, tmp_path, monkeypatch
):
    keys = {"plant_fmu.step_s": 1, "plant_fmu.signals.step_s": "last_step", "plant.ambient_degC": 9}
    design = rig(keys | {"plant_fmu.start.pack.T0": 12}, version)
    experiment, own = experiment_of(design), design.stated.experiment(design.controller())
    plant, before, scratch = experiment.plant, children(), tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with plant.running():
        assert plant.measure() == {"battery_temp_degC": 12, "ambient_temp_degC": 9}
        assert any(scratch.iterdir())
        for _ in range(30):
            assert np.array_equal(experiment.preview(4, 5), own.preview(4, 5))
            load_A = own.plant.signals()["rms_current_A"]
            plant.advance(COMMANDS, 5)
            own.plant.advance(COMMANDS, 5)
            assert plant.signals()["rms_current_A"] == load_A
    assert plant.signals()["step_s"] == 1
    assert plant.signals()["coolant_temp_degC"] > plant.signals()["battery_temp_degC"] > 13
    assert (children(), [*scratch.iterdir()]) == (before, [])


@pytest.mark.parametrize("version", [3, 2])
def test_an_inputs_start_is_set_in_initialisation_mode_and_the_wiring_wins(rig, version):
    keys = {"plant_fmu.start.air.T": -7, "plant_fmu.start.heater.Q": 99}
    keys |= {"plant_fmu.signals.ambient_temp_degC": "air.T", "plant_fmu.signals.echo_W": "heater.Q"}
    plant = experiment_of(rig(keys, version, edit=('ambient_temp_degC = "air.T"', ""))).plant
    with plant.running():
        assert (plant.measure()["ambient_temp_degC"], plant.signals()["echo_W"]) == (-7, 0)


def test_units_are_converted_when_asked_and_previews_can_be_its_own(rig):
    keys = {
        "plant_fmu.signals.battery_temp_degC": {"variable": "pack.T_abs", "unit": "K"},
        "plant_fmu.inputs.heater_W": {"variable": "heater.Q", "unit": "kW"},
        "plant_fmu.signals.echo_kW": "heater.Q",
        "plant_fmu.measurements.ambient_temp_degC": {"variable": "loop.T", "unit": "degF"},
        "plant_fmu.start.pack.I": 30,
    }
    changed = {"heater.Q": (0, "input", "kW", 0), "loop.T": (5, "output", "degF", None)}
    keys["plant_fmu.signals.coolant_temp_degC"] = "pack.T"
    for source, wanted in (
        ({"variable": "pack.drawn", "negate": True}, [30] * 3),
        ("route", [5, 6, 7]),
    ):
        keys |= {"plant_fmu.previews.current_A": source, "law": "mpc", "learning": "off"}
        design = rig(keys | {"horizon": 3}, 3, changed, ('rms_current_A = "pack.I"', ""))
        experiment = experiment_of(design)
        with experiment.plant.running():
            found = experiment.plant.measure()
            assert found == pytest.approx({"battery_temp_degC": 5, "ambient_temp_degC": -15})
            experiment.plant.advance(COMMANDS, 5)
            assert experiment.plant.signals()["echo_kW"] == 2
            assert experiment.preview(3, 5).ravel().tolist() == wanted


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"pack.T"', '"pack.t"', "pack.fmu has no variable 'pack.t'. Did you mean 'pack.T'?"),
        (
            '"pack.T"',
            '"pack.T_abs"',
            "'pack.T_abs' of pack.fmu is in K, but battery_temp_degC is in",
        ),
        ('"pack.T"', '{ variable = "pack.T", unit = "K" }', "is in degC, and not in K"),
        ('"pack.T"', '{ variable = "pack.I", unit = "A" }', "is in A, but battery_temp_degC"),
        ('"pack.T"', '"route"', "is an array of 8"),
        ('"pack.T"', "3", "plant_fmu.signals.battery_temp_degC: give the name"),
        ('"heater.Q"', '"pack.T"', "'pack.T' of pack.fmu is not an input"),
        ('heater_W = "heater.Q"', "", "no variable for heater_W, which the controller commands"),
        ("heater_W", "heater_w", "cannot name 'heater_w'. Did you mean 'heater_W'?"),
        (
            'coolant_temp_degC = "loop.T"',
            "",
            "no variable for coolant_temp_degC, which has a limit",
        ),
        ('ambient_temp_degC = "air.T"', "", "for ambient_temp_degC, which the controller measures"),
        (
            'rms_current_A = "pack.I"',
            "",
            "no variable for current_A, which the controller previews",
        ),
        ("rms_current_A", 'current_A = "pack.I"\nrms_current_A', "both set 'pack.I'"),
        (
            "[plant_fmu.start]",
            '[plant_fmu.previews]\ncurrent_A = "route"\n[plant_fmu.start]',
            "8 v",
        ),
        ("pack.C", "pack.T", "'pack.T' takes no start value"),
        ("pack.C", "pack.c", "no variable 'pack.c'"),
        ("220e3", "0", "'pack.C' is 0, but must be from 1 to inf"),
        ("220e3", "3e5", "low must not be above high"),
        ("low = 220e3, ", "", "give one finite value, or"),
        ("pack.C", "failure = 1.5\npack.C", "'failure' is of type Int32, and cannot be 1.5"),
        ('.fmu"', '.fmu"\nstep_s = 2', "step_s is 2, but must divide the sample time, 5 s"),
        ('.fmu"', '.fmu.zip"', "pack.fmu.zip, which does not exist"),
    ],
)
def test_a_mistake_in_the_table_is_named(rig, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)):
        experiment_of(rig(edit=(old, new)))


def test_what_it_lacks_or_leaves_unsaid_is_in_the_result(rig, caplog, tmp_path):
    keys = {"plant_fmu.without": ["coolant_temp_degC"]}
    changed = {"pack.T": (4, "output", None, None), "fan": (plants.SPARE, "input", None, 0)}
    design = rig(keys, 2, changed, ('coolant_temp_degC = "loop.T"', ""))
    job(tmp_path, design).check_plant()
    assert re.search(r"declares no unit .*: pack.T\.\n.*nothing sets.*: fan\.", caplog.text)
    trace, metrics = simulated(design, "static")
    assert [each.signal for each in experiment_of(design).limits] == ["battery_temp_degC"]
    assert metrics["cost_from_start"] > 0
    assert metrics["plant_fmu"]["without"] == ["coolant_temp_degC"]
    titles = [each.title for each in design.charts(experiment_of(design), trace)["Signals"]]
    assert "Battery temperature (°C)" in titles
    assert not any("Coolant" in each for each in titles)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda files: b"<html>", "is not an FMU, which is a whole zip archive"),
        (lambda files: zipped(files)[:-30], "is not an FMU, which is a whole zip archive"),
        (
            lambda files: {f"pack/{x}": files[x] for x in files},
            "no modelDescription.xml at its top",
        ),
        (lambda files: files | {XML: "<fmi"}, "has a modelDescription.xml that cannot be read"),
        (lambda files: files | {XML: "<a>" * 100_000}, "cannot be read: Excessive depth"),
        (lambda files: files | {XML: "<a/>" * 1_500_001}, "more than 1,500,000 tags"),
        (lambda files: files | {XML: " " * (65 << 20)}, "more than 64 MiB"),
        (lambda files: files | {XML: '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}, "defines entities"),
        (lambda files: plants.files(interface="ModelExchange"), "is for model exchange only"),
        (
            lambda files: {XML: files[XML], "binaries/x86_64-windows/pack.dll": "MZ"},
            "has no binary for this machine, binaries/.*. It has only .*pack.dll",
        ),
        (
            lambda files: dict.fromkeys(files, "MZ") | {XML: files[XML]},
            "cannot be loaded: .*pack.so",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(rig, spoil, words):
    design, content = rig(), spoil(plants.files())
    design.plant_file.path.write_bytes(content if isinstance(content, bytes) else zipped(content))
    with pytest.raises(DataError, match=words), experiment_of(design).plant.running():
        pass


def test_an_array_too_long_to_read_is_refused(rig):
    design = rig({"plant_fmu.previews.current_A": "route", "law": "mpc", "learning": "off"})
    files = plants.files()
    files[XML] = files[XML].replace('<Dimension start="8"', '<Dimension start="1000000000"')
    design.plant_file.path.write_bytes(zipped(files))
    with pytest.raises(InputError, match="'route' has more than 1,000,000 values"):
        experiment_of(design)


SAID = ', and said "The pump seized at t = 10".'


@pytest.mark.parametrize(
    ("version", "how", "words"),
    [
        (2, "error", f"fmi2DoStep failed with status 3 (error){SAID}"),
        (3, "fatal", f"fmi3DoStep failed with status 4 (fatal){SAID}"),
        (2, "discard", f"it discarded the step{SAID}"),
        (2, "terminate", f"it asked to end the simulation{SAID}"),
        (3, "terminate", f"it asked to end the simulation{SAID}"),
        (3, "nan", f"it gave nan for pack.T{SAID}"),
        (3, "crash", 'it crashed (Killed), and said "The pump seized".'),
        (2, "exit", 'it ended its process with status 7, and said "The pump seized".'),
        pytest.param(
            3, "hang", "it gave no answer within plant_fmu.timeout_s, 4 s.", marks=pytest.mark.slow
        ),
    ],
)
def test_a_failure_is_one_sentence_with_its_time_and_its_words(rig, version, how, words):
    patience = {"plant_fmu.timeout_s": 4} if how == "hang" else {}
    plant, before = (
        experiment_of(rig(plants.failing(how, 10) | patience, version)).plant,
        children(),
    )
    with pytest.raises(PlantError) as failure, plant.running():
        for _ in range(3):
            plant.advance(COMMANDS, 5)
    assert str(failure.value) == f"The plant pack.fmu failed in the sample from 10 s: {words}"
    assert children() == before


def test_no_tuning_sees_it(rig):
    for keys in ({}, {"law": "mpc"}, {"law": "mpc", "residual.export": "frozen"}):
        design = rig(keys)
        assert identity_of(design) == identity_of(load_design("thermal-track", QUICK | keys))
    design = rig()
    (method,) = design.given()
    assert isinstance(experiment_of(design.reseeded(3)).plant, FmuPlant)
    assert not isinstance(experiment_of(design.before(method)).plant, FmuPlant)
    with pytest.raises(InputError, match="knows the built-in plant"):
        rig({"law": "mpc", "learning": "oracle"})


def test_a_users_own_key_of_that_name_stays_theirs():
    class Own(Settings):
        plant_fmu: str = "theirs.fmu"

    settings = Own(duration_s=1)
    assert (settings.for_plant(), settings.for_tuning()["plant_fmu"]) == (None, "theirs.fmu")
    assert "plant_fmu" not in Settings(duration_s=1).for_tuning()


def test_a_worker_needs_no_file(rig):
    design = rig()
    portable = Portable(design)
    design.plant_file.path.unlink()
    assert judge_seed(portable, 1).failures == []
    with pytest.raises(PlantError, match=r"failed as it started, with seed 2: .*No steady state"):
        judge_seed(Portable(rig(plants.failing("error", -1))), 2)


@pytest.mark.slow
def test_a_campaign_varies_it_outlives_its_failures_and_notices_a_new_file(rig, tmp_path):
    keys = plants.failing("crash", {"low": 0, "high": 100})

    def campaign(changed=None, jobs=1):
        each = job(tmp_path / "out", rig(keys, 2, changed))
        each.executor = Executor(jobs)
        return each.campaign(4)

    found = campaign(jobs=2)
    passed = [run for run in found.runs if not run.failures]
    assert 1 < len(passed) < 4
    assert len({run.metrics["cost_from_start"] for run in passed}) == len(passed)
    for run in (each for each in found.runs if each.failures):
        assert "it crashed" in run.failures[0]
        assert run.metrics["cost_from_start"] is None
    campaign({"fan": (plants.SPARE, "input", None, 0)})
    assert len([*(tmp_path / "out/campaigns").glob("*.jsonl")]) == 2


@pytest.mark.slow
def test_fmea_runs_against_it_unless_it_fails_without_a_fault(rig, tmp_path, monkeypatch):
    every = Plan.cases
    monkeypatch.setattr(Plan, "cases", lambda *given: every(*given)[::5])  # each starts a process
    fmea = job(tmp_path, rig({"plant_fmu.start.pack.T0": 17})).fmea(Plan.parse([10.0], []))
    assert len(fmea.rows) > 5
    assert all(17 <= row.extreme("battery_temp_degC").value < 19 for row in fmea.rows)
    with pytest.raises(PlantError, match="failed in the sample from 20 s"):
        job(tmp_path, rig(plants.failing("error", 20))).fmea(Plan())


@pytest.mark.slow
def test_thermal_track_passes_hil_and_a_failure_is_written_up(tmp_path):
    path = plants.write_design(tmp_path / "rig")
    done = cellwright("run", path, "--solver", "static", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stdout + done.stderr
    result = result_in(tmp_path / "out")
    assert (result["verdict"], result["steps"]) == ("pass", 1485)
    assert result["metrics"]["rmse_after_3000s_K"] < 0.3
    keys = (f"--set={key}={value}" for key, value in plants.failing("error", 600).items())
    done = cellwright("hil", path, "--solver", "static", "--out", tmp_path / "out", *keys)
    words = "The plant pack.fmu failed in the sample from 600 s"
    assert (done.returncode, done.stderr.startswith(f"Error: {words}")) == (3, True)
    result = result_in(tmp_path / "out")
    assert (result["verdict"], len(trace_in(tmp_path / "out")["time_s"])) == ("fail", 121)
    assert words in result["failures"][0]
    assert words in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_any_design_is_scored_against_one_that_has_only_its_sensors(name, tmp_path):
    """Its variables have our names, so the table names none."""
    design = load_design(name)
    controller = design.controller()
    own = design.experiment(controller)
    first = own.plant.measure()
    changed = {each.name: ("parameter", first[each.name]) for each in controller.measurements}
    if not controller.estimates_only:
        changed |= {each.name: ("input", 0) for each in controller.outputs}
    lacking = {x.signal for x in own.limits} | {x.name for x in controller.previews} | {"soc"}
    table = {
        "file": str(tmp_path / "pack.fmu"),
        "without": [x for x in lacking - changed.keys() if x in own.plant.signals()],
        "start": {x: float(start) for x, (kind, start) in changed.items() if kind == "parameter"},
    }
    changed = {x: (plants.SPARE + i, y[0], None, y[1]) for i, (x, y) in enumerate(changed.items())}
    plants.write_design(tmp_path, 2, changed)
    design = load_design(name, {"plant_fmu": table})
    experiment = design.experiment(controller)
    experiment.duration_s = 4 * controller.sample_time_s
    with load(controller, "static") as loaded:
        trace = play(experiment, loaded)
    metrics = design.metrics(experiment, trace)
    assert len(trace) == 4
    assert metrics.keys() > {"plant_fmu"}
    assert "000000.0" not in json.dumps(metrics)
    assert "soc" in trace or not re.search("final_soc|within_band", json.dumps(metrics))
    charts = design.charts(experiment, trace)["Signals"]
    assert all(np.isfinite(each.series[0].y).any() for each in charts)
