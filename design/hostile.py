"""Laws that take no care at all, in place of a design's own, so that only protection is left."""

from dataclasses import replace

import casadi as ca

from cellwright.codegen.controller import Controller, Parameter
from cellwright.codegen.precision import Precision
from cellwright.codegen.rule import Rule

# The share of each output's range that it is given; None draws it at random.
LAWS = {"full": 1.0, "least": 0.0, "random": None}
SEED = "hostile_seed"
_LARGEST_SEED = 2**31 - 1
# A Lehmer generator's factor and modulus, whose product is exact in the type.
_LEHMER = {"double": (48271, 2**31 - 1), "single": (75, 2**16 + 1)}
_HOLDS = (1, 3, 12, 60)


def with_hostile_law(
    controller: Controller, law: str, precision: Precision = "double"
) -> Controller:
    """Random commands follow from the parameter SEED. Each is held for a random time, since noise
    at every sample would average out.
    """
    factor, modulus = _LEHMER[precision]
    parameters = (*controller.parameters, Parameter(SEED, (0, _LARGEST_SEED), 0))
    values, count = ca.SX.sym("parameters", len(parameters)), len(controller.outputs)
    measurements = ca.SX.sym("measurements", len(controller.measurements))
    memory = ca.SX.sym("memory", 2 + count)
    state = ca.if_else(memory[0] > 0, memory[0], ca.fmod(7919 * values[-1], modulus - 1) + 1)
    draws = []
    for _ in range(3 + count):
        state = ca.fmod(factor * state, modulus)
        draws.append(state / modulus)
    hold = sum((ca.floor(len(_HOLDS) * draws[2]) == i) * each for i, each in enumerate(_HOLDS))
    # A fifth of the draws land on each end of the range.
    drawn = ca.fmin(ca.fmax((5 * ca.vertcat(*draws[3:]) - 1) / 3, 0), 1)
    left, shares = (
        ca.if_else(memory[1] > 0, memory[1], hold),
        ca.if_else(memory[1] > 0, memory[2:], drawn),
    )
    lowest, highest = map(ca.DM, zip(*(each.range for each in controller.outputs), strict=True))
    outputs = lowest + (shares if LAWS[law] is None else LAWS[law]) * (highest - lowest)
    given = [memory, measurements, values]
    step = ca.Function("rule", given, [outputs, ca.vertcat(state, left - 1, shares), ca.SX(0, 1)])
    fallback = ca.Function("fallback", given[1:], [controller.fall_back(measurements, values[:-1])])
    rule = Rule(step, (), controller.law.preview_stages)
    return replace(controller, law=rule, fallback=fallback, parameters=parameters)
