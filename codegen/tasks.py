"""A law as the firmware runs it: tasks with periods, whose ports are wired by name.

A wire is `measured.NAME`, `parameter.NAME`, `last.OUTPUT` or `preview.NAME`. Or it is `TASK.NAME`
for a task's result, or `TASK.state.NAME` for a piece of its memory. A task that runs for each cell
sees that cell's values, and any other sees the results of all the cells as the one wire `TASK`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import casadi as ca

from cellwright.codegen.memory import THIS_FIRMWARE, Memory, State
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.state import Field, column, struct

if TYPE_CHECKING:
    from cellwright.codegen.controller import Controller

Wires = tuple[str, ...]
OPEN_WIRE = "sample.open_wire"
SHIFTED, PLACE = "sample.shifted", "sample.place"  # the second is the cell's, from 0
_LINK_BYTES = 16  # on the stack, for each value of a sample and of its reply
# In other firmware a part is due at once, so that it never gives what another law held.
_HELD: dict[str, Any] = {"lifetime": "charge", "basis": THIS_FIRMWARE, "added": True}
_OF_A_CELL = {
    PLACE: "(cw_real)cell",
    "measured.voltage_V": "cw_series_voltage_V(sample, cell)",
    "measured.current_A": "cw_series_current_A(sample, self->last_outputs, cell)",
    "measured.surface_temp_degC": "cw_series_temp_degC(sample, cell)",
}


class Written(Protocol):
    """A part whose step is in firmware/parts, as cw_<kind>_step."""

    @property
    def kind(self) -> str: ...

    def sources(self, solver: str | None, task: "Task") -> Sources: ...


@dataclass(frozen=True)
class Task:
    """A `step` that is a function maps the memory, and a column for each of the `inputs`, to the
    next memory and the `results`. The first `commands` of those must be finite.

    It runs in `every` so many samples. One that `observes` runs on bad readings too. After a
    restore, `rebuild` maps the rest of the memory to its one piece that is `rebuilt`.

    With `in_turns`, the cells spread over those samples, so many to each.
    """

    name: str
    step: ca.Function | Written
    inputs: tuple[Wires, ...]
    results: tuple[str, ...]
    commands: int = 0
    memory: Memory = field(default_factory=Memory)
    every: int = 1
    observes: bool = False
    each_cell: bool = False
    rebuild: ca.Function | None = None
    in_turns: int = 0

    @property
    def kind(self) -> str:
        return "function" if isinstance(self.step, ca.Function) else self.step.kind

    def wires(self, names: Sequence[str]) -> Wires:
        return tuple(f"{self.name}.{name}" for name in names)

    def reports(self, names: Sequence[str]) -> dict[str, str]:
        return dict(zip(names, self.wires(names), strict=True))


class Wiring(NamedTuple):
    """The tasks run in this order. The rest is a wire for each output and diagnostic."""

    tasks: tuple[Task, ...]
    outputs: Wires
    diagnostics: dict[str, str]  # by name


def wires_of(kind: str, signals: Sequence["Named"]) -> Wires:
    return tuple(f"{kind}.{each.name}" for each in signals)


class Named(Protocol):
    @property
    def name(self) -> str: ...


class _Place(NamedTuple):
    """`size` values from `array`[`at`], or else the one that is the expression `array`."""

    array: str
    at: int | None = None
    size: int = 1
    cell: str = ""  # what to add to the index for a cell

    def value(self, index: int = 0) -> str:
        return self.array if self.at is None else f"{self.array}[{self.cell}{self.at + index}]"


class _Places:
    def __init__(self, controller: "Controller", tasks: Sequence[Task], each_cell: bool) -> None:
        self._found = {OPEN_WIRE: _Place("(cw_real)sample->open_wire")}
        self._found[SHIFTED] = _Place("(cw_real)sample->shifted")
        for kind, array, signals in (
            ("measured", "sample->measurements", controller.measurements),
            ("parameter", "self->parameters", controller.parameters),
            ("last", "self->last_outputs", controller.outputs),
        ):
            self._found |= {w: _Place(array, at) for at, w in enumerate(wires_of(kind, signals))}
        for at, wire in enumerate(wires_of("preview", controller.previews)):
            self._found[wire] = _Place(f"sample->preview ? sample->preview[{at}] : NAN")
        if each_cell:
            self._found |= {wire: _Place(call) for wire, call in _OF_A_CELL.items()}
        for task in tasks:
            self._add(task, "results", dict.fromkeys(task.results, State()))
            self._add(task, "memory", task.memory.states, "state.")
            self._found[task.name] = _Place(f"self->part_{task.name}.results", 0)

    def _add(self, task: Task, array: str, pieces: dict[str, State], kind: str = "") -> None:
        at, cell = 0, f"cell * {sum(x.size for x in pieces.values())} + " * task.each_cell
        for name, piece in pieces.items():
            place = _Place(f"self->part_{task.name}.{array}", at, piece.size, cell)
            self._found[f"{task.name}.{kind}{name}"] = place
            at += piece.size

    def values(self, wires: Wires) -> list[tuple[str, str]]:
        places = ((wire, self._found[wire]) for wire in wires)
        return [(place.value(i), wire) for wire, place in places for i in range(place.size)]

    def pointer(self, wires: Wires) -> str | None:
        """Where their values already stand together, they are not copied."""
        places = [self._found[wire] for wire in wires]
        if not places:
            return "NULL"
        apart = any(
            a.at is None or (a.array, a.at + a.size) != (b.array, b.at) for a, b in pairwise(places)
        )
        return None if apart or places[0].at is None else f"&{places[0].value()}"


def sources(controller: "Controller", solver: str | None) -> Sources:
    wiring, cells = controller.law.wiring(controller), controller.cells
    places = {each: _Places(controller, wiring.tasks, each) for each in (False, True)}
    code = render(
        "cw_system.c.j2", wiring=wiring, places=places, diagnostics=controller.diagnostics
    )
    found = Sources(generated={"cw_system.c": code})
    if any(task.each_cell for task in wiring.tasks):
        carried = len(controller.measurements) + 2 * len(wiring.outputs) + len(wiring.diagnostics)
        found += Sources(["parts/series.c", "parts/series.h"], stack_bytes=_LINK_BYTES * carried)
    for task in wiring.tasks:
        count = cells if task.each_cell else 1
        held = State(**_HELD) if task.every > 1 else State(lifetime="scratch")
        wait = Field("wait", "samples until it is due", "uint32_t", **_HELD)
        own = struct(
            "",
            "",
            column("memory", task.memory.states, count)
            if task.kind == "function" or task.memory.size
            else None,
            column("results", dict.fromkeys(task.results, held), count),
            wait if task.every > 1 else None,
        )
        found += Sources(state=[Field(f"part_{task.name}", type=own)])
        if task.rebuild:
            found += Sources(functions={f"rebuild_{task.name}": task.rebuild})
        if isinstance(task.step, ca.Function):
            found += Sources(functions={f"part_{task.name}": task.step})
        else:
            found += task.step.sources(solver, task)
    return found
