"""A small extended Kalman filter, whose steps are given as functions of its state."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import casadi as ca

from cellwright.design.methods.estimation import kalman

OfState = Callable[[ca.SX], Any]


class Belief(NamedTuple):
    mean: ca.SX
    root: ca.SX

    @classmethod
    def symbols(cls, size: int) -> tuple[ca.SX, Self]:
        """A memory for it, and what that holds."""
        memory = ca.SX.sym("belief", size * (size + 3) // 2)
        return memory, cls(memory[:size], kalman.unpacked(memory[size:], size))

    def packed(self) -> ca.SX:
        return ca.densify(ca.vertcat(self.mean, kalman.packed(self.root)))

    def or_else(self, holds: ca.SX, mean: ca.SX, deviations: Any) -> "Belief":
        """Itself, or else independent states with these deviations."""
        first = ca.diag(ca.SX(deviations))
        return Belief(ca.if_else(holds, self.mean, mean), ca.if_else(holds, self.root, first))

    def seen(self, function: OfState) -> tuple[ca.SX, ca.SX]:
        """Its value at the mean, and its slopes there."""
        at = ca.SX.sym("at", self.mean.numel())
        value = function(at)
        return tuple(ca.substitute([value, ca.jacobian(value, at)], [at], [self.mean]))

    def moved(self, step: OfState, deviations: Any) -> "Belief":
        later, slopes = self.seen(step)
        return Belief(later, kalman.widened(slopes @ self.root, ca.sparsify(ca.SX(deviations))))

    def corrected(self, measure: OfState, reading: ca.SX, noise: Any) -> "Belief":
        """A reading of NaN changes nothing."""
        expected, slopes = self.seen(measure)
        change, root = kalman.corrected(self.root, slopes, ca.SX(noise), reading - expected)
        return Belief(self.mean + change, root)

    def deviation(self, index: int) -> ca.SX:
        return kalman.norm(self.root[index, :])
