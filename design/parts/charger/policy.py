"""The network in place of the MPC: what it sees, and the filter that checks each current."""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.policy import Policy
from cellwright.design.artifacts import Artifacts
from cellwright.design.methods.estimation.kalman import within
from cellwright.design.methods.imitation.method import Imitation
from cellwright.design.parts.charger.forecast import Forecast, Rooms

_PRECISION = Rooms(anode_V=1e-3, surface_V=3e-4, voltage_V=2e-3, temp_K=0.05)
_NEAR = Rooms(anode_V=0.01, surface_V=0.003, voltage_V=0.02, temp_K=0.5)
_FAR = 10.0
_HEADROOM = 0.08  # the network's error is as large as the whole current of a cold or full cell


@dataclass(frozen=True)
class FilteredImitation(Imitation):
    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        taught = super().controller(controller, found)
        assert isinstance(taught.law, Policy)
        return replace(taught, law=replace(taught.law, any_inputs=True, headroom=_HEADROOM))


def _allowed_A(forecast: Forecast) -> ca.SX:
    return within(forecast.wanted_A, 0, forecast.ceiling_A)


def features(forecast: Forecast) -> ca.Function:
    """The present estimates alone. The network has to foresee the next sample itself."""
    known, largest_A = forecast.known, forecast.cell.largest_A
    rooms = ca.vertcat(*forecast.now()) / np.array(_NEAR)
    values = ca.vertcat(
        ca.vertcat(known.current_A, known.flowed_A, _allowed_A(forecast)) / largest_A,
        within(forecast.cool_enough_A / largest_A, 0, 1),
        ca.tanh(rooms),
        ca.tanh(rooms / _FAR),
        ca.tanh(known.anode_change_V / _NEAR.anode_V),
        ca.tanh(_FAR * known.current_change_A / largest_A),
        known.soc,
        known.temp_degC,
    )
    given = [forecast.head, ca.SX(0, 1), ca.SX(0, 1), forecast.parameters]
    return ca.Function("features", given, [values])


def beyond(forecast: Forecast) -> ca.Function:
    """One run of the model, with the MPC's margins."""
    current_A = ca.SX.sym("current_A")
    rooms = ca.vertcat(*forecast.after(current_A)[0]) / np.array(_PRECISION)
    excess = (current_A - _allowed_A(forecast)) / (forecast.cell.largest_A / 100)
    given = [forecast.head, forecast.parameters, current_A]
    return ca.Function("beyond", given, [ca.vertcat(-rooms, excess)])
