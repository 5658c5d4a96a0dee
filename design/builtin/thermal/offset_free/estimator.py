"""A Kalman filter for both temperatures, and for the heat that the model lacks: an offset, and a
loss to the ambient. Beside it run the means of the load, and the device's network."""

import math
from typing import Any

import casadi as ca

from cellwright.codegen.memory import DOUBT, GAP, Memory
from cellwright.codegen.observer import Observer
from cellwright.design.builtin.thermal.offset_free.load import Load, toward
from cellwright.design.builtin.thermal.offset_free.loop import CoolantLoop
from cellwright.design.builtin.thermal.offset_free.network import Network, Units
from cellwright.design.builtin.thermal.settings import SAMPLE_S, ThermalSettings
from cellwright.design.methods.estimation import kalman
from cellwright.design.methods.estimation.belief import Belief

BATTERY, LEAD, OFFSET, LOSS = range(4)
# Deviations, at the start and for each √s after it. Heats are shares of the heater's largest.
_FIRST_OFFSET, _OFFSET_WANDER = 0.05, 5e-4
_FIRST_LOSS_PER_K, _LOSS_WANDER_PER_K = 0.02, 2e-5
_LOAD_DOUBT, _HEATER_DOUBT = 0.1, 0.1  # of a sample's heat
_UNKNOWN_K = 10.0, 0.1  # the battery, and the lead
_FIRST_NOISE_K, _LEAST_NOISE_K, _NOISE_S = 0.1, 0.01, 300.0
_JUMP_K, _JUMP_NOISES = 1.0, 6.0
_ANCHOR_S = 300.0
_OLD_S = 1e5


class Estimator:
    """Its attributes are symbols for the memory, which is all that the MPC knows."""

    def __init__(self, settings: ThermalSettings) -> None:
        self.loop, self.units = CoolantLoop.of(settings), Units(settings.limits.heater_max_W)
        self._preview, self._horizon = settings.preview, settings.horizon
        self._load = Load(planned=self._preview == "forecast")
        belief, self._belief = Belief.symbols(4)
        # The anchor is the recent mean of the Joule heat and of both outputs.
        parts = {"belief": belief, "load": self._load.memory, "anchor": 3}
        self._network: Network | None = None
        if settings.learns_on_device:
            parts["network"], self._network = Network.symbols(4)
        scalars = "age_s", "ambient_degC", "previewed_A", "noise_K2", "surprise_K"
        self.memory = Memory(**parts, **dict.fromkeys(scalars, 1), doubt=DOUBT, gap=GAP)
        self.memory.having(lifetime="life")

    def weights(self) -> ca.SX:
        if self._network is None:
            return ca.SX(0, 1)
        return self._network.weights_in_use(self._belief.mean[BATTERY])

    def state(self) -> ca.SX:
        """With what the network, if it is in use, changes in the filter's estimate."""
        mean = self._belief.mean
        if self._network is not None:
            mean = mean + self._network.effect @ self.weights()
        # A loss below zero is noise. Its heat is real, and goes to the offset.
        exposure_K = self.memory["ambient_degC"] - mean[BATTERY]
        offset_W = mean[OFFSET] + ca.fmin(mean[LOSS], 0) * exposure_K
        return ca.vertcat(mean[:OFFSET], offset_W, ca.fmax(mean[LOSS], 0))

    def joule_ahead_W(self, preview_A: ca.SX) -> ca.SX:
        """For each stage of the horizon."""
        previewed_W = self.loop.joule_W(preview_A)
        if self._preview == "perfect":
            return previewed_W
        return self._load.ahead_W(self._horizon, previewed_W, self.memory["age_s"])

    def observer(self) -> Observer:
        """It reads both temperatures, then the measured current and the previewed one, if any."""
        memory, preview = self.memory, self._preview
        readings = ca.SX.sym("readings", 4 if preview == "forecast" else 3)
        last_outputs = ca.SX.sym("last_outputs", 2)
        started = memory["age_s"] > 0
        previewed_W = self.loop.joule_W(memory["previewed_A"])
        measured_W = kalman.or_else(self.loop.joule_W(readings[2]), self._load.recent_W)
        joule_W = previewed_W if preview == "perfect" else measured_W
        age_s = ca.fmax(memory["age_s"] - SAMPLE_S, 0)  # the first sample has no past
        signals = ca.vertcat(joule_W, last_outputs)
        runs = started + kalman.is_good(readings[0] + readings[1])
        later = self._filtered(readings[0], last_outputs, joule_W, started) | {
            "load": self._load.after(joule_W, previewed_W, age_s),
            "anchor": toward(memory["anchor"], signals, ca.fmin(age_s, _ANCHOR_S)),
            "age_s": ca.if_else(runs, ca.fmin(memory["age_s"] + SAMPLE_S, _OLD_S), 0),
            "ambient_degC": kalman.or_else(readings[1], memory["ambient_degC"]),
            "previewed_A": kalman.or_else(readings[-1], memory["previewed_A"]),
            "doubt": 0,
            "gap": 0,
        }
        packed, reports = memory.packed(**later), self._reports().items()
        shown = {name: ca.substitute(value, memory.whole, packed) for name, value in reports}
        given = [readings, last_outputs]
        return Observer.of(memory, given, later, shown, sees_preview=preview != "none")

    def _filtered(
        self, reading_degC: ca.SX, last_outputs: ca.SX, joule_W: ca.SX, started: ca.SX
    ) -> dict[str, Any]:
        memory, loop, largest_W = self.memory, self.loop, self.units.heater_max_W
        pump_rad_s, heater_W = ca.vertsplit(last_outputs)
        added_W = ca.SX.sym("added_W")

        def step(state: ca.SX, added_W: Any = 0) -> ca.SX:
            exposure_K = memory["ambient_degC"] - state[BATTERY]
            load_W = joule_W + state[OFFSET] + state[LOSS] * exposure_K + added_W
            return ca.vertcat(loop.later(state, pump_rad_s, heater_W, load_W), state[OFFSET:])

        # After a gap or a jump, or while a sensor is in doubt, it moves the temperature alone.
        jumped = ca.fabs(reading_degC - step(self._belief.mean)[BATTERY]) > ca.fmax(
            _JUMP_K, _JUMP_NOISES * ca.sqrt(memory["noise_K2"])
        )
        lost = ca.fmax(ca.fmax(memory["gap"], memory["doubt"]), jumped)
        doubt_W = ca.hypot(_LOAD_DOUBT * joule_W, _HEATER_DOUBT * heater_W)
        wander = ca.vertcat(
            doubt_W * SAMPLE_S / loop.whole_J_K + lost * _UNKNOWN_K[BATTERY],
            0,
            largest_W * (_OFFSET_WANDER * math.sqrt(SAMPLE_S) + memory["gap"] * _FIRST_OFFSET),
            largest_W * _LOSS_WANDER_PER_K * math.sqrt(SAMPLE_S),
        )
        first = ca.vertcat(kalman.or_else(reading_degC, 0), 0, 0, loop.pack.loss_W_K)
        heats = _FIRST_OFFSET * largest_W, _FIRST_LOSS_PER_K * largest_W
        before = self._belief.moved(step, wander).or_else(started, first, (*_UNKNOWN_K, *heats))

        noise_K2 = ca.if_else(started, memory["noise_K2"], _FIRST_NOISE_K**2)
        surprise_K = reading_degC - before.mean[BATTERY]
        variance_K2 = before.deviation(BATTERY) ** 2 + noise_K2
        after = before.corrected(lambda state: state[BATTERY], reading_degC, ca.sqrt(noise_K2))
        trusted_K = ca.if_else(started * (1 - lost), surprise_K, math.nan)
        # A difference of surprises holds the sensor's noise twice, and little of the model's error.
        jitter_K2 = kalman.or_else((trusted_K - memory["surprise_K"]) ** 2 / 2, noise_K2)
        noise_K2 += (ca.fmin(jitter_K2, 9 * noise_K2) - noise_K2) * SAMPLE_S / _NOISE_S
        later = {
            "belief": after.packed(),
            "noise_K2": ca.fmax(noise_K2, _LEAST_NOISE_K**2),
            "surprise_K": kalman.or_else(trusted_K, 0),
        }
        if self._network is not None:
            mean, network = self._belief.mean, self._network.or_new(started, first[BATTERY])
            exposure_K = memory["ambient_degC"] - mean[BATTERY]
            heat = ca.substitute(ca.jacobian(step(mean, added_W), added_W), added_W, 0)
            effect = self._belief.seen(step)[1] @ network.effect
            effect += heat @ self.units.values_W(joule_W, heater_W, exposure_K)
            shared_K = before.root @ before.root[BATTERY, :].T
            gain = kalman.is_good(surprise_K) * shared_K / variance_K2
            lesson = gain, trusted_K, ca.sqrt(variance_K2), after.mean[BATTERY]
            later["network"] = network.learned(self.units, started * effect, *lesson).packed()
        return later

    def _reports(self) -> dict[str, ca.SX]:
        state, (joule_W, _, heater_W) = self.state(), ca.vertsplit(self.memory["anchor"])
        exposure_K = self.memory["ambient_degC"] - state[BATTERY]
        unmodelled_W = state[OFFSET] + (state[LOSS] - self.loop.pack.loss_W_K) * exposure_K
        found = {"unmodelled_heat_W": unmodelled_W, "estimated_loss_W_K": state[LOSS]}
        if self._network is not None:
            units_W = self.units.values_W(joule_W, heater_W, exposure_K)
            found["unmodelled_heat_W"] += units_W @ self.weights()
            found["network_on"] = self._network.on
        if self._load.trust is not None:
            found["preview_trust"] = self._load.trust
        return found
