"""A model of a plant and its sensors, for the methods that work out what cannot be measured."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import casadi as ca

from cellwright.codegen.symbolic import function_of
from cellwright.common.errors import InputError


@dataclass(frozen=True)
class Model:
    """A plant and its sensors, as `Estimation` and `FisherDesign` take them.

    Its inputs are the controller's outputs, in their order. The functions get columns of
    `casadi.SX`.

    - `state` maps each state's name to its value at the start.
    - `sensors` maps each sensor's name to the standard deviation of its noise.
    - `advance` maps (state, inputs, unknowns, duration_s) to the next state.
    - `measure` maps (state, inputs, unknowns) to what the sensors read.
    - `unknowns` maps each unknown constant's name to its nominal value, which cannot be zero.
    """

    state: Mapping[str, float]  # at the start
    sensors: Mapping[str, float]  # the deviation of each one's noise
    advance: Callable[[ca.SX, ca.SX, ca.SX, float], ca.SX]
    measure: Callable[[ca.SX, ca.SX, ca.SX], ca.SX]
    unknowns: Mapping[str, float] = field(default_factory=dict)  # constants, at nominal values

    def __post_init__(self) -> None:
        if not (self.state and self.sensors) or self.state.keys() & self.unknowns.keys():
            raise InputError("A Model needs a state and a sensor, and no unknown named as a state.")
        for name, noise in self.sensors.items():
            if not 0 < noise < math.inf:
                raise InputError(f"The noise of {name} is {noise:g}, but must be above zero.")
        for name, value in self.unknowns.items():
            if not 0 < abs(value) < math.inf:
                raise InputError(
                    f"The nominal {name} gives its scale, so cannot be {value:g}. "
                    "Give a typical value that is finite and not zero."
                )

    def functions(self, inputs: int, sample_s: float) -> tuple[ca.Function, ca.Function]:
        """The next state and the readings, each of (state, inputs, unknowns)."""
        sizes = {"state": len(self.state), "inputs": inputs, "unknowns": len(self.unknowns)}
        given, found = [ca.SX.sym(*each) for each in sizes.items()], []
        state, held, unknowns = given
        for what, value, names in (
            ("advance", self.advance(state, held, unknowns, sample_s), self.state),
            ("measure", self.measure(state, held, unknowns), self.sensors),
        ):
            found.append(function_of(given, value, f"The Model's {what}", "its arguments"))
            if (rows := found[-1].numel_out()) != len(names):
                raise InputError(f"The Model's {what} gives {rows} values for {', '.join(names)}.")
        return found[0], found[1]
