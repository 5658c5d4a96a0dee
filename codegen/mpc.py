"""Model predictive control as a law."""

from dataclasses import dataclass, field

import casadi as ca

from cellwright.codegen import static
from cellwright.codegen.acados import backend as acados
from cellwright.codegen.controller import Sources
from cellwright.codegen.problem import Problem, SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.residual import Residual

_BACK_ENDS = {"acados": acados.sources, "static": static.sources}


@dataclass(frozen=True)
class Mpc:
    """`prepare` maps (measurements, preview, parameters) to the first state, the problem's shared
    parameters and a guess of the inputs for a cold start. `outputs` is in terms of the inputs.

    An `observer` maps (memory, measurements, last outputs, parameters) to the next memory, and the
    `estimates` to report. It sees a bad reading as NaN. The memory starts at zero, and `prepare`
    is given it instead of the measurements.
    """

    problem: Problem
    prepare: ca.Function
    outputs: ca.SX
    options: SolverOptions = field(default_factory=SolverOptions)
    residual: Residual | None = None
    observer: ca.Function | None = None
    estimates: tuple[str, ...] = ()

    needs_solver = True

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return "qp_iterations", "solver_status", *self.estimates

    @property
    def preview_stages(self) -> int:
        return self.problem.horizon if self.problem.preview.numel() else 0

    @property
    def weight_bytes(self) -> int:
        return self.residual.weight_bytes if self.residual else 0

    def sources(self, solver: str | None) -> Sources:
        assert solver is not None
        memory = self.observer.numel_in(0) if self.observer else 0
        header = render(
            "cw_problem.h.j2", problem=self.problem, options=self.options, memory=memory
        )
        outputs = ca.Function("outputs", [self.problem.inputs], [self.outputs])
        own = Sources(
            ["control/mpc.c", "control/mpc.h", "solver/solver.h"],
            {"cw_problem.h": header},
            {"prepare": self.prepare, "outputs": outputs},
        )
        if self.observer:
            own.functions["observer"] = self.observer
        if self.residual:
            own += self.residual.sources(self.problem)
        return own + _BACK_ENDS[solver](self.problem, self.options)
