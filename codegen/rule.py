"""A closed-form law with a memory."""

from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Controller, Sources
from cellwright.codegen.observer import Observing
from cellwright.codegen.render import render
from cellwright.codegen.symbolic import check_signature


@dataclass(frozen=True)
class Rule(Observing):
    """`step` maps (memory, measurements, parameters) to (outputs, next memory, reports).
    The memory is zero at the start of a run, and is left alone by samples that the guard refuses.
    """

    step: ca.Function
    reports: tuple[str, ...]
    preview_stages: int = 0  # for protection; the rule does not see them

    weight_bytes = 0
    needs_solver = False

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return *self.reports, *self.estimates

    def check(self, controller: Controller) -> None:
        memory = {"memory": self.step.numel_in(0)}
        writes = {"outputs": len(controller.outputs)} | memory
        writes["diagnostics"] = len(self.reports)
        (known,) = self._known(controller).values()
        reads = memory | controller.given | {"measurements": known}
        check_signature("step", self.step, reads, writes)

    def sources(self, solver: str | None) -> Sources:
        size = self.step.numel_in(0)
        header = render("cw_rule.h.j2", size=size, reports=len(self.reports))
        return self._observer_sources() + Sources(
            ["control/rule.c"], {"cw_rule.h": header}, {"rule": self.step}, saved_reals=size
        )
