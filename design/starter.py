"""A design file to start from: every key with its default, commented out."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from cellwright.common.errors import InputError
from cellwright.common.storage import write_atomic
from cellwright.common.toml_files import DESIGN_FORMAT
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import find_design
from cellwright.hil.faults.kinds import KINDS

_FAULT_EXAMPLE = f"""
## Faults to inject: any number of tables like this one.
## kind: {" | ".join(KINDS)}
## [[faults]]
## kind = "nan"
## start_s = 100
## duration_s = 40"""
_FMU_EXAMPLE = """
## An FMU as the plant, and its names for our signals. docs/fmi.md has the other keys.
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
        f"# {BUILT_IN[design].summary}. Each key shows its default; remove the # to change it.",
        f"format = {DESIGN_FORMAT}",
        f'design = "{design}"',
        "",
        *_describe(settings, ""),
        _FAULT_EXAMPLE,
        _FMU_EXAMPLE,
    ]
    write_atomic(path, "\n".join(lines) + "\n")
    return path


def _describe(section: BaseModel, prefix: str) -> Iterator[str]:
    tables = {}
    values = section.model_dump(mode="json")
    for key, field in type(section).model_fields.items():
        if isinstance(getattr(section, key), BaseModel):
            tables[prefix + key] = getattr(section, key)
            continue
        if key in ("faults", "plant_fmu"):
            continue
        notes = [field.description] if field.description else []
        if get_origin(field.annotation) is Literal:
            notes.append(" | ".join(map(str, get_args(field.annotation))))
        shown = "..." if values[key] is None else json.dumps(values[key])
        yield f"# {key} = {shown}" + (f"  # {'; '.join(notes)}" if notes else "")
    for name, table in tables.items():
        yield f"\n[{name}]"
        yield from _describe(table, f"{name}.")
