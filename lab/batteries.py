"""A battery from a cell file, a BPX file or the name of a PyBaMM parameter set."""

import json
import logging
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from cellwright.common.errors import InputError, choices
from cellwright.common.storage import write_together
from cellwright.lab.cell_file import CellFile, FullCellFile, read_cell_file
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.aged.fitted_cell import FittedCell, as_bpx
from cellwright.plant.battery import Battery
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.pybamm_cell import PybammCell

_log = logging.getLogger(__name__)


def is_electrochemical(name: str) -> bool:
    """Or else it is a cell file. A bare word that names no file must be a parameter set."""
    if not (path := Path(name)).suffix and path.name == name and not path.exists():
        sets = sorted(entry_points(group="pybamm_parameter_sets").names)
        if name not in sets:
            raise InputError(f"There is no file or parameter set {name!r}. {choices(name, sets)}")
        return True
    return name.lower().endswith(".json")


def read_battery(
    cell: str | None, ambient_degC: float, warms: bool = False, parameters: str | None = None
) -> Battery[FullCellFile]:
    """A cell file may come with electrochemical `parameters`, and those that come without one are
    given one. With `warms`, their plant has a thermal model, if they allow for one."""
    name = str(cell or parameters)
    if cell and is_electrochemical(cell):
        cell, parameters = None, cell
    dfn = read_pybamm_cell(parameters) if parameters else None
    file = read_cell_file(Path(cell)) if cell else _fitted(dfn, ambient_degC)
    whole, pair = file.full(), file.cell() if isinstance(file, CellFile) else None
    if whole.data and not whole.data.covers(ambient_degC):
        _log.warning(
            "%s was fitted from %g to %g °C, so at %g °C its model is a guess.",
            *(name, *whole.data.temp_degC, ambient_degC),
        )
    dfn = dfn.warming() if dfn and warms else dfn
    return Battery(name, circuit_in(file) if cell else {}, whole, pair, dfn, file.limits)


def circuit_in(file: CellFile | FullCellFile) -> dict[str, Any]:
    others = {"limits", "rating", "data", "errors", "physics"}
    return file.model_dump(exclude=others, exclude_defaults=True)


def fitted_cell(name: str, file: FullCellFile) -> FittedCell | None:
    """The first of the file's electrochemical models, if it has any."""
    heat = file.thermal or Thermal.usual(file.capacity_Ah)
    return FittedCell.of(Path(name).name, file.physics, heat) if file.physics else None


def export_models(path: Path, folder: Path) -> list[Path]:
    if not (cell := fitted_cell(str(path), read_cell_file(path).full())):
        raise InputError(f"{path} has no electrochemical models. Fit it again with --physics.")
    files = {
        folder / f"{path.stem}-{k + 1:02}.json": json.dumps(
            as_bpx(cell.physics, k, cell.heat), indent=1
        )
        for k in range(len(cell.physics.models))
    }
    if taken := next(filter(Path.exists, files), None):
        raise InputError(f"{taken} exists already. Choose another --out, or remove the file.")
    write_together(files)
    return [*files]


def _fitted(dfn: PybammCell | None, ambient_degC: float) -> CellFile | FullCellFile:
    from cellwright.lab.fitting.stand_in import cell_file_of  # which is slow to import

    assert dfn, "a battery needs a cell file or parameters"
    return cell_file_of(dfn, ambient_degC)
