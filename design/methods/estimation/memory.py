"""An observer's memory, as named parts of one column."""

from typing import Any

import casadi as ca


class Memory:
    def __init__(self, **parts: int | ca.SX) -> None:
        """Each part is a size, or its own symbols."""
        self._parts = {k: ca.SX.sym(k, v) if isinstance(v, int) else v for k, v in parts.items()}

    @property
    def whole(self) -> ca.SX:
        return ca.vertcat(*self._parts.values())

    def __getitem__(self, name: str) -> ca.SX:
        return self._parts[name]

    def packed(self, **values: Any) -> ca.SX:
        """The next memory, from a value for each part."""
        return ca.densify(ca.vertcat(*(values[name] for name in self._parts)))
