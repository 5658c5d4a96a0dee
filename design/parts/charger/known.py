"""What the estimator tells a law."""

from typing import Any, NamedTuple

import casadi as ca

from cellwright.codegen.memory import Memory
from cellwright.codegen.protection.findings import OF_THE_LAW
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.unknowns import FIRST_ADDED, OF_THE_CELL, Unknowns


class Known(NamedTuple):
    """A law is given these, the best guess of the Unknowns, and the state of that guess's model."""

    soc: Any
    deviation_soc: Any
    capacity_Ah: Any
    first_soc: Any
    anode_potential_V: Any
    deviation_anode_V: Any
    anode_surface: Any
    deviation_surface: Any
    misfit_V: Any  # of the voltage, which no guess explains
    voltage_V: Any
    temp_degC: Any  # as the sensor reads it, or would if it had not stuck low
    resting_V: Any
    cooling_K_s: Any  # all that changes the temperature but the heat of the losses
    current_A: Any  # that the last command allowed the cell
    charged_soc: Any  # since the plug
    probed_samples: Any  # since the probe began
    reached_soc: Any  # the highest target that it has met
    anode_change_V: Any  # over the last sample
    current_change_A: Any
    flowed_A: Any
    cold_degC: Any  # as the sensor reads it, or would if it had not stuck high
    load_A: Any  # that the command makes up for
    excess_A: Any  # by which the current's reading has been above the command
    unexplained_V: Any  # the misfit, with what the filter has not yet taken in
    suspicion: Any  # deviations by which transport seems worse than the parameters say
    knee_A: Any  # the most current at the knee of the curve, or 0 before it
    may_charge: Any
    is_done: Any
    mismatch: Any  # above 1, the parameters do not describe the cell
    is_mismatched: Any  # at any time since the plug
    diagnosis: Any
    owed_A: Any  # the least that keeps a fitted cell up with its rated charge


REPORTED = {
    "estimated_soc": "soc",
    "deviation_soc": "deviation_soc",
    "estimated_capacity_Ah": "capacity_Ah",
    "estimated_first_soc": "first_soc",
    "estimated_anode_potential_V": "anode_potential_V",
    "deviation_anode_V": "deviation_anode_V",
    "estimated_anode_surface": "anode_surface",
    "deviation_surface": "deviation_surface",
    "misfit_V": "misfit_V",
    "charged_soc": "charged_soc",
    "estimated_voltage_V": "voltage_V",
    "charge_done": "is_done",
    "mismatch": "mismatch",
    OF_THE_LAW: "diagnosis",
    "estimated_temp_degC": "cold_degC",
    "unexplained_V": "unexplained_V",
    "suspicion": "suspicion",
}
AGEING = tuple(f"estimated_{Unknowns._fields[k]}" for k in OF_THE_CELL)
APPENDED = *[*REPORTED][[*REPORTED].index("charge_done") :], *AGEING


def of_a_fitted(cell: FastCell) -> tuple[str, ...]:
    """What only such a cell reports."""
    return ("owed_A",) * bool(cell.physics)


def known_pieces(cell: FastCell) -> dict[str, Any]:
    """Of the estimator's memory."""
    known, guess = (Memory(**dict.fromkeys(each._fields, 1)) for each in (Known, Unknowns))
    known.having(*Known._fields[Known._fields.index("flowed_A") :], added=True)
    guess.having(*Unknowns._fields[FIRST_ADDED:], added=True)
    return {"known": known, "guess": guess, "state": cell.model.size}


def head_of_memory(cell: FastCell) -> tuple[ca.SX, Known, Unknowns, ca.SX]:
    """Symbols for all that a law reads, and their parts."""
    head = Memory(**known_pieces(cell))
    known, guess = Known(*ca.vertsplit(head["known"])), Unknowns(*ca.vertsplit(head["guess"]))
    return head.whole, known, guess, head["state"]


def read_voltage_V(model_V: ca.SX, guess: Unknowns) -> ca.SX:
    return (
        model_V + guess.voltage_offset_V + guess.misfit_V + guess.slow_past_V + guess.quick_past_V
    )
