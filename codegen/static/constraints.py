"""The tables of constraints that firmware/solvers/static/qp.h declares."""

import math
from dataclasses import dataclass, field

import casadi as ca

from cellwright.codegen.standard_form import Row, Stages, StandardForm


@dataclass
class Group:
    """The constraints that hold at the same stages: their values, and their Jacobians' entries."""

    values: list[ca.SX] = field(default_factory=list)
    entries: list[ca.SX] = field(default_factory=list)


class Tables:
    """Each quantity has a place in a flat array for each stage at which its constraint holds."""

    def __init__(self, form: StandardForm, tolerance: float) -> None:
        self.groups = {stages: Group() for stages in Stages}
        self.constraints: list[dict] = []
        self.sides: list[dict] = []
        self.columns: list[int] = []
        self.places = {"values": 0, "entries": 0, "sides": 0, "slacks": 0}
        self._form, self._tolerance = form, tolerance
        for stages in Stages:
            for row in (*form.bounds, *form.rows):
                if row.stages is stages and (math.isfinite(row.lower) or math.isfinite(row.upper)):
                    self._add(row)

    def _take(self, array: str, count: int) -> int:
        self.places[array] += count
        return self.places[array] - count

    def _add(self, row: Row) -> None:
        form = self._form
        gradient = ca.sparsify(ca.gradient(row.expression, ca.vertcat(form.inputs, form.state)))
        self.groups[row.stages].values.append(row.expression)
        self.groups[row.stages].entries += gradient.nonzeros()
        first_stage = {Stages.WITH_INPUTS: 0, Stages.AFTER_FIRST: 1}.get(row.stages, form.horizon)
        stages = 1 if row.stages is Stages.LAST else form.horizon

        width = row.upper - row.lower
        is_equality = row.is_equality(self._tolerance)
        bounds = [row.lower + width / 2] * 2 if is_equality else [row.lower, row.upper]
        price = row.linear_cost if row.is_soft else math.inf
        stiffness = 2 * row.quadratic_cost
        entries_before, sides_before = len(self.columns), len(self.sides)
        self.columns += gradient.sparsity().row()
        for sign, bound in zip((1, -1), bounds, strict=True):
            if math.isfinite(bound) and not is_equality:
                self.sides.append(
                    {
                        "sign": sign,
                        "bound": bound,
                        "at": self._take("sides", stages),
                        "slack_at": self._take("slacks", stages) if row.linear_cost else None,
                    }
                )
        self.constraints.append(
            {
                "first_stage": first_stage,
                "stages": stages,
                "at": self._take("values", stages),
                "jacobian_at": self._take("entries", stages * gradient.nnz()),
                "entries": (entries_before, len(self.columns)),
                "sides": (sides_before, len(self.sides)),
                "is_equality": is_equality,
                "bounds": bounds,
                "price": price,
                "stiffness": stiffness,
                "compliance": 1 / stiffness if price == 0 else 0.0,
                "size": width / 2 if self._tolerance < width < math.inf else 1.0,
            }
        )
