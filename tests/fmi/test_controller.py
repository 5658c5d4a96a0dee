"""The controller's FMU, as FMPy sees it."""

import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from cellwright.codegen.controller import Measurement, Output, Parameter, Status
from cellwright.codegen.fmu.variables import variables_of
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.codegen.units import unit_in
from cellwright.common.errors import InputError
from cellwright.design.files import load_design
from tests.fmi.driving import Importer, difference, in_process, rebuilt, same
from tests.support import EXAMPLES, cellwright, job, nominal_track

SAMPLES = 40
HOSTILE = "Kälte <&\"'> */ ??/ %s \\ \x01\n]]>"
both_versions = pytest.mark.parametrize("version", [3, 2])


@pytest.fixture(scope="module")
def design():
    return nominal_track(duration_s=5 * SAMPLES, horizon=20, preview="forecast")


@pytest.fixture(scope="module")
def paths(design, tmp_path_factory):
    return job(tmp_path_factory.mktemp("fmu"), design).fmus()


@pytest.fixture(scope="module")
def run(design):
    return in_process(design)


@pytest.fixture
def folder(paths, version, tmp_path):
    return fmpy.extract(paths[version], tmp_path / "fmu")


@both_versions
def test_it_is_valid_and_gives_the_run_in_process(paths, version, folder, run):
    assert validate_fmu(str(paths[version])) == []
    with Importer(folder) as importer:
        assert importer.model.fmiVersion == f"{version}.0"
        assert (importer.get("pump_rad_s"), importer.get("heater_W")) == (4000 * np.pi / 30, 0)
        found = importer.follow(run[0])
        assert not importer.messages
    assert all(name in run[1] for name in found)
    assert np.ptp(found["pump_rad_s"]) > 1
    for name, values in found.items():
        assert values == pytest.approx(run[1][name], rel=1e-9, abs=1e-9)


@both_versions
def test_fmpy_simulates_it_with_defaults_and_from_a_table(paths, version, run):
    assert fmpy.simulate_fmu(str(paths[version]))["time"][-1] == 5 * SAMPLES
    samples, trace = run
    columns = [(name, float) for name in ("time", *samples[0])]
    table = np.array([(5 * k, *each.values()) for k, each in enumerate(samples)], columns)
    result = fmpy.simulate_fmu(str(paths[version]), input=table)
    assert result["pump_rad_s"][1:] == pytest.approx(trace["pump_rad_s"], rel=1e-9)


@both_versions
def test_variables_have_our_names_units_and_ranges(paths, version):
    model = fmpy.read_model_description(paths[version])
    found = {x.name: (x.causality, x.unit, x.min, x.max) for x in model.modelVariables}
    assert found["battery_temp_degC"] == ("input", "degC", "-60.0", "150.0")
    assert found["heater_W"] == ("output", "W", "-4000.0", "4000.0")
    assert found["current_A"][:2] == found["preview_current_A[20]"][:2] == ("input", "A")
    assert found["estimated_loss_W_K"] == ("output", "W/K", None, None)
    celsius = next(each.baseUnit for each in model.unitDefinitions if each.name == "degC")
    assert (celsius.K, celsius.factor, celsius.offset) == (1, 1, 273.15)


def test_a_name_that_is_taken_gets_its_kind_in_front():
    controller = load_design("tanks", {"learning": "off"}).controller()
    (pump,), span = controller.outputs, (0, 1)
    controller = replace(
        controller,
        outputs=(Output("status", pump.range, pump.safe, unit="kW"),),
        measurements=(Measurement("time", span), Measurement("output_status", span)),
        parameters=tuple(Parameter(x, span, 0) for x in ("qp_iterations", "b_12_V", "c_soc_3")),
    )
    found = [(x.name, x.unit and x.unit.name) for x in variables_of(controller, {})][:8]
    assert found == [
        ("time", "s"),
        ("measured_time", None),
        ("measured_output_status", None),
        ("qp_iterations", None),
        ("b_12_V", "V"),
        ("c_soc_3", "1"),
        ("output_status", "kW"),
        ("diagnostic_qp_iterations", None),
    ]
    assert [unit_in(x).name for x in ("bleed_12_duty", "heat_J_K", "t_3_degC")] == [
        "1",
        "J/K",
        "degC",
    ]


@both_versions
def test_a_parameter_is_tunable_within_its_range(folder, run):
    with Importer(folder) as importer:
        assert importer.follow(run[0][:10])["heater_W"][-1] > 3000
        with pytest.raises(FMICallException):
            importer.set({"battery_temp_degC": 99, "reference_degC": 51})
        assert importer.messages == ["reference_degC is 51, but must be from -20 to 50."]
        assert importer.get("battery_temp_degC") < 99
        with pytest.raises(FMICallException):
            importer.set({"heater_W": 1})
        importer.set({"reference_degC": -10})
        assert importer.follow(run[0][10:12])["heater_W"][-1] < 0


@both_versions
def test_a_sample_is_taken_at_the_start_of_its_time_whatever_the_step(folder, run):
    with Importer(folder) as importer:
        wanted = importer.follow(run[0])["pump_rad_s"]
    with Importer(folder, start_s=1000.3) as importer:
        for inputs, pump_rad_s in zip(run[0], wanted, strict=True):
            for part in range(3):
                importer.set(inputs if part == 0 else {"battery_temp_degC": np.nan})
                importer.step(5 / 3)
                assert (importer.get("pump_rad_s"), importer.get("status")) == (pump_rad_s, 0)
        for time_s, step_s in ((0, 5), (importer.time_s, 0), (importer.time_s, np.inf)):
            with pytest.raises(FMICallException):
                importer.fmu.doStep(time_s, step_s)
            assert "must go forward from 1200.3 s" in importer.messages.pop()
    with Importer(folder) as importer:
        wanted = importer.follow(run[0][:1] * 6)["pump_rad_s"][-1]
    with Importer(folder) as importer:
        importer.set(run[0][0])
        importer.step(15)
        importer.step(15)
        assert importer.get("pump_rad_s") == wanted
        (warning,) = importer.messages
        assert "several samples of 5 s" in warning


@both_versions
@pytest.mark.parametrize("stop_s", [200, 5000, 7425])
def test_every_status_is_ok_in_pyfmis_500_steps_and_long_ones_are_logged(folder, stop_s):
    statuses = []
    with Importer(folder) as importer:
        importer.fmu.fmiCallLogger = statuses.append
        for time_s in np.linspace(0, stop_s, 501)[:-1]:
            importer.fmu.doStep(time_s, stop_s / 500)
        importer.fmu.fmiCallLogger = None
        assert importer.get("time") == pytest.approx(stop_s)
    assert len(statuses) == 500
    assert all(re.search(r"-> (OK|0)$", each) for each in statuses)
    assert len(importer.messages) == (stop_s > 500 * 5)


@both_versions
def test_a_state_rolls_back_exactly_and_takes_back_a_trip(folder, run, paths, version, tmp_path):
    early, late = run[0][:15], run[0][15:]
    with Importer(folder) as importer:
        first = importer.follow(early)
        state, serialised = importer.fmu.getFMUState(), importer.serialised()
        wanted = importer.follow(late)
        tripped = importer.follow([late[0] | {"battery_temp_degC": 90, "reference_degC": 0}])
        codes = [tripped[name][0] for name in ("status", "protection", "diagnosis")]
        assert codes == [Status.safety_trip, Tier.trip, Diagnosis.safety_limit]
        importer.fmu.setFMUState(state)
        importer.fmu.freeFMUState(state)
        importer.time_s = 75
        assert same(importer.follow(late), wanted)
        importer.fmu.reset()
        importer.time_s = 0
        importer.initialise()
        assert same(importer.follow(early), first)
        with Importer(fmpy.extract(paths[version], tmp_path / "elsewhere")) as other:
            for damaged in (serialised[:-1], serialised[:99] + b"?" + serialised[100:]):
                with pytest.raises(FMICallException):
                    other.resume(damaged)
            other.resume(serialised)
            assert same(other.follow(late), wanted)


@both_versions
def test_instances_of_one_library_are_independent_even_in_threads(folder, run):
    inputs = [[each | {"reference_degC": degC} for each in run[0]] for degC in (20, 5, -10)]
    wanted = []
    for samples in inputs:
        with Importer(folder) as alone:
            wanted.append(alone.follow(samples))
    assert not same(wanted[0], wanted[1])
    with Importer(folder) as first, Importer(folder) as second, Importer(folder) as third:
        importers = first, second, third
        assert first.fmu.dll._handle == second.fmu.dll._handle
        for k in range(10):
            for importer, samples, each in zip(importers, inputs, wanted, strict=True):
                assert same(importer.follow([samples[k]]), each, [k])
        with ThreadPoolExecutor(3) as pool:
            found = pool.map(Importer.follow, importers, [each[10:] for each in inputs])
            assert all(map(same, found, wanted, [slice(10, None)] * 3))


@pytest.mark.slow
def test_what_cannot_be_an_fmu_is_refused(tmp_path):
    (tmp_path / "own.py").write_text("raise SystemExit")
    keys = {"horizon": 5, "residual": {"export": "libtorch", "module": str(tmp_path / "own.py")}}
    with pytest.raises(InputError, match="needs libtorch, which an FMU cannot carry"):
        job(tmp_path, load_design("thermal-track", keys)).fmus()
    done = cellwright("run", "tanks", "--fmu")
    assert (done.returncode, "--fmu is an option of codegen" in done.stderr) == (2, True)


@both_versions
def test_its_sources_leave_the_headers_to_the_importer_and_name_a_prefix_in_fmi_2(folder, version):
    assert not [*(folder / "sources").glob("fmi[23]*.h")]
    identifier = fmpy.read_model_description(folder).coSimulation.modelIdentifier
    code = "".join(each.read_text() for each in (folder / "sources").glob("*.[ch]"))
    before = re.findall(r"(.*)\n#include .fmi2Functions\.h", code)
    assert before == [f"#define FMI2_FUNCTION_PREFIX {identifier}_"] * 2 * (version == 2)


@pytest.mark.slow
@pytest.mark.parametrize(("version", "by_fmpy"), [(3, True), (2, True), (2, False)])
def test_its_sources_rebuild_on_their_own(paths, version, by_fmpy, design, run, tmp_path):
    with Importer(rebuilt(paths[version], tmp_path, by_fmpy)) as importer:
        assert difference(design.controller(), importer.follow(run[0]), run[1]) < 1e-6


@pytest.mark.slow
def test_a_prefix_a_hostile_name_and_a_cross_target_make_an_fmu_for_this_machine(tmp_path):
    design = load_design("charge-policy", {"prefix": "bms", "name": HOSTILE})
    samples, trace = in_process(design, "single")
    for version, path in job(tmp_path, design, "qemu-m4").fmus().items():
        assert validate_fmu(str(path)) == []
        assert "sources/bms_cellwright.h" in zipfile.ZipFile(path).namelist()
        for unpack in (fmpy.extract, rebuilt)[: version - 1]:
            with Importer(unpack(path, tmp_path / f"{unpack.__name__}{version}")) as importer:
                assert importer.model.modelName == "Kälte <&\"'> */ ??/ %s \\ ? ]]>"
                assert "single precision" in importer.model.description
                assert importer.variables["measured_current_A"].causality == "input"
                assert difference(design.controller(), importer.follow(samples), trace) < 1e-4


@pytest.mark.slow
def test_the_command_packs_a_users_own_design_with_the_static_solver(tmp_path):
    source = EXAMPLES / "windy_box.toml"
    done = cellwright("codegen", source, "--fmu", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "an FMU has no host" in done.stderr
    design = load_design(source)
    samples, trace = in_process(design)
    for name, version in (("controller.fmu", "3.0"), ("controller-fmi2.fmu", "2.0")):
        assert validate_fmu(str(tmp_path / name)) == []
        with Importer(fmpy.extract(tmp_path / name, tmp_path / version)) as importer:
            assert importer.model.fmiVersion == version
            assert difference(design.controller(), importer.follow(samples), trace) < 1e-9
