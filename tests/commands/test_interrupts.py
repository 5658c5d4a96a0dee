"""Every signal stops a command, and the command then resumes. `make bench` times the stops."""

import json
import signal
import sys

import numpy as np
import pytest

from cellwright.common import interrupts
from cellwright.common.journal import Journal
from cellwright.lab.fitting import resuming
from tests.commands.interrupting import stopped
from tests.support import COMMAND, cellwright

WORK = {
    "swallows it": "while True:\n  try: time.sleep(1)\n  except BaseException: pass",
    "stays in C": "sum(itertools.repeat(1))",
    "waits for a deaf tool": "subprocess.run(['sh', '-c', 'trap \"\" INT TERM; sleep 99; :'])",
}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("kind", WORK)
def test_work_that_does_not_heed_a_signal_is_stopped_with_its_tools(kind, number, tmp_path):
    program = f"""
import itertools, pathlib, subprocess, time
from cellwright.common.interrupts import supervised
subprocess.Popen(["sleep", "99"])
supervised(lambda: (pathlib.Path({str(tmp_path / "begun")!r}).touch(), exec({WORK[kind]!r})))
"""
    stop = stopped([sys.executable, "-c", program], (tmp_path / "begun").exists, number, False)
    assert (stop.status, stop.left) == (130, [])


def test_nothing_is_recorded_after_a_signal_that_was_swallowed(tmp_path, monkeypatch):
    journal = Journal(tmp_path / "runs.jsonl")
    monkeypatch.setattr(interrupts, "_asked", True)
    with pytest.raises(KeyboardInterrupt):
        journal.append({"failures": ["CasADi's account of the interrupt"]})
    assert Journal(tmp_path / "runs.jsonl").entries == []


@pytest.mark.slow
def test_a_campaign_that_is_stopped_again_and_again_gives_the_same_runs(tmp_path):
    def recorded():
        return sum(x.read_text().count("\n") for x in tmp_path.glob("a/campaigns/*.jsonl"))

    campaign = "campaign", "charge-policy", "--runs=200", "--jobs=2", "--out"
    for number, whole_group in ((signal.SIGINT, True), (signal.SIGTERM, False)):
        due = recorded() + 3
        command = [*COMMAND, *campaign, tmp_path / "a"]
        stop = stopped(command, lambda due=due: recorded() >= due, number, whole_group)
        assert (stop.status, stop.left, "Traceback" in stop.said) == (130, [], False)
        assert not (tmp_path / "a/campaign.json").exists()
    for folder in "ab":
        cellwright(*campaign, tmp_path / folder)
    resumed, whole = (json.loads((tmp_path / x / "campaign.json").read_text()) for x in "ab")
    assert resumed == whole


def test_a_fit_goes_on_from_its_last_step_and_then_keeps_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWRIGHT_CACHE", str(tmp_path))
    done = []
    step = resuming.step(lambda number: done.append(number) or number**2)

    def fit(logs, stop_at=None):
        with resuming.resuming(logs):
            for number in range(4):
                if number == stop_at:
                    raise KeyboardInterrupt
                yield step(number)

    with pytest.raises(KeyboardInterrupt):
        list(fit(np.ones(3), stop_at=2))
    assert (list(fit(np.zeros(3))), done) == ([0, 1, 4, 9], [0, 1, 0, 1, 2, 3])
    assert (list(fit(np.ones(3))), done[6:]) == ([0, 1, 4, 9], [2, 3])
    assert not list(tmp_path.rglob("*.pickle"))
