"""The units that signals' names carry, in terms of the SI's."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from cellwright.codegen.controller import Signal


@dataclass(frozen=True)
class Unit:
    """A value times `factor`, plus `offset`, is in the SI's units to the powers `base`.
    Without `base`, only its name is known.
    """

    name: str  # as FMI and Modelica write it
    base: Mapping[str, int] | None = None
    factor: float = 1.0
    offset: float = 0.0
    shown: str = ""  # to a reader, if that differs

    def measures_the_same_as(self, other: "Unit") -> bool:
        """Tools differ on whether the radian is a dimension."""
        if self.base is None or other.base is None:
            return self.name == other.name
        own, others = ({**each, "rad": 0} for each in (self.base, other.base))
        return own == others

    def equals(self, other: "Unit") -> bool:
        return (
            self.measures_the_same_as(other)
            and math.isclose(self.factor, other.factor, rel_tol=1e-6)
            and math.isclose(self.offset, other.offset, abs_tol=1e-6)
        )


_WATT, _JOULE = {"kg": 1, "m": 2, "s": -3}, {"kg": 1, "m": 2, "s": -2}
_VOLT, _SPEED = _WATT | {"A": -1}, {"s": -1, "rad": 1}
_BY_SUFFIX = {
    "degC": Unit("degC", {"K": 1}, offset=273.15, shown="°C"),
    "ohm": Unit("Ohm", _WATT | {"A": -2}, shown="Ω"),
    "m2": Unit("m2", {"m": 2}, shown="m²"),
    "rad_s": Unit("rad/s", _SPEED),
    "W_K": Unit("W/K", _WATT | {"K": -1}),
    "J_K": Unit("J/K", _JOULE | {"K": -1}),
    "K_s": Unit("K/s", {"K": 1, "s": -1}),
    "m_s": Unit("m/s", {"m": 1, "s": -1}),
    "kg_s": Unit("kg/s", {"kg": 1, "s": -1}),
    **{name: Unit(name, {name: 1}) for name in ("A", "K", "kg", "m", "s")},
    "mA": Unit("mA", {"A": 1}, 1e-3),
    "Ah": Unit("A.h", {"A": 1, "s": 1}, 3600.0, shown="Ah"),
    "F": Unit("F", {"kg": -1, "m": -2, "s": 4, "A": 2}),
    "J": Unit("J", _JOULE),
    "V": Unit("V", _VOLT),
    "mV": Unit("mV", _VOLT, 1e-3),
    "W": Unit("W", _WATT),
    "kW": Unit("kW", _WATT, 1e3),
    "Wh": Unit("W.h", _JOULE, 3600.0, shown="Wh"),
    "kWh": Unit("kW.h", _JOULE, 3.6e6, shown="kWh"),
    "rpm": Unit("rpm", _SPEED, math.pi / 30),
    "percent": Unit("%", {}, 0.01),
    "factor": Unit("1", {}, shown="ratio"),
    "soc": Unit("1", {}, shown="share of a full charge"),
    "lag": Unit("1", {}, shown="share of a full charge"),
    "duty": Unit("1", {}, shown="share of the time"),
}
_SUFFIX = re.compile(rf"(?:^|_)({'|'.join(_BY_SUFFIX)})(?:_\d+)?$")
_BY_SPELLING = {
    spelling: unit
    for suffix, unit in _BY_SUFFIX.items()
    for spelling in (suffix, unit.name, unit.shown or unit.name)
} | {"-": _BY_SUFFIX["factor"]}


def unit_in(name: str) -> Unit | None:
    found = _SUFFIX.search(name)
    return _BY_SUFFIX[found[1]] if found else None


def unit_called(text: str) -> Unit:
    return _BY_SPELLING.get(text, Unit(text))


def unit_of(signal: Signal) -> Unit | None:
    """A stated unit of several words is a description, which no other tool could match."""
    stated = signal.unit.strip()
    if not stated:
        return unit_in(signal.name)
    unit = unit_called(stated)
    return None if unit.base is None and len(stated.split()) > 1 else unit
