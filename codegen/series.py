"""The law of one cell, run for each cell of a pack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import casadi as ca

from cellwright.codegen.controller import Controller, Output, Parameter, Series, Sources
from cellwright.codegen.observer import Observing
from cellwright.codegen.render import render
from cellwright.common.numbering import numbered

OPEN_WIRE = "open_wire"
_LINK_COPIES, _LINK_BYTES = 2, 8  # of a sample and of its reply, on the stack


class Combination(NamedTuple):
    """What a pack makes of its cells' results. `outputs` has a column for a numbered output.
    `diagnostics` begins with those of the cell's law."""

    outputs: Sequence[ca.SX]
    diagnostics: Mapping[str, ca.SX]
    memory: ca.SX = ca.SX(0, 1)
    next_memory: ca.SX = ca.SX(0, 1)


class PackSymbols:
    """`cells` has a column for each output and diagnostic of the cell's controller."""

    def __init__(self, cell: Controller, series: Series, more: Sequence[Parameter] = ()) -> None:
        self.cell, self.series, self.added = cell, series, tuple(more)
        names = [*(each.name for each in cell.outputs), *cell.law.diagnostics]
        self.results = ca.SX.sym("results", len(names), series.cells)
        self.cells = {name: self.results[row, :].T for row, name in enumerate(names)}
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
        """The number of the first cell whose key is least, and that cell's results."""
        table = ca.horzcat(key, ca.DM(range(1, key.numel() + 1)), *map(self.cells.get, names))
        found = table[0, :]
        for row in ca.vertsplit(table)[1:]:
            found = ca.if_else(row[0] < found[0], row, found)
        return found[1], dict(zip(names, ca.horzsplit(found)[2:], strict=True))


@dataclass(frozen=True)
class EachCell:
    """`pack` maps (memory, the cells' results, measurements, last outputs, parameters) to the
    pack's outputs, its next memory and its `reports`. The cell's law may keep nothing but its
    observer's memory."""

    cell: Controller
    series: Series
    pack: ca.Function
    reports: tuple[str, ...]

    preview_stages = weight_bytes = 0

    @property
    def needs_solver(self) -> bool:
        return self.cell.law.needs_solver

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return *self.reports, OPEN_WIRE

    def check(self, controller: Controller) -> None:
        """The cell's controller has checked its law, and `in_series` makes the rest to fit."""

    def sources(self, solver: str | None) -> Sources:
        law, cells, memory = self.cell.law, self.series.cells, self.pack.numel_in(0)
        assert isinstance(law, Observing) and law.observer
        header = render(
            "cw_series_size.h.j2",
            outputs=len(self.cell.outputs),
            results=self.pack.numel_in(1) // cells,
            memory=memory,
            bleed_ohm=self.series.bleed_ohm,
        )
        carried = self.pack.numel_in(2) + 2 * self.pack.numel_out(0) + len(self.reports)
        return self.cell.law.sources(solver) + Sources(
            ["control/series.c", "control/series.h"],
            {"cw_series_size.h": header},
            {"pack": self.pack},
            stack_bytes=_LINK_COPIES * _LINK_BYTES * carried,
            saved_reals=memory + (cells - 1) * law.observer.numel_in(0),
            each_cell=True,
        )


def in_series(symbols: PackSymbols, combined: Combination) -> Controller:
    """The cell's controller measures a voltage, a current and a temperature, in that order."""
    cell, series = symbols.cell, symbols.series
    voltage, current, temperature = cell.measurements

    def repeated(signal: Any, count: int) -> list[Any]:
        return [replace(signal, name=name) for name in numbered(signal.name, count)]

    bleed = Output("bleed_duty", (0, 1), 0, unit="share of the sample")
    outputs = *cell.outputs, *repeated(bleed, len(series.bleeds))
    parameters = ca.vertcat(ca.SX(0, 1), *symbols.parameters.values())
    given = [
        combined.memory,
        ca.vec(symbols.results),
        symbols.readings,
        symbols.last_outputs,
        parameters,
    ]
    reported = ca.vertcat(*combined.diagnostics.values())
    found = [ca.vertcat(*combined.outputs), combined.next_memory, reported]
    return replace(
        cell,
        measurements=(
            *repeated(voltage, series.cells),
            current,
            *repeated(temperature, series.sensors),
        ),
        outputs=outputs,
        parameters=(*cell.parameters, *symbols.added),
        law=EachCell(cell, series, ca.Function("pack", given, found), (*combined.diagnostics,)),
        fallback=ca.Function(
            "fallback", [symbols.readings, parameters], [ca.SX([each.safe for each in outputs])]
        ),
        series=series,
    )
