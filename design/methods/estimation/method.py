"""A filter on any Model, which stands in for the sensors that a controller wishes it had."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory, State
from cellwright.codegen.observer import Observer
from cellwright.codegen.system import System
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts
from cellwright.design.method import Method, Sections
from cellwright.design.methods.estimation import kalman, report, wiring
from cellwright.design.model import Model
from cellwright.hil.experiment import Experiment
from cellwright.hil.trace import Trace

_PERSISTENCE = 3.0  # an error of linearising repeats from sample to sample, as noise does not
_UNKNOWN_SHARE = 0.2  # the usual deviation of an unknown, of its nominal value
_UNKNOWN_FACTORS = (0.2, 5.0)  # wrong readings must not take it where the model means nothing


@dataclass(frozen=True)
class Estimation(Method):
    """Puts an extended Kalman filter on a `model` in front of the MPC, or of a `System`.

    Write the controller as if everything were measured. The MPC gets an estimate in place of each
    measurement that is named after a state or an unknown. Those that are no sensor of the model
    leave the link and the C API. The fallback sees them as NaN, and protection cannot use them.

    - `deviations` maps a state or an unknown to the standard deviation of its starting value. By
      default that is zero for a state, and 20 % of the nominal value for an unknown.
    - `drifts` maps one to the standard deviation of the model's error in it in each sample. By
      default the filter trusts the model's equations completely.

    An estimate stays within the valid range of the measurement of its name, or else within a factor
    of five of its nominal value. The trace has `estimated_NAME` and `deviation_NAME` for each, and
    `metrics.estimate` and `metrics.deviation` hold their last values.
    """

    name = "estimation"
    needs_an_mpc = True

    model: Model
    deviations: Mapping[str, float] = field(default_factory=dict)
    drifts: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._expect(model=Model, deviations=Mapping, drifts=Mapping)
        for name, value in (*self.deviations.items(), *self.drifts.items()):
            wiring.check_among(name, self._first, "state or unknown of the Model")
            if not 0 <= value < math.inf:
                raise InputError(
                    f"The deviation or drift of {name} cannot be {value:g}. It must be finite, and "
                    "zero or more."
                )

    @property
    def _first(self) -> dict[str, float]:
        return {**self.model.state, **self.model.unknowns}

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        if not isinstance(controller.law, System):
            self._mpc(controller)
        readings = wiring.readings_of(controller, self.model.sensors, self._first)
        return wiring.observed(controller, readings, self._observer(controller, readings))

    def _observer(self, controller: Controller, readings: dict[str, ca.SX]) -> Observer:
        """A new charge starts the states again, and the unknowns from where they had got to."""
        size, learned = len(self._first), State(lifetime="life")
        held = Memory(**{each.name: 1 for each in controller.measurements})
        values = Memory(
            **dict.fromkeys(self._first, 1) | dict.fromkeys(self.model.unknowns, learned)
        )
        memory = Memory(
            known=held,
            estimate=values,
            root=size * (size + 1) // 2,
            started=1,
            learned=State(lifetime="life", added=True),
        )
        estimate, lower, started = memory["estimate"], memory["root"], memory["started"]
        inputs = ca.SX.sym("inputs", len(controller.outputs))
        advance, measure = self.model.functions(inputs.numel(), controller.sample_time_s)
        state, unknowns = ca.vertsplit(estimate, [0, len(self.model.state), size])

        later = ca.vertcat(advance(state, inputs, unknowns), unknowns)
        root = kalman.unpacked(lower, size)
        moved, bent = ca.jacobian(later, estimate) @ root, ca.diag(_bend(later, estimate, root))
        root = kalman.triangular(ca.horzcat(moved, bent, self._diagonal(self.drifts)))
        usual = {name: _UNKNOWN_SHARE * abs(value) for name, value in self.model.unknowns.items()}
        root = ca.if_else(started, root, self._diagonal({**usual, **self.deviations}))
        constants = ca.if_else(memory["learned"], unknowns, ca.DM([*self.model.unknowns.values()]))
        predicted = ca.if_else(started, later, ca.vertcat(*self.model.state.values(), constants))

        seen = measure(state, inputs, unknowns)
        doubt = ca.SX.sym("root", root.sparsity())
        seen, slopes, bent = ca.substitute(
            [seen, ca.jacobian(seen, estimate), _bend(seen, estimate, doubt)],
            [estimate, doubt],
            [predicted, root],
        )
        change = ca.SX(size, 1)
        for row, (name, noise) in enumerate(self.model.sensors.items()):
            error = readings[name] - seen[row] - slopes[row, :] @ change
            more, root = kalman.corrected(root, slopes[row, :], ca.hypot(noise, bent[row]), error)
            change += more
        lowest, highest = self._bounds(controller)
        best = ca.fmin(ca.fmax(predicted + change, lowest), highest)

        known = {n: kalman.or_else(readings[n], held[n]) for n in readings}
        known |= zip(self._first, ca.vertsplit(best), strict=True)
        updated = {"known": held.packed(**known), "estimate": best, "root": kalman.packed(root)}
        shown = {
            f"{kind}_{name}": value
            for kind, column in (("estimated", best), ("deviation", ca.sqrt(ca.sum2(root**2))))
            for name, value in zip(self._first, ca.vertsplit(column), strict=True)
        }
        given = [ca.vertcat(*readings.values()), inputs]
        return Observer.of(memory, given, updated | {"started": 1, "learned": 1}, shown, "known")

    def _diagonal(self, values: Mapping[str, float]) -> ca.SX:
        return ca.SX(ca.sparsify(ca.diag(ca.DM([values.get(name, 0) for name in self._first]))))

    def _bounds(self, controller: Controller) -> list[ca.DM]:
        ranges = {
            n: sorted(v * f for f in _UNKNOWN_FACTORS) for n, v in self.model.unknowns.items()
        }
        ranges |= {each.name: [*each.valid] for each in controller.measurements}
        ends = np.transpose([ranges.get(name, [-np.inf, np.inf]) for name in self._first])
        return [ca.DM(each) for each in ends]

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        kinds = {"estimate": "estimated", "deviation": "deviation"}
        return {key: report.last(trace, kind, self._first) for key, kind in kinds.items()}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        return {"Estimates": [report.chart(trace, name, {}) for name in self._first]}


def _bend(values: ca.SX, estimate: ca.SX, root: ca.SX) -> ca.SX:
    """The deviation of what linearising leaves out of each value. Taken for noise, it keeps the
    first corrections, which rest on a poor estimate, from making the bands too narrow."""
    curvatures = (root.T @ ca.hessian(each, estimate)[0] @ root for each in ca.vertsplit(values))
    return ca.sparsify(
        ca.vertcat(*(_PERSISTENCE * ca.sqrt(ca.sumsqr(each) / 2) for each in curvatures))
    )
