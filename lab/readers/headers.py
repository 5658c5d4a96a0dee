"""What a column's title says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

# Each role's units, as factors to SI.
UNITS = {
    "time": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
        "ms": 1e-3,
        **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
        **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
        **dict.fromkeys(("d", "day", "days"), 86400.0),
    },
    "current": {
        **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), 1.0),
        "ma": 1e-3,
        "ua": 1e-6,
    },
    "voltage": {**dict.fromkeys(("v", "volt", "volts"), 1.0), "mv": 1e-3},
    "speed": {
        **dict.fromkeys(("m/s", "mps", "ms-1"), 1.0),
        **dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6),
        **dict.fromkeys(("mph", "mi/h"), 0.44704),
    },
}
# Each role's titles, the most trusted first, without case, spaces or marks.
_TITLES = {
    "time": (
        "(test|total|cumulative|prog|program|elapsed|run)time|cycsecs",
        "time|t|zeit|seconds|secs|minutes|hours",
        "(step|relative)time|tstep",
        "datetime|timestamp|date|realtime|absolutetime|dpttime",
    ),
    "current": ("(cell|pack|battery|measured)?current(measured)?|i|amps|strom|cur",),
    "voltage": ("(cell|terminal|measured)?voltage(measured)?|u|v|volts?|ecell|spannung|vol", "ewe"),
    "speed": ("(target|vehicle)?(speed|velocity)|cycmps|mph|kph|kmh",),
    "state": ("state|md|mode|status|steptype|stepname|command",),
    "step": ("step|stepindex|stepid|stepnumber|ns|line",),
}
STEP_TIME_RANK = 2
_IMPLIED = {"cycsecs": "s", "cycmps": "m/s"}
_BRACKETED = re.compile(r"(.*?)\s*[\[({](.*?)[\])}]\s*$")
_SUFFIXED = re.compile(r"(.+?)(?:\s*[/,]\s*|\s+in\s+|[\s_]+)([^\s_,]+|m_s|km_h)$")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    rank: int
    unit: str | None  # as written; it may be one that is not known


def plain_unit(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("_", "/")
    return re.sub(r"[\s\[\](){}^]", "", text).lower()


def columns_by_role(cells: list[str]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for index, cell in enumerate(cells[:2000]):
        title = unicodedata.normalize("NFKC", cell).strip(" ~#\"'\ufeff\u200b")
        for role in _TITLES if 0 < len(title) < 60 else ():
            if column := _match(index, title, role):
                found.setdefault(role, []).append(column)
    return {role: sorted(columns, key=lambda each: each.rank) for role, columns in found.items()}


def unit_in(title: str, role: str) -> str | None:
    """For a column that the user named, whatever its title."""
    return next((unit for _, unit in _readings(title, role) if unit), None)


def _readings(title: str, role: str) -> list[tuple[str, str | None]]:
    units, readings = UNITS.get(role, {}), []
    if bracketed := _BRACKETED.match(title):
        readings.append((bracketed[1], plain_unit(bracketed[2]) or None))
    elif (suffixed := _SUFFIXED.match(title)) and plain_unit(suffixed[2]) in units:
        readings.append((suffixed[1], plain_unit(suffixed[2])))
    word = re.sub(r"[^a-z]", "", title.lower())
    implied = _IMPLIED.get(word, word if len(word) > 1 and word in units else None)
    return [*readings, (title, implied)]


def _match(index: int, title: str, role: str) -> Column | None:
    for name, unit in _readings(title, role):
        word = re.sub(r"[\W_]", "", name.lower())
        for rank, pattern in enumerate(_TITLES[role]):
            # A single letter, such as T, is too little to go on with a foreign unit.
            if re.fullmatch(pattern, word) and (
                len(word) > 1 or unit in (None, *UNITS.get(role, ()))
            ):
                return Column(index, title, rank, unit)
    return None
