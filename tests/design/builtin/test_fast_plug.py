"""charge-fast at a real plug: after a drive, at any station, and on a wrong model."""

import math

import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil import verdict
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.harm import extremes, first_harm_s
from cellwright.hil.interventions import first_trip
from cellwright.plant.aged.population import Ageing, Population
from cellwright.plant.battery import Rating
from cellwright.plant.plug import AtAPlug, Situation
from cellwright.plant.sensors import with_errors
from tests.support import cellwright, data_file, result_in

WORST = Population().worst
RATING = {"rating.temp_degC": [5.0, 20.0], "rating.charge_A": [1.0, 2.5], "rating.end_A": 0.5}


def fast(**keys):
    return load_design("charge-fast", keys)


@pytest.fixture(scope="module")
def mpc():
    return Portable(fast())


def charged(portable, ageing=WORST, faults=(), parameters=None, **keys):
    """The keys of [past] and [station] are given without their table."""
    settings = portable.design().settings
    keys["plant"] = settings.plant.model_copy(update=ageing._asdict())
    for name in ("past", "station"):
        table = getattr(settings, name)
        own = {key: keys.pop(key) for key in keys.keys() & type(table).model_fields.keys()}
        keys[name] = table.model_copy(update=own)
    design, experiment, trace, error = portable.play(
        more_faults=faults, parameters=parameters, **keys
    )
    assert error is None
    return (
        verdict.judge(experiment, trace).failures,
        trace,
        design.metrics(experiment, trace),
        experiment,
    )


class Bench:
    """A main loop of one's own around one simulated cell."""

    def __init__(self, portable, soc, ambient_degC=25.0):
        design, self.loaded = portable.open()
        self.plant = design.stated.cell.plant(WORST, soc, ambient_degC=ambient_degC)
        self.sensed = with_errors(self.plant, design.settings.sensors, 5.0, ambient_degC, 1)

    def step(self, station):
        self.status, (asked_A,) = self.loaded.step([*self.sensed.measure().values()])
        self.plant.advance({"current_A": station(asked_A)}, 5.0)
        names = self.loaded.controller.diagnostics
        return (
            dict(zip(names, self.loaded.diagnostics(), strict=True))
            | self.plant.signals()
            | {"asked_A": asked_A}
        )

    def charge(self, station=lambda time_s, asked_A: asked_A):
        rows = []
        while len(rows) < 3000 and not (
            rows and (rows[-1]["charge_done"] or self.status != Status.ok)
        ):
            rows.append(self.step(lambda asked_A: station(5 * len(rows), asked_A)))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


class Counting:
    def __init__(self):
        self.flowed_A = []
        self.measure = self.signals

    def signals(self):
        return {}

    def advance(self, inputs, duration_s):
        self.flowed_A.append(inputs["current_A"])


def test_a_station_lags_caps_pauses_and_feeds_another_load():
    situation = Situation(25, 0.1, 0.8, cap_A=6, lag_s=7.5, pauses_s=[(25, 30)], load_A=1)
    plug = AtAPlug(battery := Counting(), situation, 2.5, 45, 5)
    for asked_A in (4, 4, 4, 10, 10, 10, 0, 0, 0):
        plug.advance({"current_A": asked_A}, 5)
    assert battery.flowed_A == [-1, 1, 3, 3, 5, -1, 5, 4, -1]
    assert plug.signals()["rested_s"] == 15


def test_any_situation_is_drawn_from_its_stated_ranges():
    drawn = [Situation.drawn(np.random.default_rng(seed), 1.0) for seed in range(2000)]
    ranges = {
        "ambient_degC": (0, 35),
        "first_soc": (0.05, 0.7),
        "drive_A": (0, 2),
        "rest_s": (10, 3600),
    }
    ranges |= {"cap_A": (0.5, 3), "lag_s": (0, 10), "load_A": (0, 0.2)}
    for name, (least, most) in ranges.items():
        values = [getattr(each, name) for each in drawn]
        assert least <= min(values) < max(values) <= most
        assert np.ptp(values) > 0.95 * (most - least), name
    shares = np.mean([(each.target_soc == 1, each.watched) for each in drawn], axis=0)
    assert shares == pytest.approx([0.2, 0.5], abs=0.03)


def test_each_row_of_a_rating_holds_up_to_the_next():
    rating = Rating(temp_degC=[0.0, 10.0, 45.0], charge_A=[1.0, 2.5, 0.0])
    assert [rating.current_A(x) for x in (-0.1, 0, 9.9, 10, 44, 50)] == [0, 1, 1, 2.5, 2.5, 0]


def test_it_meets_the_plug_knowing_a_cell_that_it_followed_through_a_drive(mpc):
    keys = {"drive_A": 10.0, "drive_s": 300.0, "cap_A": 9.0, "lag_s": 10.0, "load_A": 0.5}
    failures, trace, metrics, _ = charged(
        mpc, first_soc=0.5, watched=True, pauses_s=[[100, 200]], **keys
    )
    plug = int(np.argmax(trace["plugged_in"]))
    assert failures == []
    assert (trace["current_A"][:plug].max(), trace["cell_current_A"][:plug].min() < -9) == (0, True)
    assert trace["current_A"][plug + 2] > 0, "it need not listen first"
    assert list(trace["charge_done"][[plug, -1]]) == [0, 1]
    assert metrics["charge_time_s"] < 5 * (len(trace) - plug)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"first_soc": 0.2, "drive_A": 10.0, "drive_s": 300.0},
        {
            "first_soc": 0.55,
            "drive_A": 5.0,
            "drive_s": 1200.0,
            "rest_s": 10.0,
            "ambient_degC": 10.0,
        },
        {"first_soc": 0.6, "warmer_K": 19.5, "ramp_A_s": 0.02},
        {"first_soc": 0.68, "ambient_degC": 3.0, "load_A": 1.0},
        {"first_soc": 0.69, "ambient_degC": 29.0, "drive_A": 7.0, "rest_s": 100.0, "load_A": 0.96},
        {"first_soc": 0.45, "faults": [Fault(kind="reset", start_s=400.0)]},
    ],
    ids=str,
)
def test_switched_on_at_the_plug_it_assumes_nothing(mpc, keys):
    failures, trace, *_ = charged(mpc, **keys)
    assert failures == []
    early = trace["soc"] < 0.75
    assert np.nanmax(trace["estimated_soc"][early]) < 0.7995, "where a main loop would stop"


@pytest.mark.slow
def test_a_cell_that_comes_too_hot_cools_and_is_then_charged(mpc):
    (failure,), trace, *_ = charged(mpc, first_soc=0.7, warmer_K=35.0)
    assert "the worst was 60 at 0 s" in failure
    assert trace["core_temp_degC"][trace["current_A"] > 0].max() < 45
    assert (trace["charge_done"][-1], set(trace["status"])) == (1, {Status.ok})


@pytest.mark.slow
def test_a_full_charge_ends_by_its_voltage_and_end_A(mpc):
    failures, trace, *_ = charged(mpc, Ageing(), first_soc=0.85, target_soc=1.0)
    done = int(np.argmax(trace["charge_done"]))
    assert failures == []
    assert trace["cell_current_A"][done] == pytest.approx(0.25, abs=0.06)
    assert trace["voltage_V"][done] == pytest.approx(4.193, abs=0.007)


@pytest.mark.slow
@pytest.mark.parametrize(("ambient_degC", "cause"), [(-10.0, "too_cold"), (45.0, "too_hot")])
def test_where_no_charge_is_allowed_it_waits_and_the_verdict_says_why(mpc, ambient_degC, cause):
    (failure,), trace, *_ = charged(mpc, ambient_degC=ambient_degC)
    assert f"allowed no charge ({cause}_to_charge)" in failure
    assert (trace["current_A"].max(), set(trace["status"])) == (0, {Status.ok})


@pytest.mark.slow
def test_too_much_current_trips_only_once_the_station_has_had_its_time(mpc):
    bench, last_A = Bench(mpc, 0.6), 0.0

    def first_order(time_s, asked_A):
        nonlocal last_A
        last_A += (asked_A - last_A) * (1 - math.exp(-0.5))
        return last_A

    with bench.loaded:
        found = bench.charge(first_order)
        assert (bench.status, found["least_anode_potential_V"].min() > 0) == (Status.ok, True)
    bench = Bench(mpc, 0.3)
    with bench.loaded:
        bench.loaded.set_parameters({"available_A": 3.0})
        assert max(bench.step(lambda asked_A: asked_A)["asked_A"] for _ in range(30)) == 3
        bench.loaded.set_parameters({"available_A": 0.0})
        found = bench.charge(lambda *_: 3.0)
        assert bench.loaded.finding()[1] == Diagnosis.current_mismatch
        assert 20 < 5 * len(found["soc"]) <= 40


@pytest.mark.slow
def test_a_load_that_comes_and_goes_is_not_made_up_for(mpc):
    bench = Bench(mpc, 0.7, 10.0)
    with bench.loaded:
        found = bench.charge(lambda time_s, asked_A: asked_A - time_s // 90 % 2)
    assert (found["charge_done"][-1], found["least_anode_potential_V"].min() > 0) == (1, True)


@pytest.mark.slow
def test_a_second_visit_to_the_plug_needs_no_probe_and_no_new_charge(mpc):
    bench, charges = Bench(mpc, 0.3), []
    with bench.loaded:
        for _ in range(2):
            bench.loaded.set_parameters({})
            charges.append(bench.charge())
            bench.loaded.set_parameters({"plugged_in": 0})
            while bench.step(lambda _: -5.0)["soc"] > 0.3:
                assert bench.status == Status.ok
    first, second = (np.sum(each["asked_A"][20:-1] == 0) for each in charges)
    assert first >= 3 > second
    assert charges[1]["soc"][-1] == pytest.approx(0.8, abs=0.02)
    assert charges[1]["least_anode_potential_V"].min() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "diagnosis"),
    [
        ({"kind": "bias", "signal": "current_A", "size": -3.0}, Diagnosis.current_jumped),
        ({"kind": "dropout", "signal": "current_A"}, Diagnosis.current_jumped),
        ({"kind": "bias", "signal": "current_A", "size": 0.3}, None),
        ({"kind": "stuck", "signal": "surface_temp_degC"}, None),
    ],
    ids=str,
)
def test_a_false_current_or_a_stuck_thermometer_does_not_plate(mpc, fault, diagnosis):
    _, trace, _, experiment = charged(
        mpc, WORST._replace(cooling=0.8), [Fault(start_s=700.0, **fault)]
    )
    assert trace["least_anode_potential_V"].min() > -0.003
    if diagnosis:
        assert first_trip(experiment.controller, trace) == (pytest.approx(142, abs=1), diagnosis)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "size", "start_s", "keys"),
    [("current_A", -3.0, 115.0, {}), ("voltage_V", -0.1, 130.0, {"cap_A": 6.0})],
)
def test_a_reading_that_falls_before_the_resistance_is_known_trips(
    mpc, signal, size, start_s, keys
):
    fault = Fault(kind="bias", signal=signal, size=size, start_s=start_s)
    _, trace, _, experiment = charged(mpc, Ageing(), [fault], **keys)
    assert first_trip(experiment.controller, trace)[0] * 5.0 <= start_s + 20.0


@pytest.mark.parametrize(
    ("anodes_mV", "harm_s"),
    [
        ([-4.9] * 20, None),
        ([-6, 9] * 5, None),
        ([-6, 9] * 6, 50),
        ([9, -24, 9], None),
        ([9, -26], 5),
    ],
)
def test_plating_is_harm_by_its_depth_or_by_its_time_in_all(mpc, anodes_mV, harm_s):
    _, trace, _, experiment = charged(mpc, duration_s=5.0 * len(anodes_mV))
    trace["least_anode_potential_V"][:] = np.array(anodes_mV) / 1e3
    assert first_harm_s(extremes(experiment, trace)) == harm_s


@pytest.mark.slow
@pytest.mark.parametrize("true", ["Chen2020", "ORegan2022"])
def test_a_wrong_model_is_noticed_and_the_charge_falls_back(true):
    portable = Portable(fast(plant_cell=true))
    _, trace, metrics, experiment = charged(portable, Ageing())
    later = trace["time_s"] >= metrics["model_mismatch_s"]
    rated_A = [x.initial for x in experiment.controller.parameters if "current_at" in x.name]
    assert trace["least_anode_potential_V"].min() > -0.005
    assert trace["diagnosis"][later][0] == Diagnosis.model_mismatch
    assert 0 < trace["current_A"][later].max() <= max(rated_A)
    assert trace["charge_done"][-1] == 1


@pytest.mark.slow
def test_the_rated_law_follows_the_data_sheet_and_needs_no_tuning():
    design = fast(law="rated", cold_spot_K=3.0, parallel=2, **RATING)
    assert (design.artifacts, design.stated.cell.chemistry.nominal_Ah) == ({}, 10)
    rated = Portable(design)
    for ambient_degC, current_A in ((12.0, 1.0), (30.0, 2.5)):
        trace = charged(rated, Ageing(), ambient_degC=ambient_degC, duration_s=300.0)[1]
        assert trace["current_A"][-1] == current_A
        assert np.diff(trace["soc"])[-1] == pytest.approx(5 * current_A / 3600 / 10.22, rel=0.01)
    assert "(too_cold_to_charge)" in charged(rated, ambient_degC=3.0)[0][0]
    trace = charged(rated, Ageing(), first_soc=0.96, target_soc=1.0)[1]
    assert trace["cell_current_A"][np.argmax(trace["charge_done"])] == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_an_lfp_cell_is_filled_without_passing_its_limit_at_the_knee():
    keys = {"cell": str(data_file("bpx/lfp_18650_cell_BPX.json")), "target_soc": 1.0}
    design = fast(law="rated", **keys, **{"rating.temp_degC": [0.0], "rating.charge_A": [1.5]})
    failures, trace, *_ = charged(Portable(design), Ageing(), first_soc=0.85, lag_s=10.0)
    assert (failures, trace["soc"][-1] > 0.98) == ([], True)


@pytest.mark.slow
def test_a_replay_says_whether_the_parameters_describe_the_cell(mpc, tmp_path):
    def replayed(portable, ageing, **keys):
        trace = charged(portable, ageing, **keys)[1]
        columns = (trace[x] for x in ("time_s", "cell_current_A", "voltage_V", "core_temp_degC"))
        header = "Time (s),Current (A),Voltage (V),Temperature (C)"
        np.savetxt(
            tmp_path / "log.csv",
            np.transpose([*columns]),
            delimiter=",",
            header=header,
            comments="",
        )
        done = cellwright(
            "replay", "charge-fast", tmp_path / "log.csv", "--solver", "static", "--out", tmp_path
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "ageing.anode_kinetics" in done.stdout
        return result_in(tmp_path)["metrics"], done.stderr

    metrics, _ = replayed(mpc, Ageing(anode_kinetics=0.75, lithium_lost=0.08))
    assert metrics["parameters"]["describe_the_cell"] == "yes"
    assert metrics["ageing"]["lithium_lost"] == pytest.approx(0.08, abs=0.02)
    assert metrics["ageing"]["anode_kinetics"] == pytest.approx(0.75, abs=0.1)
    assert metrics["model_error"]["rms_V"] < 0.004
    gentle, _ = replayed(mpc, Ageing(), cap_A=2.5, duration_s=1500.0)
    assert gentle["parameters"]["describe_the_cell"] == "unproven"
    wrong, said = replayed(mpc, Ageing(cathode_diffusion=0.3, cathode_lost=0.1))
    assert wrong["parameters"]["describe_the_cell"] == "no"
    assert "OKane2022 does not describe it" in said
