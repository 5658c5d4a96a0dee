"""`cellwright replay`, as a user runs it."""

from dataclasses import replace

import numpy as np
import pytest

from cellwright.lab.cell_file import FullCellFile
from cellwright.lab.fitting.misfit import misfit
from cellwright.lab.resampling import resample
from tests.design.builtin.protected import blames
from tests.lab.known_cells import drive, logged, plain_cell, saved
from tests.support import cellwright, data_file, needs, result_in, trace_in

LIMITS = {"voltage_min_V": 3.7, "voltage_max_V": 4.2, "current_max_A": 6}
RECORDING = logged(plain_cell(), drive(0, 0.4), first_soc=0.9)


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "cell.toml"
    path.write_text(FullCellFile(**dict(plain_cell()), limits=LIMITS).text())
    return f"--set=cell={path}"


@pytest.fixture
def log(tmp_path):
    return saved(replace(RECORDING, time_s=RECORDING.time_s + 5000), tmp_path / "a <b> log.csv")


def replayed(design, log, out, *options):
    done = cellwright("replay", design, log, "--out", out, *options)
    assert done.returncode == 0, done.stdout + done.stderr
    return result_in(out), trace_in(out)


def test_the_monitor_reports_a_broken_limit_and_estimates_on_without_the_counter(
    cell, log, tmp_path
):
    result, trace = replayed("cell-monitor", log, tmp_path / "a", cell, "--first-soc", 0.9)
    assert trace["time_s"] == pytest.approx(np.arange(RECORDING.time_s[-1] + 1))
    assert set(trace["diagnosis"]) == {"none", "voltage_beyond_limit"}
    assert trace["estimated_soc"][-1] == pytest.approx(0.9 + RECORDING.charge_Ah[-1] / 2, abs=0.01)
    assert result["metrics"]["log"]["charge_Ah"] == pytest.approx(RECORDING.charge_Ah[-1])
    assert result["metrics"]["against_counter"]["rmse"] < 0.01
    beyond = result["metrics"]["log"]["samples_beyond_limits"]
    assert beyond["voltage_V"] > 0 == beyond["surface_temp_degC"]
    assert beyond["current_A"] == np.sum(np.abs(trace["current_A"]) > 6) > 0
    page = (tmp_path / "a/report.html").read_text()
    assert "a &lt;b&gt; log.csv" in page and "<b> log" not in page

    values = RECORDING.values | {"current": -RECORDING.values["current"]}
    bare = saved(replace(RECORDING, values=values), tmp_path / "bare.csv", counter=False)
    result, again = replayed("cell-monitor", bare, tmp_path / "b", cell, "--sign", "discharge")
    assert again["estimated_soc"] == pytest.approx(trace["estimated_soc"], abs=1e-6)
    assert "against_counter" not in result["metrics"]


@pytest.mark.slow
@pytest.mark.parametrize(("first_soc", "warned"), [(0.9, False), (0.6, True)])
def test_an_estimate_far_from_the_counter_is_warned_of(cell, log, tmp_path, first_soc, warned):
    done = cellwright(
        "replay", "cell-monitor", log, "--out", tmp_path, cell, "--first-soc", first_soc
    )
    assert (done.returncode, "--set cell=" in done.stderr) == (0, warned)


def test_a_charger_shows_what_it_would_have_commanded(cell, log, tmp_path):
    keys = cell, "--set=sensing=real", "--set=tuned=false", "--set=limits.voltage_min_V=2.5"
    _, trace = replayed(
        "charge-model", log, tmp_path / "out", *keys, "--solver=static", "--from=50"
    )
    assert trace["time_s"][:2].tolist() == [50, 55]
    assert trace["current_A"].mean() > 0 > trace["logged_current_A"].mean()
    assert not blames(trace["diagnosis"])


@pytest.mark.parametrize(
    ("design", "option", "cause"),
    [
        ("charge-policy", "--from=0", "--set sensing=real"),
        ("cell-monitor", "--from=1e6", "after the log's end"),
        ("cell-monitor", "--current-gain=nan", "must be a number"),
    ],
)
def test_what_cannot_be_replayed_is_refused(log, tmp_path, design, option, cause):
    done = cellwright("replay", design, log, option, "--out", tmp_path / "out")
    assert done.returncode == 2 and cause in " ".join(done.stderr.split())


@pytest.mark.slow
@needs("qemu-m4")
def test_real_logs_give_a_monitor_and_a_charger_on_the_small_chip(tmp_path):
    folder, cell = data_file("panasonic/fit"), tmp_path / "cell.toml"
    *logs, unseen = sorted(folder.glob("25degC*"), key=lambda path: "Cycle_4" in path.name)
    limits = "--voltage-min=2.5", "--voltage-max=4.2", "--current-max=3"
    assert cellwright("fit", *logs, "--separate", *limits, "--out", cell).returncode == 0
    keys = f"--set=cell={cell}", "--target=qemu-m4"
    errors = "--current-gain=1.01", "--current-offset=0.025", "--first-soc=1", "--from=6000"
    result, trace = replayed("cell-monitor", unseen, tmp_path / "monitor", *keys, *errors)
    found = result["metrics"]["against_counter"]
    assert found["rmse"] < 0.015 and found["within_band"] > 0.9
    assert not blames(np.unique(trace["diagnosis"]))
    done = cellwright("run", "charge-stochastic", *keys, "--set=sensing=real", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert result_in(tmp_path)["metrics"]["final_soc"] > 0.9


def other_cell(capacity=1.0, resistance=1.0, shift_V=0.0):
    cell = plain_cell().model_dump()
    cell["capacity_Ah"] *= capacity
    cell["open_circuit"]["voltage_V"] = [x + shift_V for x in cell["open_circuit"]["voltage_V"]]
    for part in (cell["series"], *cell["pairs"]):
        part["r_ohm"] = [resistance * each for each in part["r_ohm"]]
    return FullCellFile.model_validate(cell)


@pytest.mark.parametrize(
    ("changes", "fits"),
    [
        ({}, True),
        ({"capacity": 0.8, "resistance": 1.5}, True),
        ({"capacity": 0.5}, False),
        ({"capacity": 3.0}, False),
        ({"resistance": 4.0}, False),
        ({"shift_V": 0.4}, False),
    ],
    ids=str,
)
def test_an_aged_cell_fits_its_model_and_another_cell_does_not(changes, fits):
    log = logged(other_cell(**changes), drive(0, 0.7), first_soc=0.95)
    stream = resample(log, 1.0)
    found = misfit(plain_cell(), stream, np.full(len(stream.time_s), 25.0))
    assert (found.error_V <= found.allowed_V) == fits


@pytest.mark.parametrize("counter", [pytest.param(True, marks=pytest.mark.slow), False])
def test_a_log_of_another_cell_is_warned_of_and_keeps_its_exit_status(cell, counter, tmp_path):
    other = logged(other_cell(resistance=4.0), drive(0, 0.4), first_soc=0.9)
    log = saved(other, tmp_path / "log.csv", counter=counter)
    done = cellwright("replay", "cell-monitor", log, cell, "--out", tmp_path / "out")
    assert (done.returncode, "does not fit the design's cell" in done.stderr) == (0, True)
    assert "does not fit" in result_in(tmp_path / "out")["warnings"][0]
    assert "does not fit" in (tmp_path / "out/report.html").read_text()
