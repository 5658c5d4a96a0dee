"""A cell's ratings for charging and for discharging, from `fit` to each design."""

import shutil
from pathlib import Path

import pytest

from cellwright.common.errors import InputError
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.lab.batteries import circuit_in
from cellwright.lab.cell_file import DataRange, FullCellFile, read_cell_file
from cellwright.lab.fitting.cell import own_rating
from cellwright.plant.battery import CellLimits
from tests.lab.known_cells import logged, plain_cell, pulses, saved
from tests.support import EXAMPLES, cellwright

APART = {"charge_max_A": 2.0, "discharge_max_A": 20.0}


def cell_file(folder, logged_A=(-15.0, 1.99), **ratings):
    limits = CellLimits(voltage_min_V=2.5, voltage_max_V=4.2, **ratings)
    data = DataRange(current_A=[*logged_A], voltage_V=[2.5, 4.2], temp_degC=[20.0, 35.0])
    path = folder / "cell.toml"
    path.write_text(FullCellFile(**dict(plain_cell()), limits=limits, data=data).text())
    return str(path)


def offers_A(cell, **keys):
    outputs = load_design("cell-monitor", {"cell": cell} | keys).stated.controller().outputs
    return tuple(each.range[1] for each in outputs[-2:])


@pytest.mark.parametrize("name", ["model", "backoff", "steps", "fisher", "stochastic", "policy"])
def test_every_charger_keeps_to_the_rating_for_charging(name, tmp_path, caplog):
    cell = cell_file(tmp_path, **APART)
    assert load_design(f"charge-{name}", {"cell": cell}).settings.limits.current_max_A == 2
    assert "charging limit" not in caplog.text
    with pytest.raises(InputError, match="charge_max_A"):
        load_design(f"charge-{name}", {"cell": cell_file(tmp_path, discharge_max_A=20.0)})


def test_a_charger_that_also_discharges_keeps_to_both(tmp_path):
    cell = cell_file(tmp_path, charge_max_A=2.0, discharge_max_A=1.5)
    assert load_design("charge-stochastic", {"cell": cell}).settings.limits.current_max_A == 1.5
    assert load_design("charge-model", {"cell": cell}).settings.limits.current_max_A == 2


@pytest.mark.parametrize(
    ("ratings", "keys", "expected_A"),
    [
        (APART, {}, (2, 20)),
        (APART, {"limits.current_max_A": 1.0}, (1, 20)),
        ({"current_max_A": 3.0}, {}, (3, 3)),
        ({"current_max_A": 3.0}, {"limits.current_max_A": 1.0}, (1, 1)),
        ({"current_max_A": 20.0, "charge_max_A": 2.0}, {}, (2, 20)),
        ({"charge_max_A": 2.0}, {}, (2, 15)),
        ({"discharge_max_A": 20.0}, {}, (1.99, 20)),
        ({}, {}, (1.99, 15)),
        ({"logged_A": (-15.0, -1.0)}, {}, (1, 15)),
    ],
    ids=str,
)
def test_the_monitor_offers_each_direction_its_own(ratings, keys, expected_A, tmp_path):
    assert offers_A(cell_file(tmp_path, **ratings), **keys) == expected_A


@pytest.mark.parametrize("name", ["charge-model", "cell-monitor"])
@pytest.mark.parametrize(
    ("ratings", "keys", "words"),
    [
        ({"current_max_A": 20.0}, {}, "is 20 A, but the logs charged at 1.99 A at most"),
        (APART, {"limits.current_max_A": 3.0}, "is 3 A, but the logs charged at 1.99 A"),
        (APART | {"logged_A": (-15.0, -1.0)}, {}, "but the logs never charged the cell"),
    ],
)
def test_a_charging_limit_above_the_logs_is_warned_of(name, ratings, keys, words, tmp_path, caplog):
    design = load_design(name, {"cell": cell_file(tmp_path, **ratings)} | keys).stated
    assert words in caplog.text
    assert words in design.experiment(design.controller()).unjudged[-1]


def test_so_is_the_limit_that_a_users_own_design_is_offered(tmp_path, caplog):
    shutil.copy(EXAMPLES / "gauged.py", tmp_path)
    keys = {"cell": cell_file(tmp_path, current_max_A=20.0)}
    design = load_design(shutil.copy(EXAMPLES / "gauged.toml", tmp_path), keys)
    assert "The charging limit is 20 A" in design.experiment(design.controller()).unjudged[0]
    assert "The charging limit is 20 A" in caplog.text


@pytest.mark.slow
def test_a_charger_that_knows_nothing_of_heat_is_still_held_to_the_data_sheet(tmp_path):
    path = Path(cell_file(tmp_path, current_max_A=6.0, temp_max_degC=30.0))
    path.write_text(path.read_text() + "[thermal]\nheat_capacity_J_K = 40.0\nloss_W_K = 0.05\n")
    design = load_design("charge-model", {"cell": str(path), "tuned": False, "duration_s": 400})
    run = judge_seed(Portable(design), 0)
    assert any("surface_temp_degC broke its limit of 30" in each for each in run.failures)
    assert not any("temperature" in each for each in run.not_judged)


@pytest.mark.slow
def test_fit_stores_the_ratings_apart_and_warns_of_one_that_the_logs_never_reached(tmp_path):
    log, out = saved(logged(plain_cell(), pulses(), 1.0), tmp_path / "log.csv"), tmp_path / "c.toml"
    ratings = "--charge-max=30", "--discharge-max=40", "--rating", "10:3", "--rating", "-5:1"
    done = cellwright("fit", log, *ratings, "--out", out)
    assert "The charging limit is 30 A, but the logs" in done.stdout, done.stderr
    assert read_cell_file(out).limits.most_A == (30, 40)
    assert read_cell_file(out).rating.charge_A == [1, 3]


def test_a_rating_is_stored_in_order_and_leaves_the_cell_the_same_cell(tmp_path):
    bare = read_cell_file(path := Path(cell_file(tmp_path, **APART)))
    rating = own_rating(["25:2", "-5:0.4", "45:0"], bare.limits)
    path.write_text(bare.model_copy(update={"rating": rating}).text())
    stored = read_cell_file(path)
    assert (stored.rating.temp_degC, stored.rating.charge_A) == ([-5, 25, 45], [0.4, 2, 0])
    assert circuit_in(stored) == circuit_in(bare)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["25"], "takes DEGC:A"),
        (["25:1C"], "takes DEGC:A"),
        (["25:3"], "above the largest charging current"),
        (["25:1", "25:2"], "above the one before"),
        (["25:-1"], "equal to 0"),
        (["nan:1"], "temp_degC"),
    ],
)
def test_a_wrong_rating_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        own_rating(rows, CellLimits(**APART))
