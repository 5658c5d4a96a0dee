"""The chargers on a cell file with a set of models, which was fitted to a simulated OKane2022."""

from pathlib import Path
from unittest import mock

import casadi as ca
import numpy as np
import pytest

from cellwright.common.errors import InputError
from cellwright.design.builtin.charger import design as charger
from cellwright.design.builtin.charger.fitted import rated_floor_V
from cellwright.design.builtin.charger.trials import training_cases
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.design.parts.charger.known import REPORTED, Known
from cellwright.design.parts.charger.margin import MARGIN, with_the_spread
from cellwright.design.parts.charger.pace import Pace
from cellwright.hil import verdict
from cellwright.lab.cell_file import read_cell_file
from cellwright.plant.aged.fitted import SPREAD_DEGC, SPREAD_SOC
from cellwright.plant.aged.population import Ageing, Particulars, Population
from cellwright.plant.plug import Situation

FILE = Path(__file__).parents[2] / "formats/3/cell.toml"
WORST = Population().worst


def fitted(name="charge-fast", **keys):
    return load_design(name, {"cell": str(FILE), **keys})


@pytest.fixture(scope="module")
def untuned():
    """The first margins stand in for a tuning, which the tutorial makes."""
    with mock.patch.dict(charger._KINDS, mpc=charger._KINDS["mpc"]._replace(search=None)):
        yield


@pytest.fixture(scope="module")
def laws(untuned):
    return {law: Portable(fitted(law=law, plant_cell="OKane2022")) for law in ("mpc", "rated")}


def charged(portable, ageing=WORST, **keys):
    design, experiment, trace, error = portable.play(plant=Particulars(**ageing._asdict()), **keys)
    assert error is None
    return design.metrics(experiment, trace), trace, verdict.judge(experiment, trace).failures


def test_the_files_limits_and_rating_hold_unless_the_design_has_its_own():
    file = read_cell_file(FILE)
    group = fitted(parallel=2).settings
    assert group.limits.current_max_A == 2 * file.limits.charge_max_A
    assert group.rating.charge_A == [2 * each for each in file.rating.charge_A]
    own = {"rating.temp_degC": [0.0], "rating.charge_A": [1.0], "limits.voltage_max_V": 4.4}
    found = fitted(**own, **{"limits.current_max_A": 100.0}).settings
    assert found.rating.charge_A == [1]
    assert found.limits.current_max_A == max(file.physics.covered.charge_A)
    assert found.limits.voltage_max_V == 4.2, "the logs went no higher"


def test_a_rating_that_ends_in_the_heat_ends_the_fast_charge_there():
    keys = {"rating.temp_degC": [0.0, 40.0], "rating.charge_A": [1.0, 0.0]}
    assert fitted(**keys).settings.limits.temp_max_degC == 40
    assert fitted("bms", **keys).stated.cell.charging_degC == (0, 40)


def test_a_set_without_a_rating_and_a_bare_circuit_are_refused(tmp_path):
    for lacking, cause in (("rating", r"no \[rating\]"), ("physics", "again with --physics")):
        path = tmp_path / f"{lacking}.toml"
        path.write_text(read_cell_file(FILE).model_copy(update={lacking: None}).text())
        with pytest.raises(InputError, match=cause):
            fitted(cell=str(path))


def test_tuning_meets_every_model_and_is_made_again_for_another_rating():
    design = fitted()
    cases = training_cases(design.stated.cell, design.settings.tuning)
    assert {each.member % 4 for each in cases} == {0, 1, 2, 3}
    other = fitted(**{"rating.temp_degC": [0.0], "rating.charge_A": [1.0]})
    ours, others = (x.identity(x.stated.methods()[0]).inputs for x in (design, other))
    assert ours != others


def test_the_plant_of_tuning_agrees_with_the_models_dfn():
    cell, found = fitted().stated.cell, []
    for rough in (False, True):
        plant = cell.with_member(1, rough).plant(WORST, 0.2, ambient_degC=15.0)
        for _ in range(240):
            plant.advance({"current_A": 5.0}, 5.0)
        found.append(plant.signals())
    for name, near in (("anode_potential_V", 0.003), ("voltage_V", 0.005), ("core_temp_degC", 1)):
        assert found[1][name] == pytest.approx(found[0][name], abs=near)


def test_a_models_limit_is_lowered_only_as_far_as_its_rated_charge_goes():
    def floor_V(charge_A):
        cell = fitted(**{"rating.temp_degC": [0.0], "rating.charge_A": [charge_A]}).stated.cell
        return rated_floor_V(cell.with_member(1, rough=True), WORST, Situation(10.0, 0.1, 0.8))

    assert floor_V(1.0) == 0
    assert -0.05 < floor_V(3.0) < -0.005


@pytest.mark.parametrize(
    ("read_share", "owed_share"), [(1.005, 1), (0.995, 1), (1.1, 1 - 0.1 * 500 / 150)]
)
def test_only_a_real_lead_lets_the_charge_fall_below_its_rating(read_share, owed_share):
    """After 500 s. A sensor's gain is off by up to 0.5 %, and a lead is used up in 150 s."""
    cell = fitted(**{"rating.temp_degC": [0.0], "rating.charge_A": [2.0]}).stated.cell
    now = Known(*[ca.SX(0)] * len(Known._fields))._replace(
        current_A=2, flowed_A=2 * read_share, cold_degC=25, temp_degC=25, anode_potential_V=0.1
    )
    pace = Pace(cell)
    step = ca.Function("pace", [pace.memory.whole], [*pace.step(now, 1)])
    memory = np.zeros(2)
    for _ in range(100):
        memory, owed_A = step(memory)
    assert float(owed_A) == pytest.approx(2 * owed_share)


@pytest.mark.parametrize("deviation_V", [0.005, 0.02])
def test_the_doubts_of_the_model_and_of_the_age_add_as_squares(deviation_V):
    physics = read_cell_file(FILE).physics
    estimates = dict.fromkeys(REPORTED, 0.0) | {
        "estimated_soc": SPREAD_SOC[8],
        "estimated_temp_degC": SPREAD_DEGC[1],
        "deviation_anode_V": deviation_V,
    }
    found_V = sum(
        each.weight.initial * each.of(estimates)
        for each in with_the_spread(MARGIN, physics)
        if each.weight.name in ("margin_deviations", "spread_share")
    )
    assert physics.spread_V[1][8] > 0.005
    assert found_V == pytest.approx(np.hypot(physics.spread_V[1][8], 2 * deviation_V))


@pytest.mark.slow
def test_lost_lithium_does_not_mislead_a_start_near_empty(laws):
    trace = charged(laws["rated"], Ageing(lithium_lost=0.1), ambient_degC=10.0)[1]
    errors = np.abs(trace["estimated_soc"] - trace["soc"])[10:]
    assert errors.max() < 0.02
    assert (errors < 4 * trace["deviation_soc"][10:]).all()


@pytest.mark.slow
def test_it_beats_the_rating_on_a_cell_that_it_knows_only_from_logs(laws):
    ours, _, failures = charged(laws["mpc"], Ageing())
    assert not failures
    assert ours["charge_time_s"] < 0.8 * charged(laws["rated"], Ageing())[0]["charge_time_s"]


@pytest.mark.slow
@pytest.mark.parametrize("ambient_degC", [10.0, 25.0])
def test_a_law_that_gives_up_halfway_is_no_slower_and_no_harsher_than_rated(laws, ambient_degC):
    """Three times the spread and 25 mV more allow a quick start, and almost nothing later."""
    wary = {"margin_V": 0.025, "spread_share": 3.0}
    ours, trace, _ = charged(laws["mpc"], ambient_degC=ambient_degC, parameters=wary)
    rated = charged(laws["rated"], ambient_degC=ambient_degC)[0]
    assert trace["current_A"].max() > 1.1 * trace["owed_A"].max()
    assert trace["owed_A"][-50] > 0
    assert ours["charge_time_s"] <= rated["charge_time_s"] + 10
    assert ours["min_anode_potential_V"] >= min(rated["min_anode_potential_V"], 0) - 0.001


@pytest.mark.slow
def test_a_cell_colder_than_its_logs_gets_only_the_rating(untuned):
    keys = {"rating.temp_degC": [-5.0], "rating.charge_A": [0.8], "plant_cell": "OKane2022"}
    trace = charged(Portable(fitted(**keys)), ambient_degC=0.0, duration_s=600)[1]
    assert np.max(trace["current_A"]) == pytest.approx(0.8)


@pytest.mark.slow
def test_bms_charges_a_pack_of_it_faster_than_its_rating(untuned):
    keys = {"use": "charge", "series": 2, "plant_cell": "OKane2022", "ambient_degC": 25.0}
    _, experiment, trace, error = Portable(fitted("bms", **keys)).play()
    assert error is None and not verdict.judge(experiment, trace).failures
    assert trace["current_A"].max() > 1.5 * max(read_cell_file(FILE).rating.charge_A)
