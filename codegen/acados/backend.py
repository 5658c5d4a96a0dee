"""Restates a problem in acados's terms and has the adapter turn it into C."""

import json
import logging
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen import tools
from cellwright.codegen.acados.installation import Installation, find
from cellwright.codegen.controller import Sources
from cellwright.codegen.errors import ToolError
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.storage import cached_folder, digest

_ADAPTER = Path(__file__).with_name("adapter.py")
# acados 0.2 has no one-sided constraints. Much larger than this, rounding exceeds the tolerance.
_UNBOUNDED = 1e6
_CHANGED_CALLS = (
    "ocp_nlp_out_set",
    "ocp_nlp_constraints_model_set",
    "ocp_nlp_get",
    "ocp_acados_reset",
)
_log = logging.getLogger(__name__)


def sources(problem: Problem, options: SolverOptions) -> Sources:
    request = json.dumps(_restate(problem, options), sort_keys=True)
    acados = find()
    key = digest(
        request, acados.key, ca.__version__, *(p.read_bytes() for p in (_ADAPTER, Path(__file__)))
    )
    folder = cached_folder("acados", key, lambda folder: _generate(acados, request, folder))
    generated = {
        f"acados/{path.relative_to(folder)}": path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.[ch]"))
    }
    declarations = acados.header + generated["acados/acados_solver_ocp.h"]
    counts = {name: _count_arguments(name, declarations) for name in _CHANGED_CALLS}
    generated["cw_acados.h"] = render("cw_acados.h.j2", counts=counts)
    return Sources(["solver/acados/adapter.c", "solver/acados/solver.cmake"], generated)


def _count_arguments(function: str, declarations: str) -> int:
    """acados has no version number in its headers, and changes one call at a time."""
    found = re.search(rf"\b(?:int|void)\s+{function}\s*\(([^)]*)\)", declarations)
    if found is None:
        raise ToolError(
            f"This acados has no {function}. Unset ACADOS_SOURCE_DIR to use the wheel's."
        )
    return found[1].count(",") + 1


def _restate(problem: Problem, options: SolverOptions) -> dict[str, Any]:
    # adapter.c supplies these two after the problem's own parameters.
    last_inputs = ca.SX.sym("last_inputs", problem.inputs.numel())
    is_first = ca.SX.sym("is_first")
    damping = [
        np.sqrt(weight) * (problem.inputs[i] - last_inputs[i])
        for i, weight in enumerate(problem.damping)
        if weight > 0
    ]

    boxes: dict[int, Constraint] = {}
    general = []
    for constraint in problem.constraints:
        index = _state_index(problem, constraint)
        if index is None or index in boxes:
            general.append(constraint)
        else:
            boxes[index] = constraint
    terminal = [each for each in general if not problem.involves_inputs(each)]
    path = [
        each.expression
        if problem.involves_inputs(each)
        else ca.if_else(is_first, _interior(each), each.expression)
        for each in general
    ]

    parameters = ca.vertcat(problem.parameters, last_inputs, is_first)
    expressions = [
        problem.next_state,
        ca.vertcat(problem.residuals, *damping),
        # acados needs at least one residual.
        problem.terminal_residuals if problem.terminal_residuals.numel() else ca.SX.zeros(1),
        ca.vertcat(ca.SX(0, 1), *path),
        ca.vertcat(ca.SX(0, 1), *(each.expression for each in terminal)),
    ]
    function = ca.Function(
        "problem", [problem.state, problem.inputs, parameters], [*map(ca.densify, expressions)]
    )
    return {
        "function": function.serialize(),
        "horizon": problem.horizon,
        "input_bounds": np.clip(problem.input_bounds, -_UNBOUNDED, _UNBOUNDED).tolist(),
        "boxed_states": list(boxes),
        "boxes": [*map(_describe, boxes.values())],
        "path": [*map(_describe, general)],
        "terminal": [*map(_describe, terminal)],
        "qp_tolerance": options.qp_tolerance,
        "qp_iterations": options.qp_iterations,
        "condensed_stages": min(options.condensed_stages, problem.horizon),
    }


def _state_index(problem: Problem, constraint: Constraint) -> int | None:
    """HPIPM handles a bound on a state faster than a general constraint."""
    states = ca.vertsplit(problem.state)
    return next((i for i, x in enumerate(states) if ca.is_equal(constraint.expression, x)), None)


def _interior(constraint: Constraint) -> float:
    bounds = _describe(constraint)
    return (bounds["lower"] + bounds["upper"]) / 2


def _describe(constraint: Constraint) -> dict[str, float]:
    return {
        "lower": max(constraint.lower, -_UNBOUNDED),
        "upper": min(constraint.upper, _UNBOUNDED),
        "linear": constraint.linear_cost,
        "quadratic": constraint.quadratic_cost,
        "soft": constraint.is_soft,
    }


def _generate(acados: Installation, request: str, folder: Path) -> None:
    _log.info("Generating the acados solver")
    with tempfile.TemporaryDirectory() as name:
        # acados_template builds shell commands from paths, so it sees only plain ones.
        scratch = Path(name)
        root, templates = scratch / "acados", scratch / "python/acados_template"
        templates.parent.mkdir()
        root.symlink_to(acados.root)
        templates.symlink_to(acados.templates)
        (scratch / "request.json").write_text(request)
        environment = {
            "PYTHONPATH": str(templates.parent),
            "ACADOS_SOURCE_DIR": str(root),
            "ACADOS_PYTHON_INTERFACE_PATH": str(templates),
            "TERA_PATH": os.environ.get("TERA_PATH") or str(root / "bin/t_renderer"),
        }
        command = [sys.executable, "-P", str(_ADAPTER), "request.json", "code"]
        tools.run("Generating the acados solver", command, scratch, environment)
        code = scratch / "code"
        solver = (code / "acados_solver_ocp.c").read_text()
        for path in [*code.glob("acados_solver_ocp.[ch]"), *code.glob("ocp_*/*.[ch]")]:
            if path.name.endswith("_hess.c") and path.stem not in solver:
                continue  # Gauss-Newton has no use for it, and it is the slowest to compile
            kept = folder / path.relative_to(code)
            kept.parent.mkdir(exist_ok=True)
            kept.write_bytes(path.read_bytes())
