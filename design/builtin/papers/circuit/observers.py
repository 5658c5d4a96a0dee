"""What gives the circuit MPCs their state, and the SOC at which to stop."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observer
from cellwright.design.builtin import sensing
from cellwright.design.builtin.papers.circuit.settings import SAMPLE_S, CircuitSettings
from cellwright.design.methods.estimation.cell_observer import reported
from cellwright.design.methods.estimation.circuit import Estimator
from cellwright.design.methods.estimation.kalman import counted, or_else
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells.circuit import CircuitCell

_KNOWN = "soc", "polarisation_V", "full_soc"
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
) -> Observer:
    """No sensor sees the RC pair's voltage, so the model keeps it, from the measured current."""
    known, last_A = Memory(**dict.fromkeys(_KNOWN, 1)), ca.SX.sym("last_A")
    *measured, voltage_V, current_A = ca.vertsplit(measurements)
    flowed_A, state = or_else(current_A, last_A), ca.vertcat(known["soc"], known["polarisation_V"])
    polarisation_V, full_soc = model.advance(state, flowed_A, SAMPLE_S)[1], 1.0
    if settings.soc_source == "estimated":
        estimator = Estimator(cell, SAMPLE_S, **_ESTIMATOR)
        more = estimator.memory
        later = estimator.update(voltage_V, flowed_A, ca.SX(settings.first_soc))[0]
        soc, full_soc = more.unpacked(later)["soc"], _FULL_IF_ESTIMATED
    else:
        # A controller that starts in mid-charge, as after a reset, finds the cell polarised. The
        # model's pair may stand for more than the cell's, so it starts in proportion.
        more, [measured_soc] = Memory(lost=1, started=1), measured
        excess_V = voltage_V - cell.voltage_V(ca.vertcat(measured_soc, 0), flowed_A)
        first_V = excess_V * model.r1_ohm(measured_soc) / cell.r1_ohm(measured_soc)
        first_V = ca.if_else(first_V > 0, ca.fmin(first_V, 1), 0)
        polarisation_V = ca.if_else(more["started"], polarisation_V, first_V)
        soc, lost = counted(known["soc"], more["lost"], cell.soc_change(flowed_A, SAMPLE_S))
        soc = or_else(measured_soc, soc)
        later = more.packed(lost=lost, started=ca.logic_or(more["started"], excess_V < np.inf))
    found = {"soc": soc, "polarisation_V": polarisation_V, "full_soc": full_soc, "more": later}
    memory = Memory(**{name: known[name] for name in _KNOWN}, more=more)
    return Observer.of(memory, [measurements, last_A, parameters], found, _shown(found), *_KNOWN)


def real(
    settings: CircuitSettings,
    whole: FullCellFile,
    model: CircuitCell,
    measurements: ca.SX,
    parameters: ca.SX,
) -> Observer:
    """The law's model keeps its own pair, raised by what the voltage may be off. The law stops
    where the cell may be full."""
    observer = sensing.cell_observer(whole, SAMPLE_S, settings.sensors)
    own = dict.fromkeys((*_KNOWN, "own_V", "fullest_soc", "read_V"), 1)
    memory, last_A = Memory(**own, cell=observer.memory), ca.SX.sym("last_A")
    voltage_V, current_A, temp_degC = ca.vertsplit(measurements)
    # Under a trickle, protection cannot test a reading that stands. The model then goes on alone.
    news_V = ca.if_else(voltage_V == memory["read_V"], np.nan, voltage_V)
    later, estimate, response = observer.update(news_V, or_else(current_A, last_A), temp_degC)
    highest_V = sensing.highest_voltage_V(response, settings.sensors, 1)
    fullest = sensing.fullest_soc(
        observer.slow.cell, estimate, highest_V, memory["fullest_soc"], SAMPLE_S
    )
    soc, state = ca.fmin(estimate.soc, fullest), ca.vertcat(memory["soc"], memory["own_V"])
    own_V = model.advance(state, estimate.current_A, SAMPLE_S)[1]
    found = {
        "soc": soc,
        "polarisation_V": own_V + highest_V - response.voltage_V,
        "full_soc": 1 - (fullest - soc),
        "own_V": own_V,
        "fullest_soc": fullest,
        "read_V": or_else(voltage_V, 0),
        "cell": later,
    }
    shown = _shown(found) | reported(estimate, response)
    return Observer.of(memory, [measurements, last_A, parameters], found, shown, *_KNOWN)


def _shown(found: dict[str, Any]) -> dict[str, Any]:
    return {f"model_{name}": found[name] for name in ("soc", "polarisation_V")}
