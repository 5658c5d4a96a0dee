"""`make codegen` and `make hil` without DESIGN=."""

import re

import pytest

from cellwright import steps
from cellwright.design.catalogue import BUILT_IN
from tests.support import cellwright, result_in


@pytest.mark.slow
def test_all_nine_are_judged_in_one_table(tmp_path):
    done = cellwright("run", "all", "--solver", "static", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    for name, entry in BUILT_IN.items():
        assert re.search(
            rf"^ {name} +\d+ m?s +[\d.]+ ms +[\d.,]+ +[\d.,]+ .* PASS", done.stdout, re.M
        )
        assert result_in(tmp_path / name)["timing"]["budget_s"] == entry.sample_time_s


@pytest.mark.slow
def test_one_designs_trouble_does_not_stop_the_others(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(steps, "BUILT_IN", ["charge-policy", "charge-stochastic"])
    overrides = ['faults=[{kind="solver_failure"}]', "duration_s=80", "budget_s=1e-6"]
    assert (
        steps.take_step_of_all("run", steps.Options(solver="static", overrides=overrides), tmp_path)
        == 2
    )
    assert re.search(
        r"charge-policy .* ERROR *\n charge-stochastic .* FAIL", capsys.readouterr().out
    )
    assert steps.take_step_of_all("codegen", steps.Options(solver="static"), tmp_path) == 0
    assert len(list(tmp_path.glob("*/firmware/CMakeLists.txt"))) == 2
