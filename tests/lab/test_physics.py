"""`fit --physics`, in parts. The tutorial and the benchmarks run it whole."""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellwright.common.errors import DataError, InputError
from cellwright.hil.executor import Executor
from cellwright.lab.batteries import circuit_in, export_models, fitted_cell
from cellwright.lab.cell_file import read_cell_file
from cellwright.lab.fitting.logs import Log
from cellwright.lab.fitting.scores import Score
from cellwright.lab.physics import ensemble, library
from cellwright.lab.physics.coverage import covered
from cellwright.lab.physics.edge import edge_charge, steady
from cellwright.lab.physics.predictor import Predictor, signals_of
from cellwright.lab.physics.search import Search
from cellwright.lab.physics.steps import Steps, steps_of
from cellwright.lab.physics.unknowns import SIZE, Family, places
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.lab.readers.curves import read_curve
from cellwright.lab.sample_logs import _campaign
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY, first_concentration
from cellwright.plant.aged.fitted import CURVE
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from tests.support import cellwright

FILE = Path(__file__).parents[1] / "formats/3/cell.toml"


@pytest.fixture(scope="module")
def cell():
    return read_cell_file(FILE)


def on_the_table(model):
    def whole(side):
        potential_V = np.interp(TABLE_STOICHIOMETRY, CURVE, side.potential_V)
        return side.model_copy(update={"potential_V": potential_V})

    return model.model_copy(update={"anode": whole(model.anode), "cathode": whole(model.cathode)})


def score_of(rates, temp_degC=25.0, temperature="measured", row_s=10.0):
    """Of a cell of 1 Ah. `rates` are pairs of a current and the SOC that it moves."""
    current_A = np.concatenate([np.full(round(3600 * soc / abs(x) / row_s), x) for x, soc in rates])
    time_s, no = row_s * np.arange(len(current_A)), np.zeros(len(current_A), bool)
    passed_Ah = current_A * row_s / 3600
    columns = time_s, current_A, 3.7 + 0 * time_s, temp_degC + 0 * time_s, current_A, passed_Ah
    samples = (log := Log("a.csv", *columns, no, no, temperature)).samples(0, 1.0)
    soc = samples.net_Ah - samples.net_Ah.min()
    return Score(log, samples, soc, samples.voltage_V)


SLOW = [(-0.05, 1), (0.05, 1)]


def test_the_logs_vouch_for_their_charges_and_half_their_discharges():
    logs = [score_of(SLOW), score_of([(-2, 0.9)], 10), score_of([(2, 0.5), (5, 0.05)], 25)]
    found = covered([*logs, score_of([(1.5, 0.9)], 40)], 1.0)
    assert (found.temp_degC, found.charge_A) == ([7, 22], [1, 2])


@pytest.mark.parametrize(
    ("logs", "cause"),
    [
        ([(SLOW, 25), ([(2, 0.8)], 25), ([(1, 0.8)], 28)], "at least 8 K colder or warmer"),
        ([(SLOW, 25), (SLOW, 10)], "none has a lasting load"),
        ([([(1, 0.9)], 25), ([(1, 0.9)], 10)], "at C/5 or less"),
        ([(SLOW[:1], 25), ([(-1, 0.9)], 25), ([(-1, 0.9)], 10)], "none charges"),
        ([(SLOW, 25, "assumed"), ([(1, 0.9)], 10)], "--ambient"),
    ],
)
def test_logs_that_cannot_support_a_fast_charge_are_refused(logs, cause):
    with pytest.raises(DataError, match=cause):
        covered([score_of(*each) for each in logs], 1.0)


@pytest.mark.parametrize("seed", range(5))
def test_steps_keep_a_logs_charge_and_time_within_any_budget(seed):
    rng = np.random.default_rng(seed)
    rates = zip(rng.choice([-2, -0.3, 0.1, 1], 200), rng.uniform(0.002, 0.01, 200), strict=True)
    score = score_of(rates, row_s=1.0)
    for most in (5000, 150):
        steps = steps_of([score, score], 1.0, most)
        assert len(steps.log) <= most
        own = (steps.log == 1) & ~steps.is_first
        assert steps.duration_s[own].sum() == pytest.approx(np.ptp(score.samples.time_s))
        passed_Ah = (steps.mean_A * steps.duration_s)[own].sum() / 3600
        assert passed_Ah == pytest.approx(score.soc[-1] - score.soc[0])


@pytest.mark.parametrize(("index", "temp_degC"), [(0, 10.0), (1, 35.0)])
def test_pybamm_gives_an_exported_model_the_anode_that_the_fit_saw(
    cell, tmp_path, index, temp_degC
):
    path, one_C = export_models(FILE, tmp_path)[index], cell.capacity_Ah
    assert "ASSUMED" in json.loads(path.read_text())["Header"]["Description"]
    model, pybamm = cell.physics.models[index], import_pybamm()
    steps = steady(temp_degC, np.linspace(0.2, 0.5, 81), np.full(81, one_C), one_C)
    ours_V = signals_of(on_the_table(model), one_C, steps)[:, 10:]

    values = pybamm.ParameterValues.create_from_bpx(path)
    for name, side in (("negative", model.anode), ("positive", model.cathode)):
        most = values[f"Maximum concentration in {name} electrode [mol.m-3]"]
        first = most * (side.empty + 0.2 * (side.full - side.empty))
        values[f"Initial concentration in {name} electrode [mol.m-3]"] = first
    values.update({f"{x} temperature [K]": temp_degC + 273.15 for x in ("Ambient", "Initial")})
    values["Current function [A]"] = -one_C
    time_s = np.cumsum(steps.duration_s) - 1
    dfn = pybamm.lithium_ion.DFN({"contact resistance": "true"})
    solution = pybamm.Simulation(dfn, parameter_values=values).solve([0, time_s[-1]])
    names = "Voltage", "Negative electrode surface potential difference at separator interface"
    theirs_V = [solution[f"{name} [V]"](time_s[10:]) for name in names]
    assert np.abs(ours_V - theirs_V).max() < 0.003


def test_a_model_finds_pybamms_soc_without_its_search(cell, monkeypatch):
    """That search failed on the best model of a cell whose voltage is level near full."""
    own = fitted_cell("cell.toml", cell).member(2)
    _, wanted, capacity_C = PybammCell("model.json", own.bpx).model(0.3, 25.0, 25.0)
    monkeypatch.delattr(import_pybamm().ParameterValues, "set_initial_state")
    _, found, found_C = own.model(0.3, 25.0, 25.0)
    assert found_C == pytest.approx(capacity_C, rel=0.01)
    for name in map(first_concentration, ("Negative", "Positive")):
        assert found[name] == pytest.approx(wanted[name], rel=0.015)


@pytest.mark.slow
def test_a_cell_that_never_cools_is_cooled_in_the_lab():
    cell = PybammCell("MolicelP45B_AboutEnergy2026")
    slow = next(_campaign(cell))
    assert cell.cooling_W_m2K() == 0 and np.max(slow.temperature_degC) < 30
    assert np.min(slow.values["voltage"]) < cell.voltage_limits_V()[0] + 0.05


def test_models_are_exported_once_and_only_from_a_set(tmp_path, caplog):
    assert cellwright("export-bpx", FILE, "--out", tmp_path).stdout.count("BPX file") == 4
    with caplog.at_level(logging.WARNING):
        assert read_pybamm_cell(str(tmp_path / "cell-04.json")).warming().warms
    assert not caplog.records, "it needs no stand-in"
    with pytest.raises(InputError, match="exists already"):
        export_models(FILE, tmp_path)
    with pytest.raises(InputError, match="--physics"):
        export_models(FILE.parents[1] / "2/cell.toml", tmp_path / "other")


def test_a_file_with_a_set_is_of_format_3_and_keeps_its_circuit(cell, tmp_path):
    (tmp_path / "again.toml").write_text(cell.text())
    assert read_cell_file(tmp_path / "again.toml") == cell
    bare = cell.model_copy(update={"physics": None})
    assert (cell.text().split("\n")[0], bare.text().split("\n")[0]) == ("format = 3", "format = 2")
    assert circuit_in(cell) == circuit_in(bare)
    fewer = cell.physics.model_copy(update={"models": cell.physics.models[:2]})
    assert fitted_cell("a", cell) != fitted_cell("a", cell.model_copy(update={"physics": fewer}))


def test_the_edge_charge_rides_the_lowest_anode(cell):
    models = [*map(on_the_table, cell.physics.models)]
    steps, anodes_V = edge_charge(models, cell.capacity_Ah, 10.0, (10.0, 4.2))
    middle = (steps.soc > 0.25) & (steps.soc < 0.7)
    assert np.abs(anodes_V.min(axis=0)[middle]).max() < 0.001
    alone = edge_charge(models[:1], cell.capacity_Ah, 10.0, (10.0, 4.2))[0]
    assert steps.duration_s.sum() > 1.05 * alone.duration_s.sum()


def test_without_leaves_out_a_curve_and_its_likes():
    names = {each.name for each in library.library(["Prada2013"])}
    assert {"Ecker2015", "Mohtat2020"} <= names
    assert not names & {"Chen2020", "OKane2022"}


def _curve(rows="{:.4f},{:.4f}", head="x,U\n", x=lambda x: x, scale=1):
    places = np.linspace(0, 1, 50)
    return head + "\n".join(rows.format(x(a), scale * (0.08 + np.exp(-9 * a))) for a in places)


@pytest.mark.parametrize(
    "text",
    [
        _curve(head=""),
        _curve("{1:.4f}\t{0:.4f}", "Half cell 7\nVoltage (V)\tCapacity (mAh)\n", lambda x: 4 * x),
        _curve("{:.4f};{:.1f}", "\ufeffQ;Ewe/mV\n", scale=1e3).replace(".", ","),
        _curve(x=lambda x: -x),
    ],
)
def test_a_measured_curve_is_the_same_however_it_is_saved(tmp_path, text):
    (tmp_path / "clean.csv").write_text(_curve())
    (tmp_path / "saved.txt").write_text(text)
    clean, saved = (library.measured(tmp_path / name) for name in ("clean.csv", "saved.txt"))
    assert saved.potential_V == pytest.approx(clean.potential_V, abs=1e-3)


def test_a_curve_that_is_no_anodes_lithiation_is_refused(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text(_curve(scale=40))
    with pytest.raises(DataError, match="against lithium"):
        library.measured(path)
    for text, cause in ((_curve(x=lambda x: abs(x - 0.5)), "one way"), ("1,2\n3,4", "no curve")):
        path.write_text(text)
        with pytest.raises(DataError, match=cause):
            read_curve(path)


@pytest.fixture(scope="module")
def truth(cell):
    """A model of the fit's own family, whose anode is slower and lower than the priors expect."""
    family, guess = Family(library.library([])[0], 1.0), np.zeros(SIZE + 4)
    guess[places("anode_exchange", "anode_shift_V", "cathode_exchange")[[0, 2]]] = -0.7, -3.0
    socs = np.linspace(0.1, 0.7, 40)
    steps = Steps.joined([steady(x, socs, np.full(40, y), 1.0) for x in (10, 35) for y in (0.1, 1)])
    return family, guess, steps, Predictor(family, steps).signals(guess)


def test_a_reference_electrode_places_the_anode_that_the_voltage_cannot(cell, truth):
    family, guess, steps, (voltage_V, anode_V) = truth
    errors_V = []
    for logged_V in (steps.anode_V, anode_V):
        predictor = Predictor(family, replace(steps, voltage_V=voltage_V, anode_V=logged_V))
        found = Search(predictor, cell.open_circuit, 0.002).solved(0 * guess, 20)
        errors_V.append(np.sqrt(np.mean((predictor.signals(found) - truth[3]) ** 2, axis=1)))
    assert errors_V[0][0] < 0.002 and errors_V[0][1] > 0.005
    assert errors_V[1].max() < 0.002


def test_a_pull_lowers_the_anode_and_still_explains_the_logs(cell, truth):
    family, guess, steps, (voltage_V, _) = truth
    steps, one_Ah = (
        replace(steps, voltage_V=voltage_V),
        cell.model_copy(update={"capacity_Ah": 1.0}),
    )
    rating = cell.rating.model_copy(update={"temp_degC": [10.0], "charge_A": [1.0]})
    set_ = ensemble.Ensemble([family.curve], one_Ah, steps, steps, rating, (2.5, 4.4))
    found = (search := set_.search(0, steps, 0.002)).solved(0 * guess, 20)
    member = ensemble.Member(curve=0, guess=found.tolist(), misfit_V=search.misfit_V(found))
    pulled = set_._pulled([0, member.model_dump(), 0.002])
    lower_V = search.predictor.signals(found) - search.predictor.signals(np.array(pulled.guess))
    assert lower_V[1].mean() > 0.004
    assert pulled.misfit_V < member.misfit_V + 0.0005


def test_an_interrupted_search_does_not_fit_a_model_twice(cell, truth, tmp_path):
    family, guess, steps, _ = truth
    fitted = []

    class Counted(ensemble.Ensemble):
        def _fit(self, case):
            fitted.append(case)
            if len(fitted) == 9:
                raise KeyboardInterrupt
            misfit_V = 0.001 + 1e-12 * sum(json.dumps(case).encode())
            return ensemble.Member(curve=0, guess=guess.tolist(), misfit_V=misfit_V)

        def _scouted(self, case):
            return self._fit(case)

        def _refitted(self, case):
            return self._fit(case)

        def _pulled(self, case):
            return self._fit(case)

    set_ = Counted([family.curve], cell, steps, steps, cell.physics.covered, (2.5, 4.2))
    with pytest.raises(KeyboardInterrupt):
        set_.members(tmp_path, Executor(1))
    set_.members(tmp_path, Executor(1))
    assert fitted[9] == fitted[8], "it goes on with the one that was cut short"
    assert not any(each in fitted[:6] for each in fitted[9:])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["a.csv", "--without", "Chen2020"], "need --physics"),
        (["--plant", "Chen2020", "--physics"], "is for logs"),
        (["a.csv", "--physics", "--without", "Chen2002"], "Chen2020"),
    ],
)
def test_options_that_do_not_go_together_are_refused(tmp_path, given, cause):
    done = cellwright("fit", *given, "--out", tmp_path / "cell.toml")
    assert done.returncode and cause in done.stderr
