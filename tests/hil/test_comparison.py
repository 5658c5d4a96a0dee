"""The figures of a comparison, and the command on a design of the user's."""

import json

import numpy as np
import pytest

from cellwright.hil.campaign import Run
from cellwright.hil.comparison import Comparison, Median
from tests.support import cellwright

DESIGN = """
from typing import Literal
import casadi as ca
import numpy as np
import cellwright as cw
from cellwright.codegen.rule import Rule


class Keys(cw.Settings):
    duration_s: float = 20
    law: Literal["gentle", "rash"] = "gentle"


class Tank:
    def __init__(self, seed):
        self.level, self.gain = 0.0, np.random.default_rng(seed).uniform(0.9, 1.1)

    def signals(self):
        return {"level": self.level}

    measure = signals

    def advance(self, inputs, duration_s):
        self.level += self.gain * inputs["flow"] * duration_s


class Filling(cw.Design):
    settings_type = Keys
    compared_metric = "shortfall"

    def controller(self):
        level, none = ca.SX.sym("level"), ca.SX(0, 1)
        flow = ca.fmax({"gentle": 0.2, "rash": 1.5}[self.settings.law] * (1 - level), 0)
        return cw.Controller(
            self.name, 1, (cw.Measurement("level", (-1, 9)),), (cw.Output("flow", (0, 2), 0),),
            Rule(ca.Function("rule", [none, level, none], [flow, none, none]), ()),
            ca.Function("fallback", [level, none], [0]),
        )

    def experiment(self, controller):
        limits = (cw.Limit("level", upper=1.01),)
        return self.new_experiment(controller, plant=Tank(self.settings.seed), limits=limits)

    def metrics(self, experiment, trace):
        return {"shortfall": float(np.maximum(1 - trace["level"], 0).sum())}
"""


def runs(*times_s):
    return [
        Run(seed=seed, failures=["late"] * (x is None), margins={"a_V": -seed}, metrics={"t": x})
        for seed, x in enumerate(times_s)
    ]


def test_ratios_are_taken_plant_by_plant_and_a_run_that_never_ends_counts_as_the_slowest():
    laws = {"ours": runs(1, 20, 300), "rival": runs(2, 10, None)}
    found = Comparison.of(laws, "ours", "t", design="d", quick=False, settings={})
    ours, rival = found.laws.values()
    assert (ours.median.value, rival.median.value, ours.ratios["rival"].value) == (20, 10, 0.5)
    assert (ours.wins, rival.wins, rival.failures) == ({"rival": 2}, {"ours": 1}, 1)
    assert rival.median.interval_95 == (2, None)
    assert (found.verdict, ours.least_margins, found.typical_seed) == ("pass", {"a_V": -2}, 1)
    assert " wins on 1 of 3 plants" in found.findings()[0]
    assert Comparison.model_validate_json(found.model_dump_json()) == found


def test_no_ratio_is_quoted_of_two_laws_that_never_end():
    laws = {"ours": runs(None, None), "rival": runs(None, None)}
    found = Comparison.of(laws, "ours", "t", design="d", quick=False, settings={})
    assert found.findings() == ["Neither ours nor rival has a t on any plant."]


def test_the_interval_holds_the_true_median_about_as_often_as_it_says():
    rng = np.random.default_rng(0)
    ends = np.array([Median.of(rng.normal(size=25)).interval_95 for _ in range(200)])
    assert 0.9 < np.mean((ends[:, 0] < 0) & (ends[:, 1] > 0)) < 0.99


@pytest.mark.slow
def test_each_law_meets_the_same_plants_and_a_rival_that_wins_is_named(tmp_path):
    (tmp_path / "tank.py").write_text(DESIGN)
    (tmp_path / "tank.toml").write_text('design = "tank.py"\nname = "<b>tank"')
    command = "compare", tmp_path / "tank.toml", "--jobs", 1, "--out", tmp_path / "out"
    done = cellwright(*command, "--runs", 4)
    assert done.returncode == 0, done.stderr
    assert "of rash; rash wins on 4 of 4 plants" in done.stdout
    laws = json.loads((tmp_path / "out/compare.json").read_text())["laws"]
    gains = [np.random.default_rng(seed).uniform(0.9, 1.1) for seed in range(4)]
    margins = [run["margins"]["level"] for run in laws["rash"]["runs"]]
    assert margins == pytest.approx(1.01 - 1.5 * np.array(gains))
    assert "<b>tank" not in (tmp_path / "out/compare.html").read_text()

    assert cellwright(*command, "--runs", 5).returncode == 0
    journals = (tmp_path / "out/comparisons").iterdir()
    assert [len(each.read_text().splitlines()) for each in journals] == [6, 6]
    assert cellwright(*command, "--runs", 1, "--set", "law=rash").returncode == 1


def test_a_design_with_one_law_is_refused(tmp_path):
    done = cellwright("compare", "tanks", "--out", tmp_path)
    assert (done.returncode, "has only one law" in done.stderr) == (2, True)
