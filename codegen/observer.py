"""An observer in front of a law."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory
from cellwright.codegen.symbolic import check_signature
from cellwright.codegen.tasks import Task, Wires, Wiring, wires_of

_NAME = "observer"


@dataclass(frozen=True)
class Observer:
    """`function` maps (memory, measurements, last outputs, parameters) to the next memory, and the
    `estimates` to report. It sees a bad reading as NaN. With `sees_preview`, the preview's first
    row follows the measurements.

    The law is given the pieces of the memory that are `known`, or else all, in place of the
    measurements. `finish` maps (what the law is given, its outputs, parameters) to the outputs that
    are used, whichever the law is.
    """

    function: ca.Function
    memory: Memory
    estimates: tuple[str, ...] = ()
    known: tuple[str, ...] = ()
    sees_preview: bool = False
    rebuild: ca.Function | None = None  # as for a Task
    finish: ca.Function | None = None

    @classmethod
    def of(
        cls,
        memory: Memory,
        given: list[ca.SX],
        later: Mapping[str, Any],
        estimates: Mapping[str, Any],
        *known: str,
        **options: Any,
    ) -> Self:
        """`given` are the symbols of the measurements, and of what else it reads after those."""
        unused = [ca.SX(0, 1)] * (3 - len(given))
        found = [memory.packed(**later), ca.vertcat(ca.SX(0, 1), *estimates.values())]
        function = ca.Function(_NAME, [memory.whole, *given, *unused], found)
        return cls(function, memory, (*estimates,), known, **options)

    @cached_property
    def given(self) -> Memory:
        """What the law is given, for it to be stated in."""
        return (
            Memory(**{name: self.memory[name] for name in self.known})
            if self.known
            else self.memory
        )

    def task(self, controller: Controller) -> Task:
        sensed = wires_of("measured", controller.measurements)
        sensed += wires_of("preview", controller.previews) * self.sees_preview
        last = wires_of("last", controller.outputs)
        parameters = wires_of("parameter", controller.parameters)
        memory = {"memory": self.memory.size}
        reads = {"measurements": len(sensed), "last outputs": len(last)}
        reads["parameters"] = len(parameters)
        writes = {"estimates": len(self.estimates)}
        check_signature(_NAME, self.function, memory | reads, memory | writes)
        inputs = sensed, last, parameters
        task = Task(_NAME, self.function, inputs, self.estimates, memory=self.memory, observes=True)
        return replace(task, rebuild=self.rebuild)


@dataclass(frozen=True, kw_only=True)
class Observing:
    """A law that may have an observer in front of it."""

    observer: Observer | None = None

    @property
    def estimates(self) -> tuple[str, ...]:
        return self.observer.estimates if self.observer else ()

    def known(self, controller: Controller) -> dict[str, int]:
        """The wires that the law reads, with the size of each."""
        if not self.observer:
            return dict.fromkeys(wires_of("measured", controller.measurements), 1)
        memory = self.observer.memory
        pieces = memory.within(*self.observer.known)
        return {f"{_NAME}.state.{name}": memory.states[name].size for name in pieces}

    def _reads(self, controller: Controller) -> dict[str, int]:
        """The same for messages. It also checks the observer."""
        what = "measurements" if not self._observing(controller) else "values of the memory"
        return {what: sum(self.known(controller).values())}

    def _observing(self, controller: Controller) -> tuple[Task, ...]:
        return (self.observer.task(controller),) if self.observer else ()

    def _behind_observer(
        self,
        controller: Controller,
        tasks: tuple[Task, ...],
        outputs: Wires,
        reports: dict[str, str],
    ) -> Wiring:
        estimates = {name: f"{_NAME}.{name}" for name in self.estimates}
        if self.observer and self.observer.finish:
            tasks += (self._finishing(controller, self.observer.finish, outputs),)
            outputs = tasks[-1].wires(tasks[-1].results)
        return Wiring((*self._observing(controller), *tasks), outputs, reports | estimates)

    def _finishing(self, controller: Controller, finish: ca.Function, outputs: Wires) -> Task:
        given, nothing = finish.sx_in(), ca.SX(0, 1)
        step = ca.Function("finish", [nothing, *given], [nothing, finish(*given)])
        inputs = (*self.known(controller),), outputs, wires_of("parameter", controller.parameters)
        names = tuple(each.name for each in controller.outputs)
        return Task("finish", step, inputs, names, len(names))

    def _alone(
        self, controller: Controller, step: Any, more: Wires, reports: Wires, **particulars: Any
    ) -> Wiring:
        """A system of this one law, whose step is given what is known and then `more`."""
        outputs = tuple(each.name for each in controller.outputs)
        inputs = (*self.known(controller),), more
        task = Task("law", step, inputs, (*outputs, *reports), len(outputs), **particulars)
        return self._behind_observer(
            controller, (task,), task.wires(outputs), task.reports(reports)
        )
