"""What gives the circuit MPCs their state. Each memory begins with the SOC, the RC pair's voltage
and the SOC at which to stop."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.design.builtin import sensing
from cellwright.design.builtin.papers.circuit.settings import SAMPLE_S, CircuitSettings
from cellwright.design.methods.estimation.cell_observer import REPORTED, reported
from cellwright.design.methods.estimation.circuit import Estimator
from cellwright.design.methods.estimation.kalman import counted, or_else
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells.circuit import CircuitCell

_MODELLED = "model_soc", "model_polarisation_V"
_FULL_IF_ESTIMATED = 0.98  # room for the estimate's error
# A circuit's own error, not the sensor's, is what limits how far the voltage can be trusted.
_ESTIMATOR: dict[str, Any] = {
    "voltage_noise_V": 0.1,
    "current_noise_A": 0.01,
    "first_soc_deviation": 0.01,
    "capacity_deviation": 0.005,
}


def ideal(
    settings: CircuitSettings,
    cell: CircuitCell,
    model: CircuitCell,
    measurements: ca.SX,
    parameters: ca.SX,
) -> dict[str, Any]:
    """No sensor sees the RC pair's voltage, so the model keeps it, from the measured current."""
    state, last_A = ca.SX.sym("state", 3), ca.SX.sym("last_A")
    voltage_V, flowed_A = measurements[-2], or_else(measurements[-1], last_A)
    polarisation_V, full_soc = model.advance(state[:2], flowed_A, SAMPLE_S)[1], 1.0
    if settings.soc_source == "estimated":
        estimator = Estimator(cell, SAMPLE_S, **_ESTIMATOR)
        more = estimator.memory
        later = estimator.update(voltage_V, flowed_A, ca.SX(settings.first_soc))[0]
        soc, full_soc = later[0], _FULL_IF_ESTIMATED
    else:
        # A controller that starts in mid-charge, as after a reset, finds the cell polarised. The
        # model's pair may stand for more than the cell's, so it starts in proportion.
        more = ca.SX.sym("more", 2)
        lost, started = ca.vertsplit(more)
        excess_V = voltage_V - cell.voltage_V(ca.vertcat(measurements[0], 0), flowed_A)
        first_V = excess_V * model.r1_ohm(measurements[0]) / cell.r1_ohm(measurements[0])
        first_V = ca.if_else(first_V > 0, ca.fmin(first_V, 1), 0)
        polarisation_V = ca.if_else(started, polarisation_V, first_V)
        soc, lost = counted(state[0], lost, cell.soc_change(flowed_A, SAMPLE_S))
        soc = or_else(measurements[0], soc)
        later = ca.vertcat(lost, ca.logic_or(started, excess_V < np.inf))
    observed = ca.vertcat(soc, polarisation_V)
    given = [ca.vertcat(state, more), measurements, last_A, parameters]
    function = ca.Function("observer", given, [ca.vertcat(observed, full_soc, later), observed])
    return {"observer": function, "estimates": _MODELLED}


def real(
    settings: CircuitSettings,
    whole: FullCellFile,
    model: CircuitCell,
    measurements: ca.SX,
    parameters: ca.SX,
) -> dict[str, Any]:
    """The law's model keeps its own pair, raised by what the voltage may be off. The law stops
    where the cell may be full."""
    observer = sensing.cell_observer(whole, SAMPLE_S, settings.sensors)
    state, last_A = ca.SX.sym("state", 6), ca.SX.sym("last_A")
    voltage_V, current_A, temp_degC = ca.vertsplit(measurements)
    # Under a trickle, protection cannot test a reading that stands. The model then goes on alone.
    news_V = ca.if_else(voltage_V == state[5], np.nan, voltage_V)
    later, estimate, response = observer.update(news_V, or_else(current_A, last_A), temp_degC)
    highest_V = sensing.highest_voltage_V(response, settings.sensors, 1)
    fullest = sensing.fullest_soc(observer.slow.cell, estimate, highest_V, state[4], SAMPLE_S)
    soc = ca.fmin(estimate.soc, fullest)
    own_V = model.advance(ca.vertcat(state[0], state[3]), estimate.current_A, SAMPLE_S)[1]
    observed = ca.vertcat(soc, own_V + highest_V - response.voltage_V)
    function = ca.Function(
        "observer",
        [ca.vertcat(state, observer.memory), measurements, last_A, parameters],
        [
            ca.vertcat(observed, 1 - (fullest - soc), own_V, fullest, or_else(voltage_V, 0), later),
            ca.vertcat(observed, *reported(estimate, response).values()),
        ],
    )
    return {"observer": function, "estimates": (*_MODELLED, *REPORTED), "told_of_gaps": True}
