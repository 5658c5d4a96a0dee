"""The supervisor of a pack, whose step is firmware/parts/supervisor.c."""

from collections.abc import Mapping
from enum import IntEnum

from pydantic import Field

from cellwright.codegen import state
from cellwright.codegen.controller import Parameter
from cellwright.codegen.sources import Sources
from cellwright.codegen.tasks import Task
from cellwright.common.sections import Section

CONTACTORS = "negative_contactor", "precharge_contactor", "positive_contactor"
_SET = "switched_on", "plugged_in", "target_soc", "precharge_s", "unsure_soc"
_READ = "pack_V", "link_V", "rate", "at_the_top", "estimated_soc", "deviation_soc", "was_closed"
_RESULTS = "state", *CONTACTORS, "may_flow", "may_charge", "may_balance", "wants_full_charge"


class Mode(IntEnum):
    """The values of `cw_pack_mode` in cellwright.h."""

    asleep = 0
    precharge = 1
    ready = 2
    charging = 3
    full = 4
    fault = 5


class Supervision(Section):
    """The supervisor. Each key is also a run-time parameter."""

    precharge_s: float = Field(
        5.0,
        ge=2,
        le=60,
        description="The longest time that the link may take to reach 95 % of the pack's voltage.",
    )
    unsure_soc: float = Field(
        0.05,
        ge=0.01,
        le=0.5,
        description="The firmware asks for a full charge once `deviation_soc` has been above this "
        "for half an hour, but not within a day of the last.",
    )

    def parameters(self, target_soc: float) -> list[Parameter]:
        """With the requests, which the main loop sets."""
        return [
            *(Parameter(name, (0, 1), 0, unit="0 or 1") for name in _SET[:2]),
            Parameter("target_soc", (0.2, 1), target_soc),
            Parameter("precharge_s", (2, 60), self.precharge_s),
            Parameter("unsure_soc", (0.01, 0.5), self.unsure_soc),
        ]


class _Supervisor:
    kind = "supervisor"

    def sources(self, solver: str | None, task: Task) -> Sources:
        field = state.Field
        counts = "stage", "stage_s", "unwanted_s", "gentle_s", "drawn_s"
        own = state.struct(
            "cw_supervisor",
            "",
            field("state", type="cw_pack_mode"),
            *(field(name, type="uint32_t") for name in counts),
            *(field(name, type="uint32_t", lifetime="life") for name in ("unsure_s", "top_s")),
            field("link_V", "when the stage began"),
            field("met_soc", "the target that the last charge met,"),
            field("ended_soc", "and the SOC then"),
            field("is_closing", "it has asked for the negative contactor", "bool"),
            field("is_drawn", type="bool"),
        )
        written = [f"parts/supervisor.{end}" for end in "ch"]
        return Sources(written, state=[field("supervisor", type=own, lifetime="charge")])


def supervisor_task(wires: Mapping[str, str]) -> Task:
    ports = (*(f"parameter.{name}" for name in _SET), *(wires[name] for name in _READ))
    return Task("supervisor", _Supervisor(), (ports,), _RESULTS, observes=True)
