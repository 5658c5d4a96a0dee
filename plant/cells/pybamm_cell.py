"""A cell for the DFN plant: a PyBaMM parameter set, a BPX file, or the built-in LCO cell."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from cellwright.common.errors import CellwrightError, DataError
from cellwright.plant.cells import bpx_values, lco_cell
from cellwright.plant.cells.pybamm_options import model_for

_MOST_MISTAKES = 3


def import_pybamm() -> Any:
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    return pybamm


@dataclass(frozen=True)
class PybammCell:
    """It holds a BPX file's text, so that it can be sent to a worker. Without a name it is the
    LCO cell, with a lumped thermal model; any other stays at the ambient temperature.
    """

    name: str | None = None
    bpx: str | None = None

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
            values = _values(self).copy()
            model, capacity_C = model_for(pybamm, values), _capacity_C(self)
            for kind in ("Ambient", "Initial"):
                values[f"{kind} temperature [K]"] = ambient_degC + 273.15
            values.set_initial_state(float(soc), options=model.options)
        return model, values, capacity_C

    def voltage_limits_V(self) -> tuple[float, float]:
        """The set's own cut-offs, lower and upper."""
        with self.blamed():
            return _limits_V(_values(self))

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


@lru_cache(maxsize=2)
def _values(cell: PybammCell) -> Any:
    """Shared, so a caller that changes them takes a copy."""
    pybamm = import_pybamm()
    if cell.name is None:
        return cell.model(0.5, 25.0, 25.0)[1]
    if cell.bpx is not None:
        return bpx_values.parameter_values(pybamm, cell.bpx)
    if cell.name not in pybamm.parameter_sets:
        sets = ", ".join(sorted(pybamm.parameter_sets))
        raise DataError(f"PyBaMM has no parameter set {cell.name!r}. It has: {sets}.")
    return pybamm.ParameterValues(cell.name)


def _limits_V(values: Any) -> tuple[float, float]:
    lower_V, upper_V = (float(values[f"{end} voltage cut-off [V]"]) for end in ("Lower", "Upper"))
    if lower_V >= upper_V:
        raise ValueError(f"its lower voltage cut-off, {lower_V:g} V, is not below its upper one")
    return lower_V, upper_V


@lru_cache(maxsize=2)
def _capacity_C(cell: PybammCell) -> float:
    """The lithium that the negative electrode gains from empty to full."""
    values = _values(cell)
    model, _ = model_for(import_pybamm(), values), _limits_V(values)
    empty_Ah, full_Ah = (
        values.set_initial_state(soc, options=model.options, inplace=False).evaluate(
            model.param.n.Q_Li_init
        )
        for soc in (0.0, 1.0)
    )
    if not full_Ah > empty_Ah:
        raise ValueError("its electrodes hold no charge between its voltage cut-offs")
    return 3600 * float(full_Ah - empty_Ah)


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        # A value that may be of several types is refused once for each.
        mistakes = {
            " > ".join(str(part) for part in each["loc"][:1]): each["msg"]
            for each in error.errors()
        }
        return str(mistakes)
    if isinstance(error, KeyError) and (name := re.search(r"'(.+?)'", str(error))):
        return f"it lacks the parameter {name[1]!r}"
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
