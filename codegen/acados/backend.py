"""Restates a problem in acados's terms and has the adapter turn it into C."""

import json
import logging
import math
import os
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen import tools
from cellwright.codegen.acados.installation import Installation, find
from cellwright.codegen.problem import SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.standard_form import Row, Stages, StandardForm
from cellwright.codegen.state import Field
from cellwright.common.errors import ToolError
from cellwright.common.storage import cached_folder, digest

_ADAPTER = Path(__file__).with_name("adapter.py")
_CHANGED_CALLS = (
    "ocp_nlp_out_set",
    "ocp_nlp_constraints_model_set",
    "ocp_nlp_get",
    "ocp_acados_reset",
    "ocp_nlp_solver_create",
)
_log = logging.getLogger(__name__)


def sources(form: StandardForm, options: SolverOptions) -> Sources:
    request = json.dumps(_restate(form, options), sort_keys=True)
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
    generated["cw_acados.h"] = render(
        "cw_acados.h.j2",
        counts=counts,
        options=tuning(form, options),
        can_shift=acados.can_start_from_a_solution,
    )
    state = [
        *(Field(name, type="struct ocp_solver_capsule *") for name in ("tuned", "careful")),
        Field("solution", type=form.plan),
        Field("warm", type="bool"),
    ]
    written = ["solvers/acados/adapter.c", "solvers/acados/solver.cmake"]
    return Sources(written, generated, state=state)


def tuning(form: StandardForm, options: SolverOptions) -> SolverOptions:
    """Makes the choices that the options leave open. HPIPM takes an equality as two inequalities,
    and its fast settings often fail on those. From a warm start it ends at a slightly different
    point each time, so that the steps may never fall below a tolerance."""
    fast = not any(row.is_equality(options.qp_tolerance) for row in (*form.bounds, *form.rows))
    is_warm = fast and not options.step_tolerance
    square_root = options.square_root_riccati
    return replace(
        options,
        condensed_stages=min(options.condensed_stages, form.horizon),
        hpipm_mode=options.hpipm_mode or ("SPEED" if fast else "BALANCE"),
        square_root_riccati=not fast if square_root is None else square_root,
        warm_start=options.warm_start or ("shifted" if is_warm else "none"),
    )


def _count_arguments(function: str, declarations: str) -> int:
    """acados has no version number in its headers, and changes one call at a time."""
    found = re.search(rf"\b(?:int|void|ocp_nlp_solver)[\s*]+{function}\s*\(([^)]*)\)", declarations)
    if found is None:
        raise ToolError(
            f"This acados has no {function}. Unset ACADOS_SOURCE_DIR to use the wheel's."
        )
    return found[1].count(",") + 1


def _restate(form: StandardForm, options: SolverOptions) -> dict[str, Any]:
    # adapter.c supplies these two after the problem's own parameters.
    last_inputs = ca.SX.sym("last_inputs", form.inputs.numel())
    is_first = ca.SX.sym("is_first")
    damping = [
        np.sqrt(weight) * (form.inputs[i] - last_inputs[i])
        for i, weight in enumerate(form.damping)
        if weight > 0
    ]

    boxes: dict[int, Row] = {}
    general = []
    for row in form.rows:
        index = _state_index(form, row)
        if index is None or index in boxes or row.stages is Stages.LAST:
            general.append(row)
        else:
            boxes[index] = row
    path = [row for row in general if row.stages is not Stages.LAST]
    terminal = [row for row in general if row.stages is not Stages.WITH_INPUTS]
    lifted = [
        row.expression
        if row.stages is Stages.WITH_INPUTS
        else ca.if_else(is_first, _interior(row), row.expression)
        for row in path
    ]

    parameters = ca.vertcat(form.parameters, last_inputs, is_first)
    residuals = ca.vertcat(form.residuals, *damping)
    expressions = [
        form.next_state,
        # acados needs at least one residual.
        *(
            each if each.numel() else ca.SX.zeros(1)
            for each in (residuals, form.terminal_residuals)
        ),
        ca.vertcat(ca.SX(0, 1), *lifted),
        ca.vertcat(ca.SX(0, 1), *(row.expression for row in terminal)),
    ]
    function = ca.Function(
        "problem", [form.state, form.inputs, parameters], [*map(ca.densify, expressions)]
    )
    return {
        "function": function.serialize(),
        "horizon": form.horizon,
        "inputs": [*map(_describe, form.bounds)],
        "boxed_states": list(boxes),
        "boxes": [*map(_describe, boxes.values())],
        "path": [*map(_describe, path)],
        "terminal": [*map(_describe, terminal)],
        "qp_iterations": options.qp_iterations,
    }


def _state_index(form: StandardForm, row: Row) -> int | None:
    """HPIPM handles a bound on a state faster than a general constraint."""
    states = ca.vertsplit(form.state)
    return next((i for i, x in enumerate(states) if ca.is_equal(row.expression, x)), None)


def _interior(row: Row) -> float:
    finite = [bound for bound in (row.lower, row.upper) if math.isfinite(bound)]
    if len(finite) == 1:
        return finite[0] + (1 if math.isfinite(row.lower) else -1)
    return float(np.mean(finite or [0]))


def _describe(row: Row) -> dict[str, float]:
    return {
        "lower": row.lower,
        "upper": row.upper,
        "linear": row.linear_cost,
        "quadratic": row.quadratic_cost,
        "soft": row.is_soft,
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
