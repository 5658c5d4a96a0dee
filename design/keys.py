"""The tables of a design file, with each key's default and meaning, read from its settings."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

LISTED_APART = "faults", "plant_fmu"  # tables that a design has only if its file asks for them
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class Key:
    name: str
    default: str | None  # as TOML; None if the key is left out by default, or is required
    required: bool
    allowed: str  # its choices or its bounds, if it has any
    meaning: str


@dataclass(frozen=True)
class Table:
    name: str  # dotted, and empty for the top level
    meaning: str
    keys: list[Key]


def tables(model: type[BaseModel], defaults: BaseModel | None, name: str = "") -> Iterator[Table]:
    """The table itself, and then those inside it. `defaults` wins over the fields' own."""
    keys, inner = [], {}
    for key, field in model.model_fields.items():
        value = getattr(defaults, key) if defaults else field.default
        if isinstance(value, BaseModel):
            inner[f"{name}.{key}".lstrip(".")] = value
        elif name or key not in LISTED_APART:
            required = defaults is None and field.is_required()
            shown = None if required or value is None else json.dumps(to_jsonable_python(value))
            keys.append(Key(key, shown, required, _allowed(field), field.description or ""))
    yield Table(name, " ".join((model.__doc__ or "").split()), keys)
    for dotted, value in inner.items():
        yield from tables(type(value), value, dotted)


def _allowed(field: FieldInfo) -> str:
    rules = [*field.metadata]
    options: list[str] = []
    for part in _parts(field.annotation):
        if get_origin(part) is Literal:
            options += map(json.dumps, get_args(part))
        elif isinstance(part, FieldInfo):
            rules += part.metadata
    bounds = {
        words: getattr(rule, name)
        for name, words in _BOUNDS.items()
        for rule in rules
        if hasattr(rule, name)
    }
    return ", ".join([*options, *(f"{words} {value:,.10g}" for words, value in bounds.items())])


def _parts(annotation: Any) -> Iterator[Any]:
    """Through unions and Annotated, but not into the items of a list."""
    yield annotation
    if get_origin(annotation) is Annotated or type(None) in get_args(annotation):
        for each in get_args(annotation):
            yield from _parts(each)
