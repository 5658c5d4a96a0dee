"""The static solver's sizes, tables and model functions."""

from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.problem import SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources, written_in
from cellwright.codegen.standard_form import Stages, StandardForm
from cellwright.codegen.state import Field
from cellwright.codegen.static.blocks import Block, pieces
from cellwright.codegen.static.constraints import Tables


@dataclass(frozen=True)
class _Cost:
    """The cost, its gradient, and the entries of its Gauss-Newton Hessian's upper triangle."""

    outputs: list[ca.SX]
    places: list[tuple[int, int]]


def sources(form: StandardForm, options: SolverOptions) -> Sources:
    point = ca.vertcat(form.inputs, form.state)
    block = Block(form.inputs.numel(), form.state.numel())
    tables = Tables(form, options.qp_tolerance)
    damping = ca.vertcat(*form.damping, ca.DM.zeros(block.states))
    running = _gauss_newton(form.residuals, point, damping)
    last = _gauss_newton(form.terminal_residuals, point, 0 * damping)
    dynamics = pieces(ca.jacobian(form.next_state, point), block)

    def function(cost: _Cost, held: tuple[Stages, Stages], *more: ca.SX) -> ca.Function:
        groups = [tables.groups[stages] for stages in held]
        values = _column(value for group in groups for value in group.values)
        entries = _column(entry for group in groups for entry in group.entries)
        outputs = [*cost.outputs, values, entries, *more]
        return ca.Function("stage", [point, form.parameters], outputs)

    facts = {
        "tables": tables,
        "block": block,
        "dynamics": dynamics,
        "hessians": {"hessian": running.places, "last_hessian": last.places},
    }
    varying = _column([] if dynamics.is_constant else [dynamics.values])
    before_last = Stages.WITH_INPUTS, Stages.AFTER_FIRST
    return Sources(
        written_in("solvers/static"),
        {name: render(f"{name}.j2", **facts) for name in ("cw_static.h", "cw_tables.h")},
        {
            "stage": function(running, before_last, form.next_state, varying),
            "last_stage": function(last, (Stages.AFTER_FIRST, Stages.LAST)),
        },
        state=[Field("qp", type="cw_qp"), Field("warm", type="bool")],
        headers=["../solvers/static/qp.h"],
    )


def _column(parts: Iterable[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *parts)


def _gauss_newton(residuals: ca.SX, point: ca.SX, damping: ca.DM) -> _Cost:
    jacobian = ca.sparsify(ca.jacobian(residuals, point))
    hessian = ca.sparsify(ca.triu(2 * (jacobian.T @ jacobian + ca.diag(damping))))
    # Reverse mode shares the sums that many residuals have in common, such as a mean.
    gradients = [2 * jacobian.T @ residuals, ca.gradient(ca.sumsqr(residuals), point)]
    gradient = min(gradients, key=ca.n_nodes)
    places = list(zip(*hessian.sparsity().get_triplet(), strict=True))
    return _Cost([ca.sumsqr(residuals), gradient, _column(hessian.nonzeros())], places)
