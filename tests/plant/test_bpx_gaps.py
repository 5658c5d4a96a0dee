"""What stands in for a BPX file's optional entries, and that the user hears of each."""

import json

import pytest

from cellwright.common.errors import DataError
from cellwright.design.builtin.own_cell import tuned_on
from cellwright.design.files import load_design
from cellwright.lab.batteries import read_battery
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells import dfn
from tests.plant.test_pybamm_cells import (
    ANODE_V,
    NEGATIVE,
    POSITIVE,
    blend,
    cell_of,
    invented,
    setting,
    stepped_V,
)
from tests.support import ROOT, cellwright, data_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VOLUME, AREA = "Volume [m3]", "External surface area [m2]"
DENSITY, HEAT = "Density [kg.m-3]", "Specific heat capacity [J.K-1.kg-1]"
COOLING = "Heat transfer coefficient [W.m-2.K-1]"
SALT = "Initial electrolyte concentration [mol.m-3]"
STATE, DECAY = f"Initial hysteresis state: {NEGATIVE}", "OCP hysteresis decay constant"
ENTROPIC = "Entropic change coefficient [V.K-1]"
ENERGY = "{} activation energy [J.mol-1]".format
CELL_FILE = str(ROOT / "tests/formats/2/cell.toml")
THERMAL = {VOLUME: 2e-8, AREA: 2e-4, DENSITY: 2000, HEAT: 900}


def whole(*edits, **changes):
    """In BPX 1.1, with every optional entry. `changes` go where their name is; None removes it."""
    file = invented(setting("Cell", "Ambient temperature [K]", None))
    given = file["Parameterisation"]
    given["Cell"] |= THERMAL
    given["Electrolyte"] |= {ENERGY("Diffusivity"): 0, ENERGY("Conductivity"): 0}
    for name in (NEGATIVE, POSITIVE):
        given[name] |= {ENERGY("Diffusivity"): 0, ENTROPIC: 0}
    given[NEGATIVE] |= {DECAY: 20, "OCP (lithiation) [V]": f"{ANODE_V} - 0.02"}
    given[NEGATIVE] |= {"OCP (delithiation) [V]": f"{ANODE_V} + 0.02"}
    first = {SALT: given["Electrolyte"].pop("Initial concentration [mol.m-3]"), STATE: 1}
    file["Header"]["BPX"] = "1.1.0"
    file["State"] = {"Initial conditions": first, "Thermal environment": {COOLING: 5}}
    for part in (*given.values(), *file["State"].values()):
        for name in changes.keys() & part.keys():
            part[name] = changes[name]
            if changes[name] is None:
                del part[name]
    for edit in edits:
        edit(given)
    return file


def saved(file, folder):
    path = folder / f"{folder.name}.json"  # a process tells of one file only once
    path.write_text(json.dumps(file))
    return str(path)


def rise_K(cell, rate=3.0, duration_s=300.0):
    plant = dfn.as_new(cell.warming(), 0.1, 25.0, 25.0)
    plant.advance({"current_A": rate * plant.capacity_C / 3600}, duration_s)
    return plant.signals()["core_temp_degC"] - 25


def test_a_whole_file_needs_no_stand_in_and_has_its_own_thermal_model(tmp_path, caplog):
    cell = read_pybamm_cell(saved(whole(), tmp_path))
    thermal = cell.warming().thermal()
    assert (thermal.heat_capacity_J_K, thermal.loss_W_K) == pytest.approx((0.036, 1e-3))
    assert (cell.cooling_W_m2K(), caplog.text) == (5, "")


@pytest.mark.parametrize(
    "name",
    [
        *THERMAL,
        *map(ENERGY, ("Diffusivity", "Conductivity", "Reaction rate constant")),
        *(SALT, STATE, DECAY, ENTROPIC),
    ],
)
def test_reading_a_file_names_the_entry_that_it_lacks_and_no_other(name, tmp_path, caplog):
    read_pybamm_cell(saved(whole(**{name: None}), tmp_path))
    (said,) = caplog.messages
    assert f"{name}, so " in said


def test_a_missing_shape_follows_from_the_layers():
    thermal = cell_of(whole(**{VOLUME: None, AREA: None})).warming().thermal()
    volume_m3 = 1.5 * 1e-4 * (6e-5 + 2e-5 + 6e-5)
    assert thermal.heat_capacity_J_K == pytest.approx(2000 * 900 * volume_m3)
    assert thermal.loss_W_K == pytest.approx(5 * 6.4 * volume_m3 ** (2 / 3))


@pytest.mark.slow
def test_a_real_cell_warms_much_the_same_without_its_thermal_entries():
    file = json.loads(data_file("bpx/nmc_pouch_cell_BPX.json").read_text())
    true_K, cell = rise_K(cell_of(file)), file["Parameterisation"]["Cell"]
    for lacking in ([VOLUME], [*THERMAL]):
        file["Parameterisation"]["Cell"] = {x: y for x, y in cell.items() if x not in lacking}
        assert 0.9 * true_K < rise_K(cell_of(file)) < 1.5 * true_K


@pytest.mark.parametrize(("given", "taken", "words"), [(0, 0, "never cools"), (None, 10, "10 is")])
def test_only_a_missing_heat_transfer_is_replaced(given, taken, words, tmp_path, caplog):
    path = saved(whole(**{COOLING: given}), tmp_path)
    fast = load_design("charge-fast", {"pybamm_plant": path}).stated.cell
    assert (fast.surroundings.heat_transfer_W_m2K, fast.loss_W_K) == (taken, taken * 2e-4)
    assert read_pybamm_cell(path).warming().thermal().loss_W_K == taken * 2e-4
    assert words in caplog.text


@pytest.mark.slow
def test_a_tuning_on_the_first_releases_wrong_thermal_model_is_not_reused(tmp_path):
    for changes, wrong in (({}, False), ({VOLUME: None}, True), ({COOLING: 0}, True)):
        path = saved(whole(**changes), tmp_path)
        assert ("heat" in tuned_on(read_battery(CELL_FILE, 25.0, True, path))) == wrong
        assert "heat" not in tuned_on(read_battery(CELL_FILE, 25.0, False, path))


def test_one_named_particle_keeps_its_hysteresis_state():
    named = whole(blend(1), **{STATE: {"M1": 1}})
    named["State"]["Degradation"] = {"LLI": 0, f"LAM: {NEGATIVE}": {"M1": 0}, f"LAM: {POSITIVE}": 0}
    found_V = stepped_V(cell_of(named))
    assert found_V == pytest.approx(stepped_V(cell_of(whole())), abs=1e-6)
    values = cell_of(named).model(0.3, 25.0, 25.0)[1]
    assert values["Initial hysteresis state in negative electrode"] == 1


def test_a_state_in_a_file_of_version_0_is_kept():
    file = invented() | {"State": {"Thermal environment": {COOLING: 3}}}
    assert cell_of(file).cooling_W_m2K() == 3


def test_a_table_that_stops_short_is_named(tmp_path, caplog):
    table = {"x": [0.5, 0.9], "y": [4.1, 3.62]}
    read_pybamm_cell(saved(whole(setting(POSITIVE, "OCP [V]", table)), tmp_path))
    assert "has no Positive electrode > OCP [V] outside 0.5 to 0.9" in caplog.text


def test_a_volume_in_another_unit_is_doubted(tmp_path, caplog):
    read_pybamm_cell(saved(whole(**{VOLUME: 0.02}), tmp_path))
    assert "fill only 1.4e-08, so it will hardly warm" in caplog.text


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        *((name, 0, "above 0") for name in (*THERMAL, SALT)),
        (COOLING, -1, "0 or more"),
        (COOLING, float("nan"), "not a number"),
        (STATE, 50, "between -1 and 1"),
    ],
)
def test_an_impossible_optional_entry_is_refused_by_name(name, value, rule, tmp_path):
    with pytest.raises(DataError, match=rule) as refusal:
        read_pybamm_cell(saved(whole(**{name: value}), tmp_path))
    assert name in str(refusal.value)


@pytest.mark.slow
def test_a_command_tells_of_a_stand_in_even_when_the_cache_has_its_fit(tmp_path):
    file = json.loads(data_file("bpx/nmc_pouch_cell_BPX_SPM.json").read_text())
    del file["Parameterisation"]["Cell"][VOLUME]
    for _ in range(2):
        keys = "--set", f"cell={saved(file, tmp_path)}", "--out", tmp_path
        done = cellwright("design", "cell-monitor", *keys)
        assert (done.returncode, done.stderr.count(f"has no Cell > {VOLUME}")) == (0, 1)
    assert "Fitting" not in done.stderr
