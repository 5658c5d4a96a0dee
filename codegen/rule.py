"""A closed-form law with a memory."""

from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observing
from cellwright.codegen.symbolic import call_in_sx, check_signature
from cellwright.codegen.tasks import Wiring, wires_of


@dataclass(frozen=True)
class Rule(Observing):
    """`step` maps (memory, measurements, parameters) to (outputs, next memory, reports).
    The memory is zero at the start of a charge. A sample that the guard refuses leaves it alone.
    """

    step: ca.Function
    reports: tuple[str, ...]
    preview_stages: int = 0  # for protection; the rule does not see them

    weight_bytes = 0
    needs_solver = False

    def check(self, controller: Controller) -> None:
        memory = {"memory": self.step.numel_in(0)}
        writes = {"outputs": len(controller.outputs)} | memory
        writes["diagnostics"] = len(self.reports)
        reads = memory | self._reads(controller) | {"parameters": len(controller.parameters)}
        check_signature("step", self.step, reads, writes)

    def wiring(self, controller: Controller) -> Wiring:
        outputs, later, reports = call_in_sx(self.step, given := self.step.sx_in())
        step = ca.Function("rule", given, [later, ca.vertcat(outputs, reports)])
        parameters = wires_of("parameter", controller.parameters)
        memory = Memory(memory=self.step.numel_in(0))
        return self._alone(controller, step, parameters, self.reports, memory=memory)
