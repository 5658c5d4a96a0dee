"""PyBaMM's parameter values from a BPX file, with what PyBaMM's own importer cannot take."""

import json
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from cellwright.plant.cells.pybamm_options import branches, phases

_ELECTRODES = ("Negative electrode", "Positive electrode")
_REFERENCE = "Reference temperature [K]"
_ENTROPIC = "Entropic change coefficient [V.K-1]"
_FUNCTIONS = ("exp", "tanh", "cosh")
_POSITIVE = re.compile(r".*\[(m|m2|m-1|K|A\.h|mol\.m-3|m2\.s-1|S\.m-1|mol\.m-2\.s-1)\]|Number of.*")
_SHARE = re.compile(r".* stoichiometry|Porosity|Transport efficiency|Cation transference number")
# PyBaMM's importer insists on these. None has an effect on the model that goes without it.
_THERMAL_STAND_INS = {"External surface area [m2]": 1.0, "Volume [m3]": 1.0}
_PORES = {"Porosity": 0.3, "Transport efficiency": 0.2}
_ELECTROLYTE = {"Conductivity [S.m-1]": 1.0, "Diffusivity [m2.s-1]": 1e-10}


def parameter_values(pybamm: Any, text: str) -> Any:
    import bpx

    file = json.loads(text)
    for name in ("Header", "Parameterisation"):
        _section(file, name)
    file.pop("Validation", None)
    given = file["Parameterisation"]
    for name in ("Cell", *_ELECTRODES):
        _section(given, name)
    for path, value in _entries({k: v for k, v in given.items() if k != "User-defined"}):
        _check_range(path, value)
    for path, value in _entries(given):
        _check_expression(path, value)
    if bpx.is_legacy_bpx(file):
        file = bpx.convert_v0_to_v1(file)
    _settle_state(file.get("State") or {})
    given = file["Parameterisation"]
    _fill_optional(given)
    single_particle = "Electrolyte" not in given and not any(
        "Porosity" in given[name] for name in _ELECTRODES
    )
    if single_particle:
        _add_stand_in_electrolyte(given)
    file["Header"] = {"BPX": bpx.__version__, "Model": "DFN"}
    values = pybamm.ParameterValues.create_from_bpx_obj(file)
    if single_particle:
        del values["Electrolyte conductivity [S.m-1]"]
    _replace_placeholders(values)
    return values


def _section(parent: Any, name: str) -> dict[str, Any]:
    if not isinstance(parent, dict) or not isinstance(section := parent.get(name), dict):
        raise ValueError(f"it has no section {name!r}")
    return section


def _entries(section: dict[str, Any], *path: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in section.items():
        if isinstance(value, dict):
            yield from _entries(value, *path, name)
        else:
            yield (*path, name), value


def _check_range(path: tuple[str, ...], value: Any) -> None:
    """The schema checks only types, and PyBaMM would simulate a negative thickness."""
    place = " > ".join(path)
    for each in value if isinstance(value, list) else [value]:
        if isinstance(each, bool) or (isinstance(each, float) and not math.isfinite(each)):
            raise ValueError(f"{place} holds {json.dumps(each)}, which is not a number")
    try:
        number = float(value)
    except (TypeError, ValueError):
        return
    if _POSITIVE.fullmatch(path[-1]) and not number > 0:
        raise ValueError(f"{place} is {value}, and must be above 0")
    if _SHARE.fullmatch(path[-1]) and not 0 <= number <= 1:
        raise ValueError(f"{place} is {value}, and must be between 0 and 1")


def _check_expression(path: tuple[str, ...], value: Any) -> None:
    """The bpx package runs an expression as Python, whatever function it names."""
    if isinstance(value, str) and path[-1] != "description":
        for name in re.findall(r"([A-Za-z]\w*)\s*\(", value):
            if name not in _FUNCTIONS:
                allowed = ", ".join(_FUNCTIONS)
                raise ValueError(f"{' > '.join(path)} uses {name}, and BPX has only {allowed}")


def _settle_state(state: dict[str, Any]) -> None:
    # The caller sets the SOC. The importer would solve for the file's with a placeholder's OCP.
    (state.get("Initial conditions") or {}).pop("Initial state-of-charge", None)
    if any(value for _, value in _entries(state.get("Degradation") or {})):
        raise ValueError(
            "PyBaMM would ignore its State > Degradation. Remove that to simulate the fresh cell"
        )


def _fill_optional(given: dict[str, Any]) -> None:
    if _REFERENCE not in given["Cell"]:
        for path, value in _entries(given):
            if value and ("activation energy" in path[-1] or path[-1] == _ENTROPIC):
                raise ValueError(f"it lacks Cell > {_REFERENCE}, which {' > '.join(path)} needs")
    given["Cell"] = _THERMAL_STAND_INS | {_REFERENCE: 298.15} | given["Cell"]
    for name in _ELECTRODES:
        electrode = given[name]
        if "Particle" in electrode and len(_section(electrode, "Particle")) == 1:
            electrode |= electrode.pop("Particle").popitem()[1]
        materials = electrode.get("Particle", {})
        for material in [_section(materials, each) for each in materials] or [electrode]:
            material.setdefault(_ENTROPIC, 0.0)
        # A user's entries name a material as the file does, and PyBaMM by its place.
        for material, phase in zip(materials, ("Primary", "Secondary"), strict=False):
            own = given.get("User-defined", {})
            for key in [key for key in own if key.startswith(f"{material}: {name}")]:
                own[phase + key.removeprefix(material)] = own.pop(key)


def _add_stand_in_electrolyte(given: dict[str, Any]) -> None:
    given["Electrolyte"] = _ELECTROLYTE | {"Cation transference number": 0.4}
    given["Separator"] = _PORES | {"Thickness [m]": 2e-5}
    for name in _ELECTRODES:
        given[name] |= _PORES | {"Conductivity [S.m-1]": 1.0}


def _replace_placeholders(values: Any) -> None:
    """A file with both branches of a hysteresis may have any number where the OCP belongs."""
    for electrode in ("Negative", "Positive"):
        for phase in phases(values, electrode):
            name = f"{phase}{electrode} electrode OCP [V]"
            if callable(values[name]):
                continue
            if not (curves := branches(values, phase, electrode)):
                raise ValueError(
                    f"{name!r} is the constant {values[name]}, and there are no curves of "
                    "lithiation and delithiation to take its place"
                )
            values[name] = partial(_mean, curves=curves)


def _mean(stoichiometry: Any, curves: list[Any]) -> Any:
    return sum(each(stoichiometry) for each in curves) / len(curves)
