"""The law of one cell, run for each cell of a pack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import casadi as ca

from cellwright.codegen import tasks
from cellwright.codegen.controller import Controller, Output, Parameter, Series
from cellwright.codegen.memory import Memory
from cellwright.codegen.tasks import Task, Wiring, wires_of
from cellwright.common.numbering import numbered

OPEN_WIRE = "open_wire"


class Combination(NamedTuple):
    """What a pack makes of its cells' results. `outputs` has a column for a numbered output.
    `diagnostics` begins with those of the cell's law."""

    outputs: Sequence[ca.SX]
    diagnostics: Mapping[str, ca.SX]
    memory: Memory = Memory()
    next_memory: Mapping[str, ca.SX] = {}


class PackSymbols:
    """`cells` has a column for each output and diagnostic of the cell's controller."""

    def __init__(self, cell: Controller, series: Series, more: Sequence[Parameter] = ()) -> None:
        self.cell, self.series, self.added = cell, series, tuple(more)
        wiring, self.sample_s = cell.law.wiring(cell), cell.sample_time_s
        found: dict[str, ca.SX] = {}
        self.results = [ca.SX.sym(x.name, len(x.results), series.cells) for x in wiring.tasks]
        for task, results in zip(wiring.tasks, self.results, strict=True):
            found |= zip(task.wires(task.results), ca.horzsplit(results.T), strict=False)
        self.reports = tuple(wiring.diagnostics)
        outputs = dict(zip((each.name for each in cell.outputs), wiring.outputs, strict=True))
        self.cells = {name: found[wire] for name, wire in (outputs | wiring.diagnostics).items()}
        self.readings = ca.SX.sym("readings", series.cells + 1 + series.sensors)
        self.voltages_V, self.current_A = self.readings[: series.cells], self.readings[series.cells]
        self.last_outputs = ca.SX.sym("last", len(cell.outputs) + len(series.bleeds))
        self.last_duties = self.last_outputs[len(cell.outputs) :]
        self.parameters = {each.name: ca.SX.sym(each.name) for each in (*cell.parameters, *more)}

    def each_cells(self, *names: str) -> dict[str, ca.SX]:
        """As numbered diagnostics."""
        return {
            own: self.cells[name][index]
            for name in names
            for index, own in enumerate(numbered(name, self.series.cells))
        }

    def of_least(self, key: ca.SX, *names: str) -> tuple[ca.SX, dict[str, ca.SX]]:
        return of_least(self.cells, key, *names)


def of_least(cells: Mapping[str, ca.SX], key: ca.SX, *names: str) -> tuple[ca.SX, dict[str, ca.SX]]:
    """The number of the first cell whose key is least, and that cell's results."""
    table = ca.horzcat(key, ca.DM(range(1, key.numel() + 1)), *map(cells.get, names))
    found = table[0, :]
    for row in ca.vertsplit(table)[1:]:
        found = ca.if_else(row[0] < found[0], row, found)
    return found[1], dict(zip(names, ca.horzsplit(found)[2:], strict=True))


@dataclass(frozen=True)
class EachCell:
    """`pack` maps (memory, the results of each of the cell's tasks, measurements, last outputs,
    parameters) to its next memory, and to the pack's outputs followed by its `reports`."""

    cell: Controller
    pack: ca.Function
    memory: Memory
    reports: tuple[str, ...]

    preview_stages = weight_bytes = 0

    @property
    def needs_solver(self) -> bool:
        return self.cell.law.needs_solver

    def check(self, controller: Controller) -> None:
        """The cell's controller has checked its law, and `in_series` makes the rest to fit."""

    def wiring(self, controller: Controller) -> Wiring:
        of_cells = [replace(each, each_cell=True) for each in self.cell.law.wiring(self.cell).tasks]
        inputs = (
            *((each.name,) for each in of_cells),
            wires_of("measured", controller.measurements),
            wires_of("last", controller.outputs),
            wires_of("parameter", controller.parameters),
        )
        # An output and a report may have one name, as the pack's SOC and its worst cell's do.
        outputs = [f"output_{each.name}" for each in controller.outputs]
        results = *outputs, *self.reports
        pack = Task("pack", self.pack, inputs, results, memory=self.memory, observes=True)
        reports = pack.reports(self.reports) | {OPEN_WIRE: tasks.OPEN_WIRE}
        return Wiring((*of_cells, pack), pack.wires(outputs), reports)


def in_series(symbols: PackSymbols, combined: Combination) -> Controller:
    """The cell's controller measures a voltage, a current and a temperature, in that order."""
    cell, series = symbols.cell, symbols.series
    voltage, current, temperature = cell.measurements

    def repeated(signal: Any, count: int) -> list[Any]:
        return [replace(signal, name=name) for name in numbered(signal.name, count)]

    bleed = Output("bleed_duty", (0, 1), 0, unit="share of the sample")
    outputs = *cell.outputs, *repeated(bleed, len(series.bleeds))
    parameters = ca.vertcat(ca.SX(0, 1), *symbols.parameters.values())
    memory, results = combined.memory, map(ca.vec, symbols.results)
    given = [memory.whole, *results, symbols.readings, symbols.last_outputs, parameters]
    found = ca.vertcat(*combined.outputs, *combined.diagnostics.values())
    pack = ca.Function("pack", given, [memory.packed(**combined.next_memory), found])
    return replace(
        cell,
        measurements=(
            *repeated(voltage, series.cells),
            current,
            *repeated(temperature, series.sensors),
        ),
        outputs=outputs,
        parameters=(*cell.parameters, *symbols.added),
        law=EachCell(cell, pack, memory, (*combined.diagnostics,)),
        fallback=ca.Function(
            "fallback", [symbols.readings, parameters], [ca.SX([each.safe for each in outputs])]
        ),
        series=series,
    )
