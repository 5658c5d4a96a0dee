"""The aged plant against PyBaMM's own solvers, and the reduced model against that plant."""

import json

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwright.common.errors import DataError
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.aged import elements
from cellwright.plant.aged.chemistry import chemistry_of
from cellwright.plant.aged.equations import Surroundings, aged_plant, equations_of
from cellwright.plant.aged.population import Ageing, Population
from cellwright.plant.aged.reduced import Mesh, ReducedModel
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.dfn import OUTPUTS
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm
from tests.support import data_file

OKANE = PybammCell("OKane2022")
AGED = Ageing(0.08, 0.03, 0.75, 0.8, 0.012, 1.1)
# In capacities per hour: jumps both ways, a rest, and a long decline.
RATES = np.r_[0.3, 1, 2.2, 2.2, 0, 0.4, 0, 1.8 * np.exp(-np.arange(150) / 200)]


def charged(cell, ageing, ambient_degC=25.0):
    plant = aged_plant(cell, equations_of(cell), ageing, 0.1, Surroundings(ambient_degC, 20.0))
    rows = [plant.signals()]
    for rate in RATES:
        plant.advance({"current_A": rate * chemistry_of(cell).nominal_Ah}, 5.0)
        rows.append(plant.signals())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def aged_by_hand(pybamm):
    """With PyBaMM's own balance of the electrodes, and none of the plant's code."""
    values = pybamm.ParameterValues("OKane2022")
    for name, factor in (
        ("Negative electrode exchange-current density [A.m-2]", AGED.anode_kinetics),
        ("Negative particle diffusivity [m2.s-1]", AGED.anode_diffusion),
    ):
        values[name] = lambda *x, fresh=values[name], factor=factor: factor * fresh(*x)
    kept = 1 - AGED.lithium_lost
    values["Negative electrode active material volume fraction"] *= 1 - AGED.anode_lost
    values["Initial concentration in negative electrode [mol.m-3]"] *= kept / (1 - AGED.anode_lost)
    values["Initial concentration in positive electrode [mol.m-3]"] *= kept
    values["Contact resistance [Ohm]"] = AGED.contact_ohm_Ah / 5
    values["Total heat transfer coefficient [W.m-2.K-1]"] = 20 * AGED.cooling
    values.update({f"{kind} temperature [K]": 283.15 for kind in ("Ambient", "Initial")})
    values.set_initial_state(0.1)
    values["Current function [A]"] = "[input]"
    return values


@pytest.mark.slow
def test_the_plant_is_within_a_millivolt_of_pybamms_solver_between_samples_too():
    pybamm, found = import_pybamm(), charged(OKANE, AGED, 10.0)
    options = {"thermal": "lumped", "contact resistance": "true", "heat of mixing": "true"}
    built = pybamm.Simulation(
        pybamm.lithium_ion.DFN(options), parameter_values=aged_by_hand(pybamm)
    )
    for sample, rate in enumerate(RATES, 1):
        solved = built.step(5, inputs={"Current function [A]": -5 * rate}, save=False)
        voltage_V, temp_degC, anode_V = (solved[name].entries for name in OUTPUTS.values())
        assert found["anode_potential_V"][sample] == pytest.approx(anode_V[-1], abs=1e-3)
        assert found["voltage_V"][sample] == pytest.approx(voltage_V[-1], abs=2e-3)
        assert found["core_temp_degC"][sample] == pytest.approx(temp_degC[-1], abs=0.1)
        assert found["least_anode_potential_V"][sample] == pytest.approx(anode_V.min(), abs=1e-3)
    assert np.any(found["least_anode_potential_V"] < found["anode_potential_V"] - 0.005)


@pytest.mark.slow
def test_an_aged_cells_window_is_pybamms():
    pybamm = import_pybamm()
    values, param = aged_by_hand(pybamm), pybamm.LithiumIonParameters()
    empty_Ah, full_Ah = (
        values.set_initial_state(soc, inplace=False).evaluate(param.n.Q_Li_init) for soc in (0, 1)
    )
    window = Window(chemistry_of(OKANE), AGED)
    assert window.capacity_Ah == pytest.approx(full_Ah - empty_Ah, rel=1e-3)
    assert window.empty_Ah == pytest.approx(empty_Ah, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rms_V"),
    [
        ("OKane2022", 1.5e-3),
        ("Ecker2015", 1.5e-3),
        ("Prada2013", 2.5e-3),  # which has no thermal parameters
        ("nmc_pouch_cell_BPX_SPM.json", 3e-4),
        ("nmc_pouch_cell_BPX_blended_electrode.json", 3e-4),
    ],
)
def test_the_reduced_model_follows_the_plant(name, rms_V):
    cell = read_pybamm_cell(str(data_file(f"bpx/{name}")) if name.endswith("json") else name)
    chemistry, ageing = chemistry_of(cell), AGED._replace(cathode_kinetics=0.8, cathode_lost=0.02)
    true, model = charged(cell, ageing), ReducedModel(chemistry, 5.0, Mesh.suited_to(chemistry))
    state, found = ca.evalf(model.at_rest(*Window(chemistry, ageing).stoichiometries(0.1))), []
    for k, rate in enumerate(RATES):
        temps_degC = true["core_temp_degC"][k : k + 2]
        state, _, late = model.step(state, rate * chemistry.nominal_Ah, temps_degC, ageing)
        found.append(late.full().ravel()[:2])
    errors_V = np.transpose(found) - [true["voltage_V"][1:], true["anode_potential_V"][1:]]
    assert np.all(np.sqrt(np.mean(errors_V**2, axis=1)) < [2 * rms_V, rms_V])
    assert true["core_temp_degC"].max() > 25.1


@pytest.mark.slow
def test_a_table_of_diffusivities_ages_as_a_number_does(tmp_path):
    file = json.loads(data_file("bpx/nmc_pouch_cell_BPX_SPM.json").read_text())
    anode, found = file["Parameterisation"]["Negative electrode"], []
    for diffusivity in (2e-14, {"x": [0, 0.3, 0.6, 1], "y": [2e-14] * 4}):
        anode["Diffusivity [m2.s-1]"] = diffusivity
        (tmp_path / "cell.json").write_text(json.dumps(file))
        found.append(charged(read_pybamm_cell(str(tmp_path / "cell.json")), AGED)["voltage_V"])
    assert found[0] == pytest.approx(found[1], abs=1e-4)


@pytest.mark.slow
def test_a_cell_that_cannot_be_aged_is_refused_by_name():
    with pytest.raises(DataError, match=r"MSMR_Example cannot be a plant: .* MSMR"):
        chemistry_of(PybammCell("MSMR_Example"))


def test_a_particle_under_a_steady_flux_settles_to_the_closed_form():
    """Its surface is then a fifteenth of the filling rate, times R²/D, above its mean."""
    radius = elements.along_radius(5)
    spreading = ca.evalf(elements.stiffness(radius, ca.SX.ones(5))).full()
    profile = np.linalg.lstsq(spreading, np.eye(5)[-1] - radius.weights)[0]
    assert profile[-1] - radius.weights @ profile == pytest.approx(1 / 15)


@given(st.integers(2, 7), st.integers(0, 2**32))
def test_elimination_solves_what_lapack_does(size, seed):
    rng = np.random.default_rng(seed)
    root, right = rng.normal(size=(size, size)), rng.normal(size=(size, 2))
    matrix = root @ root.T + np.eye(size)
    found = ca.evalf(elements.solved(ca.SX(matrix), ca.SX(right))).full()
    assert found == pytest.approx(np.linalg.solve(matrix, right))


def test_the_population_is_drawn_within_its_corners():
    cells, rng = Population(), np.random.default_rng(0)
    corners, drawn = (
        np.array(list(cells.corners())),
        np.array([cells.draw(rng) for _ in range(300)]),
    )
    assert len(np.unique(corners, axis=0)) == 64
    assert np.all((corners.min(axis=0) <= drawn) & (drawn <= corners.max(axis=0)))
    assert np.ptp(drawn, axis=0) == pytest.approx(np.ptp(corners, axis=0), rel=0.05)
