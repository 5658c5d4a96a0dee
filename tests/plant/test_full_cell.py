import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cellwright.lab.cell_file import read_cell_file
from cellwright.plant.cells.full_plant import FullPlant
from cellwright.plant.cells.reduction import one_pair
from tests.lab.known_cells import plain_cell, random_cell
from tests.support import ROOT


def test_the_manuals_cell_file_opens():
    assert read_cell_file(ROOT / "examples/gauged-cell.toml").capacity_Ah == 3.0


def test_the_plant_follows_the_equations_of_the_manual():
    cell, current_A, ambient_degC = random_cell(3), 6.0, 5.0

    def voltage_V(state):
        soc, branch, temp_degC, *lagged_A = state
        cold, (lag,), kinetics = (
            1 / (temp_degC + 273.15) - 1 / 298.15,
            cell.surface_lags,
            cell.kinetics,
        )
        surface = soc + lag.soc_per_A * np.exp(lag.activation_K * cold) * lagged_A[2]

        def table(part, values):
            return np.exp(np.interp(surface, part.soc, np.log(values)))

        drops_V = (
            table(part, part.r_ohm) * np.exp(part.activation_K * cold) * each_A
            for part, each_A in zip(
                [cell.series, *cell.pairs], [current_A, *lagged_A], strict=False
            )
        )
        exchange_A = kinetics.exchange_A[0] * np.exp(-kinetics.activation_K * cold)
        return (
            open_V(surface)
            + sum(drops_V)
            + kinetics.scale_V * np.arcsinh(current_A / exchange_A)
            + table(cell.hysteresis, cell.hysteresis.voltage_V) * min(branch, 1)
        )

    def open_V(soc):
        return np.interp(soc, cell.open_circuit.soc, cell.open_circuit.voltage_V)

    def rates(_, state):
        filling = current_A / 3600 / cell.capacity_Ah
        heat_W = current_A * (voltage_V(state) - open_V(state[0]))
        heat_W -= cell.thermal.loss_W_K * (state[2] - ambient_degC)
        lags = (current_A - state[3:]) / cell.time_constants_s
        warming = heat_W / cell.thermal.heat_capacity_J_K
        return [filling, 2 * filling / cell.hysteresis.width_soc, warming, *lags]

    times_s, plant = np.arange(5, 600, 5), FullPlant(cell, 0.2, ambient_degC)
    states = solve_ivp(rates, (0, 600), [0.2, -1, ambient_degC, 0, 0, 0], t_eval=times_s, rtol=1e-8)
    for state in states.y.T:
        plant.advance({"current_A": current_A}, 5.0)
        assert plant.signals()["voltage_V"] == pytest.approx(voltage_V(state), abs=3e-4)
        assert plant.signals()["surface_temp_degC"] == pytest.approx(state[2], abs=0.05)
    assert state[2] > ambient_degC + 10


def test_an_overcharge_shows_in_the_voltage():
    curve = plain_cell().open_circuit
    assert curve.at(1.05) - curve.at(1.0) == pytest.approx(curve.at(1.0) - curve.at(0.95))


def test_a_cell_with_one_pair_is_its_own_reduction():
    found = one_pair(plain_cell(), 25.0, 3.0)
    values = [float(curve(0.37)) for curve in (found.r0_ohm, found.r1_ohm, found.c1_F)]
    assert values == pytest.approx([0.03, 0.02, 1000], rel=0.03)


def test_the_reduction_follows_the_temperature():
    cold, warm = (one_pair(random_cell(0), each, 3.0) for each in (0.0, 40.0))
    assert float(cold.r0_ohm(0.5)) > 2 * float(warm.r0_ohm(0.5))
