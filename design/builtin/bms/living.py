"""The plant of bms: a pack with its switchgear and its front end, in a life that the seed draws."""

from collections.abc import Iterator, Mapping
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.design.builtin.bms.cell import ROOM_DEGC, PackCell
from cellwright.design.builtin.bms.safeguards import highest_ohm
from cellwright.design.builtin.charger.pack import drawn_ageings
from cellwright.design.builtin.monitor.service import drawn_cells, quick
from cellwright.hil.experiment import Power
from cellwright.plant.cells.newton import Bound
from cellwright.plant.lives.days import Days, Doing
from cellwright.plant.lives.front_end import FrontEnd
from cellwright.plant.lives.stranger import stranger
from cellwright.plant.lives.strings import TRUE, CircuitString, DfnString, String
from cellwright.plant.lives.surroundings import Surroundings
from cellwright.plant.lives.switchgear import Switchgear

_CHUNK, _AIR_EVERY, _WAKES_S = 21_600, 60, 7200
_LINK_GAIN, _LINK_NOISE = 0.005, 0.001
_OVERLOAD_RATE, _LEAST_LOSS_W_K = 0.02, 1e-3
_POWERS = {Doing.switched_off: Power.off, Doing.updating: Power.updating}


class PackLife:
    """The `true` cell may be another than the one that the firmware knows. The processor sleeps
    when the firmware says that it may, and wakes for a request, or else every two hours.

    `overload_s` is for how long the current has been beyond what the data sheet allows at the
    cells' temperatures."""

    def __init__(self, known: PackCell, true: PackCell, controller: Controller) -> None:
        settings, self._series = known.settings, known.series
        days_rng, cell_rng, sensor_rng = np.random.default_rng([settings.seed, 39]).spawn(3)
        self._days = Days(settings.use, settings.plant.first_soc, settings.follow_s, days_rng)
        self._stated_degC, self._heater_W = settings.ambient_degC, settings.heater.power_W
        self._second = self._slept_s = self._overload_s = 0
        self._feel_the_air()
        self._duties = np.zeros(settings.series)
        self._cells = self._drawn(true, self._days.first_soc, cell_rng)
        ohm = settings.series * float(highest_ohm(known, ca.DM(min(self._air_degC, ROOM_DEGC))))
        self._around = Surroundings(self._days.spells(), known.one_C, ohm, settings.target_soc)
        self._gear, self.power = Switchgear(), Power.on
        layout = settings.series, settings.pack.cells_per_sensor
        front_end = FrontEnd(
            settings.sensors, known.one_C, *layout, sensor_rng, settings.pack.joint_V
        )
        self._errors = self._drawn_errors(front_end, sensor_rng)
        self._read = [each.name for each in controller.measurements]
        self._given, self._refresh = np.zeros(front_end.readings + 2), settings.sensors.refresh
        self._observe = self._observer(known, front_end)
        self._gather(0.0, 0.0)

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return dict(zip(self._read, self._readings, strict=True))

    def requests(self) -> Mapping[str, float]:
        return self._around.requests

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        before, around = self._signals, self._around
        pack_V = before["pack_voltage_V"]
        is_closed = self._gear.is_closed(
            inputs["negative_contactor"],
            inputs["precharge_contactor"],
            inputs["positive_contactor"],
            pack_V,
        )
        heat_W = is_closed * inputs["heater_duty"] * self._heater_W
        current_A = around.current_A(inputs, is_closed, before["soc"], pack_V)
        current_A -= heat_W * len(self._duties) / pack_V
        if self._series.bleed_ohm:
            self._duties[:] = [inputs[name] for name in self._bleeds]
        self._second += 1
        self._feel_the_air()
        self._cells.advance(current_A, self._air_degC, heat_W)
        is_asked = around.requests["switched_on"] or around.requests["plugged_in"]
        sleeps = (inputs["may_sleep"] or self._slept_s) and not is_asked
        self._slept_s = (self._slept_s + 1) % _WAKES_S if sleeps else 0
        self.power = _POWERS.get(around.doing, Power.asleep if self._slept_s else Power.on)
        self._gather(current_A, heat_W, is_closed)

    def _feel_the_air(self) -> None:
        if self._second % _AIR_EVERY == 0:
            stated = self._stated_degC
            self._air_degC = self._days.air_degC(self._second) if stated is None else stated

    def _gather(self, current_A: float, heat_W: float, is_closed: bool = False) -> None:
        given, gear, count = self._given, self._gear, len(self._duties)
        given[:] = next(self._errors)
        given[-1] = current_A
        found = self._observe().tolist()
        self._signals = signals = dict(zip(self._names, found, strict=False))
        if is_closed:
            gear.link_V = signals["pack_voltage_V"]
        self._overload_s = self._overload_s + 1 if signals["overload_s"] else 0
        signals["overload_s"] = self._overload_s
        signals["current_A"], signals["wanted_A"] = current_A, self._around.wanted_A
        signals["inrush_share"], signals["heat_W"] = gear.inrush_share, heat_W * count
        signals["air_degC"], signals["doing"] = self._air_degC, self._around.doing
        read = found[len(self._names) :]
        read[-1] *= gear.link_V
        if self._second % self._refresh:
            read[:count] = self._readings[:count]
        self._readings: list[float] = read

    @staticmethod
    def _drawn_errors(front_end: FrontEnd, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Those of the front end, the link's gain, and room for the current."""
        gain = 1 + _LINK_GAIN * rng.uniform(-1, 1)
        while True:
            link = gain + _LINK_NOISE * rng.standard_normal((_CHUNK, 2))
            yield from np.hstack([front_end.errors(_CHUNK), link])

    def _observer(self, known: PackCell, front_end: FrontEnd) -> Bound:
        """The true signals, and then the readings. That of the link is still only a factor."""
        cells, count, self._bleeds = self._cells, len(self._duties), self._series.bleeds
        true, given = ca.SX.sym("true", count, len(TRUE)), ca.SX.sym("given", len(self._given))
        duties, capacities_Ah = ca.SX.sym("duties", count), ca.SX.sym("capacities", count)
        (socs, voltages_V, temps_degC, anodes_V), current_A = ca.horzsplit(true), given[-1]
        held_Ah, room_Ah = (ca.mmin(each * capacities_Ah) for each in (socs, 1 - socs))
        ends_degC, (coldest, hottest) = (
            (ca.mmin(temps_degC), ca.mmax(temps_degC)),
            known.charging_degC,
        )
        most_A = known.most_A[0] * (ends_degC[0] >= coldest) * (ends_degC[1] <= hottest)
        if rating := known.binding_rating:
            most_A = ca.fmin(most_A, ca.fmin(*map(rating.current_A, ends_degC)))
        beyond_A = ca.fmax(current_A - most_A, -current_A - known.most_A[1])
        found = {
            "soc": held_Ah / (held_Ah + room_Ah),
            "capacity_Ah": held_Ah + room_Ah,
            "pack_voltage_V": ca.sum1(voltages_V),
            "overload_s": beyond_A > _OVERLOAD_RATE * known.one_C,
            **{
                f"{end}_{name}": extreme(values)
                for name, values in (
                    ("soc", socs),
                    ("voltage_V", voltages_V),
                    ("temp_degC", temps_degC),
                )
                for end, extreme in (("lowest", ca.mmin), ("highest", ca.mmax))
            },
            **({"anode_potential_V": ca.mmin(anodes_V)} if cells.has_an_anode else {}),
        }
        self._names = [*found]
        cold_spot_K = known.settings.cold_spot_K  # the simulated cells are their coldest parts
        read = front_end.read(voltages_V, current_A, temps_degC + cold_spot_K, duties, given[:-2])
        whole = ca.vertcat(*found.values(), read, given[-2])
        function = ca.Function("observed", [true, given, duties, capacities_Ah], [whole])
        arrays = cells.true.reshape(-1), self._given, self._duties, cells.capacities_Ah
        return Bound(function, [*arrays])

    def _drawn(self, true: PackCell, first_soc: float, rng: np.random.Generator) -> String:
        settings, bleed_ohm = true.settings, self._series.bleed_ohm or np.inf
        if not (fast := true.fast):
            plant = settings.plant.model_copy(update={"first_soc": first_soc})
            keys: Any = settings.model_copy(update={"plant": plant, "ambient_degC": self._air_degC})
            loses = {"loss_W_K": max(true.thermal.loss_W_K, _LEAST_LOSS_W_K)}
            model = true.circuit.model_copy(
                update={"thermal": true.thermal.model_copy(update=loses)}
            )
            circuits, _ = drawn_cells(stranger(model, rng), keys, quick)
            return CircuitString(circuits, self._duties, bleed_ohm, quick)
        ageings, socs, apart_K = drawn_ageings(settings, first_soc)
        fast = fast.with_member(settings.seed + 1)
        plants = [
            fast.plant(ageing, soc, ambient_degC=self._air_degC + each_K)
            for ageing, soc, each_K in zip(ageings, socs, apart_K.tolist(), strict=True)
        ]
        losses_W_K = np.fmax([fast.loss_W_K * each.cooling for each in ageings], _LEAST_LOSS_W_K)
        ohm = fast.resistance_ohm(0.5, self._air_degC + 5, true.one_C / 2, 1)
        return DfnString(plants, self._duties, bleed_ohm, ohm, apart_K, losses_W_K)
