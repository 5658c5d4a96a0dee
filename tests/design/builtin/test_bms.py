"""bms through short lives. tests/firmware/test_pack_checks.py has its faults."""

import re
import subprocess

import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.prefix import with_prefix
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.codegen.tree import assemble, export
from cellwright.common.errors import InputError
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.design.parts.supervisor import CONTACTORS, Mode
from cellwright.hil import verdict
from cellwright.plant.lives.days import Doing
from cellwright.plant.lives.strings import DfnString
from tests.design.builtin.packed import LFP, NMC, built, diagnoses, first_s, lived
from tests.support import EXAMPLES, ROOT, cellwright, job, load_tree, needs

FULL = {"law": "full"}


@pytest.fixture(scope="module")
def life():
    return lived(FULL, duration_s=12_000, seed=3)


def test_a_life_passes_with_all_that_it_must_have(life):
    design, experiment, trace, _ = life
    assert verdict.judge(experiment, trace).failures == []
    found = design.metrics(experiment, trace)["life"]
    assert [found[x] for x in ("charges", "trips", "power_offs", "updates")] == [1, 0, 1, 1]
    assert found["soc_rmse"] < 0.02 and found["awake_s"] < 10_000
    assert {*trace.answered("state")} == {*Mode} - {Mode.fault}
    assert trace["soc"][-1] == pytest.approx(0.8, abs=0.02)


def test_a_prefix_keeps_every_header_of_a_fast_charging_pack_apart():
    controller = load_design("bms").controller()
    files = with_prefix(assemble(controller, None).files, "pack")
    headers = [path.rpartition("/")[2] for path in files if path.endswith(".h")]
    assert len(headers) == len({*headers}) > 20


def test_the_monitors_six_come_first():
    own, monitors = (x.outputs[:6] for x in (built()[1], load_design("cell-monitor").controller()))
    assert [x.name for x in own] == [x.name for x in monitors]


def test_the_header_numbers_the_states_alike():
    header = (ROOT / "firmware/include/cellwright.h").read_text()
    found = re.findall(r"CW_STATE_(\w+) = (\d)", header)
    assert [(name.lower(), int(value)) for name, value in found] == [(x.name, x) for x in Mode]


def test_the_contactors_are_tested_and_never_switch_a_load(life):
    trace = life.trace
    begins, rows = np.flatnonzero(trace["state"] == Mode.precharge)[0], []
    for row in np.transpose([trace[x][begins : begins + 10] for x in CONTACTORS]).tolist():
        rows += [row] * (row not in rows)
    assert rows == [[0, 1, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]]
    opens = np.flatnonzero(np.diff(trace["positive_contactor"]) < 0) + 1
    assert len(opens) >= 3 and np.abs(trace["current_A"][opens]).max() < 0.3


def test_the_estimates_outlast_the_power_off_and_the_update(life):
    trace, name = life.trace, "resistance_factor"
    awake = np.flatnonzero(trace["status"] != Status.no_reply)
    off = np.flatnonzero(np.isin(trace["doing"], (Doing.switched_off, Doing.updating)))
    before, after = awake[awake < off[0]][-1], awake[awake > off[-1]][5]
    assert abs(trace[name][before] - trace[name][0]) > 0.05
    assert trace[name][after] == pytest.approx(trace[name][before], abs=0.02)


def test_the_limits_are_ordered_and_rise_smoothly(life):
    trace = life.trace
    for side, most_A in (("charge", 5), ("discharge", 12)):
        short, usual, long = (trace[f"{side}_limit{x}_A"] for x in ("_2s", "", "_30s"))
        assert np.all(long <= usual + 1e-3) and np.all(usual <= short + 1e-3)
        assert np.diff(short).max() <= most_A / 5 + 1e-3
    assert np.any(long < 0.9 * short)


def test_what_the_driver_is_told_comes_true(life):
    trace = life.trace
    charging = np.flatnonzero(trace["state"] == Mode.charging)
    early, late = charging[300], charging[-1]
    assert trace["time_to_full_s"][early] == pytest.approx(late - early, rel=0.25)
    stored_Wh = np.sum((trace["current_A"] * trace["pack_voltage_V"])[early:late]) / 3600
    gained_Wh = trace["energy_left_Wh"][late] - trace["energy_left_Wh"][early]
    assert gained_Wh == pytest.approx(0.95 * stored_Wh, rel=0.08)
    assert trace["state_of_health"][late] == pytest.approx(trace["capacity_Ah"][late] / 5, abs=0.04)


def test_a_frozen_pack_is_warmed_by_the_charger_and_then_charged():
    _, experiment, trace, _ = lived(FULL, use="charge", ambient_degC=-4.0, duration_s=2500)
    assert verdict.judge(experiment, trace).failures == []
    frozen = (trace["lowest_temp_degC"] < 0) & (trace["time_s"] > 30)
    assert frozen.sum() > 60 and np.abs(trace["current_A"][frozen]).max() < 0.05
    assert trace["soc"][-1] > 0.2 and "too_cold_to_charge" in diagnoses(trace)


def test_a_charge_that_the_station_limits_is_not_heated_as_a_thermostat_would():
    run = {"use": "charge", "ambient_degC": 6.0, "duration_s": 1500}
    ours, plain = (lived(x, parameters={"available_A": 0.5}, **run).trace for x in (FULL, {}))
    assert ours["heat_W"].sum() < 0.5 * plain["heat_W"].sum()
    assert ours["soc"][-1] > plain["soc"][-1]


def test_a_parked_pack_stays_awake_to_balance():
    design = built(**FULL)[0]
    pack = design.settings.pack.model_copy(update={"soc_spread": 0.1})
    trace = lived(FULL, duration_s=15_000, seed=3, pack=pack).trace
    parked = np.flatnonzero((trace["doing"] == Doing.parked) & (trace["time_s"] > 9000))
    assert np.all(trace["state"][parked[10:]] == Mode.asleep)
    assert np.diff(trace["capacity_Ah"][parked[[0, -1]]]) > 0.05
    assert not trace["bleed_1_duty"][np.abs(trace["current_A"]) > 1.2].any()


def test_limits_can_be_narrowed_and_never_widened():
    narrowed = {"voltage_max_V": 4.0, "charge_max_A": 3.0}
    trace = lived(parameters=narrowed, use="charge", target_soc=1.0, duration_s=9000).trace
    assert 3.97 < trace["highest_voltage_V"].max() < 4.0 and trace["current_A"].max() <= 3.01
    assert Mode.full in trace["state"]
    for name, value in {"voltage_max_V": 4.21, "discharge_max_A": 13, "temp_max_degC": 56}.items():
        with pytest.raises(InputError, match=name):
            built()[1].parameter_values({name: value})


def test_a_calibration_corrects_the_readings_and_outlasts_an_update():
    _, controller, tree = built()
    _, updated, newer = built(**{"limits.temp_max_degC": 50.0})
    readings = [3.75 / 1.01] * 3 + [0, 20, 0]
    with load_tree(controller, tree) as old, load_tree(updated, newer) as new:
        old.set_parameters({"voltage_gain": 1.01})
        old.trip(Diagnosis.contactor_welded)
        assert new.restore(old.save(10_000, learned_only=True))
        status, outputs = new.step(readings)
    found = dict(zip((x.name for x in updated.outputs), outputs, strict=True))
    assert (status, found["state"]) == (Status.safety_trip, Mode.fault)
    assert found["estimated_soc"] == pytest.approx(0.5, abs=0.005)


def test_the_estimates_go_on_through_a_trip():
    faults = [{"kind": "runaway_load", "size": 20, "start_s": 500}]
    trace = lived(FULL, faults, duration_s=650, seed=3).trace
    assert trace["status"][-1] == Status.safety_trip and trace["state"][-1] == Mode.fault
    assert trace["estimated_soc"][-1] == pytest.approx(trace["soc"][-1], abs=0.03)
    assert not any(trace[x][-1] for x in (*CONTACTORS, "discharge_limit_A", "charge_voltage_V"))


@pytest.mark.slow
def test_an_unsure_store_asks_for_a_full_charge_and_keeps_its_soc_through_a_power_off():
    keys = FULL | {"cell": LFP, "use": "storage"}
    _, experiment, trace, _ = lived(keys, duration_s=110_000, seed=0)
    assert verdict.judge(experiment, trace).failures == []
    full_s = int(first_s(trace, trace["state"] == Mode.full))
    assert first_s(trace, trace["wants_full_charge"] > 0) < full_s
    assert not trace["wants_full_charge"][full_s:].any()
    back = np.flatnonzero(trace["doing"] == Doing.updating)[-1] + 30
    assert 0.3 < trace["soc"][back] < 0.9 and trace["deviation_soc"][back] < 0.03


@pytest.mark.slow
def test_the_main_loop_is_short_and_runs_a_pack(tmp_path):
    assert len((EXAMPLES / "bms_loop.c").read_text().splitlines()) < 40
    export(tree := built(**FULL)[2], tmp_path)
    sources, folders = (tree.files[f"{x}.txt"].split() for x in ("sources", "includes"))
    own = [EXAMPLES / f"bms_{name}.c" for name in ("loop", "board")]
    subprocess.run(
        ["cc", *(f"-I{x}" for x in folders), *sources, *own, "-lm"], cwd=tmp_path, check=True
    )
    first, second = (
        subprocess.check_output(["./a.out"], cwd=tmp_path, text=True) for _ in range(2)
    )
    words = re.findall(r"s: (\w+)", first)
    assert words == [
        "precharge",
        "ready",
        "asleep",
        "the",
        "precharge",
        "ready",
        "charging",
        "full",
    ]
    assert "bytes are loaded" in second and "fault" not in second


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"limits.voltage_max_V": 3.6}, "voltage limits must lie outside"),
        ({"cell": str(ROOT / "tests/cases/bms/absent.toml")}, "absent.toml"),
        ({"sensors.voltage_refresh_s": 10}, "at least every 5 s"),
        ({"protection.over_voltage_V": [0.03, 0.02, 0.01]}, "must rise"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_design("bms", {"cell": NMC} | keys).controller()


def test_a_group_has_its_cells_rating_together():
    design = load_design("bms", {"cell": NMC, "parallel": 4})
    assert design.stated.cell.rating.charge_A == [4, 20]
    assert {x.name: x.range[1] for x in design.controller().outputs}["discharge_limit_A"] == 48


@pytest.mark.slow
def test_long_steps_follow_a_dfn_that_takes_short_ones():
    cell = load_design("bms").stated.cell.fast
    short, long = (cell.plant(cell.settings.cells.worst, 0.5, ambient_degC=10.0) for _ in range(2))
    string = DfnString([long], np.zeros(1), np.inf, 0.04, np.zeros(1), np.ones(1))
    rng, errors = np.random.default_rng(0), []
    for current_A in np.r_[rng.uniform(-8, 2, 100), np.zeros(900), np.linspace(4, 2, 900)].tolist():
        short.advance({"current_A": current_A}, 1.0)
        string.advance(current_A, 10.0, 0.0)
        true = [short.signals()[x] for x in ("voltage_V", "core_temp_degC", "anode_potential_V")]
        errors.append(np.abs(string.true[1:, 0] - true))
    assert np.all(np.max(errors[:100], axis=0) < [0.006, 0.1, 0.003])
    assert np.all(np.max(errors[1020:], axis=0) < [0.002, 0.1, 0.001])


@pytest.mark.slow
def test_a_heater_cuts_a_cold_fast_charge_and_the_worst_cell_does_not_plate():
    worst = {"anode_lost": 0.1, "anode_kinetics": 0.7, "anode_diffusion": 0.7, "lithium_lost": 0}
    keys = {"use": "charge", "ambient_degC": 0, "duration_s": 20_000, "plant": worst}
    design = load_design("bms", keys | {"heater.power_W": 2})
    times_s = []
    for parameters in ({}, {"heat_until_degC": -40}):
        _, experiment, trace, _ = Portable(design).play(parameters=parameters)
        assert verdict.judge(experiment, trace).failures == []
        times_s.append(first_s(trace, trace["state"] == Mode.full))
    assert times_s[0] < 0.6 * times_s[1]


@pytest.mark.slow
@needs("qemu-m4")
def test_sixteen_cells_fit_a_small_chip_and_outlast_a_power_off_there(tmp_path):
    keys = {"series": 16, "duration_s": 420, "plant.first_soc": 0.15, "seed": 0}
    on_the_chip = job(tmp_path, load_design("bms", keys), "qemu-m4")
    result = on_the_chip.hil()[0]
    saved = re.search(r"CW_SAVED_BYTES (\d+)", on_the_chip.tree.files["generated/cw_config.h"])
    assert result.verdict == "pass" and result.metrics["life"]["power_offs"] == 1
    assert result.memory["ram_bytes"] + int(saved[1]) <= 96 * 1024
    assert result.timing.instructions.max <= 8e6


@pytest.mark.slow
def test_it_compares_and_analyses_from_the_command_line(tmp_path):
    given = (
        "--set",
        f"cell={NMC}",
        "--set",
        "use=charge",
        "--set",
        "duration_s=150",
        "--out",
        tmp_path,
    )
    done = cellwright("compare", "bms", "--runs", 2, *given)
    assert done.returncode == 0 and "life.soc_rmse" in done.stdout, done.stderr
    done = cellwright("fmea", "bms", "--onset", 60, *given)
    assert done.returncode == 0, done.stdout + done.stderr
    page = (tmp_path / "fmea.html").read_text()
    assert "runs away" in page and "contactor_welded" in page
