"""An ONNX network as a law."""

from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Controller, Range, Sources
from cellwright.codegen.onnx_c import translate
from cellwright.codegen.render import render
from cellwright.codegen.symbolic import check_signature


@dataclass(frozen=True)
class Policy:
    """`observe` maps (measurements, parameters) to the network's inputs. Outside the range in the
    model's metadata, or else `untold_ranges`, the law hands over to the fallback.

    `beyond` maps (measurements, parameters, outputs) to how far beyond each limit they lead, in
    units of its tolerance. The filter moves them toward the safe ones until none is positive.
    """

    model: bytes
    source: str  # where the model came from, for messages
    observe: ca.Function
    untold_ranges: tuple[Range, ...]
    diagnostics: tuple[str, ...]  # a name for each output before the filter
    beyond: ca.Function | None = None

    preview_stages = 0
    weight_bytes = 0
    needs_solver = False

    def check(self, controller: Controller) -> None:
        features = {"features": self.observe.numel_out(0)}
        check_signature("observe", self.observe, controller.given, features)

    def sources(self, solver: str | None) -> Sources:
        network = translate(
            self.model, self.source, self.observe.numel_out(), len(self.diagnostics)
        )
        header = render(
            "cw_policy.h.j2",
            ranges=network.input_ranges or self.untold_ranges,
            margins=self.beyond.numel_out() if self.beyond else 0,
        )
        return Sources(
            ["control/policy.c"],
            {"cw_policy.h": header, "cw_network.c": network.code},
            {"observe": self.observe} | ({"beyond": self.beyond} if self.beyond else {}),
            network.stack_bytes,
        )
