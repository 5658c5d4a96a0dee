"""The chargers with a BMS's sensors, and on a user's cell. The benchmark has the full campaigns."""

import numpy as np
import pytest

from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Plan
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells.circuit import INR18650_20S, CircuitPlant
from cellwright.plant.sensors import SensorErrors, with_errors
from tests.design.builtin.protected import CHARGERS, REAL, blames
from tests.lab.known_cells import random_cell
from tests.support import job

LIMITS = {"voltage_min_V": 2.8, "voltage_max_V": 4.1, "current_max_A": 4.5, "temp_max_degC": 43}


def runs_of(design, count):
    runs = judge_seeds(design, range(500, 500 + count), Executor(1))
    assert not [each.failures for each in runs if each.failures]
    assert not [each.diagnoses for each in runs if blames(each.diagnoses)]
    return [each.metrics for each in runs]


def test_the_sensors_have_errors_of_the_stated_sizes_and_show_nothing_else():
    cell = CircuitPlant(INR18650_20S, 0.5)
    cell.advance({"current_A": 4.0}, 1.0)
    sensors = (with_errors(cell, SensorErrors(), 2.0, 25.0, seed) for seed in range(100))
    readings = [[each.measure() for _ in range(200)] for each in sensors]
    assert list(readings[0][0]) == ["voltage_V", "current_A", "surface_temp_degC"]
    errors = np.array([[[*x.values()] for x in each] for each in readings])
    errors -= [cell.signals()["voltage_V"], 4, 25]
    assert np.abs(errors.mean(axis=1)).max(axis=0) == pytest.approx([0.002, 0.03, 1], rel=0.2)
    assert errors.std(axis=1).mean(axis=0) == pytest.approx([0.002, 0, 0.05], abs=1e-3, rel=0.05)


@pytest.mark.parametrize(
    "name",
    [x if x == "charge-policy" else pytest.param(x, marks=pytest.mark.slow) for x in CHARGERS],
)
def test_real_sensors_keep_the_limits_and_cost_little_time(name):
    ideal, real = load_design(name), load_design(name, REAL)
    names = [each.name for each in real.controller().measurements]
    assert names == ["voltage_V", "current_A", "surface_temp_degC"]
    before, now = (runs_of(each, 3 if name == "charge-steps" else 8) for each in (ideal, real))
    slower = [b["charge_time_s"] / a["charge_time_s"] for a, b in zip(before, now, strict=True)]
    assert np.median(slower) < 1.08
    assert np.mean([each["soc_error"]["within_band"] for each in now]) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("charge-backoff", {"tuned": False} | REAL),
        ("charge-steps", {"tuned": False, "target_soc": 0.7}),
        ("charge-steps", {"tuned": False, "target_soc": 0.7} | REAL),
        ("charge-fisher", {"profile.method": "cccv", "profile.final_soc": 0.8} | REAL),
        ("charge-stochastic", {"target_soc": 0.8}),
    ],
    ids=str,
)
def test_a_users_cell_is_charged_within_its_own_limits(name, keys, tmp_path):
    path = tmp_path / "cell.toml"
    path.write_text(FullCellFile(**dict(random_cell(2)), limits=LIMITS).text())
    design = load_design(name, keys | {"cell": str(path)})
    job(tmp_path, design, solver="static").tune()
    assert design.controller().outputs[0].range[1] == LIMITS["current_max_A"]
    for metrics in runs_of(design, 2):
        assert 4.0 < metrics["max_voltage_V"] < LIMITS["voltage_max_V"] + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["charge-policy", "charge-model"])
def test_no_single_fault_does_harm(name, tmp_path):
    rows = job(tmp_path, load_design(name, REAL), solver="static").fmea(Plan([600])).rows
    held = [row for row in rows if not row.beyond_software]
    assert len(held) > 30 and not [row for row in held if row.harm]


@pytest.mark.slow
def test_the_bands_of_charge_fisher_hold_on_a_dfn(tmp_path):
    design = load_design("charge-fisher", {"cell": "Chen2020", "profile.starts": 1} | REAL)
    job(tmp_path, design, solver="static").tune()
    for metrics in runs_of(design, 2):
        found, true, deviation = (
            metrics[x]["capacity_Ah"] for x in ("estimate", "truth", "deviation")
        )
        # On this cell the band's half-width is 10 %, and the processor's rounding moves it.
        assert abs(found - true) < 1.96 * deviation < 0.11 * true
        assert metrics["soc_error"]["within_band"] > 0.9
        assert metrics["final_soc"] > 0.85


def test_a_campaign_also_runs_the_limiter_alone_which_has_no_observer(tmp_path):
    each = job(tmp_path, load_design("charge-model", {"sensing": "real"}), solver="static")
    campaign = each.campaign(1)
    assert campaign.runs[0].metrics["soc_error"]["within_band"] > 0.9
    assert campaign.limiter_alone.runs[0].metrics["charge_time_s"] > 0
