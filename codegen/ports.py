"""Tasks that are stated by the wires that they read, and a law that is a list of those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory
from cellwright.codegen.tasks import Task, Wiring


class Ports(dict[str, ca.SX]):
    """A symbol for each wire that is asked for."""

    def __init__(self) -> None:
        self._of_cells: dict[str, ca.SX] = {}

    def __missing__(self, wire: str) -> ca.SX:
        return self.setdefault(wire, ca.SX.sym(wire))

    def column(self, kind: str, names: Sequence[str]) -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *(self[f"{kind}.{name}"] for name in names))

    def named(self, kind: str, names: Sequence[str]) -> dict[str, ca.SX]:
        return {name: self[f"{kind}.{name}"] for name in names}

    def of_cells(self, task: Task, cells: int) -> dict[str, ca.SX]:
        """A column for each result of a task that runs for each cell."""
        found = self._of_cells.setdefault(task.name, ca.SX.sym(task.name, len(task.results), cells))
        return dict(zip(task.results, ca.horzsplit(found.T), strict=True))

    def task(
        self, name: str, results: Mapping[str, Any], *memories: tuple[Memory, Any], **options: Any
    ) -> Task:
        """Each memory comes with its next value, and no two have a piece of one name."""
        memory = Memory.joined(*(each for each, _ in memories))
        later = ca.vertcat(ca.SX(0, 1), *(each for _, each in memories))
        given = [memory.whole, ca.vertcat(*self.values()), *map(ca.vec, self._of_cells.values())]
        step = ca.Function(name, given, [later, ca.vertcat(*results.values())])
        inputs = (*self,), *((each,) for each in self._of_cells)
        return Task(name, step, inputs, (*results,), memory=memory, observes=True, **options)


@dataclass(frozen=True)
class Wired:
    """A law whose tasks were made to fit its controller."""

    stated: Wiring

    preview_stages = weight_bytes = 0
    needs_solver = False

    def check(self, controller: Controller) -> None:
        assert len(self.stated.outputs) == len(controller.outputs)

    def wiring(self, controller: Controller) -> Wiring:
        return self.stated
