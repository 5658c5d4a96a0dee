import re
import subprocess

import numpy as np
import pytest

from cellwright.common.errors import DataError, InputError
from cellwright.design.files import load_design
from cellwright.lab.cell_file import read_cell_file
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.circuit import INR18650_20S, CircuitCell, CircuitPlant, Table
from cellwright.plant.sensors import with_noise
from cellwright.plant.vehicles.drive import speed_m_s
from tests.support import (
    EXAMPLES,
    cellwright,
    cmake,
    data_file,
    needs,
    nominal_track,
    result_in,
    simulated,
)

CURVES = {"r0_ohm": (0.03, 0.02), "r1_ohm": (0.02, 0.015), "c1_F": (1500, 2000)}
TRUE = CircuitCell(3.0, INR18650_20S.open_circuit_V, *(Table((0, 1), v) for v in CURVES.values()))


def limits(lowest_V, largest_A):
    return "--voltage-min", lowest_V, "--voltage-max", 4.2, "--current-max", largest_A


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    cell = CircuitPlant(TRUE, 1.0)
    plant = with_noise(cell, (2e-4, 0), np.random.default_rng(0))
    lines = ["Time (s),Current (mA),Voltage (V)"]
    block = [(0, 300, 10), (-6, 30, 1), (0, 120, 1), (6, 30, 1), (0, 120, 1), (-1.5, 720, 5)]
    for current_A, duration_s, every_s in block * 10:
        for _ in range(duration_s // every_s):
            plant.advance({"current_A": current_A}, every_s)
            lines.append(f"{cell.time_s},{1e3 * current_A},{plant.measure()['voltage_V']:.4f}")
    path = tmp_path_factory.mktemp("log") / "pulses.csv"
    path.write_text("\n".join(lines))
    return path


@pytest.fixture(scope="module")
def cell(log):
    assert (
        cellwright("fit", log, "--out", log.with_suffix(".toml"), *limits(2.5, 9)).returncode == 0
    )
    return log.with_suffix(".toml")


def assert_tunes_and_passes(out, *arguments):
    done = cellwright("run", *arguments, "--quick", "--out", out)
    assert done.returncode == 0, done.stdout + done.stderr
    assert result_in(out)["metrics"]["final_soc"] > 0.9


def test_the_fit_gives_back_a_known_cell(cell):
    found, soc = read_cell_file(cell), np.linspace(0.1, 1, 10)
    (pair,) = found.pairs
    assert found.capacity_Ah == pytest.approx(3, rel=0.03)
    r1_ohm = pair.at(soc, 0)
    curves = found.series.at(soc, 0), r1_ohm, pair.time_constant_s / r1_ohm
    for values, ends in zip(curves, CURVES.values(), strict=True):
        assert values == pytest.approx(np.interp(soc, [0, 1], ends), rel=0.03)


def test_the_fit_says_what_a_log_cannot_tell(log, tmp_path):
    lines = log.read_text().splitlines()
    for count, status, words in ((40, 2, "cannot tell R₀"), (900, 0, "capacity is not identified")):
        (tmp_path / "part.csv").write_text("\n".join(lines[:count]))
        done = cellwright("fit", tmp_path / "part.csv", "--out", tmp_path / "part.toml")
        assert (done.returncode, words in done.stdout + done.stderr) == (status, True)
    with pytest.raises(InputError, match="needs its own voltage_min_V, current_max_A"):
        load_design(
            "charge-backoff", {"cell": str(tmp_path / "part.toml"), "limits.voltage_max_V": 4.1}
        )


def test_a_missing_limit_is_not_sent_to_a_key_that_the_design_lacks(cell, tmp_path):
    path = tmp_path / "bare.toml"
    path.write_text(re.sub(r"(?m)^voltage_min_V.*", "", cell.read_text()))
    with pytest.raises(InputError, match=r"--set limits\.voltage_min_V"):
        load_design("charge-model", {"cell": str(path)})
    with pytest.raises(InputError, match=r"needs its own voltage_min_V.*bare\.toml\.$"):
        load_design("charge-steps", {"cell": str(path)})


def test_a_population_is_checked_with_the_defaults_of_its_own_cell(cell, tmp_path):
    def loaded(hottest_degC, keys):
        path, limit = tmp_path / "cell.toml", f"[limits]\ntemp_max_degC = {hottest_degC}"
        path.write_text(cell.read_text().replace("[limits]", limit))
        return load_design("charge-stochastic", {"cell": str(path), **keys})

    loaded(60.0, {"ambient_degC": 45.0, "cells.capacity_Ah": 2.0})
    with pytest.raises(InputError, match=r"ambient_degC must be below limits\.temp_max_degC, 30"):
        loaded(30.0, {})
    with pytest.raises(InputError, match="capacity_loss_Ah must be below"):
        loaded(60.0, {"cells.capacity_loss_Ah": 5.0})


def test_the_least_step_is_checked_against_the_cells_own_largest_current(cell, tmp_path):
    path = tmp_path / "cell.toml"
    path.write_text(re.sub(r"current_max_A = .*", "current_max_A = 150.0", cell.read_text()))
    keys = {"cell": str(path), "limits.current_min_A": 100.0}
    limits = load_design("charge-steps", keys).settings.limits
    assert (limits.current_min_A, limits.current_max_A) == (100, 150)
    with pytest.raises(InputError, match="current_min_A must be below current_max_A"):
        load_design("charge-steps", keys | {"limits.current_min_A": 160.0})
    with pytest.raises(InputError, match=r"above limits\.current_min_A"):
        load_design("charge-steps", {"limits.current_min_A": 100.0})


@needs("qemu-m7")
@pytest.mark.slow
def test_the_tutorial_on_a_generated_log(cell, tmp_path):
    assert_tunes_and_passes(
        tmp_path, "charge-backoff", "--set", f"cell={cell}", "--target", "qemu-m7"
    )


@needs("qemu-m7")
@pytest.mark.slow
def test_the_tutorial_on_the_leaf_log(tmp_path):
    log, cell = data_file("cycler/bitrode_leaf_hppc_25C.csv"), tmp_path / "leaf.toml"
    said = cellwright("fit", log, "--out", cell, *limits(3.0, 60)).stdout
    assert float(re.search(r"left out.*: ([\d.]+) mV", said)[1]) <= 5.5
    assert_tunes_and_passes(
        tmp_path, "charge-backoff", "--set", f"cell={cell}", "--target", "qemu-m7"
    )


def test_the_controller_can_run_on_voltage_and_current_alone(cell):
    design = load_design(
        "charge-model", {"cell": str(cell), "soc_source": "estimated", "tuned": False}
    )
    assert [each.name for each in design.controller().measurements] == ["voltage_V", "current_A"]
    trace, metrics = simulated(design, "static")
    assert np.abs(trace["model_soc"] - trace["soc"]).max() < 0.02
    assert 0.95 < metrics["final_soc"] <= 1


@pytest.mark.slow
def test_a_circuit_mpc_tuned_against_a_bpx_plant_keeps_its_limit(tmp_path):
    bpx, cell = data_file("bpx/nmc_pouch_cell_BPX.json"), tmp_path / "pouch.toml"
    assert cellwright("fit", "--plant", bpx, "--out", cell, *limits(2.7, 37.5)).returncode == 0
    keys = f"cell={cell}", f"pybamm_plant={bpx}", "duration_s=1800"
    assert_tunes_and_passes(
        tmp_path, "charge-model", "--solver", "static", *(f"--set={each}" for each in keys)
    )


def test_any_parameter_set_is_a_plant_and_an_unknown_one_is_named():
    assert read_pybamm_cell("Chen2020").model(0.5, 25, 25)[2] / 3600 == pytest.approx(
        5.15, abs=0.02
    )
    with pytest.raises(DataError, match=r"It has: .*Chen2020"):
        read_pybamm_cell("Chen").model(0.5, 25, 25)


def test_a_drive_cycle_from_a_file_is_the_built_in_one(tmp_path):
    rows = "".join(
        f"{k};{3.6 * speed:.4f}\n".replace(".", ",") for k, speed in enumerate(speed_m_s("us06"))
    )
    (tmp_path / "my.csv").write_text("Time (s);Speed (km/h)\n" + rows)
    (tmp_path / "a.toml").write_text(
        'design = "thermal-track"\ndrive_cycle = "my.csv"\nduration_s = 600'
    )
    own = simulated(load_design(tmp_path / "a.toml", {"learning": "off"}), "static")[0]
    built_in = simulated(nominal_track(drive_cycle="us06", duration_s=600), "static")[0]
    assert own["battery_temp_degC"] == pytest.approx(built_in["battery_temp_degC"], abs=1e-3)


@pytest.mark.slow
def test_the_examples_tune_pass_and_run_from_a_main_loop(tmp_path):
    arguments = "run", EXAMPLES / "preheat.toml", "--solver", "static", "--out", tmp_path
    assert cellwright(*arguments, "--set", "tuned=false").returncode == 1
    done = cellwright(*arguments, "--set", "tuning.batch=2", "--jobs", 2)
    assert done.returncode == 0, done.stdout + done.stderr
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\nproject(mine C)\nadd_subdirectory(firmware)\n"
        f'add_executable(mine "{EXAMPLES}/main_loop.c")\ntarget_link_libraries(mine cellwright)\n'
        "target_compile_options(mine PRIVATE -Wall -Wextra -Werror)\n"
    )
    cmake(tmp_path, tmp_path / "binary")
    assert (
        subprocess.check_output([tmp_path / "binary/mine"], text=True)
        == "core 15 degC, 0 fallbacks\n"
    )
