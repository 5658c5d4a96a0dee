"""How a stage's matrices are laid out for the kernels of firmware/solvers/static."""

from dataclasses import dataclass
from itertools import accumulate

import casadi as ca

# Up to this many inputs and states, padding would cost more than vectors save.
_LARGEST_UNPADDED = 4
# With this share of its pieces in use, a matrix is taken as dense, and needs no table.
_DENSE_SHARE = 0.85


@dataclass(frozen=True)
class Block:
    """Inputs and then states, each padded to whole panels. A symmetric matrix keeps the upper
    triangle of its panel-sized tiles, row by row."""

    inputs: int
    states: int

    @property
    def panel(self) -> int:
        return 1 if self.inputs + self.states <= _LARGEST_UNPADDED else 4

    @property
    def width(self) -> int:
        return self._padded(self.inputs) + self._padded(self.states)

    @property
    def row_origins(self) -> list[int]:
        """Where each row's column 0 would be."""
        firsts = [row - row % self.panel for row in range(self.width)]
        starts = accumulate((self.width - first for first in firsts), initial=0)
        return [start - first for start, first in zip(starts, firsts, strict=False)]

    def slot(self, variable: int) -> int:
        return variable + (self._padded(self.inputs) - self.inputs) * (variable >= self.inputs)

    def _padded(self, count: int) -> int:
        return -(-count // self.panel) * self.panel


@dataclass(frozen=True)
class Pieces:
    """The dynamics' Jacobian, panel by panel. A piece is one row's part of a panel, and is left out
    if it is structurally zero."""

    rows: list[int]
    first_of_panel: list[int]
    values: ca.SX
    is_dense: bool

    @property
    def is_constant(self) -> bool:
        """Then one table serves every stage."""
        return all(value.is_constant() and value.is_regular() for value in self.values.nonzeros())


def pieces(jacobian: ca.SX, block: Block) -> Pieces:
    sparse = ca.sparsify(jacobian)
    rows, columns = sparse.sparsity().get_triplet()
    places = zip(rows, map(block.slot, columns), strict=True)
    entries = dict(zip(places, sparse.nonzeros(), strict=True))
    panels = range(block.width // block.panel)
    used = sorted({(slot // block.panel, row) for row, slot in entries})
    every = [(panel, row) for panel in panels for row in range(block.states)]
    is_dense = block.panel == 1 or not 0 < len(used) < _DENSE_SHARE * len(every)
    used = every if is_dense else used
    values = [
        entries.get((row, panel * block.panel + i), ca.SX(0))
        for panel, row in used
        for i in range(block.panel)
    ]
    counts = [sum(panel == each for each, _ in used) for panel in panels]
    firsts = list(accumulate(counts, initial=0))
    return Pieces([row for _, row in used], firsts, ca.vertcat(*values), is_dense)
