"""A network inside an MPC's model, in one of three forms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal

import casadi as ca

from cellwright.codegen.l4casadi import forms
from cellwright.codegen.problem import Problem
from cellwright.codegen.render import render
from cellwright.codegen.sources import Sources
from cellwright.codegen.state import Field, struct
from cellwright.codegen.symbolic import Expression

Form = Literal["online", "frozen", "libtorch"]
LIBTORCH_FRAGMENT = "parts/residual/libtorch.cmake"


@dataclass(frozen=True)
class Residual:
    """Put `output` into a problem's dynamics, and give the problem `local` as its own.

    An online network's weights arrive at run time, after `envelope_size` values that the problem
    can use through `envelope`. The first of those switches the network on.
    """

    features: Expression
    widths: tuple[int, ...]
    form: Form = "online"
    envelope_size: int = 0
    weights: Sequence[float] = ()
    module: Path | None = None  # libtorch only: a Python file whose residual() gives any module

    @cached_property
    def local(self) -> Expression:
        features, outputs = self.widths[0], self.widths[-1]
        size = self.envelope_size + features + outputs * (1 + features)
        return type(self.features).sym("local", size)

    @property
    def envelope(self) -> Expression:
        return self.local[: self.envelope_size]

    @property
    def output(self) -> Expression:
        expansion = forms.expansion(self.widths[0], self.widths[-1])
        return expansion(self.features, self.local[self.envelope_size :])

    @property
    def weight_bytes(self) -> int:
        weights = sum(rows * (columns + 1) for columns, rows in pairwise(self.widths))
        return 4 * (self.envelope_size + weights) if self.form == "online" else 0

    def sources(self, problem: Problem) -> Sources:
        given = [
            ca.vertcat(problem.inputs, problem.state),
            ca.vertcat(problem.shared, problem.preview),
        ]
        parts = Sources(
            ["parts/residual/residual.h", "parts/residual/residual.cmake"],
            {
                "cw_residual_sizes.h": render(
                    "cw_residual_sizes.h.j2", widths=self.widths, envelope=self.envelope_size
                )
            },
            {"features": ca.Function("features", given, [self.features])},
            stack_bytes=4 * max(self.widths) * (len(self.widths) + 2),
        )
        if self.form == "online":
            state = struct(
                "cw_residual",
                "",
                Field("weights", type="float", shape=(self.weight_bytes // 4,), lifetime="life"),
                Field("incoming", "the next weights", "uint8_t", (self.weight_bytes,)),
                Field("received", "bytes of those", "size_t"),
            )
            own = Field("residual", type=state, lifetime="scratch")
            return parts + Sources(["parts/residual/online.c"], state=[own])
        if self.form == "frozen":
            network = forms.frozen(self.widths, self.weights)
            return parts + Sources(["parts/residual/frozen.c"], functions={"network": network})
        names = "cw_trace", "cw_jacobian_trace"
        traces = dict(zip(names, forms.traces(self.widths, self.weights, self.module), strict=True))
        header = {"cw_traces.h": render("cw_traces.h.j2", traces=traces)}
        return parts + Sources(["parts/residual/libtorch.cpp", LIBTORCH_FRAGMENT], header)
