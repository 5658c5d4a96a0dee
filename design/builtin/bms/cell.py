"""All that bms derives from its cell and its keys."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Series
from cellwright.common.errors import InputError
from cellwright.common.sections import validate
from cellwright.design.builtin.bms.settings import BmsSettings
from cellwright.design.builtin.charger.design import ChargeFast
from cellwright.design.builtin.charger.settings import FastSettings
from cellwright.design.builtin.limits import limited
from cellwright.design.builtin.own_cell import OwnCell
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts import balancer
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import TEMPS_DEGC, FastPack
from cellwright.lab.batteries import fitted_cell, read_battery
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.window import Window
from cellwright.plant.battery import CellLimits, Rating
from cellwright.plant.cells.full_circuit import Thermal, coldness_1_K
from cellwright.plant.cells.reduction import in_parallel
from cellwright.plant.sensors import SensorErrors

ROOM_DEGC, _HOTTEST_DEGC = 25.0, 60.0
_END_RATE, _USUAL_RATE, _RAMP_K, _BELOW_THE_LIMIT_K = 0.05, 3.0, 2.0, 13.0
_SPARE_V = 0.003  # for what the tuning never meets: borrowed slopes, a heater, and braking
_FLAT_V, _USUAL_SHARE, _IMBALANCE = 0.1, 0.9, 0.02
_OF_THE_CHARGER = {"cell", "parallel", "follow_s", "cold_spot_K", "heat_transfer_W_m2K"}
_OF_THE_CHARGER |= {"cells", "doubts", "tuning"}
_log = logging.getLogger(__name__)


def read_group(name: str, parallel: int) -> OwnCell:
    """So many of the cell, side by side."""
    own = read_battery(name, ROOM_DEGC)
    whole = in_parallel(own.model.model_copy(update={"physics": None}), parallel)
    limits, dfn = in_parallel(own.limits, parallel), own.dfn or fitted_cell(name, own.model)
    dfn = dfn and replace(dfn, parallel=parallel)
    return replace(own, whole=whole, limits=limits, dfn=dfn)


@dataclass(frozen=True)
class PackCell:
    """`own` is what the firmware knows of a group of cells."""

    own: OwnCell
    settings: BmsSettings

    @cached_property
    def charger(self) -> ChargeFast | None:
        """The pack's `charge-fast`, whose tuning serves here too."""
        settings, limits = self.settings, self.settings.limits
        if not self.own.dfn:
            return None
        keys: dict[str, Any] = settings.model_dump(include=_OF_THE_CHARGER) | {
            "series": 2,
            "rating": self.rating,
        }
        keys["law"] = "mpc" if settings.law == "full" else "rated"
        keys["limits"] = limits.model_dump(
            include={"current_max_A", "voltage_max_V", "anode_min_V"}
        )
        keys["limits"]["temp_max_degC"] = self.charging_degC[1]
        keys["sensors"] = settings.sensors.model_dump(include={*SensorErrors.model_fields})
        keys["pack"] = settings.pack.model_dump(include={*FastPack.model_fields})
        return ChargeFast("bms", validate(FastSettings, keys, "bms"))

    @cached_property
    def fast(self) -> FastCell | None:
        """Protection keeps the temperature, whatever the air, and no load is made up for."""
        if not self.charger:
            return None
        changes: dict[str, Any] = {"load_max_A": 0.0, "ambient_degC": self.charging_degC[1]}
        limits = self.charger.settings.limits
        changes["limits"] = limits.model_copy(update={"anode_min_V": limits.anode_min_V + _SPARE_V})
        return replace(self.charger.cell, settings=self.charger.settings.model_copy(update=changes))

    @cached_property
    def limits(self) -> CellLimits:
        own, stated = self.own, self.settings.limits
        if own.dfn and own.is_simulated:
            unrated = own.limits.model_copy(update={"current_max_A": None})
            own = replace(own, limits=unrated)
        usual = {"temp_max_degC": _HOTTEST_DEGC}
        usual |= {"current_max_A": self.fast.largest_A} if self.fast else {}
        found = limited(own, stated, **usual).limits
        needed = found.voltage_min_V, found.voltage_max_V, found.current_max_A
        if None in needed:
            raise InputError(
                f"A BMS needs the data sheet's limits, and {own.name} lacks some. Give it "
                "voltage_min_V, voltage_max_V and charge_max_A under [limits], as the options of "
                "`cellwright fit` do, or set them in the design, as in "
                "--set limits.voltage_max_V=4.2."
            )
        lowest_V, highest_V = map(float, self.own.model.open_circuit.at(np.array([0.2, 0.6])))
        if not (self._known(found.voltage_min_V) < lowest_V < highest_V < self._known(needed[1])):
            raise InputError(
                f"{own.name} rests at {lowest_V:.3f} V with 20 % of its charge, and at "
                f"{highest_V:.3f} V with 60 %. Its voltage limits must lie outside that, but are "
                f"{needed[0]:g} and {needed[1]:g} V."
            )
        return found

    @staticmethod
    def _known(value: float | None) -> float:
        assert value is not None
        return value

    @property
    def voltage_V(self) -> tuple[float, float]:
        return self._known(self.limits.voltage_min_V), self._known(self.limits.voltage_max_V)

    @property
    def most_A(self) -> tuple[float, float]:
        """Of a charge and of a discharge."""
        return self._known(self.limits.most_A[0]), self._known(self.limits.most_A[1])

    @property
    def hottest_degC(self) -> float:
        stated = self.settings.limits.temp_max_degC, self.own.limits.temp_max_degC
        return next((each for each in stated if each is not None), _HOTTEST_DEGC)

    @property
    def charging_degC(self) -> tuple[float, float]:
        keys, rating = self.settings.limits, self.rating
        usual_degC = rating.temp_degC[0] if rating else TEMPS_DEGC[0] * bool(self.own.dfn)
        lowest = usual_degC if keys.charge_temp_min_degC is None else keys.charge_temp_min_degC
        is_fitted = self.own.dfn and not self.own.is_simulated  # and so may go beyond its rating
        rated_degC = rating.too_hot_degC if rating and is_fitted else np.inf
        return lowest, min(keys.charge_temp_max_degC, self.hottest_degC, rated_degC)

    @property
    def rating(self) -> Rating | None:
        return self.settings.rating or self.own.model.rating

    @property
    def binding_rating(self) -> Rating | None:
        """A law that models the anode may go beyond the rating."""
        return None if self.fast and self.settings.law == "full" else self.rating

    @property
    def colder_K(self) -> float:
        return self.settings.unsensed_K + self.settings.cold_spot_K

    @property
    def one_C(self) -> float:
        return self.own.model.capacity_Ah

    @property
    def end_A(self) -> float:
        return (self.rating and self.rating.end_A) or _END_RATE * self.one_C

    @property
    def heats_until_degC(self) -> float:
        """By a rating, nothing is gained beyond its best row."""
        most_degC, stated = self.charging_degC[1] - _BELOW_THE_LIMIT_K, self.settings.heater
        if stated.until_degC is not None:
            return stated.until_degC
        if self.fast and not self.binding_rating:
            return most_degC
        best_degC = self.charging_degC[0]
        if self.rating:
            best_degC = max(self.rating.temp_degC[int(np.argmax(self.rating.charge_A))], best_degC)
        return min(best_degC + self.colder_K + 3 * _RAMP_K, most_degC)

    def rated_A(self, coldest_degC: ca.SX, hottest_degC: ca.SX) -> ca.SX:
        """From the readings. Each step of the rating becomes a ramp, on its safe side."""
        if not (rating := self.rating):
            return ca.SX(self.most_A[0])
        cold, hot = coldest_degC - self.colder_K, hottest_degC + self.settings.unsensed_K + _RAMP_K
        steps_A = zip(rating.temp_degC, np.diff([0.0, *rating.charge_A]).tolist(), strict=True)
        ramps_A = (x * within(((hot, cold)[x > 0] - at) / _RAMP_K, 0, 1) for at, x in steps_A)
        return within(at_least(sum(ramps_A), 0), 0, self.most_A[0])

    @cached_property
    def circuit(self) -> FullCellFile:
        """One that was fitted to a simulated test takes its activation from the parameters, and
        its curve from the population's middle."""
        model = self.own.model
        if not self.fast:
            return model
        cold_ohm, room_ohm = (float(self.fast.ohm(ca.DM(each))) for each in (0.0, ROOM_DEGC))
        warming = {"activation_K": float(np.log(cold_ohm / room_ohm) / coldness_1_K(0, ROOM_DEGC))}

        def warmed(part: Any) -> Any:
            if isinstance(part, list):
                return [*map(warmed, part)]
            return part and part.model_copy(update=warming)

        parts = "series", "pairs", "kinetics", "surface_lags"
        changes = {name: warmed(getattr(model, name)) for name in parts if self.own.is_simulated}
        curve, new = model.open_circuit, Window(self.fast.chemistry, Ageing())
        aged_V, new_V = (x.open_circuit_V(np.array(curve.soc)) for x in (self.fast.window, new))
        voltage_V = np.maximum.accumulate(curve.voltage_V + aged_V - new_V).tolist()
        changes["open_circuit"] = curve.model_copy(update={"voltage_V": voltage_V})
        return model.model_copy(update=changes)

    @property
    def is_flat(self) -> bool:
        """As an LFP cell's curve is."""
        return bool(np.diff(self.own.model.open_circuit.at(np.array([0.4, 0.8]))) < _FLAT_V)

    @property
    def usual_share(self) -> float:
        """Of a new cell's capacity, that a simulated pack can cycle on average."""
        each = self.fast.window.capacity_Ah / self.one_C if self.fast else _USUAL_SHARE
        return round(each - _IMBALANCE * (self.settings.series > 1), 3)

    @property
    def thermal(self) -> Thermal:
        if not self.fast:
            return self.own.thermal
        return Thermal(heat_capacity_J_K=self.fast.heat_capacity_J_K, loss_W_K=self.fast.loss_W_K)

    @property
    def balancing(self) -> balancer.Balancing:
        keys = self.settings.balancing
        rule = "voltage" if self.settings.law == "plain" else keys.rule
        is_off = keys.rule == "off" or self.settings.series == 1
        return keys.model_copy(update={"rule": "off" if is_off else rule})

    @property
    def series(self) -> Series:
        settings = self.settings
        cells = Series(
            settings.series, settings.pack.cells_per_sensor, refresh=settings.sensors.refresh
        )
        return balancer.with_resistors(self.balancing, cells, self.circuit, self.voltage_V[1])
