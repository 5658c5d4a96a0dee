"""A design file to start from: every key with its default, commented out."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from cellwright.common.errors import InputError
from cellwright.common.storage import write_atomic
from cellwright.common.toml_files import DESIGN_FORMAT
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import find_design
from cellwright.design.keys import Table, tables
from cellwright.hil.faults.kinds import KINDS

_COLUMNS = 100
_KINDS = textwrap.fill(", ".join(KINDS), _COLUMNS, initial_indent="## ", subsequent_indent="## ")
_FAULT_EXAMPLE = f"""
## To inject faults, add any number of tables like this one. The kinds of fault are:
{_KINDS}
## [[faults]]
## kind = "nan"
## start_s = 100
## duration_s = 40"""
_FMU_EXAMPLE = """
## To test against your own FMU, name it and connect its variables. The manual has more keys.
## [plant_fmu]
## file = "plant.fmu"
## [plant_fmu.inputs]
## our_output = "its_input"
## [plant_fmu.signals]
## our_measurement = "its_output\""""


def write_starter(name: str, design: str | None) -> Path:
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    design = design or (path.stem if path.stem in BUILT_IN else "thermal-track")
    settings = find_design(design, "--design").settings_type.model_validate({})
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    lines = [
        f"## {design}: {BUILT_IN[design].summary}.",
        "## Each key is shown with its default. To change one, remove the # before it.",
        f"format = {DESIGN_FORMAT}",
        f'design = "{design}"',
        *(line for each in tables(type(settings), settings) for line in _describe(each)),
        _FAULT_EXAMPLE,
        _FMU_EXAMPLE,
    ]
    write_atomic(path, "\n".join(lines) + "\n")
    return path


def _describe(table: Table) -> Iterator[str]:
    if table.name:
        yield from ("", f"[{table.name}]", *_remark(table.meaning))
    for key in table.keys:
        allowed = f" Allowed: {key.allowed}." if key.allowed else ""
        yield from ("", *_remark(key.meaning + allowed), f"# {key.name} = {key.default or '...'}")


def _remark(text: str) -> list[str]:
    return textwrap.wrap(text, _COLUMNS, initial_indent="## ", subsequent_indent="## ")
