"""All that the charger derives from a cell's parameters and the design's keys."""

import logging
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Generic, Self, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.protection.layers import Ceiling
from cellwright.common.errors import InputError
from cellwright.design.methods.estimation.kalman import within
from cellwright.design.parts.charger.keys import (
    FULL_SOC,
    SAMPLE_S,
    SOC_TOLERANCE,
    ChargerKeys,
)
from cellwright.lab.simulated import quick_equations
from cellwright.plant.aged.chemistry import ZERO_DEGC_K, Chemistry, chemistry_of
from cellwright.plant.aged.equations import (
    Surroundings,
    aged_plant,
    area_m2,
    cooling_W_m2K,
    heat_capacity_J_K,
)
from cellwright.plant.aged.fitted import Physics, evenly
from cellwright.plant.aged.fitted_cell import FittedCell
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.porous import PorousElectrode, lookup
from cellwright.plant.aged.reduced import Mesh, ReducedModel
from cellwright.plant.aged.rough import RoughPlant
from cellwright.plant.aged.walled import WalledElectrode
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.plug import PLUGGED_IN

K = TypeVar("K", bound=ChargerKeys, covariant=True)
_USUAL_RATE = 3.0
_END_RATE, _LOAD_RATE = 0.05, 0.2
_SETTLED = 2.3  # times the resistance of the first samples
_VOLTAGE_NOISES, _TEMP_NOISES = 2.5, 2.0
_SOC_GRID, _TEMP_GRID_DEGC = np.linspace(0, 1, 201), np.linspace(-30, 70, 11)
_ROOM_DEGC, _FURTHEST_AIR_K = 25.0, 45.0
_SLOWEST_MODE, _RELAXATION_S = 20.2, (60.0, 1500.0)  # the first is of diffusion in a sphere
_KNEE_SOC, _KNEE_V, _PLATEAU_SOC, _FOOT_V = 0.02, 0.12, 0.9, 0.08
_FLAT_V = 0.2  # over the whole SOC
_log = logging.getLogger(__name__)


@cache
def _warn_of_heat(cell: PybammCell) -> None:
    if not cell.warming().warms:
        _log.warning(
            "%s lacks thermal parameters, so those of a cylindrical cell of the same capacity are "
            "assumed. Add your cell's to its parameters if heat limits the charge.",
            cell.name,
        )


@cache
def _model(cell: PybammCell) -> ReducedModel:
    _warn_of_heat(cell)
    chemistry = chemistry_of(cell)
    # A fitted cell keeps pace with its rating, which may fill its model's anode.
    electrode = WalledElectrode if isinstance(cell, FittedCell) else PorousElectrode
    return ReducedModel(chemistry, SAMPLE_S, Mesh.suited_to(chemistry), electrode)


@dataclass(frozen=True)
class FastCell(Generic[K]):
    """Its plants are of the `true` cell, if that is another, in the same surroundings. Those that
    are `rough` have the reduced model's equations."""

    source: PybammCell
    settings: K
    true: PybammCell | None = None
    rough: bool = False

    @property
    def physics(self) -> Physics | None:
        """The set, if the cell is the first of one."""
        return self.source.physics if isinstance(self.source, FittedCell) else None

    def with_member(self, index: int, rough: bool = False) -> Self:
        """Whose plants are that model of the set, counted round and round."""
        if not isinstance(source := self.source, FittedCell):
            return self
        return replace(self, true=source.member(index % len(source.physics.models)), rough=rough)

    def off_its_branch_V(self, soc: ca.SX, charged_soc: ca.SX) -> list[ca.SX]:
        """A fitted cell's hysteresis is wide near empty, and a charge crosses it only slowly. The
        model is on the charging branch from the start, and the cell may be this far below it."""
        if not (self.physics and self.chemistry.hysteresis_V):
            return []
        model = self.physics.models[0]
        used = model.anode.full - model.anode.empty
        left = ca.exp(-model.hysteresis_decay / 2 * used * ca.fmax(charged_soc, 0))
        gap_V = evenly(model.hysteresis_V, model.anode.stoichiometry(soc))
        return [left * ca.fmax(gap_V - float(np.median(model.hysteresis_V)), 0)]

    def covered_A(self, coldest_degC: ca.SX) -> ca.SX:
        """The most that the logs of a fitted cell vouch for."""
        assert self.physics
        covered = self.physics.covered
        return self.source.parallel * covered.current_A(coldest_degC - self.settings.cold_spot_K)

    @property
    def model(self) -> ReducedModel:
        return _model(self.source)

    @property
    def chemistry(self) -> Chemistry:
        return self.model.chemistry

    @property
    def largest_A(self) -> float:
        return self.settings.limits.current_max_A or _USUAL_RATE * self.chemistry.nominal_Ah

    @property
    def highest_V(self) -> float:
        return self.settings.limits.voltage_max_V or self.chemistry.window_V[1]

    @property
    def held_V(self) -> float:
        """The highest voltage that a law aims at, as the sensor reads it."""
        sensors = self.settings.sensors
        return self.highest_V - sensors.voltage_offset_V - _VOLTAGE_NOISES * sensors.voltage_noise_V

    @property
    def hottest_read_degC(self) -> float:
        sensors, hottest_degC = self.settings.sensors, self.settings.hottest_sensed_degC
        return hottest_degC - sensors.temp_offset_K - _TEMP_NOISES * sensors.temp_noise_K

    @property
    def end_A(self) -> float:
        rating = self.settings.rating
        return (rating and rating.end_A) or _END_RATE * self.chemistry.nominal_Ah

    def rated_A(self, coldest_degC: ca.SX, hottest_degC: ca.SX) -> ca.SX:
        """By the data sheet, for whichever part of the cell it allows less."""
        rating, cold_spot_K = self.settings.rating, self.settings.cold_spot_K
        assert rating
        least_A = ca.fmin(*map(rating.current_A, (coldest_degC - cold_spot_K, hottest_degC)))
        return least_A * (least_A > self.largest_A * 1e-5)  # so that rounding leaves a 0 alone

    @property
    def knee_V(self) -> float:
        """The foot of a steep rise at the very end of the curve, as in LFP; or else infinite."""
        is_steep = self.resting_V(1) - self.resting_V(1 - _KNEE_SOC) > _KNEE_V
        return self.resting_V(_PLATEAU_SOC) + _FOOT_V if is_steep else np.inf

    @property
    def ceiling(self) -> Ceiling:
        settings, one_C = self.settings, self.chemistry.nominal_Ah
        load_A = _LOAD_RATE * one_C if settings.load_max_A is None else settings.load_max_A
        zero_A = settings.sensors.current_offset_rate * one_C
        return Ceiling(PLUGGED_IN, settings.follow_s, load_A, zero_A, _FURTHEST_AIR_K, self.knee_V)

    @property
    def heat_capacity_J_K(self) -> float:
        return heat_capacity_J_K(self.source)

    @cached_property
    def surroundings(self) -> Surroundings:
        found = self.settings.heat_transfer_W_m2K or cooling_W_m2K(self.source)
        return Surroundings(self.settings.ambient_degC, found)

    @cached_property
    def area_m2(self) -> float:
        return area_m2(self.source)

    @property
    def loss_W_K(self) -> float:
        return self.surroundings.heat_transfer_W_m2K * self.area_m2

    @cached_property
    def window(self) -> Window:
        """Of the population's middle."""
        return Window(self.chemistry, self.settings.cells.middle)

    def plant(self, ageing: Ageing, first_soc: float, **surroundings: float) -> Any:
        around, cell = self.surroundings, self.true or self.source
        # A fitted cell's area is made up, so no other cell can share its heat transfer.
        if (self.physics or isinstance(cell, FittedCell)) and not self.settings.heat_transfer_W_m2K:
            around = replace(around, heat_transfer_W_m2K=cooling_W_m2K(cell))
        around = replace(around, **surroundings)
        if self.rough:
            return RoughPlant(cell, ageing, first_soc, around)
        _warn_of_heat(cell)
        return aged_plant(cell, quick_equations(cell), ageing, first_soc, around)

    def resting_V(self, soc: float) -> float:
        return float(self.window.open_circuit_V(np.array(soc)))

    def resting_at(self, soc: ca.SX) -> ca.SX:
        return self._tables["resting"](within(soc, 0, 1))

    def soc_at(self, resting_V: ca.SX) -> ca.SX:
        return self._tables["soc"](within(resting_V, self.resting_V(0), self.resting_V(1)))

    def ohm(self, temp_degC: ca.SX) -> ca.SX:
        """For a small current near the end of a charge, and three samples of it."""
        return self._over_temperature(temp_degC)[0]

    def relaxation_s(self, temp_degC: ca.SX) -> ca.SX:
        """The time constant of the slowest particles."""
        return self._over_temperature(temp_degC)[1]

    def quickening(self, temp_degC: ca.SX) -> list[ca.SX]:
        """The logarithm of how much quicker than at 25 °C these are: the anode's kinetics, and
        diffusion in the anode, the cathode and the electrolyte."""
        return self._over_temperature(temp_degC)[2:]

    def _over_temperature(self, temp_degC: ca.SX) -> list[ca.SX]:
        return ca.vertsplit(self._tables["warm"](within(temp_degC, *_TEMP_GRID_DEGC[[0, -1]])))

    @cached_property
    def _tables(self) -> dict[str, ca.Function]:
        resting_V = self.window.open_circuit_V(_SOC_GRID)
        grid_V = np.linspace(resting_V[0], resting_V[-1], 801)
        socs = np.interp(grid_V, np.maximum.accumulate(resting_V), _SOC_GRID)
        chemistry = self.chemistry
        anode, cathode = (each.materials[0] for each in (chemistry.anode, chemistry.cathode))

        def rates(temp_degC: float) -> np.ndarray:
            kinetics = anode.exchange_A_m2(chemistry.salt_mol_m3, 0.5, temp_degC + ZERO_DEGC_K)
            return ca.vertcat(kinetics, self.model.ease(Ageing(), temp_degC)).full().ravel()

        found = np.array([*map(rates, _TEMP_GRID_DEGC)])
        slowest_s = (np.square([anode.radius_m, cathode.radius_m]) / found[:, 1:3]).max(axis=1)
        columns = (
            [self.resistance_ohm(0.8, x, chemistry.nominal_Ah / 10, 3) for x in _TEMP_GRID_DEGC],
            np.clip(slowest_s / _SLOWEST_MODE, *_RELAXATION_S),
            *np.log(found / rates(_ROOM_DEGC)).T,
        )
        return {
            "resting": lookup("resting", _SOC_GRID, resting_V),
            "soc": lookup("soc_at", grid_V, socs),
            "warm": lookup("over_temperature", _TEMP_GRID_DEGC, *map(np.array, columns)),
        }

    def reachable_soc(self, target_soc: float, temp_degC: float) -> float:
        """A full charge ends with end_A still flowing, and so short of full in the cold."""
        resting_V = self.held_V - _SETTLED * self.end_A * self.ohm(ca.DM(temp_degC))
        return float(self.soc_at(resting_V)) if target_soc >= FULL_SOC else target_soc

    def soc_tolerance(self, target_soc: float) -> float:
        """Where the voltage is flat, nothing in a charge shows how much lithium a cell has lost."""
        least, most = self.settings.cells.lithium_lost
        rise_V = self.resting_V(target_soc) - self.resting_V(target_soc / 2)
        is_flat = rise_V < _FLAT_V * target_soc / 2
        return SOC_TOLERANCE + is_flat * target_soc * (most - least) / (2 - most - least)

    def check(self) -> None:
        target_soc, needed_V = self.settings.target_soc, self.resting_V(self.settings.target_soc)
        if target_soc < FULL_SOC and needed_V > self.highest_V - 0.01:
            raise InputError(
                f"At target_soc this cell rests at {needed_V:.3f} V, which leaves no room below "
                f"its limit of {self.highest_V:g} V. Lower target_soc, or set it to 1 to end by "
                "the voltage, or raise limits.voltage_max_V if the cell allows it."
            )

    def resistance_ohm(self, soc: float, temp_degC: float, current_A: float, samples: int) -> float:
        """The voltage that a current adds in so many samples from rest, for each ampere."""
        model, middle = self.model, self.settings.cells.middle
        state: Any = ca.evalf(model.at_rest(*self.window.stoichiometries(soc)))
        for _ in range(samples):
            state, _, late = model.step(state, current_A, [temp_degC] * 2, middle)
        return (float(late[0]) - self.resting_V(soc)) / current_A
