"""The one record of each cell's health, which every other part of a pack's firmware reads."""

import casadi as ca

from cellwright.codegen.memory import Memory, State
from cellwright.codegen.ports import Ports
from cellwright.codegen.tasks import Task
from cellwright.design.methods.estimation.kalman import at_least, within

RECORD = "estimated_soc", "deviation_soc", "estimated_capacity_Ah", "resistance_factor"
_FOLLOWS_S, _LEAST_SOC = 30.0, 0.005
_AGED_CURVE_SOC = 0.012  # only the charger's curve ages with its cell


def health_task(has_a_charger: bool) -> Task:
    """The monitor's estimates, corrected by the charger's as far as those are the surer. The
    corrections are kept, so that the record does not jump while the charger is finding its feet."""
    ports = Ports()
    found = ports.named("monitor", RECORD)
    if not has_a_charger:
        return ports.task("health", found, each_cell=True)
    other = ports.named(
        "charger", ("soc", "deviation_soc", "capacity_Ah", "is_sure", "is_mismatched")
    )
    memory = Memory(more_soc=1, more_Ah=1, doubt_soc=State(2 * _AGED_CURVE_SOC))
    memory.having(lifetime="life")
    trusted = 1 - other["is_mismatched"]
    own_variance = found["deviation_soc"] ** 2 + _AGED_CURVE_SOC**2
    other_variance = other["deviation_soc"] ** 2
    share = trusted * own_variance**2 / (own_variance**2 + other_variance**2)
    variance = ca.if_else(trusted, ca.fmin(own_variance, other_variance), own_variance)
    aims = {
        "more_soc": share * (other["soc"] - found["estimated_soc"]),
        "more_Ah": trusted * (other["capacity_Ah"] - found["estimated_capacity_Ah"]),
        "doubt_soc": at_least(ca.sqrt(variance), _LEAST_SOC),
    }
    later = {x: memory[x] + other["is_sure"] * (aims[x] - memory[x]) / _FOLLOWS_S for x in aims}
    unsure_soc = (1 - other["is_sure"]) * found["deviation_soc"]
    found["deviation_soc"] = at_least(later["doubt_soc"], unsure_soc)
    found["estimated_soc"] = within(found["estimated_soc"] + later["more_soc"], 0, 1)
    found["estimated_capacity_Ah"] += later["more_Ah"]
    return ports.task("health", found, (memory, memory.packed(**later)), each_cell=True)
