"""What learning needs to know of a system, taken from its MPC."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.symbolic import call_in_sx, call_on_heads
from cellwright.common.errors import InputError
from cellwright.design.methods.residual.system import System
from cellwright.design.witness import Witness
from cellwright.hil.companion import Sample
from cellwright.hil.experiment import Experiment


def system_of(
    controller: Controller, state_ranges: Sequence[Range], experiment: Experiment | None = None
) -> System:
    """A row holds the states, the preview, the outputs, the shared values and the outputs before.
    The states are scaled to span as much as the first, so that their drifts can be compared.
    """
    law = controller.law
    assert isinstance(law, Mpc)
    states = law.problem.state.numel()
    ranges = [*(each.valid for each in controller.previews), *(o.range for o in controller.outputs)]
    if np.shape(state_ranges) != (states, 2):
        raise InputError(
            f"state_ranges must hold a pair (lowest, highest) for each of {states} states."
        )
    lowest, highest = np.array([*state_ranges, *ranges], float).T
    if not np.all(np.isfinite(highest - lowest) & (lowest < highest)):
        raise InputError(
            "LearnedResidual needs a finite, rising range for each state, preview and output. "
            "Check state_ranges, each Preview's valid and each Output's range."
        )
    centre, scale = (highest + lowest) / 2, (highest - lowest) / 2
    spans = scale[:states] / scale[0]
    centre[:states], scale[:states] = centre[:states] / spans, scale[0]
    units, witness = ca.DM(spans), experiment and Witness(experiment)

    def row_of(sample: Sample) -> np.ndarray:
        assert witness
        known, preview, last, parameters = witness.see(
            sample.measurements, sample.preview, sample.inputs
        )
        state, shared, _ = call_on_heads(law.prepare, known, preview, parameters)
        now = preview[: len(controller.previews)]
        return ca.vertcat(state / units, now, sample.inputs, shared, last).full().ravel()

    return System(
        sample_s=controller.sample_time_s,
        nominal=_nominal(law, units),
        row_of=row_of,
        centre=tuple(centre),
        scale=tuple(scale),
        ranges=tuple(ranges),
        fade=(scale[0] / 2,) * states,
        actuators=tuple(range(len(scale) - len(controller.outputs), len(scale))),
        units=tuple(spans),
    )


def _nominal(law: Mpc, units: ca.DM) -> ca.Function:
    problem, to_outputs = law.problem, law.output_function()
    inputs = ca.SX.sym("inputs", problem.inputs.numel())
    [outputs] = call_in_sx(to_outputs, [inputs])
    slopes = ca.jacobian(outputs, inputs)
    gains = np.zeros(slopes.shape) if ca.depends_on(slopes, inputs) else ca.evalf(slopes).full()
    if np.linalg.matrix_rank(gains) < inputs.numel():
        raise InputError(
            "For LearnedResidual, the Mpc's outputs must be linear in its inputs, and every input "
            "must follow from them. Make each output a multiple of one input."
        )
    inverse, offset = ca.DM(np.linalg.pinv(gains)), to_outputs(np.zeros(inputs.numel()))
    parts = problem.state, problem.preview, outputs, problem.shared, outputs
    state, preview, applied, shared, last = row = [ca.SX.sym("row", p.numel()) for p in parts]
    parameters = ca.vertcat(shared, preview, ca.SX.zeros(problem.local.numel()))  # switched off
    now, before = (inverse @ (each - offset) for each in (applied, last))
    [later] = call_on_heads(problem.part("next_state"), state * units, now, parameters, before)
    return ca.Function("nominal", [ca.vertcat(*row)], [ca.densify(later) / units])
