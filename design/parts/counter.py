"""What most BMSs know of a pack: they count charge, and set the SOC to 1 at the top of a charge."""

import casadi as ca
from pydantic import Field

from cellwright.codegen.controller import Parameter
from cellwright.codegen.memory import Memory
from cellwright.codegen.ports import Ports
from cellwright.codegen.tasks import Task
from cellwright.common.sections import NonNegative, Section
from cellwright.design.methods.estimation import kalman
from cellwright.design.methods.estimation.curves import Curves
from cellwright.plant.cells.full_circuit import FullCell

_RESTS_RATE, _RESTED_S = 0.02, 900.0
_DRIFTS_A_DAY_SOC, _FIRST_DOUBT_SOC = 0.01, 0.02


class Plain(Section):
    """The counter of `law = "plain"`. Each key is also a run-time parameter."""

    deadband_rate: NonNegative = Field(
        0.003, le=0.1, description="A current below this C-rate is taken for none."
    )
    capacity_share: float | None = Field(
        None,
        ge=0.5,
        le=1.2,
        description="The pack's capacity is taken to be this share of a new cell's. If left out, "
        "it is the mean of the simulated packs.",
    )
    steep_V: NonNegative = Field(
        0.4,
        le=100,
        description="After a gap or a rest of 15 minutes, the SOC is read from the voltage "
        "wherever the OCV's slope is above this, in volts for a whole charge.",
    )

    def parameters(self, usual_share: float) -> list[Parameter]:
        ranges = {"deadband_rate": (0, 0.1), "capacity_share": (0.5, 1.2), "steep_V": (0, 100)}
        values = dict(self) | {"capacity_share": self.capacity_share or usual_share}
        return [Parameter(name, ranges[name], value) for name, value in values.items()]


def counter_task(cell: FullCell) -> Task:
    """It zeroes the current's sensor while the contactors are open. Its doubt only grows with the
    time since it was last set, so that it asks for a full charge every few days."""
    ports, curves = Ports(), Curves(cell)
    memory = Memory(started=1, soc=1, lost=1, zero_A=1, rested_s=1, unset_s=1)
    keys = ports.named("parameter", [*Plain.model_fields])
    read = ports.named("readings", ("mean_V", "current_A", "at_the_top", "after_a_gap"))
    is_open = ports["last.positive_contactor"] == 0
    is_zero = is_open * (ca.fabs(read["current_A"]) < _RESTS_RATE * cell.capacity_Ah)
    zero_A = memory["zero_A"] + is_zero * (read["current_A"] - memory["zero_A"]) / 3
    rate = (read["current_A"] - zero_A) / cell.capacity_Ah
    passed = rate * (ca.fabs(rate) > keys["deadband_rate"]) / (3600 * keys["capacity_share"])
    soc, lost = kalman.counted(memory["soc"], memory["lost"], passed, (0, 1))
    rested_s = (ca.fabs(rate) < _RESTS_RATE) * ca.fmin(memory["rested_s"] + 1, _RESTED_S)
    read_soc = kalman.within(curves.soc_at(read["mean_V"]), 0, 1)
    is_steep = curves.slope_V(read_soc, 0.03) > keys["steep_V"]
    rereads = is_steep * ca.logic_or(read["after_a_gap"], rested_s >= _RESTED_S)
    soc = ca.if_else(ca.logic_or(rereads, 1 - memory["started"]), read_soc, soc)
    soc = ca.if_else(read["at_the_top"], 1, soc)
    unset_s = (1 - ca.logic_or(rereads, read["at_the_top"])) * (memory["unset_s"] + 1)
    found = {
        "estimated_soc": soc,
        "deviation_soc": _FIRST_DOUBT_SOC + _DRIFTS_A_DAY_SOC * unset_s / 86_400,
        "estimated_capacity_Ah": keys["capacity_share"] * cell.capacity_Ah,
        "resistance_factor": 1,
    }
    started = ca.logic_or(memory["started"], read["mean_V"] > 0)
    later = memory.packed(
        started=started, soc=soc, lost=lost, zero_A=zero_A, rested_s=rested_s, unset_s=unset_s
    )
    return ports.task("counter", found, (memory.having(lifetime="life"), later))
