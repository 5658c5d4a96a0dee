"""`make codegen` and `make hil` without DESIGN=."""

import re

import pytest

from cellwright.commands import codegen, run
from cellwright.commands.shared import steps
from cellwright.commands.shared.options import Options
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from tests.support import ROOT, cellwright, result_in


@pytest.mark.slow
def test_all_are_judged_in_one_table(tmp_path):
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
    assert run.command("all", Options(solver="static", out=tmp_path, overrides=overrides)) == 2
    assert re.search(
        r"charge-policy .* ERROR *\n charge-stochastic .* FAIL", capsys.readouterr().out
    )
    assert codegen.command("all", Options(solver="static", out=tmp_path)) == 0
    assert len(list(tmp_path.glob("*/firmware/CMakeLists.txt"))) == 2


@pytest.mark.parametrize("key", ["cell", "pybamm_plant"])
def test_a_file_that_one_design_cannot_use_does_not_stop_the_others(
    tmp_path, monkeypatch, capsys, key
):
    def load(name, overrides):
        bad = {"cell": str(ROOT / "tests/formats/1/cell.toml"), key: str(tmp_path / "bad.json")}
        return load_design(name, bad if name == "charge-model" else {"duration_s": 80})

    (tmp_path / "bad.json").write_text("{")
    monkeypatch.setattr(steps, "BUILT_IN", ["charge-model", "charge-policy"])
    monkeypatch.setattr(steps, "load_design", load)
    assert run.command("all", Options(out=tmp_path)) == 2
    assert re.search(r"charge-model .* ERROR *\n charge-policy .* PASS", capsys.readouterr().out)


def test_a_malformed_override_is_one_error_for_all(tmp_path):
    done = cellwright("run", "all", "--set", "seed", "--out", tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("Error") == 1 and not done.stdout
