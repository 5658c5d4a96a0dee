"""Docstrings, public signatures, and the comments on the fields of stored files.

An argument or a method is public if its class's docstring names it. So the reference shows only
those, and the others may change.
"""

import ast
import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

import cellwright
from benchmarks.sheet import Table

_PACKAGE = Path(cellwright.__file__).parent
_COLUMNS = 88


def module_doc(name: str) -> str:
    """Without importing the module, which may take seconds."""
    path = _PACKAGE / name.replace(".", "/")
    source = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return ast.get_docstring(ast.parse(source.read_text())) or ""


def own_doc(thing: Any) -> str:
    return inspect.cleandoc(thing.__doc__ or "")


def public(name: str) -> Any:
    return getattr(cellwright, name)


def has_keys(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, BaseModel)


def public_arguments(thing: Any) -> list[str]:
    """Those after one that is left out can only be given by name."""
    shown, skipped = [], False
    for each in inspect.signature(thing).parameters.values():
        if f"`{each.name}`" not in own_doc(thing):
            skipped = True
            continue
        if (skipped or each.kind is each.KEYWORD_ONLY) and "*" not in shown:
            shown.append("*")
        shown.append(_argument(each))
    return shown


def signature(thing: Any) -> str:
    """Nothing for a class that a user subclasses, is given, or fills with keys."""
    built = (
        dataclasses.is_dataclass(thing) or "__init__" in vars(thing) or inspect.isfunction(thing)
    )
    arguments = public_arguments(thing) if built and not inspect.isabstract(thing) else []
    return _call(f"cw.{thing.__name__}", arguments) if arguments else ""


def public_methods(thing: Any) -> Iterator[tuple[str, str]]:
    for name in re.findall(r"`(\w+)\(\)`", own_doc(thing)):
        method = getattr(thing, name)
        _, *given = inspect.signature(method).parameters.values()
        yield _call(name, [*map(_argument, given)]), own_doc(method)


def _argument(given: inspect.Parameter) -> str:
    if given.default is given.empty:
        return "**" * (given.kind is given.VAR_KEYWORD) + given.name
    return f"{given.name}={given.default!r}".replace("<factory>", "...")


def _call(name: str, arguments: list[str]) -> str:
    lines = [f"{name}("]
    for each in arguments:
        if len(lines[-1]) + len(each) > _COLUMNS:
            lines[-1:] = [lines[-1].rstrip(), "    "]
        lines[-1] += f"{each}, "
    return "\n".join(lines).removesuffix(", ") + ")"


def fields(model: type[BaseModel], *shown_elsewhere: type[BaseModel]) -> Table:
    """Each key of a stored file, with those of the tables inside it."""
    return Table(header=["Key", "Meaning"], rows=[*_rows(model, "", {*shown_elsewhere})])


def _rows(model: type[BaseModel], prefix: str, seen: set[type]) -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        owner = next(x for x in model.__mro__ if name in vars(x).get("__annotations__", {}))
        yield [f"`{prefix}{name}`", field.description or _comments(owner)[name]]
        for inner in _models_in(field.annotation):
            if inner not in seen:
                seen.add(inner)
                yield from _rows(inner, f"{prefix}{name}.", seen)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_args(annotation):
        for each in get_args(annotation):
            yield from _models_in(each)
    elif has_keys(annotation):
        yield annotation


@cache
def _comments(model: type) -> dict[str, str]:
    """A field's comment is at the end of its line, or else above it."""
    commented = r"^((?:    # .*\n)*)    (\w+): .*?(?:  # (.*))?$"
    return {
        name: beside or " ".join(above.replace("    #", "").split())
        for above, name, beside in re.findall(commented, inspect.getsource(model), re.M)
        if above or beside
    }
