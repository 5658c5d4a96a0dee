"""The monitor's estimator: a screen of the readings, hypotheses of the SOC, and the response."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import casadi as ca

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.cell_filter import Estimate
from cellwright.design.methods.estimation.curves import with_steep_ends
from cellwright.design.methods.estimation.doubts import DRIVING
from cellwright.design.methods.estimation.hypotheses import Hypotheses
from cellwright.design.methods.estimation.response import Response
from cellwright.design.methods.estimation.screen import Screen
from cellwright.design.methods.estimation.wary_response import Unexplained, WaryResponse
from cellwright.lab.cell_file import FullCellFile


@dataclass(frozen=True)
class Gauge:
    """All its memory lasts for the cell's life."""

    slow: Hypotheses
    screen: Screen

    @classmethod
    def of(
        cls, cell: FullCellFile, sample_s: float, averaged: bool, refresh: int, noise_V: float
    ) -> Self:
        steep = cell.model_copy(update={"open_circuit": with_steep_ends(cell.open_circuit)})
        screen = Screen(refresh, noise_V, cell.capacity_Ah)
        return cls(Hypotheses.of(steep, sample_s, averaged, DRIVING), screen)

    @cached_property
    def _quick(self) -> WaryResponse:
        slow = self.slow
        given = slow.cell.capacity_Ah, slow.sample_s, self.screen.noise_V
        return WaryResponse(*given, slow.share_1_K, slow.cell.reference_degC)

    @property
    def memory(self) -> Memory:
        whole = Memory(
            response=self._quick.memory, filter=self.slow.memory, screen=self.screen.memory
        )
        return whole.having(lifetime="life")

    def update(
        self, voltage_V: ca.SX, current_A: ca.SX, temp_degC: Any
    ) -> tuple[ca.SX, Estimate, Response, Unexplained]:
        ohm = self.slow.usual_ohm(self.slow.temperature_degC(temp_degC))
        screen, screened = self.screen.update(voltage_V, current_A, ohm)
        slow, estimate = self.slow.update(*screened[:2], temp_degC, *screened[2:])
        quick, response, unexplained = self._quick.warily(estimate)
        return ca.vertcat(quick, slow, screen), estimate, response, unexplained
