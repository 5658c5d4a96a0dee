"""PyBaMM's parameter values from a BPX file, with what PyBaMM's own importer cannot take."""

import json
import logging
import math
from functools import partial
from typing import Any

from pydantic import ValidationError

from cellwright.plant.cells.bpx_checks import ELECTRODES, check, entries, mistakes, number, section
from cellwright.plant.cells.pybamm_options import branches, model_for, phases

_REFERENCE = "Reference temperature [K]"
_ENTROPIC = "Entropic change coefficient [V.K-1]"
_MULTIPLIER = "exchange-current density pre-multiplier"
# PyBaMM's importer insists on these. None has an effect on the model that goes without it.
_THERMAL_STAND_INS = {"External surface area [m2]": 1.0, "Volume [m3]": 1.0}
_PORES = {"Porosity": 0.3, "Transport efficiency": 0.2}
_ELECTROLYTE = {"Conductivity [S.m-1]": 1.0, "Diffusivity [m2.s-1]": 1e-10}
_log = logging.getLogger(__name__)


def parameter_values(pybamm: Any, text: str) -> Any:
    import bpx  # type: ignore[import-untyped]

    file = json.loads(text)
    check(file)
    file.pop("Validation", None)
    if bpx.is_legacy_bpx(file):
        file = bpx.convert_v0_to_v1(file)
    _settle_state(file.get("State") or {})
    given = file["Parameterisation"]
    given.get("User-defined", {}).pop("description", None)
    _fill_optional(given)
    porous = any("Porosity" in given[name] for name in ELECTRODES)
    # A file for the DFN that has lost its electrolyte is damaged, and the schema says so.
    single_particle = "Electrolyte" not in given and (
        not porous or file["Header"].get("Model") in ("SPM", "Partial")
    )
    if single_particle:
        _add_stand_in_electrolyte(given)
    file["Header"] = {"BPX": bpx.__version__, "Model": "DFN"}
    try:
        values = pybamm.ParameterValues.create_from_bpx_obj(file)
    except ValidationError as error:
        raise ValueError(mistakes(error)) from error
    if single_particle:
        del values["Electrolyte conductivity [S.m-1]"]
    _replace_placeholders(values)
    if own := given.get("User-defined"):
        values = _with_formulas(pybamm, values)
        _say_unused({name for name in own if name in values}, model_for(pybamm, values))
    return values


def _settle_state(state: dict[str, Any]) -> None:
    # The caller sets the SOC. The importer would solve for the file's with a placeholder's OCP.
    (state.get("Initial conditions") or {}).pop("Initial state-of-charge", None)
    if any(value for _, value in entries(state.get("Degradation") or {})):
        raise ValueError(
            "PyBaMM cannot apply its State > Degradation. Remove that to simulate the fresh cell"
        )


def _fill_optional(given: dict[str, Any]) -> None:
    if _REFERENCE not in given["Cell"]:
        for path, value in entries(given):
            if value and ("activation energy" in path[-1] or path[-1] == _ENTROPIC):
                raise ValueError(f"it lacks Cell > {_REFERENCE}, which {' > '.join(path)} needs")
    given["Cell"] = _THERMAL_STAND_INS | {_REFERENCE: 298.15} | given["Cell"]
    for name in ELECTRODES:
        electrode = given[name]
        if "Particle" in electrode and len(section(electrode, "Particle")) == 1:
            electrode |= electrode.pop("Particle").popitem()[1]
        materials = electrode.get("Particle", {})
        for material in [section(materials, each) for each in materials] or [electrode]:
            material.setdefault(_ENTROPIC, 0.0)
            if math.isfinite(constant_V := number(material.get("OCP [V]"))):
                material["OCP [V]"] = constant_V
        # A user's entries name a material as the file does, and PyBaMM by its place.
        for material, phase in zip(materials, ("Primary", "Secondary"), strict=False):
            own = given.get("User-defined", {})
            for key in [key for key in own if key.startswith(f"{material}: {name}")]:
                own[phase + key.removeprefix(material)] = own.pop(key)


def _add_stand_in_electrolyte(given: dict[str, Any]) -> None:
    given["Electrolyte"] = _ELECTROLYTE | {"Cation transference number": 0.4}
    given["Separator"] = _PORES | {"Thickness [m]": 2e-5}
    for name in ELECTRODES:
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


def _with_formulas(pybamm: Any, values: Any) -> Any:
    """About:Energy gives functions of two variables, which BPX lacks, as User-defined entries.
    PyBaMM knows them only in the parameter set that it makes from one such file.
    """
    from pybamm.input.parameters.lithium_ion import MolicelP45B_AboutEnergy2026 as formulas

    found = dict(values.items())
    formulas._build_electrolyte_functions(found)
    for name in [name for name in found if name.endswith(_MULTIPLIER)]:
        stem = name.removesuffix(_MULTIPLIER)
        rate = f"{stem}reaction rate constant"
        found[f"{stem}exchange-current density [A.m-2]"] = partial(
            formulas.exchange_current_density,
            reference_value=pybamm.constants.F.value * found[f"{rate} [mol.m-2.s-1]"],
            activation_energy=found[f"{rate} activation energy [J.mol-1]"],
            reference_temperature=found[_REFERENCE],
            pre_multiplier=found.pop(name),
        )
    return pybamm.ParameterValues(found)


def _say_unused(names: set[str], model: Any) -> None:
    if unused := sorted(names - {each.name for each in model.parameters}):
        _log.warning(
            "The plant makes no use of %d User-defined entries, such as %r.", len(unused), unused[0]
        )


def _mean(stoichiometry: Any, curves: list[Any]) -> Any:
    return sum(each(stoichiometry) for each in curves) / len(curves)
