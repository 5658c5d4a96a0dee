"""Newton's method for the equations of one implicit step, on arrays that stay in place."""

from collections.abc import Callable
from functools import partial

import casadi as ca
import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

_DIVERGED = 1e6
_ITERATIONS = 30
_STALE_AFTER = 3
_DAMPINGS = 0.5 ** np.arange(12)

Solve = Callable[[np.ndarray], np.ndarray]


class Bound:
    """A function on arrays that stay in place, which saves converting them at every call."""

    def __init__(self, function: ca.Function, arguments: list[np.ndarray]) -> None:
        self._buffer, self._evaluate = function.buffer()
        self._result = np.empty(function.nnz_out())
        for index, argument in enumerate(arguments):
            self._buffer.set_arg(index, memoryview(argument.data))
        self._buffer.set_res(0, memoryview(self._result.data))

    def __call__(self) -> np.ndarray:
        self._evaluate()
        return self._result


class Newton:
    """It changes the first of the `arguments`, which are the unknowns. The Jacobian may be dense
    or sparse."""

    def __init__(
        self,
        residual: ca.Function,
        jacobian: ca.Function,
        arguments: list[np.ndarray],
        tolerance: float = 1e-6,
    ) -> None:
        self._tolerance = tolerance
        self._unknowns, pattern = arguments[0], jacobian.sparsity_out(0)
        self._residual, self._jacobian = Bound(residual, arguments), Bound(jacobian, arguments)
        places = (np.array(each, np.int32) for each in (pattern.row(), pattern.colind()))
        self._places = None if pattern.is_dense() else tuple(places)
        self._solve: Solve | None = None

    def forget(self) -> None:
        self._solve = None

    def solve(self, start: np.ndarray) -> bool:
        """From the unknowns as they are, and if that fails, more carefully from `start`."""
        return self._quickly() or self._damped(start)

    def _quickly(self) -> bool:
        """It keeps its factors for as long as they converge quickly."""
        for iteration in range(_ITERATIONS):
            change = self._change(fresh=iteration >= _STALE_AFTER)
            self._unknowns -= change
            if not self._tolerance <= (largest := np.abs(change).max()) < _DIVERGED:
                break
        return bool(largest < self._tolerance)

    def _damped(self, first: np.ndarray) -> bool:
        """Newton's method overshoots on a large change of current. Here each move is cut down
        until the next one would be smaller.
        """
        self._unknowns[:] = first
        for _ in range(_ITERATIONS):
            start, change = self._unknowns.copy(), self._change(fresh=True)
            largest = np.abs(change).max()
            for share in _DAMPINGS:
                self._unknowns[:] = start - share * change
                if largest < self._tolerance:
                    return True
                if np.abs(self._change(fresh=False)).max() < largest:
                    break
            else:
                return False
        return False

    def _change(self, fresh: bool) -> np.ndarray:
        if fresh or self._solve is None:
            self._solve = self._factorised()
        return self._solve(self._residual())

    def _factorised(self) -> Solve:
        values, size = self._jacobian(), len(self._unknowns)
        if self._places is None:
            factors = lapack.dgetrf(values.reshape(size, size, order="F"))[:2]
            return lambda residual: lapack.dgetrs(*factors, residual)[0]
        try:
            return splu(csc_array((values, *self._places), (size, size)), "MMD_AT_PLUS_A").solve
        except RuntimeError:  # it is singular
            return partial(np.full_like, fill_value=np.nan)
