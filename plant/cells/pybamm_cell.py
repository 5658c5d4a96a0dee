"""A cell for the DFN plant: a PyBaMM parameter set, a BPX file, or the built-in LCO cell."""

import json
import logging
import os
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from scipy.optimize import brentq

from cellwright.common.errors import CellwrightError, DataError
from cellwright.plant.cells import bpx_values, lco_cell
from cellwright.plant.cells.bpx_gaps import Completed
from cellwright.plant.cells.bpx_values import COOLING
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.pybamm_options import model_for

_LONGEST_CAUSE = 400
_USUAL_COOLING_W_M2K = 10.0
# Each goes with this power of the number of cells in parallel.
_OF_A_GROUP = {
    "Number of electrodes connected in parallel to make a cell": 1,
    "Nominal cell capacity [A.h]": 1,
    "Cell volume [m3]": 1,
    "Cell cooling surface area [m2]": 1,
    "Contact resistance [Ohm]": -1,
}
_log = logging.getLogger(__name__)


def import_pybamm() -> Any:
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    return pybamm


@dataclass(frozen=True)
class PybammCell:
    """It holds a BPX file's text, so that it can be sent to a worker. Without a name it is the
    LCO cell, with a lumped thermal model; any other has one if it `warms`, and otherwise stays at
    the ambient temperature.
    """

    name: str | None = None
    bpx: str | None = None
    warms: bool = False
    parallel: int = 1  # of them, side by side

    def model(self, soc: float, first_degC: float, ambient_degC: float) -> tuple[Any, Any, float]:
        """PyBaMM's model, its parameter values, and the capacity in coulombs."""
        pybamm = import_pybamm()
        if self.name is None:
            model = pybamm.lithium_ion.DFN({"thermal": "lumped", "heat of mixing": "true"})
            return (
                model,
                lco_cell.parameter_values(pybamm, soc, first_degC, ambient_degC),
                lco_cell.CAPACITY_C,
            )
        with self.blamed():
            values = self.values()
            model, capacity_C = model_for(pybamm, values, self.warms), _capacity_C(self)
            self.put_at(float(soc), values, model.options)
            if model.options["particle"] == "MSMR":
                _keep_lithium(model, values, ambient_degC + 273.15)
            for kind in ("Ambient", "Initial"):
                values[f"{kind} temperature [K]"] = ambient_degC + 273.15
            if self.warms:
                values["Initial temperature [K]"] = first_degC + 273.15
                values.update({COOLING: values.get(COOLING, _USUAL_COOLING_W_M2K)})
        return model, values, capacity_C

    def put_at(self, soc: float, values: Any, options: Any) -> Any:
        """Changes the initial concentrations in those values, and returns them."""
        return values.set_initial_state(soc, options=options)

    def values(self) -> Any:
        """A copy of PyBaMM's parameter values."""
        with self.blamed():
            return _values(self).copy()

    def stated(self) -> Any:
        """Its name, or a BPX file's parameters without its title, its version and its notes."""
        file = json.loads(self.bpx, parse_int=float) if self.bpx else self.name or "LCO"
        own = file.get("Parameterisation") if isinstance(file, dict) else file
        return own if self.parallel == 1 else [own, self.parallel]

    def completed(self) -> Completed | None:
        """A BPX file with its gaps filled. It is shared, so copy it before changing it."""
        with self.blamed():
            return None if self.bpx is None else _completed(self.bpx)

    def guessed(self) -> set[str]:
        """The entries that a BPX file's thermal model lacks."""
        return completed.guessed if (completed := self.completed()) else set()

    def cooling_W_m2K(self) -> float:
        """The user is told, once, if the parameters give none or 0."""
        with self.blamed():
            return _cooling_W_m2K(replace(self, warms=False))

    def capacity_C(self) -> float:
        return self.model(0.5, 25.0, 25.0)[2]

    def warming(self) -> "PybammCell":
        """With a lumped thermal model, if it has the parameters for one."""
        warming = replace(self, warms=True)
        return warming if warming.thermal() else self

    def thermal(self) -> Thermal | None:
        return _thermal(self) if self.warms else None

    def voltage_limits_V(self) -> tuple[float, float]:
        """The set's own cut-offs, lower and upper."""
        with self.blamed():
            values = _values(self)
            return values["Lower voltage cut-off [V]"], values["Upper voltage cut-off [V]"]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """PyBaMM evaluates a user's parameters, and may fail on them with any kind of error."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Exception as error:
            if self.name is None or isinstance(error, CellwrightError | OSError):
                raise
            raise DataError(f"{self.name} cannot be a plant: {_cause(error)}.") from error


_completed = lru_cache(maxsize=4)(Completed)


@lru_cache(maxsize=4)
def _cooling_W_m2K(cell: PybammCell) -> float:
    given = _values(cell).get(COOLING)
    if given is None:
        _log.warning(
            "%s has no Heat transfer coefficient [W.m-2.K-1], so %g is assumed.",
            *(cell.name, _USUAL_COOLING_W_M2K),
        )
    elif given == 0:
        _log.warning("%s has a heat transfer coefficient of 0, so it never cools.", cell.name)
    return _USUAL_COOLING_W_M2K if given is None else float(given)


@lru_cache(maxsize=4)
def _values(cell: PybammCell) -> Any:
    """Shared, so a caller that changes them takes a copy."""
    pybamm = import_pybamm()
    if cell.name is None:
        return cell.model(0.5, 25.0, 25.0)[1]
    if cell.parallel > 1:
        values = _values(replace(cell, parallel=1)).copy()
        for name, power in _OF_A_GROUP.items():
            if name in values:
                values[name] = values[name] * cell.parallel**power
        return values
    if completed := cell.completed():
        return bpx_values.parameter_values(pybamm, completed)
    if cell.name not in pybamm.parameter_sets:
        sets = ", ".join(sorted(pybamm.parameter_sets))
        raise DataError(f"PyBaMM has no parameter set {cell.name!r}. It has: {sets}.")
    return pybamm.ParameterValues(cell.name)


@lru_cache(maxsize=4)
def _capacity_C(cell: PybammCell) -> float:
    """The lithium that the negative electrode gains from empty to full."""
    values = _values(cell)
    model = model_for(import_pybamm(), values)
    problem = "its electrodes' potentials and stoichiometries do not span {:g} to {:g} V"
    problem = problem.format(*cell.voltage_limits_V())
    try:
        empty_Ah, full_Ah = (
            cell.put_at(soc, values.copy(), model.options).evaluate(model.param.n.Q_Li_init)
            for soc in (0.0, 1.0)
        )
    except (ValueError, import_pybamm().SolverError) as error:
        raise ValueError(f"{problem}. PyBaMM says: {error}") from error
    if not full_Ah > empty_Ah:
        raise ValueError(problem)
    return 3600 * float(full_Ah - empty_Ah)


@lru_cache(maxsize=4)
def _thermal(cell: PybammCell) -> Thermal | None:
    model, values, _ = cell.model(0.5, 25.0, 25.0)
    try:
        per_m3 = values.evaluate(model.param.rho_c_p_eff(import_pybamm().Scalar(298.15)))
        return Thermal(
            heat_capacity_J_K=float(per_m3 * values["Cell volume [m3]"]),
            loss_W_K=float(values[COOLING] * values["Cell cooling surface area [m2]"]),
        )
    except (KeyError, ValueError):
        return None


def _keep_lithium(model: Any, values: Any, temperature_K: float) -> None:
    """MSMR starts from potentials, which stand for less or more lithium at another temperature."""
    pybamm = import_pybamm()
    for electrode, each in model.param.domain_params.items():
        if electrode != "separator":
            name, material = f"Initial voltage in {electrode} electrode [V]", each.prim
            wanted = material.x(pybamm.Scalar(values[name]), model.param.T_ref)
            found = material.x(pybamm.InputParameter("U"), pybamm.Scalar(temperature_K))
            excess = values.process_symbol(found - wanted)
            values[name] = brentq(lambda U, e=excess: e.evaluate(inputs={"U": U}).item(), -1, 6)


def _cause(error: Exception) -> str:
    if isinstance(error, KeyError) and (name := re.search(r"'(.+?)'", str(error))):
        return f"it lacks the parameter {name[1]!r}"
    if isinstance(error, RecursionError):
        return "one of its expressions is nested too deeply to evaluate"
    return textwrap.shorten(str(error), _LONGEST_CAUSE).rstrip(".") or type(error).__name__
