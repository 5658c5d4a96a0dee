"""Who uses a pack: a driver, stations or an inverter. They go by what the firmware gives them."""

from collections import deque
from collections.abc import Iterator, Mapping

from cellwright.plant.lives.days import Doing, Spell

_FULL = 4  # of the output `state`
_UNPLUGS_S, _STALLS_S, _ANNOUNCES_S = 10, 60, 900
_STALLED_RATE, _GRID_RATE = 0.1, 0.15
_RAMP_RATE = 0.1  # in a second, of a station, and of whatever has run away
_HOLDS_SHARE = 0.3  # of its voltage's error, that a charger's own loop takes away in a second
_CHARGES = Doing.fast_charge, Doing.slow_charge


class Surroundings:
    """`requests` are for the firmware's main loop to pass on. A vehicle draws up to the limits for
    2 s, at once. An inverter and a station follow their limits late, and hold the charge voltage.
    Either charges to full when the firmware asks for that, and an inverter then takes the grid's
    power too. `ohm` is about the pack's resistance."""

    def __init__(
        self, spells: Iterator[Spell], one_C: float, ohm: float, target_soc: float | None
    ) -> None:
        self._spells, self._one_C, self._ohm, self._stated_soc = spells, one_C, ohm, target_soc
        self._wants_full, self._idle_s = False, 0
        self.requests: dict[str, float] = {}
        self._load_A = self._given_A = self.wanted_A = 0.0
        self._begin()

    def current_A(
        self, told: Mapping[str, float], is_closed: bool, soc: float, link_V: float
    ) -> float:
        """Into the link, for the coming second. Then its clock moves on."""
        doing, self.wanted_A = self.doing, self._rates[self._second] * self._one_C
        load_A = most_A = 0.0
        if doing == Doing.driving:
            load_A = self._driven_A(told, soc)
        elif doing == Doing.at_home or doing in _CHARGES:
            self._limits.append(told)
            late = self._limits[0]
            grid_A = late["wants_full_charge"] * (doing == Doing.at_home) * _GRID_RATE * self._one_C
            offered_A = max(self.wanted_A, grid_A) if grid_A else self.wanted_A
            load_A = max(min(offered_A, 0.0), -late["discharge_limit_30s_A"])
            held_A = self._given_A + _HOLDS_SHARE * (late["charge_voltage_V"] - link_V) / self._ohm
            most_A = min(offered_A, late["charger_current_A"] + late["heater_current_A"], held_A)
            self._idle_s += told["state"] == _FULL and "runaway_charger" not in told
            if doing != Doing.at_home and self._idle_s >= _UNPLUGS_S:
                self._do(Doing.parked)
        step_A, was_A = _RAMP_RATE * self._one_C, self._given_A
        if "runaway_charger" in told and self.requests["plugged_in"]:
            most_A = max(told["runaway_charger"], was_A - step_A)
        if "runaway_load" in told:
            load_A = max(-told["runaway_load"], self._load_A - step_A)
        self._given_A = is_closed * min(max(most_A, 0.0), was_A + step_A)
        self._load_A, flows_A = is_closed * load_A, is_closed * load_A + self._given_A
        self._wants_full = bool(told["wants_full_charge"]) if is_closed else self._wants_full
        self._second += 1
        if self._second == len(self._rates):
            self._begin()
        return flows_A

    def _driven_A(self, told: Mapping[str, float], soc: float) -> float:
        most_A, spell = told["discharge_limit_2s_A"], self._spell
        self._idle_s = (most_A < _STALLED_RATE * self._one_C) * (self._idle_s + 1)
        is_near = len(self._rates) - self._second < _ANNOUNCES_S or soc < spell.soc + 0.1
        if soc < spell.soc or self._idle_s > _STALLS_S:
            self._do(Doing.parked)
        elif spell.announces and is_near and not self.requests["charge_soon"]:
            self.requests = self.requests | {"charge_soon": 1.0}
        return min(max(self.wanted_A, -most_A), told["charge_limit_2s_A"])

    def _begin(self) -> None:
        self._spell = spell = next(self._spells)
        self._rates, self._second, self._idle_s = spell.rates.tolist(), 0, 0
        self._limits: deque[Mapping[str, float]] = deque(maxlen=1 + round(spell.lag_s))
        self._do(spell.doing)

    def _do(self, doing: Doing) -> None:
        is_in = doing in _CHARGES or doing == Doing.at_home
        own_soc = self._spell.soc if is_in else 1.0
        own_soc = 1.0 if self._wants_full and doing == Doing.slow_charge else own_soc
        self.doing = doing
        self.requests = {
            "switched_on": float(doing in (Doing.driving, Doing.at_home)),
            "plugged_in": float(is_in),
            "charge_soon": 0.0,
            "target_soc": self._stated_soc or float(own_soc),
        }
