"""An observer's memory, as named parts of one column."""

from typing import Any

import casadi as ca


class Memory:
    def __init__(self, **sizes: int) -> None:
        self._parts = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        self.whole = ca.vertcat(*self._parts.values())

    def __getitem__(self, name: str) -> ca.SX:
        return self._parts[name]

    def packed(self, **values: Any) -> ca.SX:
        """The next memory, from a value for each part."""
        return ca.densify(ca.vertcat(*(values[name] for name in self._parts)))
