"""`cell` and `plant_cell` in every design of a cell, and the battery that each exposes."""

import json
from pathlib import Path

import pytest

from cellwright import InputError
from cellwright.design.artifacts import Workshop
from cellwright.design.builtin.sensing import TuningOfTheLaw
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.aged.equations import Surroundings, aged_plant, equations_of
from cellwright.plant.aged.population import Ageing
from cellwright.plant.battery import Battery
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.pack import OneByOne, Pack
from tests.lab.known_cells import plain_cell
from tests.support import ROOT

OF_A_CELL = [name for name in BUILT_IN if name.startswith(("charge", "cell"))]
OF_A_CIRCUIT = [name for name in OF_A_CELL if name != "charge-fast"]
LIMITS = {"voltage_min_V": 2.5, "voltage_max_V": 4.2, "current_max_A": 3.0}
FIRST_FORMAT = ROOT / "tests/formats/1/cell.toml"


def cell_file(path, capacity_Ah=2.0, comments=(), **limits):
    cell = dict(plain_cell()) | {"capacity_Ah": capacity_Ah}
    path.write_text(FullCellFile(**cell, limits=LIMITS | limits).text(comments))
    return str(path)


def tunings(design):
    return [method.identify(method).inputs for method in design.given().values() if method.identify]


def identity(name, **keys):
    return load_design(name, keys).stated.battery.identity


def soc_per_Ah(design):
    """Of its plant, by counting."""
    stated = design.stated
    plant = stated.experiment(stated.controller()).plant
    first = plant.signals()["soc"]
    plant.advance({"current_A": 1.0, "charge_limit_A": 0, "discharge_limit_A": 0}, 1.0)
    return 3600 * (plant.signals()["soc"] - first) / plant.signals().get("current_A", 1.0)


@pytest.mark.parametrize("name", OF_A_CIRCUIT)
def test_plant_cell_is_simulated_and_is_no_part_of_the_battery_or_a_tuning(name, tmp_path):
    keys = {"cell": cell_file(tmp_path / "known.toml")}
    known = load_design(name, keys)
    other = load_design(name, keys | {"plant_cell": cell_file(tmp_path / "half.toml", 1.0)})
    assert soc_per_Ah(other) == pytest.approx(2 * soc_per_Ah(known))
    assert tunings(other) == tunings(known)
    assert other.stated.battery.identity == known.stated.battery.identity
    assert other.stated.battery.limits.most_A == (3, 3)


@pytest.mark.parametrize("name", ["charge-model", "charge-steps"])
def test_the_trials_of_a_tuning_run_on_the_known_cell(name, tmp_path, monkeypatch):
    keys = {"cell": cell_file(tmp_path / "known.toml")}
    design = load_design(name, keys | {"plant_cell": cell_file(tmp_path / "half.toml", 1.0)})
    monkeypatch.setattr(BayesianTuning, "make", lambda _, tried, *__: soc_per_Ah(tried))
    (method,) = design.given().values()
    assert isinstance(method, TuningOfTheLaw)
    found = method.make(design.before(method.name), Workshop(tmp_path), tmp_path)
    assert found == pytest.approx(1 / 2.0)


def test_a_design_files_plant_cell_is_beside_it_and_reaches_a_worker(tmp_path):
    path = Path(cell_file(tmp_path / "true.toml", 1.0))
    lines = 'design = "cell-monitor"', 'plant_cell = "true.toml"', "plant.capacity_loss = 0"
    (tmp_path / "design.toml").write_text("\n".join(lines))
    portable = Portable(load_design(tmp_path / "design.toml"))
    path.unlink()
    assert soc_per_Ah(portable.design()) == pytest.approx(1.0)


def test_an_identity_is_of_the_cell_alone(tmp_path):
    first = identity("cell-monitor", cell=cell_file(tmp_path / "a.toml"))
    same = cell_file(tmp_path / "b.toml", comments=["Fitted again"], charge_max_A=1.0)
    assert identity("charge-model", cell=same, **{"limits.voltage_max_V": 4.1}) == first
    assert identity("cell-monitor", cell=cell_file(tmp_path / "c.toml", 2.1)) != first
    (tmp_path / "d.toml").write_text(
        "format = 1\n" + FIRST_FORMAT.read_text().replace("format =", "#")
    )
    assert identity("cell-monitor", cell=str(tmp_path / "d.toml")) == identity(
        "cell-monitor", cell=str(FIRST_FORMAT)
    )


def test_the_built_in_cells_keep_the_identities_that_saved_blocks_hold():
    assert {name: identity(name)[:8] for name in OF_A_CIRCUIT} == {
        "charge-backoff": "0b0f4d4b",
        "charge-model": "0b0f4d4b",
        "charge-steps": "915a52ce",
        "charge-fisher": "1ab4e151",
        "charge-stochastic": "ec73236a",
        "charge-policy": "ec73236a",
        "cell-monitor": "0b0f4d4b",
    }


def test_a_bpx_file_is_known_by_its_parameters():
    def stated(header, capacity, **layout):
        file = {"Header": header, "Parameterisation": {"Cell": {"Capacity": capacity}}}
        return Battery("", dfn=PybammCell("cell.json", json.dumps(file, **layout))).identity

    assert stated({"BPX": 0.4}, 5) == stated({"Title": "Ours"}, 5.0, indent=2) != stated({}, 4)


def test_the_older_key_of_the_fast_charger_is_its_cell():
    old, new = (load_design("charge-fast", {x: "Chen2020"}) for x in ("pybamm_plant", "cell"))
    assert tunings(old) == tunings(new) != tunings(usual := load_design("charge-fast"))
    assert tunings(load_design("charge-fast", {"plant_cell": "Chen2020"})) == tunings(usual)
    assert old.stated.battery.identity == new.stated.battery.identity
    assert usual.stated.battery.identity[:8] == "0113ebb7"
    assert usual.stated.battery.limits.most_A == (15, 15)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("charge-fast", {"cell": str(FIRST_FORMAT)}, "as cell. A cell file is a circuit"),
        ("charge-fast", {"plant_cell": str(FIRST_FORMAT)}, "as plant_cell.*has no anode"),
        ("charge-fast", {"cell": "Chen2020", "pybamm_plant": "Ai2020"}, "Remove pybamm_plant"),
        ("charge-fast", {"plant_cell": "Chen2002"}, "no file or parameter set.*Chen2020"),
        ("charge-fast", {"plant_cell": ""}, "plant_cell.*at least 1"),
        ("charge-model", {"plant_cell": "Chen2020", "pybamm_plant": "Ai2020"}, "both name"),
        ("charge-policy", {"plant_cell": str(FIRST_FORMAT)}, 'sensing = "real"'),
        ("charge-steps", {"plant_cell": str(FIRST_FORMAT), "limits.anode_min_V": 0}, "plant_cell"),
    ],
)
def test_a_cell_that_cannot_serve_is_refused_with_the_way_out(name, keys, words):
    with pytest.raises(InputError, match=words):
        load_design(name, keys)


@pytest.mark.slow
@pytest.mark.parametrize("series", [1, 2])
def test_the_shipped_fast_charger_is_judged_on_another_cell(series):
    keys = {"series": series, "duration_s": 300}
    own, other = (
        judge_seed(Portable(load_design("charge-fast", keys | {"plant_cell": each})), 0).metrics
        for each in ("OKane2022", "Chen2020")
    )
    assert own == judge_seed(Portable(load_design("charge-fast", keys)), 0).metrics
    assert abs(other["min_anode_potential_V"] - own["min_anode_potential_V"]) > 0.002


@pytest.mark.slow
def test_a_pack_of_dfn_cells_bleeds_by_ohms_law_and_the_bled_anode_is_spared():
    cell = PybammCell("OKane2022")
    given = cell, equations_of(cell), Ageing(), 0.5, Surroundings(25.0, 20.0)
    plants = [aged_plant(*given) for _ in range(2)]
    pack = Pack(OneByOne(plants), 2, bleed_ohm=4.0)
    bleed_A = pack.measure()["voltage_1_V"] / 4.0 / 2
    pack.advance({"current_A": 5.0, "bleed_1_duty": 0.5, "bleed_2_duty": 0.0}, 10.0)
    found = pack.signals()
    assert found["bled_Ah"] == pytest.approx(bleed_A * 10 / 3600)
    assert (found["soc_2"] - found["soc_1"]) * plants[0].capacity_C == pytest.approx(bleed_A * 10)
    assert found["anode_potential_1_V"] > found["anode_potential_2_V"] == found["anode_potential_V"]
