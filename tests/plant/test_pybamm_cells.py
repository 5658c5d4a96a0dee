import json
from pathlib import Path

import numpy as np
import pytest

from cellwright.common.errors import DataError
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.lab.simulated import pulse_test
from cellwright.plant.cells import dfn
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from tests.support import data_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TOLERANCE_V = 3e-3  # implicit Euler lags just after a step of current
# A stretch of the test: the current in capacities per hour, and the number of samples of 5 s.
STRETCHES = ((0.5, 60), (-0.5, 24))
NEGATIVE, POSITIVE = "Negative electrode", "Positive electrode"
OCP, AREA = "OCP [V]", "Surface area per unit volume [m-1]"
ANODE_V = "0.16 - 0.08 * x + 1.1 * exp(-35 * x)"
POROUS = ("Porosity", "Transport efficiency", "Conductivity [S.m-1]")
NOT_FULL_CELLS = {
    "ECM_Example": "equivalent circuit",
    "Ecker2015_graphite_halfcell": "half-cell",
    "OKane2022_graphite_SiOx_halfcell": "half-cell",
    "Xu2019": "half-cell",
    "Sulzer2019": "lead-acid",
}


def electrode(ocp, most_mol_m3, window):
    return {
        "Thickness [m]": 6e-5,
        "Porosity": 0.3,
        "Transport efficiency": 0.16,
        "Conductivity [S.m-1]": 1.0,
        "Particle radius [m]": 5e-6,
        AREA: 3.6e5,
        "Diffusivity [m2.s-1]": 3e-14,
        OCP: ocp,
        "Reaction rate constant [mol.m-2.s-1]": 1e-5,
        "Reaction rate constant activation energy [J.mol-1]": 4e4,
        "Minimum stoichiometry": window[0],
        "Maximum stoichiometry": window[1],
        "Maximum concentration [mol.m-3]": most_mol_m3,
    }


def invented(*edits):
    """A cell of about 2 mAh in BPX 0.4, without the entries that are optional."""
    given = {
        "Cell": {
            "Ambient temperature [K]": 298.15,
            "Reference temperature [K]": 298.15,
            "Lower voltage cut-off [V]": 2.8,
            "Upper voltage cut-off [V]": 4.2,
            "Nominal cell capacity [A.h]": 0.002,
            "Electrode area [m2]": 1e-4,
            "Number of electrode pairs connected in parallel to make a cell": 1,
        },
        "Electrolyte": {
            "Initial concentration [mol.m-3]": 1000,
            "Cation transference number": 0.3,
            "Conductivity [S.m-1]": 0.9,
            "Diffusivity [m2.s-1]": 2e-10,
        },
        NEGATIVE: electrode(ANODE_V, 30000, (0.01, 0.8)),
        POSITIVE: electrode("4.7 - 1.2 * x", 48000, (0.35, 0.85)),
        "Separator": {"Thickness [m]": 2e-5, "Porosity": 0.5, "Transport efficiency": 0.35},
    }
    file = {"Header": {"BPX": "0.4.0", "Model": "DFN"}, "Parameterisation": given}
    for edit in edits:
        edit(given)
    return file


def cell_of(file):
    return PybammCell("cell.json", json.dumps(file))


def setting(section, name, value):
    def edit(given):
        given.setdefault(section, {})[name] = value
        if value is None:
            del given[section][name]

    return edit


def blend(*shares):
    def edit(given):
        whole = given[NEGATIVE]
        material = {k: whole.pop(k) for k in [*whole] if k not in (*POROUS, "Thickness [m]")}
        whole["Particle"] = {f"M{s}": material | {AREA: s * material[AREA]} for s in shares}

    return edit


def without_electrolyte(given):
    del given["Electrolyte"], given["Separator"]
    for name in POROUS:
        del given[NEGATIVE][name], given[POSITIVE][name]


def tabulated_hysteresis(given):
    """20 mV either side of the plain cell's curve, from full to empty as labs list it."""
    x = np.linspace(1, 0, 400)
    anode_V = 0.16 - 0.08 * x + 1.1 * np.exp(-35 * x)
    given[NEGATIVE][OCP] = 0
    given["User-defined"] = {
        f"{NEGATIVE} {branch} {OCP}": {"x": x.tolist(), "y": (anode_V + offset_V).tolist()}
        for branch, offset_V in (("lithiation", -0.02), ("delithiation", 0.02))
    }


def stepped_V(cell, degC=25.0):
    plant, found_V = dfn.as_new(cell, 0.3, degC, degC), []
    for rate, samples in STRETCHES:
        for _ in range(samples):
            plant.advance({"current_A": rate * plant.capacity_C / 3600}, 5.0)
            found_V.append(plant.signals()["voltage_V"])
    return np.array(found_V)


def solved_V(simulation, capacity_C):
    """By PyBaMM's own solver."""
    found_V = []
    for rate, samples in STRETCHES:
        current = {dfn.CURRENT: -rate * capacity_C / 3600}
        part = simulation.step(5.0 * samples, inputs=current, save=False)
        found_V.append(part["Voltage [V]"](part.t[-1] - 5.0 * np.arange(samples)[::-1]))
    return np.concatenate(found_V)


def assert_agrees_with_pybamm(cell, degC):
    expected_V = solved_V(*dfn.simulation(cell, 0.3, degC, degC))
    assert stepped_V(cell, degC) == pytest.approx(expected_V, abs=TOLERANCE_V)


@pytest.fixture(scope="module")
def plain_V():
    return stepped_V(cell_of(invented()))


def test_a_tiny_cell_agrees_with_pybamm_in_the_cold_where_it_is_slower(plain_V):
    cell = cell_of(invented())
    assert_agrees_with_pybamm(cell, -10.0)
    assert stepped_V(cell, -10.0)[0] > plain_V[0] + 0.03


@pytest.mark.parametrize("shares", [(0.25, 0.75), (1,)])
def test_a_blend_of_one_material_with_itself_is_that_material(plain_V, shares):
    assert stepped_V(cell_of(invented(blend(*shares)))) == pytest.approx(plain_V, abs=1e-4)


def test_a_file_without_an_electrolyte_is_pybamms_spm_of_the_whole_file():
    pybamm = import_pybamm()
    _, values, capacity_C = cell_of(invented()).model(0.3, 0.0, 0.0)
    values[dfn.CURRENT] = "[input]"
    whole = pybamm.Simulation(pybamm.lithium_ion.SPM(), parameter_values=values)
    found_V = stepped_V(cell_of(invented(without_electrolyte)), 0.0)
    assert found_V == pytest.approx(solved_V(whole, capacity_C), abs=TOLERANCE_V)


def test_hysteresis_beside_a_placeholder_is_above_in_charge_and_below_in_discharge():
    cell = cell_of(invented(tabulated_hysteresis))
    assert_agrees_with_pybamm(cell, 25.0)
    plant = dfn.as_new(cell, 0.0, 25.0, 25.0)
    # Empty is the cut-off on the branch of discharge. A trickle is enough to choose a branch.
    for current_A, expected_V in ((-5e-6, 2.8), (0.0, 2.82), (5e-6, 2.84)):
        plant.advance({"current_A": current_A}, 0.0)
        assert plant.signals()["voltage_V"] == pytest.approx(expected_V, abs=2e-3)


def test_version_1_with_a_decaying_hysteresis_a_contact_resistance_and_validation(caplog):
    file = invented(
        setting("Cell", "Ambient temperature [K]", None),
        setting("Electrolyte", "Initial concentration [mol.m-3]", None),
        setting(NEGATIVE, "OCP (lithiation) [V]", f"{ANODE_V} - 0.02"),
        setting(NEGATIVE, "OCP (delithiation) [V]", f"{ANODE_V} + 0.02"),
        setting(NEGATIVE, "OCP hysteresis decay constant", 20),
        setting("User-defined", "Contact resistance [Ohm]", 10),
        setting("User-defined", "Colour", 3),
        setting("User-defined", "description", "Fitted (roughly)"),
    )
    file["Header"]["BPX"] = "1.1.0"
    file["Validation"] = {"1C": {"Time [s]": [0], "Current [A]": [0], "Voltage [V]": [4.2]}}
    options = cell_of(file).model(0.3, 25.0, 25.0)[0].options
    assert options["open-circuit potential"] == ("one-state hysteresis", "single")
    assert options["contact resistance"] == "true"
    assert "no use of 1 User-defined entries, such as 'Colour'" in caplog.text
    assert_agrees_with_pybamm(cell_of(file), 45.0)
    file["State"] = {"Degradation": {"LLI": 5, f"LAM: {NEGATIVE}": 0, f"LAM: {POSITIVE}": 0}}
    with pytest.raises(DataError, match="State > Degradation"):
        cell_of(file).model(0.3, 25.0, 25.0)


def test_parallel_pairs_multiply_the_capacity():
    pairs = setting("Cell", "Number of electrode pairs connected in parallel to make a cell", 7)
    one_C, seven_C = (cell_of(f).model(0.5, 25, 25)[2] for f in (invented(), invented(pairs)))
    assert seven_C == pytest.approx(7 * one_C, rel=1e-4)


def test_msmr_keeps_its_lithium_in_the_cold_and_over_long_steps():
    cell, held_Ah = PybammCell("MSMR_Example"), []
    for degC in (25.0, -10.0):
        model, values, _ = cell.model(0.5, degC, degC)
        held_Ah.append(values.evaluate(model.param.n.Q_Li_init))
    assert held_Ah[1] == pytest.approx(held_Ah[0], rel=1e-6)
    plant = dfn.as_new(cell, 0.5, -10.0, -10.0)
    first_V = plant.signals()["voltage_V"]
    for current_A, limit_V, step_s in ((-3, 2.8, 100), (3, 4.2, 100), (0, 0, 3000)):
        assert all(plant.step_within(current_A, step_s, limit_V) for _ in range(20))
    assert plant.signals()["voltage_V"] == pytest.approx(first_V, abs=1e-4)


@pytest.mark.parametrize(("name", "reason"), NOT_FULL_CELLS.items())
def test_a_set_of_another_kind_is_refused_as_such(name, reason):
    with pytest.raises(DataError, match=f"{name} cannot be a plant: it is an? {reason}"):
        dfn.as_new(PybammCell(name), 0.5, 25.0, 25.0)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda given: given.pop(NEGATIVE), "no section 'Negative electrode'"),
        (lambda given: given.pop("Electrolyte"), "Electrolyte is missing"),
        (setting(POSITIVE, AREA, None), f"Positive electrode > {AREA} is missing"),
        (setting("Separator", "Thickness", 1), "Separator > Thickness is not an entry of BPX"),
        (setting("Separator", "Thickness [m]", -1), "is -1, and must be above 0"),
        (setting("Separator", "Porosity", 47), "is 47, and must be between 0 and 1"),
        (setting("Separator", "Porosity", float("nan")), "holds NaN"),
        (setting("Separator", "Porosity", "0,5"), "Separator > Porosity is not valid"),
        (setting("Cell", "Lower voltage cut-off [V]", 4.3), "must be below Upper"),
        (setting("Cell", "Upper voltage cut-off [V]", 4200), "do not span 2.8 to 4200 V"),
        (setting("Cell", "Reference temperature [K]", None), "lacks Cell > Reference temperature"),
        (setting("Cell", "Reference temperature [K]", 25), "must be in kelvin"),
        (setting(NEGATIVE, "Thickness [m]", 60), "must be in metres"),
        (setting(NEGATIVE, OCP, "0"), "is the constant 0"),
        (setting(NEGATIVE, OCP, {"x": [], "y": []}), "fewer than two points"),
        (setting(NEGATIVE, OCP, "exit(1)"), "uses exit"),
        (setting(NEGATIVE, OCP, "1 + * x"), "Invalid Function"),
        (setting(NEGATIVE, OCP, {"x": [0, 1], "y": [1]}), "same length"),
        (setting(NEGATIVE, "OCP (lithiation) [V]", ANODE_V), "lacks 'Negative electrode delith"),
        (blend(0.2, 0.3, 0.5), "more than two"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(edit, cause):
    with pytest.raises(DataError, match=r"cell\.json") as refusal:
        dfn.as_new(cell_of(invented(edit)), 0.5, 25.0, 25.0)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_windows_saves_it(tmp_path, encoding):
    file, path = invented(), tmp_path / "cell"
    file["Header"]["Title"] = "At 25 °C"
    path.write_text(json.dumps(file, ensure_ascii=False), encoding=encoding)
    assert json.loads(read_pybamm_cell(str(path)).bpx) == file


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "not JSON"), ("[]", "no section 'Header'"), ('{"a": 1, "a": 2}', "'a' has two values")],
)
def test_a_file_that_is_not_bpx_is_refused(tmp_path, text, cause):
    (tmp_path / "cell.json").write_text(text)
    with pytest.raises(DataError, match=cause):
        read_pybamm_cell(str(tmp_path / "cell.json")).voltage_limits_V()


def assert_a_whole_pulse_test(cell, degC):
    log = pulse_test(cell, degC)
    current_A, voltage_V = log.values["current"], log.values["voltage"]
    lower_V, upper_V = cell.voltage_limits_V()
    assert lower_V <= voltage_V[current_A < 0].min() < voltage_V[current_A > 0].max() <= upper_V
    assert np.diff(3600 * log.charge_Ah) == pytest.approx(current_A[1:] * np.diff(log.time_s))
    assert log.temperature_degC == pytest.approx(log.ambient_degC)
    assert log.ambient_degC == pytest.approx(degC)
    capacity_Ah = cell.model(1.0, degC, degC)[2] / 3600
    soc = 1 + log.charge_Ah / capacity_Ah
    assert -1e-9 <= soc.min() < 0.04
    assert 0.9 < soc[-1] <= soc.max() <= 1 + 1e-9
    assert {-2, -0.5, 0.5, 2} <= set(np.round(current_A / capacity_Ah, 6))


def test_the_pulse_test_covers_the_cell_within_its_limits_in_the_cold():
    assert_a_whole_pulse_test(cell_of(invented(without_electrolyte)), -10.0)


@pytest.mark.parametrize(
    ("name", "capacity_Ah", "degC"),
    [
        ("nmc_pouch_cell_BPX", 12.5, 25.0),
        ("lfp_18650_cell_BPX", 2.0, 45.0),
        ("nmc_pouch_cell_BPX_blended_electrode", 12.5, 0.0),
        ("nmc_pouch_cell_BPX_SPM", 12.5, -10.0),
        ("nmc_pouch_cell_BPX_user-defined_hysteresis", 12.5, 25.0),
    ],
)
def test_the_standards_examples_agree_with_pybamm(name, capacity_Ah, degC):
    cell = read_pybamm_cell(str(data_file(f"bpx/{name}.json")))
    assert_agrees_with_pybamm(cell, degC)
    assert cell.model(0.3, degC, degC)[2] / 3600 == pytest.approx(capacity_Ah, rel=0.07)


@pytest.mark.slow
def test_every_full_cell_that_pybamm_ships_agrees_with_its_solver(subtests):
    names = sorted(set(import_pybamm().parameter_sets) - set(NOT_FULL_CELLS))
    for name, degC in zip(names, [-10.0, 0.0, 25.0, 45.0] * len(names), strict=False):
        with subtests.test(name):
            assert_agrees_with_pybamm(PybammCell(name), degC)


@pytest.mark.slow
def test_a_file_with_about_energys_formulas_is_the_set_that_pybamm_makes_of_it(caplog):
    name = "MolicelP45B_AboutEnergy2026"
    path = next(Path(import_pybamm().__path__[0]).rglob(f"{name}_bpx.json"))
    found_V = stepped_V(read_pybamm_cell(str(path)), 0.0)
    assert found_V == pytest.approx(stepped_V(PybammCell(name), 0.0), abs=1e-5)
    assert "no use of" not in caplog.text


@pytest.mark.slow
def test_the_pulse_test_covers_a_blend_with_hysteresis_in_the_cold():
    assert_a_whole_pulse_test(PybammCell("Chen2020_composite"), 0.0)
