"""From real sensors to the expert's state, to which cell it is, and to its margins."""

from functools import partial
from typing import Any, NamedTuple, Self

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observer
from cellwright.design.builtin.papers.stochastic.chemistry import Chemistry
from cellwright.design.builtin.papers.stochastic.settings import SAMPLE_S, StochasticSettings
from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import is_good, norm, or_else, within
from cellwright.design.methods.estimation.voltage_parts import inverse
from cellwright.plant.cells.particle_cell import Population
from cellwright.plant.cells.particle_model import Cell

OBSERVER_VERSION = 1  # raise it when this changes, so that policies trained on it count as stale
_CONSTANTS = 5  # the capacity, the resistance, the current's offset, the ambient, and the error
_SOC = np.r_[0, np.geomspace(0.002, 0.1, 12)[:-1], np.linspace(0.1, 1, 19)]
_FIRST_SOC, _FIRST_LAG_SHARE, _FIRST_CORE_K, _AMBIENT_K = 0.05, 0.3, 1.0, 3.0  # deviations
_CURVATURE = 0.15  # of the SOC's deviation: what linearising leaves out of the next voltage
_JUMP_DEVIATIONS, _LEAST_JUMP_V = 4.0, 0.015
_ASTRAY_V = 0.02  # of slow diffusion, which a circuit of one pair takes for SOC
_COASTING_K = 0.05
_UNIFORM = 1 / np.sqrt(3)  # the deviation of an error that is uniform up to one
ESTIMATES = (
    "estimated_soc",
    "deviation_soc",
    "estimated_capacity_Ah",
    "estimated_sei_ohm",
    "estimated_core_temp_degC",
    "margin_V",
    "margin_K",
)


class Findings(NamedTuple):
    """What the law knows beside the state. The voltage is surest under one current."""

    capacity_Ah: Any
    sei_ohm: Any
    ambient_degC: Any
    margin_soc: Any
    margin_K: Any
    offset_V: Any  # the sensor's at its worst, and the model's error
    least_margin_V: Any
    margin_ohm: Any
    surest_A: Any

    @classmethod
    def none(cls, ambient_degC: float) -> Self:
        """Ideal sensors leave no margin."""
        return cls(*[0] * len(cls._fields))._replace(ambient_degC=ambient_degC)

    @property
    def cell(self) -> Cell:
        return Cell(self.capacity_Ah, self.sei_ohm)

    def margin_V(self, current_A: Any) -> ca.SX:
        away_V = self.margin_ohm * (current_A - self.surest_A)
        return self.offset_V + ca.sqrt(self.least_margin_V**2 + away_V**2 + 1e-10)


def observer(
    settings: StochasticSettings, chemistry: Chemistry, population: Population
) -> Observer:
    """The law is given the state and the Findings. No reading can tell the offset of the
    voltage or of the temperature from the truth, so each is kept in full from its limit."""
    errors, traits, largest_A = settings.sensors, chemistry.traits, settings.limits.current_max_A
    readings, last_A, started = ca.SX.sym("readings", 3), ca.SX.sym("last_A"), ca.SX.sym("started")
    voltage_V, measured_A, surface_degC = ca.vertsplit(readings)
    current_A, size = or_else(measured_A, last_A), _CONSTANTS + len(traits.states)
    (packed, belief), soc = Belief.symbols(size), _CONSTANTS

    def later(x: ca.SX) -> ca.SX:
        state = chemistry.advance(x[soc:], current_A - x[2], Cell(x[0], x[1]), x[3], SAMPLE_S)
        return ca.vertcat(x[:4], 0.97 * x[4], state)

    def voltage_at(x: ca.SX, flowing_A: Any) -> ca.SX:
        return chemistry.voltage_V(x[soc:], flowing_A, Cell(x[0], x[1])) + x[4]

    belief = belief.moved(later, _wander(chemistry, population, current_A, largest_A))
    belief = belief.or_else(started, *_first(settings, chemistry, population, readings))
    belief = belief.corrected(lambda x: x[-1], surface_degC, errors.temp_noise_K)
    expected_V, slopes = belief.seen(lambda x: voltage_at(x, current_A - x[2]))
    bent_V = _CURVATURE * slopes[soc] * belief.deviation(soc) * started
    noise_V = ca.sqrt(errors.voltage_noise_V**2 + bent_V**2)
    # With an exact model, a sudden fall is the sensor's. Protection misses a few tens of mV.
    lacking_V = last_lacking_V = ca.SX.sym("lacking_V")
    if not traits.error_V:
        fall_V = or_else(expected_V - voltage_V, 0)
        doubt_V = ca.sqrt(ca.sumsqr(slopes @ belief.root) + noise_V**2)
        jumped = ca.fabs(fall_V - lacking_V) > ca.fmax(_JUMP_DEVIATIONS * doubt_V, _LEAST_JUMP_V)
        lacking_V = ca.if_else(started * is_good(voltage_V) * jumped, ca.fmax(fall_V, 0), lacking_V)
    belief = belief.corrected(
        lambda x: voltage_at(x, current_A - x[2]), voltage_V + lacking_V, noise_V
    )
    belief = belief._replace(mean=within(belief.mean, *_bounds(chemistry, population)))

    mean, z = belief.mean, settings.control.deviations
    resting, loaded = (belief.seen(partial(voltage_at, flowing_A=a))[1] for a in (0, largest_A))
    at_rest, per_A = resting @ belief.root, (loaded - resting) @ belief.root / largest_A
    surest_A = within(-ca.dot(at_rest, per_A) / (ca.sumsqr(per_A) + 1e-14), -largest_A, largest_A)
    # The filter's amperes are the sensor's, and the law's are the charger's.
    excess_A = within(current_A - mean[2] - last_A, -0.02 * largest_A, 0.02 * largest_A)
    shifted_soc = errors.voltage_offset_V / ca.fmax(resting[soc], 0.2)
    astray_soc = _ASTRAY_V * bool(traits.error_V) / ca.fmax(resting[soc], 0.2)
    deviation_soc = norm(ca.horzcat(belief.deviation(soc), _UNIFORM * shifted_soc, astray_soc))
    # A cell that is within its margin already can only coast out of it.
    coasting = chemistry.advance(mean[soc:], 0, Cell(mean[0], mean[1]), mean[3], SAMPLE_S)
    reachable_K = settings.limits.temp_max_degC - ca.mmax(coasting[-2:]) - _COASTING_K
    found = Findings(
        capacity_Ah=mean[0],
        sei_ohm=mean[1],
        ambient_degC=mean[3],
        margin_soc=within(z * belief.deviation(soc) + shifted_soc, 0, 0.1),
        margin_K=ca.fmin(errors.temp_offset_K + z * belief.deviation(size - 2), reachable_K),
        offset_V=errors.voltage_offset_V
        + mean[4]
        + voltage_at(mean, excess_A)
        - voltage_at(mean, 0),
        least_margin_V=z * norm(at_rest + surest_A * per_A),
        margin_ohm=z * norm(per_A),
        surest_A=surest_A,
    )
    has_started = ca.logic_or(started, is_good(voltage_V + surface_degC))
    shown = [mean[soc], deviation_soc, *found[:2], mean[-2], found.margin_V(last_A), found.margin_K]
    known = {"state": len(traits.states), "findings": len(found)}
    memory = Memory(**known, belief=packed, lacking_V=last_lacking_V, started=started)
    updated = {"state": mean[soc:], "findings": ca.vertcat(*found), "belief": belief.packed()}
    updated |= {"lacking_V": lacking_V, "started": has_started}
    estimates = dict(zip(ESTIMATES, shown, strict=True))
    return Observer.of(memory, [readings, last_A], updated, estimates, *known)


def _first(
    settings: StochasticSettings, chemistry: Chemistry, population: Population, readings: ca.SX
) -> tuple[ca.SX, list[float]]:
    """The mean and the deviations before the first reading, which only says where to look."""
    errors, traits = settings.sensors, chemistry.traits
    usual, spread = population.moments()
    lags = len(traits.states) - 3
    open_V = [float(chemistry.open_circuit_V(each)) for each in _SOC]
    least_ohm = chemistry.resistance_ohm(usual, usual)[0]
    soc = inverse(_SOC, open_V, readings[0] - least_ohm * or_else(readings[1], 0))
    temp_degC = or_else(readings[2], settings.ambient_degC)
    constants = usual.capacity_Ah, usual.sei_ohm, 0, settings.ambient_degC, 0
    deviations = [
        1.5 * spread.capacity_Ah + errors.current_gain * usual.capacity_Ah,
        1.5 * spread.sei_ohm + (0.3 if traits.error_V else 0.01) * least_ohm,
        _UNIFORM * errors.current_offset_rate * population.capacity_Ah,
        _AMBIENT_K,
        2 * traits.error_V,
        _FIRST_SOC,
        *[_FIRST_LAG_SHARE * traits.lag_size] * lags,
        *[_FIRST_CORE_K] * 2,
    ]
    return ca.vertcat(*constants, soc, *[0] * lags, temp_degC, temp_degC), deviations


def _wander(
    chemistry: Chemistry, population: Population, current_A: ca.SX, largest_A: float
) -> ca.SX:
    """In a sample. A model that is not the plant strays further, and most under load."""
    traits, load = chemistry.traits, ca.fabs(current_A) / largest_A
    strays, lags = float(traits.error_V > 0), len(traits.states) - 3
    least_ohm = chemistry.resistance_ohm(*[population.aged(0, 0)] * 2)[0]
    return ca.vertcat(
        0,
        strays * 0.02 * least_ohm * load,
        0,
        0.01 + strays * 0.2,
        0.25 * traits.error_V,
        2e-5,
        *[(0.001 + strays * 0.1) * traits.lag_size * load] * lags,
        0.005 + strays * 0.05,
        0,
    )


def _bounds(chemistry: Chemistry, population: Population) -> tuple[ca.DM, ca.DM]:
    """Wrong readings must not take the estimate where the model means nothing."""
    traits, new, old = chemistry.traits, population.aged(0, 0), population.aged(1, 1)
    least_ohm, most_ohm = chemistry.resistance_ohm(new, old)
    lags, offset_A = [4 * traits.lag_size] * (len(traits.states) - 3), 0.05 * new.capacity_Ah
    lowest = [0.8 * old.capacity_Ah, new.sei_ohm - least_ohm / 2, -offset_A, -60, -0.2, 0]
    highest = [1.2 * new.capacity_Ah, most_ohm, offset_A, 100, 0.2, 1.02]
    return ca.DM([*lowest, *-np.array(lags), -60, -60]), ca.DM([*highest, *lags, 150, 150])
