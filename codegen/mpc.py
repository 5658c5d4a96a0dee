"""Model predictive control as a law."""

from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca

from cellwright.codegen.acados import backend as acados
from cellwright.codegen.controller import Controller
from cellwright.codegen.observer import Observing
from cellwright.codegen.problem import Problem, SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.residual import Residual
from cellwright.codegen.sources import Sources
from cellwright.codegen.standard_form import StandardForm, standard_form
from cellwright.codegen.state import Field, struct
from cellwright.codegen.static import backend as static
from cellwright.codegen.symbolic import Expression, call_in_sx, check_signature, function_of
from cellwright.codegen.tasks import Task, Wiring, wires_of
from cellwright.common.errors import InputError

_BACK_ENDS = {"acados": acados.sources, "static": static.sources}
REPORTS = "qp_iterations", "solver_status"


@dataclass(frozen=True)
class Mpc(Observing):
    """A control law that solves a `problem` in every sample, with the solver's `options`.

    `prepare` is a `casadi.Function` from (measurements, preview, parameters) to (the first state,
    the shared values, a guess of the inputs for a cold start). Write `ca.SX(0, 1)` for anything
    that the controller lacks. `outputs` gives the controller's outputs in terms of the problem's
    inputs.
    """

    problem: Problem
    prepare: ca.Function
    outputs: Expression
    options: SolverOptions = field(default_factory=SolverOptions)
    residual: Residual | None = None
    # The controller's preview then has this many stages, which may be none, and `prepare` gives
    # the problem's own preview as a fourth result.
    forecasts_from: int | None = field(default=None, kw_only=True)

    kind = "mpc"
    needs_solver = True

    @property
    def preview_stages(self) -> int:
        if self.forecasts_from is not None:
            return self.forecasts_from
        return self.problem.horizon if self.problem.preview.numel() else 0

    @property
    def weight_bytes(self) -> int:
        return self.residual.weight_bytes if self.residual else 0

    def check(self, controller: Controller) -> None:
        self.check_ports(controller, self._reads(controller), len(controller.outputs))

    def check_ports(self, controller: Controller, known: dict[str, int], outputs: int) -> None:
        problem, previews = self.problem, len(controller.previews)
        forecasts = self.forecasts_from is not None
        if not forecasts and problem.preview.numel() != previews:
            raise InputError(
                f"The problem's preview has {problem.preview.numel()} symbols, but the controller "
                f"has {previews} previews."
            )
        reads = known | {"preview values": previews * self.preview_stages}
        reads["parameters"] = len(controller.parameters)
        posed = {name: getattr(problem, name).numel() for name in ("state", "shared", "inputs")}
        if forecasts:
            posed["forecast"] = problem.preview.numel() * problem.horizon
        check_signature("prepare", self.prepare, reads, posed)
        given, found = {"inputs": posed["inputs"]}, {"outputs": outputs}
        check_signature("The Mpc's outputs", self.output_function(), given, found)

    def wiring(self, controller: Controller) -> Wiring:
        return self._alone(controller, self, wires_of("last", controller.outputs), REPORTS)

    def sources(self, solver: str | None, task: Task) -> Sources:
        assert solver is not None
        form = standard_form(self.problem)
        header = render(
            "cw_problem.h.j2",
            problem=self.problem,
            form=form,
            outputs=task.commands,
            options=self.options,
            forecasts=self.forecasts_from is not None,
        )
        back_end = _BACK_ENDS[solver](form, self.options)
        own = Sources(
            ["parts/mpc.c", "parts/mpc.h", "solvers/solver.h"],
            {"cw_problem.h": header},
            {"prepare": self.prepare, "outputs": self._clipped_outputs(form)},
            state=[self._state(form, task, back_end.state)],
            headers=["cw_problem.h"],
        )
        if form.carried:
            own.functions["previous_inputs"] = self._previous_inputs(form)
        if self.residual:
            own += self.residual.sources(self.problem)
        return own + replace(back_end, state=[])

    def _state(self, form: StandardForm, task: Task, of_solver: list[Field]) -> Field:
        """The real-time iteration converges across samples, so the plan is state. In a pack, each
        cell starts cold."""
        lasts: Any = {"lifetime": "scratch" if task.each_cell else "charge", "was_saved": True}
        forecast = (self.forecasts_from is not None) * form.horizon * self.problem.preview.numel()
        state = struct(
            "cw_mpc",
            "",
            Field("warm", "the plan is a start for the next", "bool", **lasts),
            Field("plan", type=form.plan, **lasts),
            Field("restored", "so the plan is not the one that the solver last saw", "bool"),
            Field("shared", shape=(max(self.problem.shared.numel(), 1),)),
            Field("forecast", shape=(forecast,)),
            Field("solver", type=struct("cw_solver", "", *of_solver)),
        )
        return Field("mpc", type=state, lifetime="scratch")

    def output_function(self) -> ca.Function:
        return function_of([self.problem.inputs], self.outputs, "The Mpc's outputs", "the inputs")

    def _clipped_outputs(self, form: StandardForm) -> ca.Function:
        """A solver meets a bound only to its tolerance, which a narrow output cannot spare."""
        clipped = ca.vertcat(*(row.clip(row.expression) for row in form.bounds))
        return ca.Function("outputs", [form.inputs], call_in_sx(self.output_function(), [clipped]))

    def _previous_inputs(self, form: StandardForm) -> ca.Function:
        """From the outputs last applied, which a fallback or protection may have set. An input
        that no output is a straight line of is taken as it was planned. Beyond its bounds, a limit
        on its rate could never be met."""
        [outputs] = call_in_sx(self.output_function(), [form.inputs])
        applied, planned = ca.SX.sym("applied", outputs.numel()), form.inputs
        slopes = ca.jacobian(outputs, planned)
        previous = []
        for i in form.carried:
            value = planned[i]
            for row in range(outputs.numel()):
                alone = ca.sparsify(slopes[row, :]).nnz() == 1 and not slopes[row, i].is_zero()
                if alone and slopes[row, i].is_constant():
                    offset = ca.substitute(outputs[row], planned, ca.SX.zeros(planned.shape))
                    value = (applied[row] - offset) / slopes[row, i]
            previous.append(form.bounds[i].clip(value))
        return ca.Function("previous_inputs", [applied, planned], [ca.vertcat(*previous)])
