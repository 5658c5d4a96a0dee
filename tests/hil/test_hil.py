"""The main job, and every way in which its verdict must fail."""

import json
import signal
import subprocess
import time
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest

from cellwright.hil.targets.process import serving
from tests.support import (
    COMMAND,
    NOMINAL,
    cellwright,
    job,
    nominal_track,
    planted,
    processes_using,
    result_in,
    simulated,
    trace_in,
)

SHORT = ("thermal-track", *NOMINAL, "--set", "duration_s=100")


def assert_failed(folder, words):
    result = result_in(folder)
    assert result["verdict"] == "fail"
    assert words in " ".join(result["failures"])
    assert int(ElementTree.parse(folder / "junit.xml").getroot()[0].get("failures")) > 0
    assert "FAIL" in (folder / "report.html").read_text()
    assert (folder / "trace.csv").read_text().startswith("time_s,")
    assert not processes_using(folder)


def test_the_whole_scenario_passes_over_serial_with_the_inputs_of_the_in_process_run(
    track, tmp_path
):
    done = cellwright("run", "thermal-track", *NOMINAL, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("PASS")
    assert done.stdout.endswith(f"{tmp_path / 'report.html'}\n")
    serial, (in_process, _) = trace_in(tmp_path), simulated(track, "acados")
    assert len(serial["time_s"]) == 1485
    for name in ("pump_rad_s", "heater_W"):
        assert np.array_equal(serial[name], in_process[name])
    # 816 bytes of sample and 89 of reply, with framing, at ten bits a byte.
    wire_s = serial["response_s"] - serial["compute_s"]
    assert np.median(wire_s) == pytest.approx(928 * 10 / 115200, rel=0.01)


def test_a_missed_budget_fails_and_the_plant_keeps_its_input(tmp_path):
    assert cellwright("run", *SHORT, "--set", "budget_s=1e-6", "--out", tmp_path).returncode == 1
    assert_failed(tmp_path, "20 of 20 replies missed the budget")
    assert not trace_in(tmp_path)["heater_W"].any()


def test_a_broken_limit_fails(tmp_path):
    done = cellwright("run", *SHORT, "--set", "plant.ambient_degC=55", "--out", tmp_path)
    assert done.returncode == 1
    assert_failed(tmp_path, "battery_temp_degC broke its limit of 50")


def test_a_safety_trip_fails(tmp_path):
    job(tmp_path, nominal_track(duration_s=20, **{"plant.ambient_degC": 70})).hil()
    assert_failed(tmp_path, "A safety limit tripped at 0 s")


def test_the_wrong_firmware_fails(tmp_path):
    job(tmp_path).build()
    assert cellwright("hil", *SHORT, "--set", "horizon=20", "--out", tmp_path).returncode == 3
    assert_failed(tmp_path, "wrong firmware")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("alarm(CW_WATCHDOG_S);", "static int n; if (++n > 40) { abort(); }", "The target died"),
        ("return (uint64_t)now.tv_sec *", "return 0 && now.tv_sec +", "clock did not advance"),
        (
            "alarm(CW_WATCHDOG_S);",
            "static int n; alarm(1); while (++n > 40) { pause(); }",
            "watchdog",
        ),
    ],
    ids=["dies", "dead clock", "hangs"],
)
def test_a_faulty_target_fails(tmp_path, old, new, words):
    faulty = job(tmp_path)
    faulty.tree = planted(faulty.tree, "boards/native/board.c", old, new)
    faulty.hil()
    assert_failed(tmp_path, words)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_process(tmp_path, ending):
    arguments = ["run", "thermal-track", *NOMINAL, "--realtime", "--out", tmp_path]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen([*COMMAND, *arguments], preexec_fn=heed) as running:
        while not processes_using(tmp_path / "firmware.elf"):
            assert running.poll() is None
            time.sleep(0.05)
        time.sleep(1)
        running.send_signal(ending)
    time.sleep(0.2)
    assert not processes_using(tmp_path)
    if ending == signal.SIGINT:
        assert running.returncode == 130
        assert_failed(tmp_path, "it was interrupted")


def test_realtime_on_a_given_port_is_paced_by_the_wall_clock(tmp_path):
    paced = job(tmp_path, nominal_track(duration_s=10))
    with serving([paced.build()]) as port:
        began = time.monotonic()
        result, _ = paced.hil(port, realtime=True)
    assert time.monotonic() - began >= 5
    assert (result.verdict, result.steps, result.timing.realtime) == ("pass", 2, True)


def test_a_missing_port_is_named(tmp_path):
    done = cellwright("hil", *SHORT, "--port", tmp_path / "absent", "--out", tmp_path)
    assert done.returncode == 3
    assert "absent could not be opened" in done.stderr
    assert_failed(tmp_path, "No sample was completed")


def test_a_name_stays_text_in_the_report(tmp_path):
    name = "<script>$\\frac$ \"'*/ [/bold]"
    (tmp_path / "a.toml").write_text(
        f'design = "tanks"\nlearning = "off"\nname = {json.dumps(name)}'
    )
    done = cellwright("run", tmp_path / "a.toml", "--solver", "static", "--out", tmp_path)
    assert name in done.stdout
    assert ElementTree.parse(tmp_path / "junit.xml").getroot()[0].get("name") == f"{name} on native"
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
