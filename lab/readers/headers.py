"""What a column's title says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

_AMP_HOURS = ("ah", "a.h", "a·h", "a*h", "a-h", "ahr", "a-hr", "amp-hr", "amphr", "amphours")
# Each role's units, as factors to s, A, V, m/s and Ah. A factor's first spelling is its name.
UNITS = {
    "time": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
        **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
        **dict.fromkeys(("us", "microsecond", "microseconds"), 1e-6),
        "ns": 1e-9,
        **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
        **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
        **dict.fromkeys(("d", "day", "days"), 86400.0),
    },
    "current": {
        **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), 1.0),
        **dict.fromkeys(("ma", "mamp", "mamps", "milliamps", "milliampere"), 1e-3),
        "ua": 1e-6,
    },
    "voltage": {
        **dict.fromkeys(("v", "volt", "volts"), 1.0),
        **dict.fromkeys(("mv", "mvolts", "millivolt", "millivolts"), 1e-3),
    },
    "speed": {
        **dict.fromkeys(("m/s", "mps", "ms-1"), 1.0),
        **dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6),
        **dict.fromkeys(("mph", "mi/h"), 0.44704),
    },
    "charge": {
        **dict.fromkeys(_AMP_HOURS, 1.0),
        **dict.fromkeys((f"m{unit}" for unit in _AMP_HOURS), 1e-3),
        "uah": 1e-6,
        **dict.fromkeys(("as", "a.s", "c", "coulomb", "coulombs"), 1 / 3600),
    },
    "temperature": {
        **dict.fromkeys(("c", "degc", "celsius"), 1.0),
        **dict.fromkeys(("k", "degk", "kelvin"), 1.0),
        **dict.fromkeys(("f", "degf", "fahrenheit"), 5 / 9),
    },
}
UNITS |= {"charged": UNITS["charge"], "discharged": UNITS["charge"]}
UNITS |= {"ambient": UNITS["temperature"]}
MEASURED = ("current", "voltage", "speed")
OPTIONAL = ("charge", "charged", "discharged", "temperature", "ambient")
_AMOUNT = "(capacity|cap|q|m?ah|amphr)"
_TEMPERATURE = r"(temperature|temp|temperatur|t)t?\d*"
# Each role's titles, the most trusted first, without case, spaces or marks.
_TITLES = {
    "time": (
        "(test|total|cumulative|prog|program|elapsed|run)time|cycsecs|test|total|elapsed",
        "time|t|zeit|seconds|secs|minutes|hours",
        "(step|relative)time|tstep|step",
        "date(and)?time(isostring)?|timestamp|date|datum|uhrzeit|timeofday|(wall)?clock|epoch"
        "|(real|absolute|abs|dpt|unix|epoch|system|clock|wall|utc|local)time(stamp)?",
    ),
    "current": ("(cell|pack|battery|measured)?current(measured)?|i|m?amps|strom|cur",),
    "voltage": (
        "(cell|terminal|measured)?voltage(measured)?|u|v|m?volts?|ecell|spannung|vol",
        "ewe",
        "(cell)?potential|(battery|pack)voltage",
    ),
    "speed": ("(target|vehicle)?(speed|velocity)|cycmps|mph|kph|kmh",),
    "state": ("state|md|mode|status|steptype|stepname|command",),
    "step": ("step|stepindex|stepid|stepnumber|ns|line", "stepcount|stepno"),
    "charge": (
        f"qqo|(net|total|cumulative|accumulated){_AMOUNT}|netcharge|m?ah(accu)?|chargecounter",
        "capacity|cap|q|m?amphr|amphours|kapazität|stepcapacity|(charge)?throughput",
    ),
    "charged": (f"(charge|charging|charged|chg|cha){_AMOUNT}?|{_AMOUNT}(charge|chg|cha|ch|in)",),
    "discharged": (
        f"(discharge|discharging|discharged|dchg|dch|dis){_AMOUNT}?"
        f"|{_AMOUNT}(discharge|dchg|dch|dis|out)",
    ),
    "temperature": (
        f"(cell|battery|batt?|surface|surf|cellsurface|skin|can){_TEMPERATURE}"
        "|(temperature|temp|t)(cell|battery|batt?|surface|surf|measured)",
        rf"(aux\d*|log|ev)?{_TEMPERATURE}",
        r"aux\d+",
    ),
    "ambient": (
        f"(ambient|amb|chamber|environment|env|oven|room|air){_TEMPERATURE}|ambient|chamber"
        "|(temperature|temp|t)(ambient|amb|chamber|env)",
    ),
}
TOTAL_TIME_RANK, STEP_TIME_RANK, WALL_CLOCK_RANK = 0, 2, 3
# Words that name a role only together with one of its units.
_VAGUE = {"time": "test|total|elapsed|step", "temperature": r"t\d*", "charge": "q"}
_IMPLIED = {"cycsecs": "s", "cycmps": "m/s"}
_SPELLINGS = {"a": "A", "ma": "mA", "ua": "µA", "v": "V", "mv": "mV", "us": "µs"}
_SPELLINGS |= {"ah": "Ah", "mah": "mAh", "uah": "µAh", "as": "As"}
_NO_TITLE = re.compile(r"\|\w+\||[-+.,\d]+$")
_BRACKETED = re.compile(r"(.*?)\s*[\[({](.*?)[\])}]\s*$")
_SUFFIXED = re.compile(r"(.+?)(?:\s*[/,]\s*|\s+in\s+|[\s_]+)([^\s_,]+|m_s|km_h)$")


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    rank: int
    unit: str | None  # as written; it may be one that is not known


def plain_unit(text: str) -> str:
    # A degree sign comes in many guises, since files pass through the wrong code pages.
    text = re.sub(r"([^\x00-\x7f]|\?)+(?=[CF]\W*$)", "", text)
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("_", "/")
    return re.sub(r"[\s\[\](){}^°]", "", text).lower()


def unit_name(role: str, factor: float) -> str:
    name = next(unit for unit, each in UNITS[role].items() if each == factor)
    return _SPELLINGS.get(name, name)


def columns_by_role(cells: list[str]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for index, cell in enumerate(cells[:2000]):
        title = unicodedata.normalize("NFKC", cell).strip(" ~#\"'\ufeff\u200b")
        title = re.sub(r"^<(\w+)(/\w+)>$", r"<\1>\2", title)  # EC-Lab also writes <Ewe/V>
        # BioLogic's |I| is the amplitude of an impedance test.
        for role in _TITLES if 0 < len(title) < 60 and not _NO_TITLE.match(title) else ():
            if column := _match(index, title, role):
                found.setdefault(role, []).append(column)
    # Beside a t, a T is the temperature.
    times = {column.title: column for column in found.get("time", [])}
    if times.keys() >= {"t", "T"}:
        found["time"].remove(times["T"])
        found.setdefault("temperature", []).append(times["T"])
    return {role: sorted(columns, key=lambda each: each.rank) for role, columns in found.items()}


def unit_in(title: str, role: str) -> str | None:
    """For a column that the user named, whatever its title."""
    return next((unit for _, unit in _readings(title, role) if unit), None)


def _readings(title: str, role: str) -> list[tuple[str, str | None]]:
    units, readings = UNITS.get(role, {}), []
    if bracketed := _BRACKETED.match(title):
        readings.append((bracketed[1], plain_unit(bracketed[2]) or None))
    elif (suffixed := _SUFFIXED.match(title)) and plain_unit(suffixed[2]) in (units or ["1"]):
        readings.append((suffixed[1], plain_unit(suffixed[2])))
    word = re.sub(r"[^a-z]", "", title.lower())
    implied = _IMPLIED.get(word, word if len(word) > 1 and word in units else None)
    if "ah" in units and (ending := re.search("m?ah$", word)):
        implied = ending[0]
    return [*readings, (title, implied)]


def _match(index: int, title: str, role: str) -> Column | None:
    for name, unit in _readings(title, role):
        word = re.sub(r"[\W_]", "", name.lower())
        vague = re.fullmatch(_VAGUE.get(role, ""), word) and unit not in UNITS.get(role, ())
        if vague or (role == "step" and unit in UNITS["time"]):
            continue
        for rank, pattern in enumerate(_TITLES[role]):
            # A single letter, such as T, is too little to go on with a foreign unit.
            if re.fullmatch(pattern, word) and (
                len(word) > 1 or unit in (None, *UNITS.get(role, ()))
            ):
                return Column(index, title, rank, unit)
    return None
