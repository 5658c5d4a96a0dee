"""The runner of cases."""

import multiprocessing
import os
import signal

import numpy as np
import pytest
from pydantic import BaseModel

from cellwright.common.arrays import Array
from cellwright.common.errors import PlantError
from cellwright.common.journal import Journal
from cellwright.design.episodes import Portable
from cellwright.hil.executor import Executor
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.runner import run_cases
from tests.support import nominal_track

CASES = [(1, "a"), (2, "b"), (3, "c"), (4, "d")]


class Thirds(BaseModel):
    values: Array


def resumed(path, cases, killed_at=None):
    """The numbers of the cases that had to be run. All outcomes must be right to the bit."""
    ran = []

    def task(case):
        if case[0] == killed_at:
            os.kill(os.getpid(), signal.SIGKILL)
        ran.append(case[0])
        return Thirds(values=np.array([[case[0] / 3, np.inf]]))

    found = run_cases("Cases", task, Thirds, cases, Journal(path), Executor(1))
    assert [each.values.tolist() for each in found] == [[[n / 3, np.inf]] for n, _ in cases]
    return ran


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_loses_only_the_case_that_was_running(tmp_path):
    path = tmp_path / "cases.jsonl"
    child = multiprocessing.get_context("fork").Process(target=resumed, args=(path, CASES, 3))
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    assert (resumed(path, CASES), resumed(path, CASES)) == ([3, 4], [])


def test_cases_are_found_by_their_keys_in_any_order(tmp_path):
    path = tmp_path / "cases.jsonl"
    assert resumed(path, [CASES[3], CASES[1]]) == [4, 2]
    assert resumed(path, CASES) == [1, 3]
    assert (resumed(path, CASES[::-2]), resumed(path, [])) == ([], [])


def test_a_torn_last_line_is_run_again(tmp_path):
    path = tmp_path / "cases.jsonl"
    resumed(path, CASES)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert (resumed(path, CASES), path.read_bytes()) == ([4], whole)


def test_a_case_changes_only_its_own_run_and_keeps_the_trace_of_a_plant_that_fails():
    def fragile(design, controller):
        def fail(inputs, duration_s):
            raise PlantError("It broke.")

        experiment = design.experiment(controller)
        experiment.plant.advance = fail
        return experiment

    portable = Portable(nominal_track(law="pi", duration_s=20))
    stuck = Fault(kind="stuck", signal="battery_temp_degC", size=30)
    changed = portable.play(seed=7, parameters={"reference_degC": 25}, more_faults=[stuck])
    assert (changed.experiment.seed, changed.experiment.parameters["reference_degC"]) == (7, 25)
    assert (set(changed.trace["measured_battery_temp_degC"]), changed.error) == ({30}, None)
    _, experiment, trace, error = portable.play(stage=fragile)
    assert (experiment.seed, experiment.faults, len(trace), str(error)) == (0, [], 1, "It broke.")
