"""What the supervisor needs, from real sensors: each signal on the safe side of its estimate."""

import casadi as ca

from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observer
from cellwright.design.builtin import sensing
from cellwright.design.builtin.papers.steps.settings import SAMPLE_S, StepSettings
from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.cell_observer import reported
from cellwright.design.methods.estimation.kalman import is_good, or_else
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.cells.full_circuit import Thermal

KNOWN = "soc", "voltage_V", "core_temp_degC", "current_A", "warming_K_s"
_HEAT_FACTOR = 0.3  # the first deviation of the factor on the model's heat
_REVERSIBLE_V = 0.05  # the same of the heat for each ampere that the model leaves out,
_REVERSIBLE_WANDER_V = 0.3  # and its change while a whole charge passes
_AMBIENT_K = 10.0
_TARGET_DEVIATIONS = 2.0  # the charge ends once the SOC is this surely at its target


def observer(settings: StepSettings, cell: FullCellFile, thermal: Thermal) -> Observer:
    errors = settings.sensors
    electrical = sensing.cell_observer(cell, SAMPLE_S, errors)
    readings, last_A = ca.SX.sym("readings", 3), ca.SX.sym("last_A")
    voltage_V, current_A, temp_degC = ca.vertsplit(readings)
    later, estimate, response = electrical.update(voltage_V, or_else(current_A, last_A), temp_degC)
    flowed_A, loss_W = estimate.current_A, estimate.current_A * estimate.parts.load_V

    def warming_K_s(state: ca.SX) -> ca.SX:
        ambient_degC, factor, reversible_V, cell_degC = ca.vertsplit(state)
        lost_W = thermal.loss_W_K * (cell_degC - ambient_degC)
        return (factor * loss_W + reversible_V * flowed_A - lost_W) / thermal.heat_capacity_J_K

    (belief, heat), known = Belief.symbols(4), dict.fromkeys(KNOWN, 1)
    memory = Memory(**known, fullest_soc=1, heat=belief, started=1, cell=electrical.memory)
    passed = ca.fabs(flowed_A) * SAMPLE_S / (3600 * cell.capacity_Ah)
    wander = ca.vertcat(0.01, 0, _REVERSIBLE_WANDER_V * ca.sqrt(passed), 0.002)
    heat = heat.moved(lambda x: x + ca.vertcat(0, 0, 0, warming_K_s(x) * SAMPLE_S), wander)
    first = ca.vertcat(settings.ambient_degC, 1, 0, or_else(temp_degC, settings.ambient_degC))
    heat = heat.or_else(
        memory["started"], first, [_AMBIENT_K, _HEAT_FACTOR, _REVERSIBLE_V, _AMBIENT_K]
    )
    heat = heat.corrected(lambda x: x[3], temp_degC, errors.temp_noise_K)

    highest_V = sensing.highest_voltage_V(response, errors, 1)
    fullest = sensing.fullest_soc(
        electrical.slow.cell, estimate, highest_V, memory["fullest_soc"], SAMPLE_S
    )
    least_soc = estimate.soc - _TARGET_DEVIATIONS * estimate.deviation_soc
    least_soc = ca.fmax(least_soc, memory["soc"] - estimate.afresh)  # so a charge ends only once
    hottest_degC = heat.mean[3] + errors.temp_offset_K + heat.deviation(3)
    # The supervisor adds to this current, so the sensor's error must not add up in it.
    followed = ca.fabs(flowed_A - last_A) < 0.05 * settings.limits.current_max_A
    found = {
        "soc": ca.if_else(fullest >= 1, 1, least_soc),
        "voltage_V": highest_V,
        "core_temp_degC": hottest_degC,
        "current_A": ca.if_else(followed, last_A, flowed_A),
        "warming_K_s": warming_K_s(heat.mean),
        "fullest_soc": fullest,
        "heat": heat.packed(),
        "started": ca.logic_or(memory["started"], is_good(temp_degC)),
        "cell": later,
    }
    shown = reported(estimate, response) | {"estimated_core_temp_degC": heat.mean[3]}
    return Observer.of(memory, [readings, last_A], found, shown, *KNOWN)
