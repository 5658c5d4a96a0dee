"""What is wrong with a BPX file, as a ValueError that names the entry."""

import json
import math
import re
from collections.abc import Iterator
from functools import reduce
from itertools import islice
from operator import getitem
from typing import Any

from pydantic import ValidationError

from cellwright.plant.cells.bpx_expressions import in_floats

ELECTRODES = ("Negative electrode", "Positive electrode")
_FORMULA = " func_type "  # in the name of a User-defined entry, as About:Energy writes them
_POSITIVE = re.compile(
    r".*\[(m[23]?|m-1|K|A\.h|(mol|kg)\.m-3|m2\.s-1|S\.m-1|mol\.m-2\.s-1|J\.K-1\.kg-1)\]|Number of.*"
)
_SHARE = re.compile(r".* stoichiometry|Porosity|Transport efficiency|Cation transference number")
_TYPE_NAME = re.compile(r"float|int|function-.*|InterpolatedTable")
_PROBLEMS = {"missing": "is missing", "extra_forbidden": "is not an entry of BPX"}
_MOST_MISTAKES = 3
_MOST_ENTRIES, _MOST_NUMBERS, _MOST_TEXT, _MOST_SIGNS = 2_000, 500_000, 100_000, 5_000
# Beyond these, a value is in another unit.
_LONGEST_M, _COLDEST_K = 0.01, 150.0


def section(parent: Any, name: str) -> dict[str, Any]:
    if not isinstance(parent, dict) or not isinstance(found := parent.get(name), dict):
        raise ValueError(f"it has no section {name!r}")
    return found


def entries(parent: dict[str, Any], *path: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in parent.items():
        if isinstance(value, dict) and value:
            yield from entries(value, *path, name)
        else:
            yield (*path, name), value


def has_formula(own: dict[str, Any], of: str = "") -> bool:
    return any(name.startswith(of) and _FORMULA in name for name in own)


def check(file: Any) -> None:
    """The schema knows only types, and PyBaMM would simulate a negative thickness. Whatever an
    expression is made of, or is tried at, is turned into floats.
    """
    section(file, "Header")
    given = section(file, "Parameterisation")
    for name in ("Cell", *ELECTRODES, *given):
        section(given, name)
    state = section(file, "State") if file.get("State") else {}
    for name in filter(state.get, state):
        section(state, name)
    _check_size(file)
    formulas = has_formula(given.get("User-defined", {}))
    for path, value in entries(given):
        place, parent = " > ".join(path), reduce(getitem, path[:-1], given)
        _check_numbers(place, value)
        if path[-1].endswith(" stoichiometry") and isinstance(value, int):
            parent[path[-1]] = float(value)
        elif isinstance(value, str) and path[-1] != "description":
            if not math.isfinite(number(value)):
                parent[path[-1]] = in_floats(place, value)
        elif path[-1] == "x" and isinstance(value, list) and len(value) < 2:
            raise ValueError(f"{place} has fewer than two points")
        placeholder = formulas and path[0] == "Electrolyte" and value == 0
        if path[0] != "User-defined" and not placeholder:
            _check_range(place, path[-1], value)
        _check_order(parent, path)
    for path, value in entries(state, "State"):
        if not path[-1].endswith("[K]"):  # the design gives the temperatures
            _check_numbers(" > ".join(path), value)
            _check_range(" > ".join(path), path[min(2, len(path) - 1)], value)


def _check_size(file: dict[str, Any]) -> None:
    found = [*islice(entries(file), _MOST_ENTRIES + 1)]
    texts = (x for path, x in found if path[0] == "Parameterisation" and path[-1] != "description")
    text = "".join(each for each in texts if isinstance(each, str))
    for amount, most, what in (
        (len(found), _MOST_ENTRIES, "entries"),
        (sum(len(x) for _, x in found if isinstance(x, list)), _MOST_NUMBERS, "numbers in tables"),
        (len(text), _MOST_TEXT, "characters in its expressions"),
        (sum(map(text.count, "+-*/(")), _MOST_SIGNS, "signs and brackets in its expressions"),
    ):
        if amount > most:
            raise ValueError(f"it has more than {most:,} {what}, the limit")


def _check_numbers(place: str, value: Any) -> None:
    for each in value if isinstance(value, list) else [value] * isinstance(value, int | float):
        if isinstance(each, bool) or not math.isfinite(number(each)):
            raise ValueError(f"{place} holds {json.dumps(each):.40}, which is not a number")


def number(value: Any) -> float:
    """NaN, which fails no comparison here, for what the schema will judge."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _check_range(place: str, name: str, value: Any) -> None:
    found, porous = number(value), name in ("Porosity", "Transport efficiency")
    for wrong, rule in (
        ((porous or _POSITIVE.fullmatch(name)) and found <= 0, "above 0"),
        (_SHARE.fullmatch(name) and (found < 0 or found > 1), "between 0 and 1"),
        (name.startswith(("Heat transfer", "OCP hysteresis")) and found < 0, "0 or more"),
        (name.startswith("Initial hysteresis") and abs(found) > 1, "between -1 and 1"),
        (name == "Porosity" and found == 1, "below 1"),
        (name.endswith("[m]") and found > _LONGEST_M, "in metres"),
        (name.endswith("[K]") and found < _COLDEST_K, "in kelvin"),
    ):
        if wrong:
            raise ValueError(f"{place} is {value}, and must be {rule}")


def _check_order(given: dict[str, Any], path: tuple[str, ...]) -> None:
    upper = path[-1].replace("Lower voltage", "Upper voltage").replace("Minimum", "Maximum")
    if upper != path[-1] and number(given[path[-1]]) >= number(given.get(upper)):
        raise ValueError(f"{' > '.join(path)} must be below {upper}")


def mistakes(error: ValidationError) -> str:
    """The schema's findings. It refuses a value once for each type that it could have had."""
    found: dict[str, str] = {}
    for each in error.errors():
        place = " > ".join(str(part) for part in each["loc"] if not _TYPE_NAME.fullmatch(str(part)))
        if place not in found or each["type"] == "value_error":
            reason = each["msg"].removeprefix("Value error, ")
            found[place] = _PROBLEMS.get(each["type"], f"is not valid ({reason})")
    # A table's own mistake says more than that the table is not a number.
    places = [each for each in found if not any(other.startswith(f"{each} > ") for other in found)]
    return "; ".join(f"{each or 'it'} {found[each]}" for each in places[:_MOST_MISTAKES])
