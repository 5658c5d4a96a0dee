"""An ONNX network as a law."""

import math
from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Controller, Range
from cellwright.codegen.observer import Observing
from cellwright.codegen.onnx_c import translate
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.symbolic import check_signature
from cellwright.codegen.tasks import Task, Wiring, wires_of


@dataclass(frozen=True)
class Policy(Observing):
    """`features` maps (measurements, preview, last outputs, parameters) to the network's inputs.
    Outside the range in the model's metadata, or else `untold_ranges`, the fallback takes over.

    `beyond` maps (measurements, parameters, outputs) to how far beyond each limit they lead, in
    units of its tolerance. The filter moves them toward the safe ones until none is positive.
    """

    model: bytes
    source: str  # where the model came from, for messages
    features: ca.Function
    untold_ranges: tuple[Range, ...]
    proposals: tuple[str, ...]  # a name for each output before the filter
    beyond: ca.Function | None = None
    preview_stages: int = 0
    any_inputs: bool = False  # the filter alone keeps every limit, so no range is enforced
    headroom: float = 0.0  # the share of its range by which the filter may raise an output

    kind = "policy"
    weight_bytes = 0
    needs_solver = False

    def check(self, controller: Controller) -> None:
        known, parameters = self._reads(controller), {"parameters": len(controller.parameters)}
        preview = {"preview values": self.preview_stages * len(controller.previews)}
        outputs = {"outputs": len(controller.outputs)}
        written = {"features": self.features.numel_out(0)}
        check_signature("features", self.features, known | preview | outputs | parameters, written)
        if self.beyond:
            written = {"margins": self.beyond.numel_out(0)}
            check_signature("beyond", self.beyond, known | parameters | outputs, written)

    def wiring(self, controller: Controller) -> Wiring:
        return self._alone(controller, self, wires_of("last", controller.outputs), self.proposals)

    def sources(self, solver: str | None, task: Task) -> Sources:
        network = translate(self.model, self.source, self.features.numel_out(), len(self.proposals))
        endless = ((-math.inf, math.inf),) * self.features.numel_out()
        header = render(
            "cw_network.h.j2",
            ranges=endless if self.any_inputs else network.input_ranges or self.untold_ranges,
            outputs=task.commands,
            headroom=self.headroom,
            margins=self.beyond.numel_out() if self.beyond else 0,
        )
        return Sources(
            ["parts/policy.c", "parts/policy.h"],
            {"cw_network.h": header, "cw_network.c": network.code},
            {"features": self.features} | ({"beyond": self.beyond} if self.beyond else {}),
            network.stack_bytes,
        )
