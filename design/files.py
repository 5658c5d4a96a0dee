"""Design files and --set, read into a validated design."""

import importlib
import sys
import tomllib
import types
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cellwright.common.errors import USERS_MODULE, InputError, choices
from cellwright.common.nesting import DEEPEST, too_deep
from cellwright.common.sections import validate
from cellwright.common.toml_files import DESIGN_FORMAT, parse_toml, read_toml
from cellwright.design.base import Design
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.combined import Combined
from cellwright.hil.fmu.stand_in import StandIn


def load_design(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Combined:
    """`source` is a built-in name or a TOML file. Keys of `overrides` may be dotted."""
    values: dict[str, Any] = {"design": source}
    name = str(source)
    if source not in BUILT_IN:
        path = Path(source)
        if not path.exists() and not path.suffix:
            raise InputError(f"There is no design or file {name!r}. {choices(name, BUILT_IN)}")
        if path.suffix == ".py":
            raise InputError(_needs_a_design_file(path.name))
        values, name = read_toml(path, DESIGN_FORMAT), path.stem
    overrides = dict(overrides or {})
    kind = overrides.pop("design", values.pop("design", None))
    own = isinstance(kind, str) and kind.endswith(".py")
    design_type = _own_design(Path(source).parent / kind) if own else find_design(kind, str(source))
    keys = design_type.settings_type
    for key in (*keys.file_keys, *(f"{table}.file" for table in keys.ours("plant_fmu"))):
        _anchor(values, key, Path(source).parent)
    for key, value in overrides.items():
        _assign(values, key, value)
    settings = validate(keys, values, str(source))
    fmu = settings.for_plant()
    plant_file = StandIn(Path(fmu.file)) if fmu else None
    return Combined(design_type(name, settings), kind="" if own else kind, plant_file=plant_file)


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE, where a value that is not TOML is taken as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, such as seed=3, not {assignment!r}.")
        try:
            overrides[key] = parse_toml(f"value = {text}", f"--set {key:.60}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides


def _anchor(values: Any, key: str, folder: Path) -> None:
    """A file that a design file names is looked for beside it. A bare word names a built-in."""
    table, _, rest = key.partition(".")
    value = values.get(table) if isinstance(values, dict) else None
    if rest:
        _anchor(value, rest, folder)
    elif isinstance(value, str) and (Path(value).suffix or (folder / value).is_file()):
        values[table] = str(folder / value)


def _assign(values: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    if len(tables) >= DEEPEST:
        raise too_deep(f"The key {key:.60}...")
    for table in tables:
        values = values.setdefault(table, {})
        if not isinstance(values, dict):
            raise InputError(f"{key} cannot be set, since {table} is not a table.")
    values[last] = value


def _own_design(path: Path) -> type[Design]:
    """The one design that a user's Python file defines. The file is run."""
    if not path.is_file():
        raise InputError(f"design names the file {path}, which does not exist.")
    module = types.ModuleType(USERS_MODULE)
    module.__file__ = str(path)
    source = path.read_bytes()
    # Registered only while it runs, so that its classes reach workers by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise InputError(
            f"{path} failed: {type(error).__name__}: {error}. --debug shows where."
        ) from error
    finally:
        del sys.modules[module.__name__]
    classes = [each for each in vars(module).values() if isinstance(each, type)]
    found = [
        each for each in classes if issubclass(each, Design) and each.__module__ == module.__name__
    ]
    if len(found) != 1:
        raise InputError(f"{path} must define one subclass of Design, and defines {len(found)}.")
    found[0]._source = source
    return found[0]


def _needs_a_design_file(python_file: str) -> str:
    return (
        f'{python_file} is used through a design file. Write the lines design = "{python_file}" '
        "and duration_s = 600, or your run's length, in a .toml file, and give that to the command."
    )


def find_design(kind: Any, source: str) -> type[Design]:
    if kind is None:
        raise InputError(
            f'{source} must say which design it builds on, as in design = "thermal-track". '
            f"{choices('', BUILT_IN)}"
        )
    if isinstance(kind, str) and kind.endswith(".py"):
        raise InputError(_needs_a_design_file(kind))
    if not isinstance(kind, str) or kind not in BUILT_IN:
        raise InputError(f"{source}: design cannot be {kind!r}. {choices(str(kind), BUILT_IN)}")
    module, _, name = BUILT_IN[kind].location.partition(":")
    return getattr(importlib.import_module(f"cellwright.design.builtin.{module}"), name)
