"""A cell for the DFN plant: a PyBaMM parameter set, a BPX file, or the built-in LCO cell."""

import json
import os
import warnings
from dataclasses import dataclass
from typing import Any

from cellwright.common.errors import DataError
from cellwright.plant.cells import lco_cell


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
        if self.bpx is None and self.name not in pybamm.parameter_sets:
            sets = ", ".join(sorted(pybamm.parameter_sets))
            raise DataError(f"PyBaMM has no parameter set {self.name!r}. It has: {sets}.")
        try:
            with warnings.catch_warnings(action="ignore"):
                values = self._values(pybamm)
                values.update(
                    {
                        f"{kind} temperature [K]": ambient_degC + 273.15
                        for kind in ("Ambient", "Initial")
                    }
                )
                values.set_initial_state(soc)
                empty, full, *_ = pybamm.lithium_ion.get_min_max_stoichiometries(values)
                capacity_Ah = (full - empty) * values.evaluate(
                    pybamm.LithiumIonParameters().n.Q_init
                )
        except (KeyError, TypeError, ValueError, pybamm.SolverError, pybamm.ModelError) as error:
            raise DataError(
                f"{self.name} does not describe a cell for the DFN model: {error}"
            ) from error
        return pybamm.lithium_ion.DFN(), values, 3600 * float(capacity_Ah)

    def _values(self, pybamm: Any) -> Any:
        if self.bpx is None:
            return pybamm.ParameterValues(self.name)
        return pybamm.ParameterValues.create_from_bpx_obj(json.loads(self.bpx))
