"""An observer in front of a law."""

from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Controller, Sources
from cellwright.codegen.render import render
from cellwright.codegen.symbolic import check_signature


@dataclass(frozen=True, kw_only=True)
class Observing:
    """An `observer` maps (memory, measurements, last outputs, parameters) to the next memory, and
    the `estimates` to report. It sees a bad reading as NaN. The memory starts at zero, and the
    law is given it instead of the measurements. With `told_of_gaps`, the last value of the memory
    becomes 1 when samples were missed. With `told_of_faults`, the one before it becomes 1 when
    protection diagnoses or suspects a fault. With `sees_preview`, the preview's first row follows
    the measurements.
    """

    observer: ca.Function | None = None
    estimates: tuple[str, ...] = ()
    told_of_gaps: bool = False
    told_of_faults: bool = False
    sees_preview: bool = False

    def _known(self, controller: Controller) -> dict[str, int]:
        """What the law reads, for messages, and its size."""
        measurements, parameters = controller.given.items()
        if not self.observer:
            return dict([measurements])
        if self.sees_preview:
            measurements = "measurements and previews", measurements[1] + len(controller.previews)
        memory = "memory", self.observer.numel_in(0)
        reads = [memory, measurements, ("last outputs", len(controller.outputs)), parameters]
        writes = [memory, ("estimates", len(self.estimates))]
        check_signature("observer", self.observer, dict(reads), dict(writes))
        return dict([memory])

    def _observer_sources(self) -> Sources:
        size = self.observer.numel_in(0) if self.observer else 0
        return Sources(
            ["control/observer.c", "control/observer.h"],
            {"cw_observer_size.h": render("cw_observer_size.h.j2", size=size, law=self)},
            {"observer": self.observer} if self.observer else {},
            saved_reals=size,
        )
