"""A BPX file of version 0.x or 1.x is read with some things that PyBaMM's importer cannot take.

Under `User-defined`, those are the two curves of a hysteresis, any entry that has the name of a
PyBaMM parameter, and About:Energy's formulas and pre-multipliers. A warning says if other entries
are unused. The file's validation data, its initial SOC, and its initial and ambient temperatures
are ignored. An expression may call only `exp`, `tanh` and `cosh`.
"""

import copy
import logging
from functools import partial
from typing import Any

from pydantic import ValidationError

from cellwright.plant.cells.bpx_checks import mistakes
from cellwright.plant.cells.bpx_gaps import REFERENCE, USUAL_MATERIALS, Completed
from cellwright.plant.cells.pybamm_options import branches, model_for, phases

COOLING = "Total heat transfer coefficient [W.m-2.K-1]"
_MULTIPLIER = "exchange-current density pre-multiplier"
_THERMAL_WORDS = "density [kg", "heat capacity", "current collector"
_log = logging.getLogger(__name__)


def parameter_values(pybamm: Any, completed: Completed) -> Any:
    import bpx  # type: ignore[import-untyped]

    file = copy.deepcopy(completed.file) | {"Header": {"BPX": bpx.__version__, "Model": "DFN"}}
    own = file["Parameterisation"].get("User-defined", {})
    around = file["State"].get("Thermal environment") or {}
    try:
        values = pybamm.ParameterValues.create_from_bpx_obj(file)
    except ValidationError as error:
        raise ValueError(mistakes(error)) from error
    except ArithmeticError as error:  # the schema tries each OCP
        raise ValueError("an OCP [V] has no finite value at a limit of stoichiometry") from error
    if completed.single_particle:
        del values["Electrolyte conductivity [S.m-1]"]
    if around.get("Heat transfer coefficient [W.m-2.K-1]") is None and COOLING not in own:
        del values[COOLING]  # the importer's 0 would pass for the file's
    if completed.guessed:
        lend_materials(pybamm, values)
    _replace_placeholders(values)
    if own:
        values = _with_formulas(pybamm, values)
        _say_unused({name for name in own if name in values}, model_for(pybamm, values, True))
    return values


def lend_materials(pybamm: Any, values: Any) -> None:
    """A usual cell's densities and heat capacities, where the values have none."""
    usual = pybamm.ParameterValues(USUAL_MATERIALS)
    names = (name for name, _ in usual.items() if any(word in name for word in _THERMAL_WORDS))
    values.update({name: usual[name] for name in names if name not in values})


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
            reference_temperature=found[REFERENCE],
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
